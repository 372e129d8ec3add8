const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

describe('a fill that comes before the quote of its price', () => {
  // Saxo sends prices once a second, and fills at once.
  const rig = useExitRig('saxo');

  async function assertHeldAfter(entry, percent) {
    await rig.start();
    await rig.act('place', { ...entry(), clientOrderId: 'a' });
    await rig.clock.advance(3000);
    // This quote uses up the second, so the next one is late.
    await rig.move(0.01, 100);
    await rig.move(percent, 10_000);
    assert.equal(rig.traded('sell'), 0);
    return rig.bracket({ status: 'active' });
  }

  it('does not fire the stop of a breakout', async () => {
    await assertHeldAfter(() => rig.marketOrder({ type: 'stop', stopPrice: rig.priceAt(2), stopLoss: '1%' }), 3);
  });

  it('does not start a trail from the price before a dip', async () => {
    const { trailingStop, entryPrice } = await assertHeldAfter(() => rig.restingOrder({ trailingStop: '1%' }), -2.1);
    assert.ok(trailingStop < entryPrice);
  });
});

describe('a trail that Binance has moved while Node-RED was off', () => {
  const rig = useExitRig('binance');

  it('is not loosened when its order is replaced', async () => {
    await rig.start();
    await rig.enter({ trailingStop: '5%', takeProfit: '50%' });
    // The simulator's candles follow its trades only once they have been asked for.
    await rig.ask('candles', { symbol: rig.symbol, interval: '1m' });
    await rig.shut();
    for (const percent of [0, 20, -4]) await rig.move(percent, 120_000);
    const stopPrice = () => Number(rig.exchange.openOrders().find((order) => order.type === 'stop').stopPrice);
    const trailedTo = stopPrice();
    await rig.start();
    await rig.act('amend', { id: 'a', takeProfit: '60%' });
    assert.equal(stopPrice(), trailedTo);
  });
});
