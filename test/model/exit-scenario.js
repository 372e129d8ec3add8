// Random brackets on a random price path. All percents are in the holder's favour, so that a short mirrors a long.
const { Dice } = require('./dice');
const { drawClockError, drawCut, drawFault, drawSetup, drawWeather } = require('./mishaps');

const STEPS = 36;
const WEIGHTS = {
  enter: 10,
  protect: 1,
  move: 14,
  whipsaw: 2,
  fillEntry: 5,
  fillTarget: 3,
  close: 2,
  cancel: 1,
  amend: 2,
  sellByHand: 2,
  cancelLegByHand: 1,
  outage: 3,
  drop: 1,
  deploy: 1,
  weather: 3,
  clock: 1,
  halt: 2,
  release: 1,
  settle: 2,
};

const drawMove = (dice) => dice.pick(-8, -3, -1.5, -0.5, 0.5, 1, 1, 1.5, 1.5, 2.5, 8);

/** `spared` calls pass before the fault strikes. `race` moves the price as a call arrives, and `gap` during a cut. */
function mishaps(dice) {
  return {
    fault: dice.maybe(0.5, () => drawFault(dice)),
    spared: dice.pick(0, 0, 1, 2),
    race: dice.maybe(0.15, () => drawMove(dice)),
    cut: dice.maybe(0.25, () => ({ ...drawCut(dice), after: dice.below(dice.pick(6, 30)), gap: drawMove(dice) })),
    waitMs: dice.pick(300, 1500, 1500, 7000),
  };
}

function drawExits(dice) {
  const stopLoss = dice.maybe(0.7, () => dice.pick(2, 5));
  const trailingStop = dice.maybe(0.5, () => dice.pick(2, 4));
  const hasStop = stopLoss !== undefined || trailingStop !== undefined;
  return {
    stopLoss,
    trailingStop,
    takeProfit: dice.maybe(hasStop ? 0.6 : 1, () => dice.pick(2, 6, 12)),
    trailAfter: dice.maybe(stopLoss && trailingStop ? 0.3 : 0, () => 1),
    inPrices: dice.maybe(0.3),
  };
}

const DRAW = {
  enter: (dice) => ({
    ...drawExits(dice),
    units: dice.pick(1, 1.5, 2),
    rests: dice.maybe(0.4),
    feeInQuote: dice.maybe(0.2),
    ...mishaps(dice),
  }),
  protect: (dice) => ({ ...drawExits(dice), ...mishaps(dice) }),
  move: (dice) => ({ percent: drawMove(dice), ...mishaps(dice) }),
  whipsaw: (dice) => ({ percents: dice.pick([7, -13], [-6, 14], [2.5, -6]), ...mishaps(dice) }),
  fillEntry: (dice) => ({ index: dice.below(4), share: dice.pick(0.25, 0.75, 1), ...mishaps(dice) }),
  fillTarget: (dice) => ({ index: dice.below(4), share: dice.pick(0.25, 0.75), ...mishaps(dice) }),
  close: (dice) => ({ index: dice.below(4), what: dice.pick('all', 'all', 'half', 'bracket'), ...mishaps(dice) }),
  cancel: (dice) => ({ index: dice.below(4), ...mishaps(dice) }),
  amend: (dice) => ({ index: dice.below(4), takeProfit: dice.pick(1, 9), ...mishaps(dice) }),
  sellByHand: (dice) => ({ share: dice.pick(0.4, 1), ...mishaps(dice) }),
  cancelLegByHand: (dice) => ({ index: dice.below(4), ...mishaps(dice) }),
  outage: (dice) => ({ ms: dice.pick(4000, 90_000), gap: drawMove(dice) }),
  deploy: (dice) => ({ gap: drawMove(dice) }),
  weather: (dice) => ({ weather: drawWeather(dice) }),
  clock: (dice) => ({ error: drawClockError(dice) }),
};

function drawExitScenario(venueId, seed, paper = false) {
  const dice = new Dice(seed, `exits ${venueId} ${paper}`);
  const setup = {
    ...drawSetup(dice, venueId, seed),
    paper,
    paperFeeAsset: dice.pick('venue', 'quote'),
    wantsShort: dice.chance(0.35),
    // A holding with no exits, from which an exit that sells too much could take.
    unitsWithoutExits: dice.pick(0, 2),
  };
  const steps = Array.from({ length: STEPS }, () => {
    const kind = dice.weighted(WEIGHTS);
    return { kind, ...DRAW[kind]?.(dice) };
  });
  return { setup, steps };
}

module.exports = { drawExitScenario };
