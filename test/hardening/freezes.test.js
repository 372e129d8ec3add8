const assert = require('node:assert/strict');
const { VENUES } = require('../../dist/src');
const { noticingFreezes } = require('../../dist/src/model/clock');
const { useCoreRig } = require('../support/core-rig');

const FROZEN_MS = 8000;

/** The clock of a process that can be frozen while the venue's time runs on. */
function freezable(world) {
  let overdue;
  let sleptMs = 0;
  return {
    now: () => world.now(),
    elapsed: () => world.elapsed() - sleptMs,
    after(ms, run) {
      const due = () => (overdue ? overdue.push(() => (cancel &&= world.after(0, run))) : run());
      let cancel = world.after(ms, due);
      return () => void (cancel = cancel?.());
    },
    /** A laptop's monotonic clock sleeps with it. */
    freeze(how, meanwhile) {
      overdue = [];
      meanwhile();
      if (how === 'asleep') sleptMs += FROZEN_MS;
      for (const resume of overdue) resume();
      overdue = undefined;
    },
  };
}

for (const { declaration } of VENUES) {
  describe(`a frozen process on ${declaration.id}`, () => {
    const rig = useCoreRig(declaration.id);
    const { symbol } = rig;
    const notices = () => rig.heard('notice').filter(({ detail }) => detail?.frozenMs);
    const bids = (seen) => seen.payloads().map(({ bid }) => bid);

    let own;

    async function open(settings) {
      own = freezable(rig.clock);
      await rig.open({ clock: noticingFreezes(own), ...settings });
      const seen = rig.watch();
      await rig.ready();
      await rig.assertStreams(seen);
      return seen;
    }

    /** Nothing is read until the test waits again, so the frames of the dip pile up. */
    function dipWhile(how) {
      const [dip, after] = [rig.priceAt(-4), rig.priceAt(1)];
      own.freeze(how, () => {
        for (const price of [dip, after]) {
          rig.exchange.setPrice(symbol, price);
          rig.clock.rush(FROZEN_MS / 2);
        }
      });
      return { dip: Number(dip), after: Number(after) };
    }

    for (const how of ['stopped', 'asleep']) {
      it(`shows no quote of the time in which it was ${how}, and misses no fill`, async () => {
        const seen = await open();
        const account = rig.account({ kinds: ['fill'] });
        const { id } = await rig.act('place', rig.restingOrder());
        const { dip, after } = dipWhile(how);
        await rig.until(() => bids(seen).includes(after) && account.payloads('fill').length > 0);
        await rig.clock.advance(10_000);
        assert.equal(bids(seen).includes(dip), false);
        assert.deepEqual(
          account.payloads('fill').map(({ orderId }) => orderId),
          [id],
        );
        assert.equal(notices().length, 1);
      });
    }

    it('fires no stop and fills no paper order at a dip that is over', async () => {
      const seen = await open({ trading: 'paper' });
      const account = rig.account({ kinds: ['fill'] });
      await rig.act('place', rig.marketOrder({ stopLoss: '2%' }));
      await rig.act('place', rig.restingOrder());
      await rig.clock.advance(2000);
      const { after } = dipWhile('stopped');
      await rig.until(() => bids(seen).includes(after));
      await rig.clock.advance(10_000);
      assert.equal(account.payloads('fill').length, 1);
    });

    it('drops the quote that a throttle was holding back', async () => {
      const seen = await open();
      const throttled = rig.watch({ throttle: 30_000 });
      await rig.until(() => bids(throttled).length > 0);
      await rig.assertStreams(seen);
      const held = bids(seen).at(-1);
      const { after } = dipWhile('stopped');
      await rig.until(() => bids(throttled).includes(after));
      assert.equal(bids(throttled).includes(held), false);
    });

    it('takes neither a quiet market nor a clock that is set back for a freeze', async () => {
      const seen = await open();
      await rig.clock.advance(30_000);
      rig.clock.jump(-FROZEN_MS);
      await rig.assertStreams(seen);
      assert.deepEqual([notices(), rig.heard('disconnected')], [[], []]);
    });
  });
}
