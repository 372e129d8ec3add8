// Reading a journal of 100,000 filled orders, all from the last day, in a process that has just started.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { readdirSync, readFileSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { promisify } = require('node:util');
const { Connection } = require('../../dist/src');
const { tempFolder } = require('../../test/support/temp-folder');
const { median } = require('../arena');
const { goals } = require('../report');
const { simulated } = require('../simulated');

const ORDERS = 100_000;
const STARTS = 5;

const refOf = (number) => `tw${String(number).padStart(20, '0')}`;

/** Repeats the lines that one real order leaves, each time with ids of its own. Gives the journal's path. */
async function writeJournal(bench, settings) {
  const connection = new Connection(settings);
  const { order } = await connection.place(bench.marketOrder());
  await connection.close();
  const name = readdirSync(settings.stateDir).find((file) => file.startsWith('journal') && file.endsWith('.jsonl'));
  const path = join(settings.stateDir, name);
  const [header, ...records] = readFileSync(path, 'utf8').trim().split('\n');
  const { ref } = records.map((line) => JSON.parse(line)).find(({ event }) => event === 'place');
  const own = records.filter((line) => line.includes(ref) || line.includes(`"${order.id}"`));
  // Made an hour older, they leave the limit on orders per minute free.
  const lines = own.join('\n').replace(/(?<=":)1\d{12}\b/g, (time) => time - 3_600_000);
  const linesOf = (number) => lines.replaceAll(ref, refOf(number)).replaceAll(`"${order.id}"`, `"${1e9 + number}"`);
  writeFileSync(path, `${[header, ...Array.from({ length: ORDERS }, (_, number) => linesOf(number))].join('\n')}\n`);
  return path;
}

/** A running connection condenses its journal as it grows. One more order makes it catch up with that. */
async function condense(bench, settings) {
  const connection = new Connection(settings);
  await connection.place(bench.marketOrder());
  await connection.close();
}

/** Asking whether trading is halted makes a connection read its journal. */
async function timeOpening({ settings, order }) {
  const start = performance.now();
  const connection = new Connection(settings);
  assert.equal(connection.halted, false);
  const ms = performance.now() - start;
  for (const clientOrderId of [refOf(0), refOf(ORDERS - 1)]) {
    assert.equal((await connection.place({ ...order, clientOrderId })).duplicate, true);
  }
  await connection.close();
  console.log(ms);
}

module.exports = async () => {
  const bench = await simulated('binance');
  const settings = bench.settings({ id: 'bench', stateDir: tempFolder() });
  const path = await writeJournal(bench, settings);
  await condense(bench, settings);
  const job = JSON.stringify({ settings, order: bench.marketOrder() });
  const inNewProcess = async () => Number((await promisify(execFile)(process.execPath, [__filename, job])).stdout);
  const times = [];
  while (times.length < STARTS) times.push(await inNewProcess());
  await bench.simulator.close();
  goals([[`Reading ${(statSync(path).size / 1e6).toFixed(0)} MB, ms`, median(times), 1000]]);
};

if (require.main === module) void timeOpening(JSON.parse(process.argv[2]));
