const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { FileHistory } = require('../../../dist/src/backtest/history/file-history');
const { tempFolder } = require('../../support/temp-folder');

const MINUTE = 60_000;
const HOUR = 60 * MINUTE;
const DAY = 24 * HOUR;
const HEADER = 'time,open,high,low,close,volume';

/** Made-up candles with prices above a thousand, so that grouping shows. */
function makeBars(count, step, start = Date.UTC(2020, 0, 8)) {
  return Array.from({ length: count }, (_, index) => {
    const time = start + index * step;
    const open = 1200.25 + ((index * 7) % 31);
    return { time, end: time + step, open, high: open + 2.5, low: open - 1.5, close: open + 1, volume: 10 + index };
  });
}

const amountsOf = ({ open, high, low, close, volume }) => [open, high, low, close, volume];
const iso = (time) => new Date(time).toISOString();
const rowOf = (bar) => [iso(bar.time), ...amountsOf(bar)].join();
const csvOf = (bars) => [HEADER, ...bars.map(rowOf)].join('\n');

function folderWith(files) {
  const folder = tempFolder();
  for (const [name, content] of Object.entries(files)) writeFileSync(join(folder, name), content);
  return folder;
}

const fileWith = (content) => join(folderWith({ 'prices.csv': content }), 'prices.csv');

function fileHistory(path, { zone = '', stamp = 'open', adjust = false, ...options } = {}) {
  const defaults = { from: null, to: null, signal: new AbortController().signal };
  return new FileHistory({ path, zone, stamp, adjust, currency: 'USDT' }, { ...defaults, ...options });
}

/** Reads a whole series, and closes the history. */
async function drain(history, { symbol = 'BTCUSDT', interval } = {}) {
  try {
    const series = await history.series(symbol, interval);
    const bars = [];
    for await (const chunk of series.chunks()) bars.push(...chunk);
    return { bars, interval: series.interval, warnings: history.warnings };
  } finally {
    await history.close();
  }
}

const readPath = (path, options) => drain(fileHistory(path, options), options);
const read = (content, options) => readPath(fileWith(content), options);

module.exports = {
  DAY,
  HEADER,
  HOUR,
  MINUTE,
  amountsOf,
  csvOf,
  drain,
  fileHistory,
  fileWith,
  folderWith,
  iso,
  makeBars,
  read,
  readPath,
  rowOf,
};
