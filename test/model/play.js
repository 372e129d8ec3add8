// Plays a scenario, and shrinks one that fails.
const { VENUES } = require('../../dist/src');
const { Dice } = require('./dice');
const { ExitRun } = require('./exit-run');
const { drawExitScenario } = require('./exit-scenario');
const { OrderRun } = require('./order-run');
const { drawOrderScenario } = require('./order-scenario');
const { World } = require('./world');

const SUITES = {
  orders: { draw: drawOrderScenario, Run: OrderRun },
  exits: { draw: drawExitScenario, Run: ExitRun },
  paper: { draw: (venue, seed) => drawExitScenario(venue, seed, true), Run: ExitRun },
};
const VENUE_IDS = VENUES.map(({ declaration }) => declaration.id);

function drawScenario(suite, venue, seed) {
  return { suite, venue, ...SUITES[suite].draw(venue, seed) };
}

/** Resolves with `{ faults, counts }`, or rejects with the first invariant that broke. `inspect` gets the run at its end. */
async function play({ suite, venue, setup, steps }, inspect) {
  const world = new World(VENUES[VENUE_IDS.indexOf(venue)].declaration, setup);
  const { random } = Math;
  // The jitter of each backoff.
  Math.random = new Dice(setup.seed, 'jitter').random;
  let run;
  try {
    await world.open();
    run = new SUITES[suite].Run(world);
    await run.start();
    for (const step of steps) {
      await run.take(step);
      world.throwIfViolated();
    }
    await run.judge();
    world.throwIfViolated();
    return { faults: world.faults, counts: run.counts };
  } finally {
    inspect?.(run);
    await world.close();
    Math.random = random;
  }
}

/** Takes out steps, and then their mishaps, for as long as the same invariant breaks. */
async function shrink(scenario, { invariant }) {
  let { steps } = scenario;
  const tryOut = async (candidate) => {
    const stillFails = await play({ ...scenario, steps: candidate }).then(
      () => false,
      (error) => error.invariant === invariant,
    );
    if (stillFails) steps = candidate;
  };
  for (const size of [16, 8, 4, 2, 1, 1]) {
    for (let start = steps.length - size; start >= 0; start -= size) await tryOut(steps.toSpliced(start, size));
  }
  for (const index of steps.keys()) {
    for (const mishap of ['again', 'cut', 'fault', 'race', 'thenCancel', 'twice', 'meanwhile']) {
      if (steps[index][mishap]) await tryOut(steps.with(index, { ...steps[index], [mishap]: undefined }));
    }
  }
  return { ...scenario, steps };
}

/** Adds each number of `more` to `totals`. */
function addTo(totals, more) {
  for (const [name, count] of Object.entries(more)) totals[name] = (totals[name] ?? 0) + count;
  return totals;
}

module.exports = { SUITES, VENUE_IDS, addTo, drawScenario, play, shrink };
