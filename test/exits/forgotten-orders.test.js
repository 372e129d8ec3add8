const assert = require('node:assert/strict');
const { onEachVenue, useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

onEachVenue('orders that the venue has forgotten', (rig) => {
  async function forget() {
    await rig.clock.advance(10_000);
    rig.exchange.forgetOrders();
    await rig.clock.advance(5000);
  }
  const restEntry = () => rig.act('place', rig.restingOrder({ clientOrderId: 'b', ...BOTH }));

  it('do not hold a stop up', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await forget();
    await rig.move(-8, 20_000);
    assert.ok(rig.traded('sell') > 0.99 * rig.traded('buy'));
  });

  it('do not hold a stop up as orders in its way', async () => {
    await rig.simulate();
    rig.front.withholdExits?.(rig.symbol);
    await rig.start();
    const { quantity } = await rig.enter({ stopLoss: '5%' });
    const sale = rig.restingOrder({ side: 'sell', quantity, price: rig.priceAt(4) });
    await rig.act('place', sale);
    await forget();
    await rig.move(-8, 20_000);
    assert.equal(rig.traded('sell'), quantity);
  });

  it('do not stand in the way of a close', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await restEntry();
    await forget();
    await rig.act('closePosition', { symbol: rig.symbol });
    await rig.bracket({ status: 'closed' });
  });

  it('let a bracket be cancelled at once', async () => {
    await rig.start();
    await restEntry();
    await forget();
    const start = rig.clock.now();
    await rig.act('cancel', { id: 'b' });
    assert.ok(rig.clock.now() - start < 5000);
    await rig.bracket({ status: 'cancelled' }, 'b');
  });

  it('are told at the start if they are entries, and the bracket can be ended', async () => {
    await rig.start();
    await restEntry();
    await rig.clock.advance(10_000);
    await rig.shut();
    rig.exchange.forgetOrders();
    await rig.start();
    await rig.clock.advance(5000);
    assert.match(rig.heard('unprotected')[0]?.message ?? '', /no longer knows its entry/);
    await rig.act('cancel', { id: 'b' });
    await rig.bracket({ status: 'cancelled' }, 'b');
  });
});

for (const venue of ['zenith', 'roxom']) {
  describe(`entries of unknown outcome on ${venue}`, () => {
    const rig = useExitRig(venue);

    beforeEach(async () => {
      await rig.start();
      rig.faults.orderCalls.push('late-reply', 'fail-after');
      for (const clientOrderId of ['a', 'b']) {
        rig.connection.place(rig.marketOrder({ clientOrderId, ...BOTH })).catch(() => undefined);
        await rig.clock.advance(3000);
      }
      await rig.start();
    });

    it('let their brackets be cancelled, before or after a release', async () => {
      await rig.clock.advance(35_000);
      await rig.act('cancel', { id: 'a' });
      await rig.bracket({ status: 'cancelled' });
      rig.connection.command('release');
      await rig.bracket({ status: 'waiting' }, 'b');
      await rig.act('cancel', { id: 'b' });
      await rig.bracket({ status: 'cancelled' }, 'b');
    });

    it('are unprotected after the grace, since they may have filled', async () => {
      await rig.clock.advance(25_000);
      assert.deepEqual(rig.heard('unprotected'), []);
      await rig.clock.advance(10_000);
      const alarms = rig.heard('unprotected').map(({ message }) => /entry may have filled.*release/.test(message));
      assert.deepEqual(alarms, [true, true]);
    });
  });
}
