const { VENUES } = require('../dist/src');
const { startSimulator } = require('../dist/src/simulator');
const { Bench } = require('../test/conformance/harness');
const { CoreRig } = require('../test/support/core-rig');
const { tempFolder } = require('../test/support/temp-folder');
const { VirtualClock } = require('../test/support/virtual-clock');

/** A venue's simulator in this process, and the config node and credentials that trade on it. */
async function simulated(venue, options) {
  const bench = new Bench(VENUES.find(({ declaration }) => declaration.id === venue).declaration);
  bench.simulator = await startSimulator(venue, { seed: 1, ...options });
  const { credentials, ...settings } = bench.settings({ maxOrdersPerMinute: 100_000 });
  return Object.assign(bench, {
    node: { id: `${venue}-connection`, type: 'tickwire-connection', ...settings },
    credentials,
  });
}

/** Binance with a market that stands still, and no limit on orders that a benchmark could reach. */
function stillBinance(options) {
  return simulated('binance', { stepMs: 0, switches: { orderLimit: 100_000, weightLimit: 1_000_000 }, ...options });
}

/** Runs `work` with a connected rig on virtual time, so that no venue's pace makes it wait. */
async function onVirtualTime(venue, settings, work) {
  const rig = new CoreRig(VENUES.find(({ declaration }) => declaration.id === venue).declaration);
  Object.assign(rig, { clock: new VirtualClock(), stateDir: tempFolder(), control: [] });
  await rig.open({ maxOrdersPerMinute: 100_000, ...settings });
  rig.connection.prepareOrders();
  try {
    await rig.ready();
    return await work(rig);
  } finally {
    await rig.shut();
    await rig.simulator.close();
  }
}

module.exports = { onVirtualTime, simulated, stillBinance };
