// Brackets in a backtest: one for each of 30 and 300 candles, and the README's flow on 30 days of minutes.
const assert = require('node:assert/strict');
const { copyFileSync } = require('node:fs');
const { median, startBenchNodeRed } = require('../arena');
const { goals, table } = require('../report');
const { flow, writeCandles } = require('./backtest');

const MONTH = 30 * 1440;
const CANDLES = { symbols: 'ACME', interval: '1m' };
const BUY = {
  type: 'tickwire-order',
  source: 'form',
  symbol: 'ACME',
  side: 'buy',
  orderType: 'market',
  value: 100,
  stopLoss: '5%',
  takeProfit: '10%',
};
const EACH_CANDLE = { candles: { type: 'tickwire-market', channel: 'candle', ...CANDLES, to: ['buy'] }, buy: BUY };
const README = {
  rsi: { type: 'tickwire-indicator', ...CANDLES, indicators: [{ type: 'rsi', period: 14 }], to: ['low'] },
  low: { type: 'tickwire-alert', rule: 'below', watch: 'rsi14', level: 30, to: ['buy'] },
  buy: BUY,
};

/** One Node-RED runs that strategy on each number of candles in turn. */
async function runs(strategy, counts) {
  const path = writeCandles(counts[0]);
  const nodeRed = await startBenchNodeRed(flow(path, strategy));
  const results = [];
  try {
    for (const count of counts) {
      copyFileSync(writeCandles(count), path);
      results.push(await (await fetch(`${nodeRed.url}/bench/backtest`)).json());
      assert.equal(results.at(-1).count, count, results.at(-1).error);
    }
  } finally {
    await nodeRed.stop();
  }
  return results;
}

module.exports = async () => {
  // The last candle's order has no next candle to fill in.
  const warm = (await runs(EACH_CANDLE, [301, 301, 301, 31, 301, 31, 301, 31, 301])).slice(3);
  const [few, many] = [30, 300].map((fills) =>
    median(warm.filter((run) => run.fills === fills).map(({ cpuUs }) => cpuUs / 1000)),
  );
  const [month] = await runs(README, [MONTH]);
  table(
    ['Run', 'Fills', 'CPU, ms'],
    [
      ['30 brackets', 30, few.toFixed(0)],
      ['300 brackets', 300, many.toFixed(0)],
      ["The README's flow", month.fills, (month.cpuUs / 1000).toFixed(0)],
    ],
  );
  goals([['Ten times the brackets, backtest', many / few, 12]]);
};
