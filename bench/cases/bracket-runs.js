// What brackets and fills cost a backtest: in the engine alone, and in the README's flow on 30 days of minutes.
const assert = require('node:assert/strict');
const { readFileSync } = require('node:fs');
const { play } = require('../../test/backtest/engine');
const { median, startBenchNodeRed } = require('../arena');
const { goals, table } = require('../report');
const { flow, writeCandles } = require('./backtest');

const MONTH = 30 * 1440;
const LONG_RUN = 250_000;
const ROUNDS = 3;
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
const README = {
  rsi: { type: 'tickwire-indicator', ...CANDLES, indicators: [{ type: 'rsi', period: 14 }], to: ['low'] },
  low: { type: 'tickwire-alert', rule: 'below', watch: 'rsi14', level: 30, to: ['buy'] },
  buy: BUY,
};

const FAR_EXITS = { side: 'buy', stopLoss: '50%', takeProfit: '100%' };
const FAR_TRAIL = { side: 'buy', trailingStop: '50%' };
const NEAR_EXITS = { side: 'buy', stopLoss: '0.3%', takeProfit: '0.3%' };

/** So many orders, `gap` candles apart. */
function spaced(count, gap, orderOf) {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [index * gap, [orderOf(index)]]));
}

/** By name: the number of candles, and the orders. */
const ENGINE_RUNS = {
  'No order': [LONG_RUN, {}],
  '1 untouched bracket': [LONG_RUN, spaced(1, 1, () => FAR_EXITS)],
  '100 untouched brackets': [LONG_RUN, spaced(100, 1, () => FAR_EXITS)],
  '1 trailing stop': [LONG_RUN, spaced(1, 1, () => FAR_TRAIL)],
  '100 trailing stops': [LONG_RUN, spaced(100, 1, () => FAR_TRAIL)],
  '30 brackets opened': [31, spaced(30, 1, () => FAR_EXITS)],
  '300 brackets opened': [301, spaced(300, 1, () => FAR_EXITS)],
  'Market orders': [2001, spaced(2000, 1, (index) => ({ side: index % 2 ? 'sell' : 'buy' }))],
  'Brackets that end': [2501, spaced(500, 5, () => NEAR_EXITS)],
};

/** The runs take turns in this process. The first round only warms the compiler. */
async function inEngine() {
  const lines = readFileSync(writeCandles(LONG_RUN), 'utf8').trim().split('\n');
  const rows = lines.map((line) => line.split(',').slice(1, 5).map(Number));
  const settings = { interval: '1m', paperFee: 0.1, slippage: 0.05 };
  const results = {};
  for (let round = 0; round <= ROUNDS; round++) {
    for (const [name, [count, orders]] of Object.entries(ENGINE_RUNS)) {
      const before = process.cpuUsage();
      const { fills } = await play(rows.slice(0, count), orders, settings);
      const { user, system } = process.cpuUsage(before);
      results[name] ??= { count, fills: fills.length, times: [] };
      if (round > 0) results[name].times.push((user + system) / 1000);
    }
  }
  return results;
}

async function readmeFlow() {
  const nodeRed = await startBenchNodeRed(flow(writeCandles(MONTH), README));
  try {
    const { count, fills, cpuUs, error } = await (await fetch(`${nodeRed.url}/bench/backtest`)).json();
    assert.equal(count, MONTH, error);
    return { count, fills, times: [cpuUs / 1000] };
  } finally {
    await nodeRed.stop();
  }
}

module.exports = async () => {
  const results = { ...(await inEngine()), "The README's flow": await readmeFlow() };
  const cpuMs = (name) => median(results[name].times);
  const perFill = (name) => cpuMs(name) / results[name].fills;
  table(
    ['Run', 'Candles', 'Fills', 'CPU, ms'],
    Object.entries(results).map(([name, { count, fills }]) => [name, count, fills, cpuMs(name).toFixed(0)]),
  );
  goals([
    ['100 untouched brackets against one', cpuMs('100 untouched brackets') / cpuMs('1 untouched bracket'), 2],
    ['100 trailing stops against one', cpuMs('100 trailing stops') / cpuMs('1 trailing stop'), 2],
    ['Ten times the brackets, backtest', cpuMs('300 brackets opened') / cpuMs('30 brackets opened'), 12],
    ['A fill of a market order, ms', perFill('Market orders'), 0.2],
    ["A fill of a bracket's entry or exit, ms", perFill('Brackets that end'), 0.2],
  ]);
};
