// What a day writes to the disk with three trailing stops on paper, while the price rises.
const assert = require('node:assert/strict');
const { open } = require('node:fs/promises');
const { goals, table } = require('../report');
const { onVirtualTime } = require('../simulated');

const HOURS = Number(process.env.BENCH_HOURS ?? 24);
/** Best prices are saved no more often than this, so faster quotes would write no more. */
const STEP_MS = 5000;
const RISE_PERCENT = 0.005;
const EARLIER_ORDERS = 500;

async function bytesWrittenBy(work) {
  const sample = await open(__filename);
  const handles = Object.getPrototypeOf(sample);
  await sample.close();
  const originals = { write: handles.write, writeFile: handles.writeFile };
  let bytes = 0;
  for (const [name, original] of Object.entries(originals)) {
    handles[name] = function (data, ...rest) {
      bytes += Buffer.byteLength(data);
      return original.call(this, data, ...rest);
    };
  }
  await work().finally(() => Object.assign(handles, originals));
  return bytes;
}

async function day(rig) {
  const order = rig.marketOrder({ quantity: rig.quantity(rig.symbol, 0.004) });
  for (let count = 0; count < EARLIER_ORDERS; count++)
    await rig.act('place', { ...order, side: count % 2 ? 'sell' : 'buy' });
  // A venue may hold a stop only for a whole position, so each has a symbol of its own.
  const { currency } = rig.market.listing;
  const listings = [...rig.exchange.listings.values()].filter((listing) => listing.currency === currency);
  const symbols = listings.slice(0, 3).map(({ symbol }) => symbol);
  for (const symbol of symbols)
    await rig.act('place', { ...order, symbol, quantity: rig.quantity(symbol), trailingStop: '2%' });
  await rig.clock.advance(STEP_MS);
  const stops = new Set();
  rig.connection.observeAccount(({ kind, payload }) => kind === 'order' && stops.add(payload.id));
  const steps = (HOURS * 3_600_000) / STEP_MS;
  const prices = Array.from({ length: steps }, (_, step) =>
    symbols.map((symbol) => rig.priceAt((step + 1) * RISE_PERCENT, symbol)),
  );
  const bytes = await bytesWrittenBy(async () => {
    for (const next of prices) {
      symbols.forEach((symbol, index) => rig.exchange.setPrice(symbol, next[index]));
      await rig.clock.advance(STEP_MS);
    }
  });
  const { brackets } = rig.connection.overview();
  assert.equal(brackets.filter(({ heldBy }) => heldBy !== 'tickwire').length, 3);
  return { orders: stops.size, megabytes: ((bytes / 1e6) * 24) / HOURS };
}

module.exports = async () => {
  const days = [];
  for (const venue of ['binance', 'roxom'])
    days.push({ venue, ...(await onVirtualTime(venue, { trading: 'paper' }, day)) });
  table(
    ['Paper on', `Stop orders in ${HOURS} h`],
    days.map(({ venue, orders }) => [venue, orders]),
  );
  goals(days.map(({ venue, megabytes }) => [`MB a day, paper on ${venue}`, megabytes, 20]));
};
