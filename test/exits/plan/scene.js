/**
 * Plain facts for the plan. Unless a case says otherwise, 10 were bought at 100, with a stop at 95 and a target at 110,
 * the price is 100, nothing rests yet, and the venue can hold everything.
 * A case is written for a long. For a short, each price is mirrored at 100, on the way in and on the way out.
 */
const assert = require('node:assert/strict');
const { isDeepStrictEqual } = require('node:util');
const { big, decimal } = require('../../../dist/src/model/decimal');
const { newPortion } = require('../../../dist/src/trading/exits/levels');
const { plan } = require('../../../dist/src/trading/exits/plan');
const { plain, traded, tradeOf } = require('../../trades/amounts');

const NOW = 1_000_000;
const TIME = Date.UTC(2026, 0, 1);
const ago = (ms) => NOW - ms;

const mapValues = (object, change) =>
  Object.fromEntries(Object.entries(object).map(([name, value]) => [name, change(value, name)]));

const mirrorOf = (side) => (price) => {
  if (price === undefined || price === null || String(price).endsWith('%')) return price;
  return decimal(side === 'buy' ? price : big(200).minus(price));
};

function instrumentOf({ rules, tick = '0.01', ...more } = {}) {
  return {
    ...{ symbol: 'X', base: null, multiplier: '1', untradable: null, orderTypes: ['market', 'limit'] },
    rules: typeof rules === 'function' ? rules : () => ({ stepSize: '1', ...rules }),
    tickAt: typeof tick === 'function' ? tick : () => tick,
    ...more,
  };
}

const stop = (at = 95, more) => ({ role: 'stop', reason: 'stopLoss', at, ...more });
const target = (at = 110, more) => ({ role: 'target', reason: 'takeProfit', at, ...more });
const sale = (more) => ({ role: 'market', reason: 'stopLoss', ...more });
/** Linked at the venue. */
const pair = (ofStop, ofTarget) => [
  stop(95, { sibling: 'target', ...ofStop }),
  target(110, { sibling: 'stop', ...ofTarget }),
];
const CANCELLED = { stage: 'over', status: 'cancelled' };

/** Portions of 5, 3 and 2, with one stop and three targets. */
const THIRDS = [
  { share: '50', levels: { stopLoss: 95, takeProfit: 110 } },
  { share: '30', levels: { stopLoss: 95, takeProfit: 120 } },
  { levels: { stopLoss: 95, takeProfit: 130 } },
];
const HALVES = [THIRDS[0], { levels: THIRDS[1].levels }];
/** The pair of that portion, counted from 1. */
const pairOf = (portion, quantity, ofStop, ofTarget) => [
  stop(95, { portion, quantity, ref: `stop${portion}`, sibling: `target${portion}`, ...ofStop }),
  target(100 + 10 * portion, { portion, quantity, ref: `target${portion}`, sibling: `stop${portion}`, ...ofTarget }),
];

/** `at` is where it was placed, and `shownAt` where the venue has it now. */
function legView(spec, mirror) {
  const { at, shownAt = at, quantity = 10, filled = 0, stage = 'live', status = 'open', ...rest } = spec;
  const { placement, order, portion = 1, movedTo, ...leg } = rest;
  const field = leg.role === 'stop' ? 'stopPrice' : 'price';
  const terms = (price) => ({ quantity: String(quantity), [field]: mirror(price) ?? undefined });
  const isKnown = stage !== 'sending' && stage !== 'doubtful';
  return {
    portion,
    stage,
    leg: plain({ ref: leg.role, movedTo: mirror(movedTo), ...leg }),
    placement: { ...terms(at), time: TIME - 1000, clientOrderId: 'tw-1', ...placement },
    order: isKnown ? { ...terms(shownAt), status, filled: String(filled), ...order } : undefined,
  };
}

function venueOf({ instrument, exits, holds, venue }) {
  const holdable = () => ({ stop: true, target: true, trail: true, ...holds });
  return {
    ...{ instrument: instrumentOf(instrument), exits: exits === null ? undefined : { holdable, ...exits } },
    ...{ timesInForce: ['gtc', 'ioc'], reportsApartMs: 0, hasRoomForStop: true, hasTurn: true, stopTurnMs: 0 },
    ...venue,
  };
}

function memoryOf({ memory, retries, refused }) {
  const attempts = { rest: {}, target: {}, exit: {}, entry: {}, rivals: {}, ...retries };
  return {
    ...{ startedAt: 0, firstFillAt: 0, restedAt: 0, phaseSince: NOW, stopCheckedAt: -Infinity, hasGap: false },
    refused: new Set(refused),
    retries: mapValues(attempts, (retry) => ({ waitMs: 0, failures: 0, ...retry })),
    ...memory,
  };
}

const mirrorLevels = (levels, mirror) =>
  mapValues(levels, (level, name) => (name === 'trailingStop' ? String(level) : mirror(level)));

