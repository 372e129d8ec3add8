// A random day of a flow that places, amends and cancels. It is plain data, so that it can be shrunk and printed.
const { Dice } = require('./dice');
const { drawClockError, drawCut, drawFault, drawSetup, drawWeather } = require('./mishaps');

const STEPS = 60;
const WEIGHTS = {
  place: 14,
  reduce: 6,
  burst: 3,
  repeat: 6,
  twin: 3,
  amend: 10,
  chase: 3,
  cancel: 4,
  fill: 10,
  move: 1,
  drop: 2,
  outage: 1,
  deploy: 2,
  weather: 4,
  clock: 2,
  wait: 3,
  halt: 1,
  unhalt: 8,
  release: 1,
  sleep: 1,
};

const mishaps = (dice) => ({
  fault: dice.maybe(0.6, () => drawFault(dice)),
  cut: dice.maybe(0.2, () => drawCut(dice)),
});
/** Counted from the newest. */
const recent = (dice) => dice.pick(0, 0, 1, dice.below(20));
const naming = (dice) => dice.pick('clientOrderId', 'firstId', 'firstEmitted', 'lastEmitted');

/** `size` is in units, or the limit that the order just fits; `over` then adds one step. `away` is in percent. */
function drawOrder(dice) {
  const size = dice.pick(0.5, 1, 1, 1, 1.5, 1.5, 'order', 'day');
  return {
    side: dice.pick('buy', 'buy', 'sell'),
    away: dice.pick('market', 'market', 2, 2, 2, 3, 3, 3, -8, -8, -15),
    size,
    over: dice.maybe(typeof size === 'string' ? 0.5 : 0),
    feeInQuote: dice.maybe(0.3),
  };
}

function drawReduction(dice) {
  const size = dice.pick('all', '50%', '33%', 1, 6);
  return { size, away: dice.pick('market', 2, 3), reduceOnly: typeof size === 'number' || dice.chance(0.7) };
}

const DRAW = {
  place: (dice) => ({ ...drawOrder(dice), copies: dice.pick(1, 1, 1, 3), ...mishaps(dice) }),
  reduce: (dice) => ({ ...drawReduction(dice), twice: dice.maybe(0.3), ...mishaps(dice) }),
  burst: (dice) => ({ size: dice.pick(1, 'day'), unitsLeft: dice.maybe(0.6, () => 1.9), ...mishaps(dice) }),
  repeat: (dice) => ({ index: recent(dice), ...mishaps(dice) }),
  twin: (dice) => mishaps(dice),
  amend: (dice) => ({
    index: recent(dice),
    by: naming(dice),
    away: dice.maybe(0.75, () => dice.pick(1, 2, 3, 4, 4, -1)),
    size: dice.pick(undefined, 'same', 'same', 0.6, 1.5, 'order'),
    race: dice.maybe(0.3, () => dice.pick(0.3, 0.3, 1)),
    thenCancel: dice.maybe(0.1),
    ...mishaps(dice),
  }),
  chase: (dice) => ({ index: recent(dice), by: naming(dice), race: dice.maybe(0.4, () => 0.25), ...mishaps(dice) }),
  cancel: (dice) => ({
    index: recent(dice),
    by: naming(dice),
    race: dice.maybe(0.2, () => dice.pick(0.3, 1)),
    ...mishaps(dice),
  }),
  fill: (dice) => ({
    index: recent(dice),
    share: dice.pick(0.25, 0.25, 0.5, 0.999, 1),
    cut: dice.maybe(0.3, () => drawCut(dice)),
  }),
  move: (dice) => ({ percent: dice.pick(-0.3, 0.3) }),
  outage: (dice) => ({ ms: dice.pick(4000, 40_000), meanwhile: dice.maybe(0.7) }),
  deploy: (dice) => ({ meanwhile: dice.maybe(0.6) }),
  weather: (dice) => ({ weather: drawWeather(dice) }),
  clock: (dice) => ({ error: drawClockError(dice) }),
  wait: (dice) => ({ ms: dice.pick(50, 3000, 30_000, 61_000) }),
  halt: (dice) => ({ cut: dice.maybe(0.5, () => drawCut(dice)) }),
};

function drawOrderScenario(venueId, seed) {
  const dice = new Dice(seed, `orders ${venueId}`);
  const setup = {
    ...drawSetup(dice, venueId, seed),
    ordersPerMinute: dice.pick(4, 10, 60, 60),
    unitsPerOrder: dice.pick(2, 8),
    unitsPerDay: dice.pick(12, 200, 200),
  };
  const steps = Array.from({ length: STEPS }, () => {
    const kind = dice.weighted(WEIGHTS);
    return { kind, ...DRAW[kind]?.(dice) };
  });
  return { setup, steps };
}

module.exports = { drawOrderScenario };
