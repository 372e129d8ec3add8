const { VENUES } = require('../dist/src');
const { startSimulator } = require('../dist/src/simulator');
const { Bench } = require('../test/conformance/harness');

/** A venue's simulator in this process, and the config node and credentials that trade on it. */
async function simulated(venue, options) {
  const bench = new Bench(VENUES.find(({ declaration }) => declaration.id === venue).declaration);
  bench.simulator = await startSimulator(venue, { seed: 1, ...options });
  const { credentials, ...settings } = bench.settings({ maxOrdersPerMinute: 1000 });
  return Object.assign(bench, {
    node: { id: `${venue}-connection`, type: 'tickwire-connection', ...settings },
    credentials,
  });
}

module.exports = { simulated };
