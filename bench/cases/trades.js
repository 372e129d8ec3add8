// Starting with 100,000 closed trades, and asking for them, each in a process that has just started.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { appendFileSync, readdirSync, readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { monitorEventLoopDelay } = require('node:perf_hooks');
const { promisify } = require('node:util');
const { Connection } = require('../../dist/src');
const { tempFolder } = require('../../test/support/temp-folder');
const { median } = require('../arena');
const { table } = require('../report');
const { stillBinance } = require('../simulated');

const TRADES = 100_000;
const STARTS = 3;

async function roundTrip(connection, order) {
  const { netFilled } = (await connection.place(order)).order;
  await connection.place({ ...order, side: 'sell', quantity: netFilled });
}

async function timed(work) {
  const start = performance.now();
  await work();
  return performance.now() - start;
}

/** Asking whether trading is halted makes a connection open its files. */
async function measure({ settings, order, count }) {
  require('../../dist/src/trading/account-member');
  let connection;
  const start = await timed(() => (connection = new Connection(settings)).halted);
  await roundTrip(connection, order);
  globalThis.gc();
  const heap = process.memoryUsage().heapUsed / 1e6;
  const stalls = monitorEventLoopDelay({ resolution: 1 });
  stalls.enable();
  const none = await timed(() => connection.query('trades', { strategy: 'none' }));
  const all = await timed(async () => assert.ok((await connection.query('trades')).length > count));
  await connection.close();
  console.log(JSON.stringify([start, heap, none, all, stalls.max / 1e6]));
}

module.exports = async () => {
  const bench = await stillBinance();
  const rows = [];
  for (const count of [1, TRADES]) {
    const [settings, order] = [bench.settings({ id: 'bench', stateDir: tempFolder() }), bench.marketOrder()];
    const connection = new Connection(settings);
    await roundTrip(connection, order);
    await connection.close();
    const name = readdirSync(settings.stateDir).find((file) => file.startsWith('trades-'));
    const path = join(settings.stateDir, name);
    const trade = JSON.parse(readFileSync(path, 'utf8').split('\n')[1]);
    const line = (_, number) => `${JSON.stringify({ ...trade, key: `${trade.key}${number}` })}\n`;
    appendFileSync(path, Array.from({ length: count - 1 }, line).join(''));
    const command = ['--expose-gc', __filename, JSON.stringify({ settings, order, count })];
    const runs = [];
    while (runs.length < STARTS) runs.push(JSON.parse((await promisify(execFile)(process.execPath, command)).stdout));
    const medians = runs[0].map((_, column) => median(runs.map((run) => run[column])).toFixed(1));
    rows.push([count, (statSync(path).size / 1e6).toFixed(1), ...medians]);
  }
  await bench.simulator.close();
  const queries = ['Query with no rows, ms', 'Query of all, ms', 'Longest stall, ms'];
  table(['Closed trades', 'File, MB', 'Start, ms', 'Heap, MB', ...queries], rows);
};

if (require.main === module) void measure(JSON.parse(process.argv[2]));
