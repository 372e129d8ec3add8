const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

describe('brackets that follow one another', () => {
  const rig = useExitRig('saxo');

  it('end the old one, not the new, when a flow sells and buys again at once', async () => {
    await rig.start();
    const { quantity } = await rig.enter({ stopLoss: '2%' });
    await rig.act('place', rig.marketOrder({ side: 'sell' }));
    await rig.act('place', rig.marketOrder({ clientOrderId: 'b', stopLoss: '10%' }));
    await rig.bracket({ status: 'closed' });
    const { stopLoss } = await rig.bracket({ status: 'active', heldBy: 'venue', quantity }, 'b');
    assert.deepEqual(
      rig.exchange.openOrders().map(({ stopPrice }) => Number(stopPrice)),
      [stopLoss],
    );
  });

  it('turn a long into a short right after the close', async () => {
    await rig.start();
    await rig.enter({ stopLoss: '2%' });
    await rig.act('closePosition', { symbol: rig.symbol });
    await rig.enter({ stopLoss: '2%' }, { clientOrderId: 'b', side: 'sell' });
  });
});

describe('brackets on a coin', () => {
  const rig = useExitRig('binance');

  it('stay when coins with no exits are closed through another symbol', async () => {
    await rig.start();
    await rig.act('protect', { symbol: 'ETHUSDT', quantity: 1, clientOrderId: 'a', stopLoss: '5%' });
    await rig.act('closePosition', { symbol: 'ETHBTC', quantity: 1 });
    await rig.clock.advance(5000);
    await rig.bracket({ status: 'active', quantity: 1, profit: null });
  });

  it('end, and name the rest, when the entry has left too little to sell', async () => {
    await rig.start();
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a', stopLoss: '5%' }));
    rig.exchange.fill(rig.exchange.openOrders()[0].id, '0.00003');
    await rig.act('cancel', { clientOrderId: 'a' });
    assert.match((await rig.bracket({ status: 'closed' })).reason, /too little/);
  });
});
