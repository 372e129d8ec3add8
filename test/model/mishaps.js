// The faults that both kinds of scenario draw from.
const { ORDER_FAULTS } = require('../../dist/src/simulator/faults');

const HOUR_MS = 3_600_000;

/** The points on which a venue's documents leave room, and that touch orders. */
const SWITCHES = {
  binance: { cancelKeepsId: [false, true] },
  saxo: {},
  roxom: { clientOrderId: ['ignored', 'ignored', 'echoed'], exitsReply: ['orders', 'empty'] },
  zenith: { orderStream: ['before-reply', 'after-reply'], requestIds: ['assigned', 'echoed'] },
};

function drawSetup(dice, venueId, seed) {
  const switches = Object.entries(SWITCHES[venueId] ?? {}).map(([name, choices]) => [name, dice.pick(...choices)]);
  return { seed, syncMs: dice.pick(0, 0, 100), switches: Object.fromEntries(switches) };
}

const drawFault = (dice) => dice.pick(...ORDER_FAULTS);
const drawClockError = (dice) => dice.pick(0, 0, -25, -1, 1, 25) * HOUR_MS;

/** `after` counts moments from the start of the step: writes, syncs, calls at the venue and messages to the flow. */
function drawCut(dice) {
  return {
    after: dice.below(dice.pick(4, 10, 16)),
    offMs: dice.pick(200, 10_000, 120_000),
    bootMs: dice.pick(0, 1000, 1000),
    clockError: dice.maybe(0.25, () => drawClockError(dice)),
    meanwhile: dice.maybe(0.4),
  };
}

function drawWeather(dice) {
  if (dice.chance(0.35)) return {};
  return {
    repeatEvents: dice.chance(0.4),
    reorderEvents: dice.chance(0.4),
    dropEvents: dice.chance(0.35),
    failQueries: dice.chance(0.2),
    queryLagMs: dice.pick(0, 0, 3000),
  };
}

module.exports = { drawClockError, drawCut, drawFault, drawSetup, drawWeather };
