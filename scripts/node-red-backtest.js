// `npm start -- --backtest [FILE]`: the example strategy, run once in a real Node-RED.
const { readFileSync, writeFileSync } = require('node:fs');
const { basename, join } = require('node:path');
const { FileHistory } = require('../dist/src/backtest/history/file-history');
const { formatNumber } = require('../dist/src/model/format');
const { NodeRed, PACKAGE_ROOT } = require('./node-red');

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

function printSummary(result) {
  const money = (amount) => `${formatNumber(Number(amount.toFixed(2)))} ${result.currency}`;
  const percent = (share) => `${share.toFixed(2)}%`;
  const lines = {
    Candles: result.candles,
    Fills: result.fills.length,
    Trades: result.trades,
    'Start value': money(result.startValue),
    'Final value': money(result.finalValue),
    Return: percent(result.returnPercent),
    'Buy and hold': percent(result.buyAndHoldPercent),
    'Largest drawdown': percent(result.maxDrawdownPercent),
    Fees: money(result.fees),
  };
  for (const [name, value] of Object.entries(lines)) console.log(`${name.padEnd(18)}${value}`);
  for (const warning of result.warnings) console.log(`\nWarning: ${warning}`);
  console.log(`\nReport: ${result.reportFile}`);
}

/** With no file, the history is the built-in simulator's. Rejects if the run fails. */
async function runExampleBacktest(userDir, file) {
  const flow = JSON.parse(readFileSync(join(PACKAGE_ROOT, 'examples', 'Moving-average strategy.json'), 'utf8'));
  const nodeOf = (type) => flow.find((node) => node.type === type);
  if (file) await useFile(nodeOf, file);
  nodeOf('inject').once = true;
  writeFileSync(join(userDir, FLOW_FILE), JSON.stringify(flow));

  const { symbols, interval } = nodeOf('tickwire-indicator');
  console.log(
    `Moving-average strategy on ${interval} candles of ${symbols}, from ${file ?? "the simulator's made-up history"}\n`,
  );
  const nodeRed = new NodeRed();
  const ended = new Promise((done) => {
    nodeRed.on('debug', ({ msg }) => msg.topic === 'backtest-finished' && done(msg.payload.detail));
    nodeRed.on('stalled', ({ error }) => done({ error: `The flow did not start: ${error}` }));
    nodeRed.on('exit', () => done({ error: `Node-RED has ended:\n${nodeRed.log.slice(-20).join('\n')}` }));
  });
  await nodeRed.start({ userDir, flowFile: FLOW_FILE });
  const result = await ended;
  await nodeRed.stop();
  if (result.error) throw new Error(result.error);
  printSummary(result);
}

module.exports = { runExampleBacktest };
