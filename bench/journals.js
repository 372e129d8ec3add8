// Long journals, made by repeating the lines that one real order leaves, each time with ids of its own.
const { appendFileSync, readdirSync, readFileSync, statSync, writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { Connection } = require('../dist/src');
const { KEPT_FINISHED_ORDERS } = require('../dist/src/account/order-store');
const { ROTATE_BYTES } = require('../dist/src/trading/journal/journal-writer');

const refOf = (number) => `tw${String(number).padStart(20, '0')}`;
const idOf = (number) => String(1e9 + number);
const linesIn = (path) => readFileSync(path, 'utf8').trim().split('\n');
const range = (from, to) => Array.from({ length: to - from }, (_, index) => from + index);

/** As after its trade was closed and filed. Open, the trades would claim coins that the simulator's account lacks. */
function withoutOpenTrade(line) {
  const record = JSON.parse(line);
  return record.event === 'trades' ? JSON.stringify({ ...record, trades: [] }) : line;
}

async function placeOne(bench, settings) {
  const connection = new Connection(settings);
  const { order } = await connection.place(bench.marketOrder());
  await connection.close();
  return order;
}

class LongJournal {
  /** The orders so far. Their `clientOrderId`s are `refOf(0)` and up. */
  count = 0;

  /** Starts a journal with no order in `settings.stateDir`. */
  static async start(bench, settings) {
    const order = await placeOne(bench, settings);
    const name = readdirSync(settings.stateDir).find((file) => file.startsWith('journal') && file.endsWith('.jsonl'));
    const path = join(settings.stateDir, name);
    const [header, ...records] = linesIn(path);
    const { ref } = records.map((line) => JSON.parse(line)).find(({ event }) => event === 'place');
    const own = records.filter((line) => line.includes(ref) || line.includes(`"${order.id}"`));
    // Made an hour older, they leave the limit on orders per minute free.
    const lines = `${own.map(withoutOpenTrade).join('\n')}\n`.replace(/(?<=":)1\d{12}\b/g, (time) => time - 3_600_000);
    const linesOf = (number) => lines.replaceAll(ref, refOf(number)).replaceAll(`"${order.id}"`, `"${idOf(number)}"`);
    writeFileSync(path, `${header}\n`);
    return Object.assign(new LongJournal(), { bench, settings, path, linesOf, orderBytes: own.join('\n').length });
  }

  /** As a running connection leaves it after a rotation: the newest orders whole, and one short line for each other. */
  async condensedTo(orders) {
    this.#append(KEPT_FINISHED_ORDERS + 100);
    await placeOne(this.bench, this.settings);
    const [header, ...records] = linesIn(this.path);
    const past = records.map((line) => JSON.parse(line)).find(({ event }) => event === 'past');
    const shortLine = (number) => JSON.stringify({ ...past, clientOrderId: refOf(number), id: idOf(number) });
    const carried = `${[...range(this.count, orders).map(shortLine), ...records].join('\n')}\n`;
    const carriedBytes = Buffer.byteLength(carried);
    writeFileSync(this.path, `${JSON.stringify({ ...JSON.parse(header), carriedBytes })}\n${carried}`);
    this.count = orders;
  }

  /** Grows it until about that many more filled orders make it rotate. */
  growUntilRotationIn(orders) {
    const { carriedBytes } = JSON.parse(linesIn(this.path)[0]);
    const room = ROTATE_BYTES - (statSync(this.path).size - carriedBytes);
    this.#append(Math.floor((room - orders * this.orderBytes) / this.linesOf(0).length));
  }

  #append(orders) {
    const numbers = range(this.count, this.count + orders);
    appendFileSync(this.path, numbers.map(this.linesOf).join(''));
    this.count += orders;
  }
}

module.exports = { LongJournal, refOf };
