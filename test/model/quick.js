// The scenarios of `npm test`. As a program it stops at the first that fails, and begins with the one that is named.
const { CORNERS } = require('./corners');
const { requireNoMoreThan } = require('./excuses');
const { drawScenario, play } = require('./play');
const { SHRUNK } = require('./shrunk');

/** By suite and venue. */
const SEEDS = {
  orders: { binance: [1, 2, 3], saxo: [1, 2], roxom: [1, 2], zenith: [1, 2] },
  exits: { binance: [1, 2], saxo: [1], roxom: [1], zenith: [1, 92] },
  paper: { binance: [1], saxo: [1], roxom: [1], zenith: [1] },
};

/** By name. */
const QUICK = new Map(Object.entries({ ...CORNERS, ...SHRUNK }));
for (const [suite, venues] of Object.entries(SEEDS)) {
  for (const [venue, seeds] of Object.entries(venues)) {
    for (const seed of seeds) QUICK.set(`${suite} ${venue} ${seed}`, drawScenario(suite, venue, seed));
  }
}

async function playQuick(name) {
  const scenario = QUICK.get(name);
  const { counts } = await play(scenario);
  requireNoMoreThan(scenario.setup.excuses ?? {}, counts);
  return counts;
}

async function main(likeliest) {
  for (const name of new Set(likeliest ? [likeliest, ...QUICK.keys()] : QUICK.keys())) {
    try {
      await playQuick(name);
    } catch (error) {
      if (!error.invariant) throw error;
      return console.log(`broken: ${error.invariant} (${name})`);
    }
  }
  console.log('passed');
}

if (require.main === module) void main(process.argv[2]);

module.exports = { QUICK, playQuick };