function scene(given = {}, side = 'buy') {
  const { phase = 'active', bought = 10, paid = 100, sold = 0, price = 100, dip = null, entry } = given;
  const { levels = { stopLoss: 95, takeProfit: 110 }, portions = [{ levels }], legs = [] } = given;
  const mirror = mirrorOf(side);
  const views = legs.map((spec) => legView(spec, mirror));
  const legsIn = (index) => views.filter(({ portion }) => portion === index + 1);
  const entryPrice = bought && phase !== 'waiting' ? '100' : undefined;
  const basis = { side, tick: '0.01', entryPrice, peak: mirror(given.peak) };
  const bracket = {
    ...{ id: 'b', symbol: 'X', step: '1', expectedPrice: mirror(101), legCount: legs.length, phase, ...basis },
    ...{ entryRef: entry && 'entry', createdAt: TIME - 1000, status: 'active' },
    portions: portions.map((portion, index) => ({
      ...portion,
      ...newPortion(basis, mirrorLevels(portion.levels, mirror)),
      legs: legsIn(index).map(({ leg }) => leg),
    })),
    ...given.bracket,
  };
  const exit = sold ? { exit: traded(sold, sold * 100), exitTime: TIME } : {};
  const trade = tradeOf('b', traded(bought, big(mirror(paid)).times(bought)), { side, ...exit, ...given.trade });
  const facts = {
    ...{ now: NOW, time: TIME, trade: bought ? trade : undefined, journalTrouble: given.journalTrouble },
    entry: entry && { stage: 'live', placement: { type: 'limit' }, order: { filled: String(bought) }, ...entry },
    legs: portions.map((_, index) => legsIn(index)),
    market: { price: mirror(price), dip: mirror(dip), awaitsQuoteMs: 0, blindness: null, ...given.market },
    holding: {
      isFresh: true,
      shrankAt: -Infinity,
      held: big(bought).minus(sold),
      free: big(given.free ?? 10),
      rivals: [],
      ...given.holding,
    },
    venue: given.venue === null ? undefined : venueOf(given),
    memory: memoryOf(given),
  };
  return { bracket, facts };
}

/** A bracket in flat fields. Those of the second portion end in 2. */
function fieldsOf({ portions, entryPrice, peak, ...bracket }, mirror) {
  const legText = ({ ref, withdrawn, movedTo }) => words(ref, withdrawn && 'withdrawn', movedTo && mirror(movedTo));
  const parts = portions.flatMap(({ levels, prices, legs, sold }, index) => {
    const all = { ...mirrorLevels({ ...levels, ...prices }, mirror), legs: legs.map(legText).join(', '), sold };
    return Object.entries(all).map(([name, value]) => [index ? name + (index + 1) : name, value]);
  });
  return { ...bracket, entryPrice: mirror(entryPrice), peak: mirror(peak), ...Object.fromEntries(parts) };
}

const words = (...parts) => parts.filter(Boolean).join(' ');

/** What a step changes in the bracket, or else the step in a line. */
function told(step, bracket) {
  const mirror = mirrorOf(bracket.side);
  const portion = bracket.portions.length > 1 && `for portion ${step.portion + 1}`;
  switch (step.do) {
    case 'save':
    case 'finish': {
      const [before, after] = [bracket, step.bracket].map((state) => fieldsOf(state, mirror));
      const changed = Object.keys({ ...before, ...after }).filter(
        (name) => !isDeepStrictEqual(before[name], after[name]),
      );
      const changes = Object.fromEntries(changed.map((name) => [name, after[name] ?? null]));
      return plain({ [step.do]: changes, notice: step.notice });
    }
    case 'wait':
      return words('wait', step.ms < Infinity && `${step.ms} ms`, step.on && `for a ${step.on}`);
    case 'rest': {
      const { side, quantity, stop, target } = step.terms;
      assert.deepEqual([side, bracket.side].sort(), ['buy', 'sell']);
      const trail =
        stop.trail && words('trailing', stop.trail.distance, stop.trail.percent && `or ${stop.trail.percent}%`);
      const stopText = `rest ${quantity} ${step.reason} ${mirror(stop.stopPrice)}`;
      return words(stopText, trail, target && `target ${mirror(target.price)}`, portion);
    }
    case 'send': {
      const { quantity, price, timeInForce } = step.order;
      const expected = step.expectedPrice && `near ${mirror(step.expectedPrice)}`;
      const order = words(step.role, quantity, price && `at ${mirror(price)}`, timeInForce, expected);
      return words('send', order, step.isDue && 'now', `as ${step.reason}`, step.role === 'target' && portion);
    }
    case 'checkStop':
      return `checkStop ${step.ref} at ${mirror(step.level)}`;
    case 'readCandles':
      return `readCandles of ${TIME - step.from} ms`;
    default:
      return words(step.do, step.refs?.join(', '), step.ifTradable && 'if tradable');
  }
}

/** Each row is a title, what is given, and the next step. With `side` given, it holds for that side only. */
function nextSteps(rows) {
  for (const [title, given, expected] of rows) {
    it(title, () => {
      for (const side of given.side ? [given.side] : ['buy', 'sell']) {
        const { bracket, facts } = scene(given, side);
        assert.deepEqual({ side, step: told(plan(bracket, facts), bracket) }, { side, step: expected });
      }
    });
  }
}

const fires = (exitReason = 'stopLoss') => ({ save: { phase: 'exiting', exitReason } });

module.exports = {
  ago,
  fires,
  instrumentOf,
  nextSteps,
  pair,
  pairOf,
  sale,
  scene,
  stop,
  target,
  told,
  CANCELLED,
  HALVES,
  THIRDS,
  TIME,
};
