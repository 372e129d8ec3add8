// `npm run test:model -- [faults] [first seed] [venue] [minutes]`: the model test until that many faults have struck
// each venue, or the minutes are over. Each venue has a process of its own.
const { fork } = require('node:child_process');
const { once } = require('node:events');
const { breachesOfCaps } = require('./excuses');
const { SUITES, VENUE_IDS, addTo, drawScenario, play } = require('./play');

const REPORT_EVERY = 1000;

async function testVenue(venue, wanted, firstSeed, minutes) {
  const totals = { faults: 0, scenarios: 0, failed: 0 };
  const kinds = {};
  const endsAt = Date.now() + minutes * 60_000;
  const report = () => console.log(venue, JSON.stringify(totals));
  for (let seed = firstSeed; totals.faults < wanted && Date.now() < endsAt; seed++) {
    const reportsBefore = Math.floor(totals.faults / REPORT_EVERY);
    for (const suite of Object.keys(SUITES)) {
      totals.scenarios++;
      try {
        const { faults, counts } = await play(drawScenario(suite, venue, seed));
        addTo(kinds, faults);
        addTo(totals, { faults: Object.values(faults).reduce((sum, count) => sum + count, 0), ...counts });
      } catch (error) {
        totals.failed++;
        console.log(`FAILED ${suite} ${venue} ${seed}: ${error.invariant ? error.message : error.stack}`);
      }
    }
    if (Math.floor(totals.faults / REPORT_EVERY) > reportsBefore) report();
  }
  report();
  console.log(venue, JSON.stringify(kinds));
  const breaches = breachesOfCaps(venue, totals.scenarios / Object.keys(SUITES).length, totals);
  for (const breach of breaches) console.log(`FAILED ${venue}: ${breach}`);
  return totals.failed === 0 && breaches.length === 0;
}

async function main([faults = '100000', firstSeed = '1', venue = 'all', minutes = 'Infinity']) {
  if (venue !== 'all') return testVenue(venue, Number(faults), Number(firstSeed), Number(minutes));
  const ends = VENUE_IDS.map((id) => once(fork(__filename, [faults, firstSeed, id, minutes]), 'exit'));
  return (await Promise.all(ends)).every(([code]) => code === 0);
}

void main(process.argv.slice(2)).then((hasPassed) => {
  if (hasPassed) return;
  console.error('To shrink a failure: node test/model/explain.js <suite> <venue> <seed>');
  process.exitCode = 1;
});
