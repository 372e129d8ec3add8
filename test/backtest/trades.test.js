const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { partsOfOpenTrade } = require('../../dist/src/backtest/results/report-trades');
const { HOUR, START } = require('./flows');
const { candles, code, scripted, useBacktestRig } = require('./rig');

const buy = (quantity, more) => ({ side: 'buy', type: 'market', quantity, ...more });
const sell = (quantity) => ({ side: 'sell', type: 'market', quantity });
const flatAt = (...prices) => prices.map((price) => [price, price, price, price]);
const rowOf = (time) => time && Math.floor((time - START) / HOUR);

describe('the trades of a backtest', () => {
  const rig = useBacktestRig();

  /** Gives the count of closed trades, and each reported trade's rows, quantity, reason and profit. */
  async function reported(orders, rows, connection) {
    const { trades, reportFile } = await rig.backtest(scripted(orders), rows, connection);
    const [, json] = /data-kind="trades">(.*?)<\/script>/.exec(readFileSync(reportFile, 'utf8'));
    const brief = (one) => [rowOf(one.entryTime), rowOf(one.exitTime), one.quantity, one.exitReason, one.profit];
    return [trades, ...JSON.parse(json).map(brief)];
  }

  it('close the oldest entry first, after the fees of both sides', async () => {
    const orders = { 0: buy(2), 1: buy(2), 2: sell(3) };
    assert.deepEqual(await reported(orders, flatAt(100, 100, 110, 120, 120), { paperFee: 1 }), [
      2,
      [1, 3, 2, 'signal', 35.6],
      [2, 3, 1, 'signal', 7.7],
      [2, null, 1, null, null],
    ]);
  });

  it("pair a bracket's exit with its own entry", async () => {
    assert.deepEqual(await reported({ 0: buy(1), 1: buy(1, { stopLoss: '4%' }) }, flatAt(100, 100, 110, 105, 105)), [
      1,
      [2, 3, 1, 'stopLoss', -5],
      [1, null, 1, null, null],
    ]);
  });

  it("show a profit in the report's currency", () => {
    const trade = { quantity: 3, held: 1, exitTime: 1, profit: 10 };
    assert.deepEqual(
      partsOfOpenTrade(trade, 1.5).map(({ profit }) => profit),
      [15, null],
    );
  });

  it('are what the query gives during the run', async () => {
    const asking = {
      account: { type: 'tickwire-account', kinds: ['closedTrade'], to: ['blank'] },
      blank: code('return { payload: {} };', ['query']),
      query: { type: 'tickwire-query', query: 'trades', to: ['rows'] },
      rows: { type: 'debug' },
    };
    await rig.backtest(scripted({ 0: buy(2), 1: buy(1), 2: sell(2) }, asking), flatAt(100, 100, 110, 120, 120));
    assert.deepEqual(
      rig.payloads('rows').map((rows) => rows.map(({ status, profit }) => `${status} ${profit}`)),
      [['closed 40', 'open null']],
    );
  });

  it("close by the form's trade id, and never by an order id that is meant for cancels", async () => {
    const sold = async (ids) => {
      const form = { source: 'form', symbol: 'ACME', side: 'sell', orderType: 'market', quantity: 'all', ...ids };
      const flow = scripted(
        { 0: [buy(1, { clientOrderId: 'a' }), buy(2, { clientOrderId: 'b' })] },
        {
          later: candles(['second']),
          second: code(`return msg.payload.time === ${START + HOUR} ? msg : null;`, ['sell']),
          sell: { type: 'tickwire-order', action: 'place', ...form },
        },
      );
      return (await rig.backtest(flow, flatAt(100, 100, 100, 100))).fills.at(-1).quantity;
    };
    assert.deepEqual([await sold({ tradeId: 'b' }), await sold({ orderId: 'a' })], [2, 3]);
  });
});
