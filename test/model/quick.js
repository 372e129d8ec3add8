// The scenarios of `npm test`. As a program it plays them in the order given, and stops at the first that fails.
const { drawScenario, play } = require('./play');

/** Seeds, by suite and venue. */
const QUICK = {
  orders: { binance: [1, 2, 3], saxo: [2], roxom: [1], zenith: [1, 2] },
  exits: { binance: [1], saxo: [1], roxom: [1], zenith: [1] },
  paper: { binance: [1], zenith: [1] },
};

/** `likeliest` names a suite, a venue or a seed; the scenarios that match most of its words come first. */
async function main(likeliest) {
  const all = Object.entries(QUICK).flatMap(([suite, venues]) =>
    Object.entries(venues).flatMap(([venue, seeds]) => seeds.map((seed) => [suite, venue, seed])),
  );
  const rank = (scenario) => scenario.filter((word) => likeliest.includes(String(word))).length;
  for (const scenario of all.toSorted((a, b) => rank(b) - rank(a))) {
    try {
      await play(drawScenario(...scenario));
    } catch (error) {
      if (!error.invariant) throw error;
      return console.log(`broken: ${error.invariant} (${scenario.join(' ')})`);
    }
  }
  console.log('passed');
}

if (require.main === module) void main(process.argv.slice(2));

module.exports = { QUICK };
