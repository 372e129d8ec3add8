// Reading a journal of 100,000 filled orders, all from the last day, in a process that has just started.
const assert = require('node:assert/strict');
const { execFile } = require('node:child_process');
const { statSync } = require('node:fs');
const { promisify } = require('node:util');
const { Connection } = require('../../dist/src');
const { tempFolder } = require('../../test/support/temp-folder');
const { median } = require('../arena');
const { LongJournal, refOf } = require('../journals');
const { goals } = require('../report');
const { stillBinance } = require('../simulated');

const ORDERS = 100_000;
const STARTS = 5;

/** Asking whether trading is halted makes a connection read its journal. */
async function timeOpening({ settings, order }) {
  // The order path is loaded on first use, which is no part of reading.
  require('../../dist/src/trading/account-member');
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
  const bench = await stillBinance();
  const settings = bench.settings({ id: 'bench', stateDir: tempFolder() });
  const journal = await LongJournal.start(bench, settings);
  await journal.condensedTo(ORDERS);
  const job = JSON.stringify({ settings, order: bench.marketOrder() });
  const inNewProcess = async () => Number((await promisify(execFile)(process.execPath, [__filename, job])).stdout);
  const times = [];
  while (times.length < STARTS) times.push(await inNewProcess());
  await bench.simulator.close();
  goals([[`Reading ${(statSync(journal.path).size / 1e6).toFixed(0)} MB, ms`, median(times), 1000]]);
};

if (require.main === module) void timeOpening(JSON.parse(process.argv[2]));
