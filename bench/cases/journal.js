// Reading a journal of 100,000 filled orders, all from the last day, in a process that has just started.
const assert = require('node:assert/strict');
const { execFileSync } = require('node:child_process');
const { readdirSync, readFileSync, statSync } = require('node:fs');
const { join } = require('node:path');
const { Connection } = require('../../dist/src');
const { systemClock } = require('../../dist/src/model/clock');
const { Journal } = require('../../dist/src/trading/journal/journal');
const { tempFolder } = require('../../test/support/temp-folder');
const { median } = require('../arena');
const { goals } = require('../report');
const { simulated } = require('../simulated');

const [ORDERS, BATCH, STARTS] = [100_000, 1000, 7];

const refOf = (number) => `tw${String(number).padStart(20, '0')}`;

/** The lines that one real order leaves, as a function of a number that makes its ids unique. */
async function linesOfAnOrder() {
  const [bench, stateDir] = [await simulated('binance'), tempFolder()];
  const connection = new Connection(bench.settings({ stateDir }));
  const { order } = await connection.place(bench.marketOrder());
  await connection.close();
  await bench.simulator.close();
  const file = readdirSync(stateDir).find((name) => name.endsWith('.jsonl'));
  const text = `[${readFileSync(join(stateDir, file), 'utf8').trim().split('\n').slice(1).join()}]`;
  const [{ ref }] = JSON.parse(text);
  return (number) => JSON.parse(text.replaceAll(ref, refOf(number)).replaceAll(`"${order.id}"`, `"${1e9 + number}"`));
}

function read(path) {
  const start = performance.now();
  const { ledger } = new Journal(path, {}, systemClock);
  const ms = performance.now() - start;
  for (const number of [0, ORDERS - 1]) assert.ok(ledger.byClientOrderId(refOf(number)));
  console.log(ms);
}

module.exports = async () => {
  const [linesOf, path] = [await linesOfAnOrder(), join(tempFolder(), 'journal.jsonl')];
  const journal = new Journal(path, {}, systemClock);
  for (let first = 0; first < ORDERS; first += BATCH)
    journal.note(...Array.from({ length: BATCH }, (_, index) => linesOf(first + index)).flat());
  journal.close();
  const times = Array.from({ length: STARTS }, () => Number(execFileSync(process.execPath, [__filename, path])));
  goals([[`Reading ${(statSync(path).size / 1e6).toFixed(0)} MB, ms`, median(times), 1000]]);
};

if (require.main === module) read(process.argv[2]);
