const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

describe('a Saxo order that filled in part unheard, and is cancelled before the account is read again', () => {
  const rig = useCoreRig('saxo');
  const endsIn = (seen) =>
    seen.payloads('order').flatMap(({ status, filled }) => (status === 'cancelled' ? filled : []));

  const request = () => rig.restingOrder({ quantity: 20_000, clientOrderId: 'a' });

  async function restart() {
    await rig.open();
    const seen = rig.account({ id: 'node', kinds: 'order' });
    await rig.clock.advance(1500);
    return seen;
  }

  const GAPS = {
    'a restart': async (fill) => {
      await rig.shut();
      fill();
      return restart();
    },
    'a dropped socket': async (fill, seen) => {
      rig.faults.dropEvents = true;
      rig.simulator.server.dropSockets();
      fill();
      await rig.clock.advance(3000);
      rig.faults.dropEvents = false;
      return seen;
    },
  };

  async function missAFill(gap) {
    const seen = await restart();
    const order = await rig.act('place', request());
    await rig.clock.advance(2000);
    rig.faults.failQueries = true;
    return { order, seen: await GAPS[gap](() => rig.exchange.fill(Number(order.id), '5000'), seen) };
  }

  for (const gap of Object.keys(GAPS)) {
    it(`ends once, with what had filled, after ${gap}`, async () => {
      const { order, seen } = await missAFill(gap);
      rig.clock.after(3000, () => (rig.faults.failQueries = false));
      const answer = await rig.act('cancel', order);
      await rig.clock.advance(60_000);
      assert.deepEqual([answer.status, answer.filled, endsIn(seen)], ['cancelled', 5000, [5000]]);
    });

    it(`is listed by cancelAll with what had filled, after ${gap}`, async () => {
      await missAFill(gap);
      rig.clock.after(3000, () => (rig.faults.failQueries = false));
      const [{ status, filled }] = await rig.act('cancelAll', { all: true });
      assert.deepEqual([status, filled], ['cancelled', 5000]);
    });
  }

  it('fails a cancelAll as unknown while Saxo does not say, with no order left live', async () => {
    await missAFill('a restart');
    const error = await rig.fails(
      rig.act('cancelAll', { all: true }),
      'unknown',
      /is cancelled.*how much of it had filled/,
    );
    assert.deepEqual([error.cause.live, rig.exchange.openOrders()], [[], []]);
  });

  it('fails as unknown while Saxo does not say, and tells the end later, also after another restart', async () => {
    const { order, seen } = await missAFill('a restart');
    const error = await rig.fails(rig.act('cancel', order), 'unknown', /is cancelled.*how much of it had filled/);
    assert.deepEqual([error.cause.status, rig.exchange.openOrders(), endsIn(seen)], ['cancelled', [], []]);
    await rig.fails(rig.act('place', request()), 'unknown', /how much of it had filled/);
    await rig.shut();
    rig.faults.failQueries = false;
    const later = await restart();
    await rig.clock.advance(60_000);
    assert.deepEqual(endsIn(later), [5000]);
  });

  it('holds nothing back where no event can have been missed', async () => {
    const seen = await restart();
    const order = await rig.act('place', rig.restingOrder());
    rig.faults.failQueries = true;
    assert.equal((await rig.act('cancel', order)).status, 'cancelled');
    await rig.clock.advance(0);
    assert.deepEqual(endsIn(seen), [0]);
  });
});
