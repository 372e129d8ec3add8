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
});
