const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '2%', takeProfit: '10%' };

/** What the venue's own fills have brought, less their fees in that currency. */
function cashFlow({ exchange }, currency) {
  const flowOf = ({ side, quantity, price, fee, feeAsset }) =>
    big(quantity)
      .times(price)
      .times(side === 'sell' ? 1 : -1)
      .minus(feeAsset === currency ? fee : 0);
  return exchange.fills.reduce((sum, fill) => sum.plus(flowOf(fill)), big(0));
}

describe("a bracket's profit on Binance", () => {
  const rig = useExitRig('binance', 'BNBUSDT');

  it("counts a sale's fee in the asset sold", async () => {
    await rig.simulate();
    rig.exchange.fees = { rate: '0.001', asset: 'BNB' };
    await rig.start();
    await rig.enter(BOTH, { quantity: 10 });
    await rig.move(0.1);
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    const { profit, estimated } = await rig.bracket({ status: 'closed' });
    const { fee, price } = rig.exchange.fills.at(-1);
    assert.deepEqual([profit, estimated], [cashFlow(rig, 'USDT').minus(big(fee).times(price)).toNumber(), false]);
  });

  it('is an estimate when a fee was paid in a third asset', async () => {
    await rig.simulate();
    rig.exchange.fees = { rate: '0.001', asset: 'BNB' };
    await rig.start();
    assert.equal((await rig.enter(BOTH, { symbol: 'BTCUSDT', quantity: 0.02 })).estimated, true);
  });

  it('is none for a cancelled bracket, whatever its trade makes later', async () => {
    await rig.start();
    await rig.enter(BOTH, { quantity: 10 });
    await rig.act('cancel', { id: 'a' });
    await rig.act('closePosition', { symbol: rig.symbol, id: 'a' });
    const [{ status, exitPrice, profit }] = await rig.ask('brackets');
    assert.deepEqual([status, exitPrice, profit], ['cancelled', null, null]);
  });

  it('names the dust that a fee and the step have left', async () => {
    await rig.start();
    await rig.enter(BOTH, { quantity: 0.03 });
    await rig.move(-3);
    assert.match((await rig.bracket({ status: 'closed' })).reason, /^0.00097 of BNBUSDT is left/);
  });

  it("leaves a second bracket working when the first one's fee has come out of it", async () => {
    await rig.simulate({ balances: { USDT: '100000' } });
    rig.exchange.fees = { rate: '0.001', asset: 'BNB' };
    rig.front.withholdExits(rig.symbol);
    await rig.start();
    await rig.enter(BOTH, { quantity: 10 });
    await rig.enter({ stopLoss: '10%' }, { clientOrderId: 'b', quantity: 10 });
    await rig.move(-3, 60_000);
    await rig.move(-10);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' }, 'b');
    assert.deepEqual([rig.held() < 0.001, rig.heard('unprotected')], [true, []]);
  });
});

describe("a bracket's profit on Saxo", () => {
  const rig = useExitRig('saxo');

  it('is an estimate, since no commission is stated', async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.move(-3);
    await rig.bracket({ status: 'closed', estimated: true });
  });
});

describe('a fill on Roxom in a gap, while Node-RED is off', () => {
  const rig = useExitRig('roxom');

  it("gives a stop's true price and profit", async () => {
    await rig.start();
    await rig.enter(BOTH);
    await rig.shut();
    await rig.move(-15, 60_000);
    await rig.start();
    const { exitPrice, profit, estimated } = await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    const truth = [Number(rig.exchange.fills.at(-1).price), cashFlow(rig, 'BTC').round(8).toNumber(), false];
    assert.deepEqual([exitPrice, profit, estimated], truth);
  });

  it("counts the stop from an entry's true price", async () => {
    await rig.start();
    await rig.act('place', rig.marketOrder({ clientOrderId: 'a', type: 'stop', stopPrice: rig.priceAt(1), ...BOTH }));
    await rig.shut();
    await rig.move(8, 60_000);
    await rig.start();
    const { entryPrice, stopLoss } = await rig.bracket({ status: 'active', heldBy: 'venue' });
    assert.equal(entryPrice, Number(rig.exchange.fills[0].price));
    assert.ok(Math.abs(stopLoss / entryPrice - 0.98) < 0.001);
  });
});
