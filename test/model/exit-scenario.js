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
  plain: 4,
  fillPlain: 1,
  fillStop: 1,
  cancelTarget: 1,
  venueCancels: 1,
  quoteDip: 1,
  stopFails: 1,
  hide: 1,
  freeze: 1,
  enterTooSmall: 1,
};
/** Under many faults Tickwire is seldom in the clear, where the time limits and the exact trades are checked. */
const GENTLE_SHARE = 0.4;
const TROUBLES = ['outage', 'drop', 'deploy', 'weather'];
/** Beside the venue's example. */
const SYMBOLS = { binance: ['ETHUSDT', 'ETHBTC'], saxo: ['MSFT:xnas'] };
const ENDINGS = ['split', 'restore', 'forget', 'withdrawal', 'cancelOnly', 'newStep'];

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
  close: (dice) => ({
    index: dice.below(4),
    what: dice.pick('all', 'all', 'half', 'bracket', 'unit'),
    ...mishaps(dice),
  }),
  cancel: (dice) => ({ index: dice.below(4), ...mishaps(dice) }),
  amend: (dice) => ({ index: dice.below(4), takeProfit: dice.pick(1, 9), ...mishaps(dice) }),
  sellByHand: (dice) => ({ share: dice.pick(0.4, 1), ...mishaps(dice) }),
  cancelLegByHand: (dice) => ({ index: dice.below(4), ...mishaps(dice) }),
  outage: (dice) => ({ ms: dice.pick(4000, 90_000), gap: drawMove(dice) }),
  deploy: (dice) => ({ gap: drawMove(dice) }),
  weather: (dice) => ({ weather: drawWeather(dice) }),
  settle: (dice) => ({ confirms: dice.maybe(0.5) }),
  plain: (dice) => ({ adds: dice.maybe(0.4), rests: dice.maybe(0.5), share: dice.pick(0.5, 1), ...mishaps(dice) }),
  fillPlain: (dice) => ({ index: dice.below(4), share: dice.pick(0.5, 1), ...mishaps(dice) }),
  fillStop: (dice) => ({ index: dice.below(4), ...mishaps(dice) }),
  cancelTarget: (dice) => ({ index: dice.below(4), ...mishaps(dice) }),
  venueCancels: (dice) => ({ expires: dice.maybe(0.3), ...mishaps(dice) }),
  hide: (dice) => ({ ms: dice.pick(10_000, 60_000) }),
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
    symbols: dice.maybe(0.5, () => SYMBOLS[venueId]),
    spreadPercent: dice.pick(undefined, 0.3),
    feeAsset: dice.maybe(venueId === 'binance' ? 0.2 : 0, () => 'BNB'),
    cap: dice.maybe(['binance', 'roxom'].includes(venueId) ? 0.15 : 0),
    mayFreeze: dice.maybe(0.15),
    ending: dice.maybe(paper ? 0 : 0.6, () => dice.pick(...ENDINGS)),
  };
  const isGentle = dice.chance(GENTLE_SHARE);
  const steps = Array.from({ length: STEPS }, () => {
    const kind = dice.weighted(WEIGHTS);
    const step = { kind, second: dice.maybe(setup.symbols?.[1] ? 0.4 : 0), ...DRAW[kind]?.(dice) };
    if (!isGentle || dice.chance(0.1)) return step;
    return TROUBLES.includes(kind) ? [] : { ...step, fault: undefined, cut: undefined, waitMs: 7000 };
  }).flat();
  return { setup, steps };
}

module.exports = { drawExitScenario };
