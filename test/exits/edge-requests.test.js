const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

describe('requests about exits on Binance', () => {
  const rig = useExitRig('binance');

  it('deny a trail that lies inside the spread', async () => {
    await rig.start();
    await rig.fails(rig.act('place', rig.marketOrder({ trailingStop: 5 })), 'denied', /5%/);
  });

  it('do not call the bracket of a filled entry waiting', async () => {
    await rig.start();
    const { order, bracket } = await rig.until(rig.connection.place(rig.marketOrder({ stopLoss: '5%' })));
    assert.deepEqual([order.status, bracket.status], ['filled', 'active']);
  });

  it('take a new distance in an emitted bracket, and no new quantity', async () => {
    await rig.start();
    const first = await rig.enter({ trailingStop: 3000 });
    const { bracket } = await rig.act('amend', { ...first, trailingStop: 1000 });
    assert.equal(bracket.trailingStop, first.entryPrice - 1000);
    await rig.fails(rig.act('amend', { id: 'a', quantity: 0.01, stopLoss: '4%' }), 'denied', /close/);
  });

  it('close an emitted bracket, and no other coins', async () => {
    await rig.start();
    const bracket = await rig.enter({ stopLoss: '5%' });
    await rig.act('closePosition', bracket);
    await rig.bracket({ status: 'closed', exitReason: 'close' });
    assert.equal(rig.traded('sell'), bracket.quantity);
  });

  it('do not say denied when a close has cancelled the entry', async () => {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', stopLoss: '5%' }));
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    await rig.bracket({ status: 'cancelled' });
    assert.deepEqual(rig.exchange.openOrders(), []);
  });
});

describe('requests about exits on Saxo', () => {
  const rig = useExitRig('saxo');

  it("deny a short's percentages that lack their sign", async () => {
    await rig.start();
    await rig.fails(rig.act('place', rig.marketOrder({ side: 'sell', stopLoss: 5 })), 'denied', /5%/);
    await rig.fails(rig.act('place', rig.marketOrder({ side: 'sell', takeProfit: 0.05 })), 'denied', /%/);
  });

  it('deny an amendment that would have delayed prices watched', async () => {
    await rig.start();
    await rig.enter({ stopLoss: '5%' }, { symbol: 'MSFT:xnas', quantity: 10 });
    await rig.fails(rig.act('amend', { id: 'a', trailingStop: '2%' }), 'denied', /delayed/);
  });
});
