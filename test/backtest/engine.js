// A run with no Node-RED and no file, for checks that need many runs.
const { Connection } = require('../../dist/src');
const { Backtest } = require('../../dist/src/backtest/backtest');
const { readBacktestSettings } = require('../../dist/src/backtest/settings');
const { VENUES } = require('../../dist/src/venues');

const START = Date.UTC(2024, 0, 1);
const LENGTHS = { '1m': 60_000, '1h': 3_600_000 };
const IDLE_FLOW = { sent: 0, held: 0, heldOnRunClock: () => false, culprit: () => '', deliver: () => false };

/** A row of null is a candle that the symbol lacks. */
function historyOf(rowsBySymbol, interval, canShort) {
  const length = LENGTHS[interval];
  const toBar = ([open, high, low, close], time) => ({ time, end: time + length, open, high, low, close, volume: 1 });
  const rules = { multiplier: '1', margined: canShort, untradable: null, rules: () => ({}), tickAt: () => null };
  const orderTypes = ['market', 'limit', 'stop', 'stopLimit'];
  return {
    warnings: [],
    instrument: async (symbol) => ({ symbol, base: canShort ? null : symbol, currency: 'USD', orderTypes, ...rules }),
    async series(symbol) {
      const bars = rowsBySymbol[symbol].flatMap((row, index) => (row ? toBar(row, START + index * length) : []));
      return {
        interval,
        start: bars[0].time,
        end: bars.at(-1).end,
        async *chunks() {
          yield bars;
        },
        closedBy: async (time, limit) => bars.filter(({ end }) => end <= time).slice(-limit),
      };
    },
  };
}

/**
 * Plays `rows` of `[open, high, low, close]` as ACME, or an object of them by symbol, of which the first is listened to.
 * `orders` lists what is placed as each of its candles closes, by index. Each fill gets the index of its `candle`.
 */
async function play(rows, orders, { interval = '1h', canShort = false, beforeRun, ...settings } = {}) {
  const rowsBySymbol = Array.isArray(rows) ? { ACME: rows } : rows;
  const [symbol] = Object.keys(rowsBySymbol);
  const config = { venue: 'binance', paperBalances: 'USD 1000000', paperFee: 0, slippage: 0, ...settings };
  const declaration = VENUES.map((venue) => venue.declaration).find(({ id }) => id === config.venue);
  const lifetime = new AbortController();
  const backtest = new Backtest({
    settings: readBacktestSettings({ ...config, historyFile: 'rows' }, declaration, '/'),
    declaration,
    environment: 'simulator',
    history: historyOf(rowsBySymbol, interval, canShort),
    flow: IDLE_FLOW,
    lifetime,
  });
  const paper = { id: 'run', environment: 'simulator', trading: 'paper', volatile: true, clock: backtest.clock };
  const connection = new Connection({ ...config, ...paper }, backtest.playback);
  const fail = (error) => lifetime.abort(error);
  const indexAt = (time) => Math.floor((time - START) / LENGTHS[interval]);
  const message = ({ payload }) => {
    for (const order of orders[indexAt(payload.time)] ?? []) {
      backtest.settling.waitFor(connection.place({ symbol, type: 'market', quantity: 1, ...order })).catch(fail);
    }
  };
  backtest.flowMarket.subscribe({ symbols: symbol, channel: 'candle', interval }, { message, error: fail });
  beforeRun?.(backtest, connection);
  try {
    await backtest.run(connection);
    const { report, fills } = backtest.outcome();
    const brackets = await connection.query('brackets');
    return { ...report, brackets, fills: fills.map((fill) => ({ ...fill, candle: indexAt(fill.time) })) };
  } finally {
    await Promise.all([connection.close(), backtest.flowMarket.close()]);
  }
}

module.exports = { play };
