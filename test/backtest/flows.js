// Parts of the flows that the backtest tests run.
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { tempFolder } = require('../support/temp-folder');

const HOUR = 3_600_000;
const START = Date.UTC(2024, 0, 1);

/** `rows` are `[open, high, low, close]`, an hour apart. */
function historyFile(rows, path = join(tempFolder(), 'candles.csv')) {
  const lines = rows.map((prices, index) => [new Date(START + index * HOUR).toISOString(), ...prices, 1].join());
  writeFileSync(path, ['time,open,high,low,close,volume', ...lines].join('\n'));
  return path;
}

/** A random walk with gaps, the same for the same seed. */
function randomRows(count, seed) {
  let state = seed;
  const random = () => (state = (state * 48_271) % 2_147_483_647) / 2_147_483_647;
  const near = (price, share) => Math.round(price * (1 + share) * 100) / 100;
  let close = 100;
  return Array.from({ length: count }, () => {
    const open = near(close, (random() - 0.5) * 0.02);
    close = near(open, (random() - 0.5) * 0.06);
    return [open, near(Math.max(open, close), random() * 0.02), near(Math.min(open, close), -random() * 0.02), close];
  });
}

const simulated = { type: 'tickwire-connection', venue: 'binance', environment: 'simulator' };

/** `nodes` maps ids to properties, with `to` for the wires. The control node `run` starts a run, and sends to `result`. */
function backtestFlow(nodes, connection) {
  const all = {
    run: { type: 'tickwire-control', action: 'backtest', events: [], to: ['result'] },
    result: { type: 'debug' },
    catch: { type: 'catch', to: ['errors'] },
    errors: { type: 'debug' },
    ...nodes,
  };
  const placed = Object.entries(all).map(([id, { to = [], ...node }]) => {
    if (node.type === simulated.type) return { id, ...node };
    const connected = node.type.startsWith('tickwire-') && { connection: 'tested' };
    return { id, z: 'tab', x: 0, y: 0, wires: [to], ...connected, ...node };
  });
  const settings = { paperBalances: 'USD 10000', paperFee: 0, slippage: 0, ...connection };
  return [{ id: 'tab', type: 'tab' }, { ...simulated, id: 'tested', trading: 'backtest', ...settings }, ...placed];
}

/** Buys as the fast average crosses above the slow one, and sells as it crosses below. */
function crossStrategy({ fast, slow, interval, symbol = 'ACME', quantity = 100 }) {
  const indicators = [fast, slow].map((period) => ({ type: 'sma', period }));
  const cross = {
    type: 'tickwire-alert',
    rule: 'cross',
    watch: `sma${fast}`,
    level: `payload.sma${slow}`,
    levelType: 'msg',
  };
  const order = { type: 'tickwire-order', source: 'form', symbol, orderType: 'market', quantity };
  return {
    averages: { type: 'tickwire-indicator', symbols: symbol, interval, indicators, to: ['up', 'down'] },
    up: { ...cross, direction: 'up', to: ['buy'] },
    down: { ...cross, direction: 'down', to: ['sell'] },
    buy: { ...order, side: 'buy' },
    sell: { ...order, side: 'sell' },
  };
}

module.exports = { backtestFlow, crossStrategy, historyFile, HOUR, randomRows, simulated, START };
