// `npm run test:model -- [faults] [seed] [venue]`: the model test until that many faults have struck each venue.
const { VENUES } = require('../../dist/src');
const { checkModel } = require('./model');

const BATCH = 25;

async function main([faults = '10000', firstSeed = '1', only]) {
  for (const { declaration } of VENUES.filter((venue) => venue.declaration.id === (only ?? venue.declaration.id))) {
    const totals = { runs: 0, faults: 0, orders: 0, fills: 0 };
    for (let seed = Number(firstSeed); totals.faults < Number(faults); seed++) {
      const batch = await checkModel(declaration, { seed, numRuns: BATCH });
      for (const name of Object.keys(totals)) totals[name] += batch[name];
    }
    console.log(declaration.label, totals, 'passed');
  }
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error.message);
  process.exit(1);
});
