// Opening 30 and 300 brackets on one symbol, and then quotes that touch none of them.
const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const { cpuOf } = require('../client-cpu');
const { goals, table } = require('../report');
const { onVirtualTime } = require('../simulated');

const [FEW, MANY, WARM_UP] = [30, 300, 100];
/** Near the least that a venue takes, so that the account can pay for all. */
const LOTS = { saxo: 0.01 };
const QUOTES = 5000;
const QUOTES_PER_TURN = 50;
const ACCOUNTS = [['binance', 'paper'], ...['binance', 'saxo', 'roxom', 'zenith'].map((venue) => [venue, 'venue'])];

async function open(rig, count) {
  const entry = rig.marketOrder({
    quantity: rig.quantity(rig.symbol, LOTS[rig.venue.id] ?? 0.004),
    stopLoss: '5%',
    takeProfit: '10%',
  });
  for (let opened = 0; opened < count; opened++) {
    await rig.act('place', entry);
    await rig.clock.advance(1000);
  }
}

async function quote(rig) {
  const prices = [rig.priceAt(0.1), rig.priceAt(-0.1)];
  for (let sent = 1; sent <= QUOTES; sent++) {
    rig.exchange.setPrice(rig.symbol, prices[sent % 2]);
    if (sent % QUOTES_PER_TURN === 0) await rig.clock.advance(1);
  }
}

function measure(venue, trading, count) {
  return onVirtualTime(venue, { trading }, async (rig) => {
    const opening = await cpuOf(() => open(rig, count));
    assert.equal(rig.connection.overview().brackets.filter(({ status }) => status === 'active').length, count);
    const { BENCH_PROFILE: folder } = process.env;
    if (folder) writeFileSync(join(folder, `${venue}-${trading}-${count}.cpuprofile`), JSON.stringify(opening.profile));
    // The others send only some of a burst of prices.
    const quoteUs = venue === 'binance' ? ((await cpuOf(() => quote(rig))).client * 1000) / QUOTES : undefined;
    return { ...opening, quoteUs };
  });
}

module.exports = async () => {
  const rows = [];
  const ratios = [];
  for (const [venue, trading] of ACCOUNTS) {
    const name = trading === 'paper' ? 'paper' : venue;
    if (!(process.env.BENCH_ACCOUNTS ?? name).includes(name)) continue;
    await measure(venue, trading, WARM_UP);
    const many = await measure(venue, trading, MANY);
    // Last, when the compiler has done its work.
    const few = await measure(venue, trading, FEW);
    const times = [few.all, many.all, few.client, many.client].map((ms) => ms.toFixed(0));
    rows.push([name, ...times, ...[few, many].map(({ quoteUs }) => quoteUs?.toFixed(1) ?? '')]);
    ratios.push([`Ten times the brackets, ${name}`, many.client / few.client, 12]);
  }
  const columns = ['Process, ms', 'Client, ms', 'A quote, µs'].flatMap((what) => [`${what}: ${FEW}`, MANY]);
  table(['Account', ...columns], rows);
  goals(ratios);
};
