// `npm start -- --backtest [FILE]`: the example strategy, run once by the command `tickwire backtest`.
const { readFileSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { backtestCommand } = require('../dist/runner/backtest-command');
const { FileHistory } = require('../dist/src/backtest/history/file-history');
const { PACKAGE_ROOT } = require('./node-red');

const FLOW_FILE = 'backtest.json';
const SYMBOL_IN_NAME = /^[A-Z][A-Z0-9]+(?![a-z])/;

/** The interval of the file's own candles. */
async function intervalOf(path, symbol) {
  const options = { from: null, to: null, signal: new AbortController().signal };
  const history = new FileHistory({ path, zone: '', currency: 'USDT' }, options);
  try {
    return (await history.series(symbol)).interval;
  } finally {
    await history.close();
  }
}

/** A file's hours are used where it has them or shorter candles, and otherwise its own interval. */
async function useFile(nodeOf, path) {
  const symbol = SYMBOL_IN_NAME.exec(basename(path))?.[0] ?? nodeOf('tickwire-order').symbol;
  const own = await intervalOf(path, symbol);
  const indicator = nodeOf('tickwire-indicator');
  Object.assign(indicator, { symbols: symbol, interval: /[sm]$/.test(own) ? indicator.interval : own });
  Object.assign(nodeOf('tickwire-order'), { symbol });
  Object.assign(nodeOf('tickwire-connection'), { historyFile: path, allowedSymbols: symbol });
}

/** With no file, the history is the built-in simulator's. Resolves with the exit code. */
async function runExampleBacktest(userDir, file) {
  const flow = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'examples', 'Moving-average strategy.json'), 'utf8'));
  const nodeOf = (type) => flow.find((node) => node.type === type);
  if (file) await useFile(nodeOf, file);
  writeFileSync(join(userDir, FLOW_FILE), JSON.stringify(flow));

  const { symbols, interval } = nodeOf('tickwire-indicator');
  console.log(
    `Moving-average strategy on ${interval} candles of ${symbols}, from ${file ?? "the simulator's made-up history"}\n`,
  );
  return backtestCommand([join(userDir, FLOW_FILE)]);
}

module.exports = { runExampleBacktest };
