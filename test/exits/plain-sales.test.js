// Which trade a sale belongs to, when brackets, plain trades and savings share a holding.
const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

describe('sales beside a bracket on Binance', () => {
  const rig = useExitRig('binance');
  const buy = (clientOrderId, more) => rig.act('place', rig.marketOrder({ clientOrderId, ...more }));
  const sell = (more) => rig.act('place', { symbol: rig.symbol, side: 'sell', type: 'market', ...more });
  const withNoSavings = () => rig.simulate({ balances: { USDT: '100000' } });
  async function moveAlso(symbol, percent) {
    rig.exchange.setPrice(symbol, rig.priceAt(percent, symbol));
    await rig.clock.advance(30_000);
  }

  for (const quantity of ['all', '50%'])
    it(`leaves the bracket alone in a sale of ${quantity} of what its stop leaves free`, async () => {
      await rig.start();
      const bracket = await rig.enter(BOTH);
      await buy('plain', { quantity: 0.03 });
      rig.exchange.transfer(rig.symbol, '-9.9');
      await rig.clock.advance(60_000);
      await sell({ quantity });
      await rig.clock.advance(30_000);
      assert.deepEqual(rig.stops(), [bracket.quantity]);
    });

  it('leaves it alone when a limit sale from before its entry fills', async () => {
    await rig.start();
    await sell({ type: 'limit', quantity: 0.1, price: rig.priceAt(1) });
    await rig.clock.advance(1000);
    const { quantity } = await rig.enter(BOTH);
    await rig.move(2, 30_000);
    assert.deepEqual([rig.traded('sell'), rig.stops()], [0.1, [quantity]]);
  });

  it('books a stop at its own price after a plain sale has taken its trade, both with Node-RED off', async () => {
    await withNoSavings();
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    await buy('plain');
    await sell({ type: 'limit', quantity, price: rig.priceAt(3) });
    await rig.shut();
    await rig.move(4, 60_000);
    await rig.move(-15, 60_000);
    await rig.start();
    await rig.clock.advance(60_000);
    const profit = (await rig.ask('trades')).reduce((sum, trade) => sum + trade.profit, 0);
    assert.equal(profit.toFixed(4), (rig.exchange.wallet.funds('USDT').total - 100_000).toFixed(4));
  });

  it("values a sale through another symbol at the trade's own symbol's price", async () => {
    await withNoSavings();
    await rig.start();
    await buy('plain', { symbol: 'ETHUSDT', quantity: 1 });
    await moveAlso('ETHUSDT', -20);
    await sell({ symbol: 'ETHBTC', quantity: 'all' });
    await rig.clock.advance(60_000);
    const [{ profitPercent, estimated }] = await rig.ask('trades');
    assert.deepEqual([Math.round(profitPercent), estimated], [-20, true]);
  });

  it("keeps a watched stop on BNB that has paid another order's fee", async () => {
    await withNoSavings();
    rig.exchange.fees = { rate: '0.001', asset: 'BNB' };
    rig.front.withholdExits('BNBUSDT');
    await rig.start();
    await rig.enter(BOTH, { symbol: 'BNBUSDT', quantity: 0.2 });
    await buy('plain', { quantity: 0.05 });
    await rig.clock.advance(60_000);
    await moveAlso('BNBUSDT', -10);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.deepEqual([rig.traded('sell'), rig.heard('unprotected')], [0.194, []]);
  });
});

describe('a resting exit on Saxo that sells what another order has just sold', () => {
  const rig = useExitRig('saxo', 'EURUSD');

  async function assertShortIsTold() {
    await rig.clock.advance(60_000);
    assert.equal(rig.held(), -10_000);
    const alarms = rig.heard('unprotected').map(({ message }) => message);
    assert.equal(alarms.length, 1);
    assert.match(alarms[0], /left the account short by 10000 of EURUSD/);
  }

  it('raises the alarm when both fill in one gap', async () => {
    await rig.start();
    await rig.act(
      'place',
      rig.marketOrder({ side: 'sell', type: 'stop', stopPrice: rig.priceAt(-6), quantity: 10_000 }),
    );
    await rig.enter(BOTH, { quantity: 10_000 });
    await rig.move(-7);
    await assertShortIsTold();
  });

  it('raises it when both have filled with Node-RED off', async () => {
    await rig.start();
    await rig.enter(BOTH, { quantity: 10_000 });
    await rig.act('place', rig.restingOrder({ side: 'sell', quantity: 10_000, price: rig.priceAt(2) }));
    await rig.shut();
    await rig.move(3, 60_000);
    await rig.move(-10, 60_000);
    await rig.start();
    await assertShortIsTold();
  });
});
