// What the account node has emitted, held against the venue's ledger once all is calm.
const { big } = require('../../dist/src/model/decimal');
const { isFinal } = require('../../dist/src/model/payloads');
const { names } = require('./histories');
const { isNear, sum } = require('./sizes');

/** A price that is worked out from two rounded averages. */
const DERIVED_TOLERANCE = 1e-4;
const AVERAGE_TOLERANCE = 1e-5;
const show = JSON.stringify;

/** The first of each. A repeat must be the same, be marked, and have a power cut for its excuse. */
function withoutRepeats(world, messages, keyOf) {
  const seen = new Map();
  const firsts = [];
  for (const message of messages) {
    const key = keyOf(message.payload);
    const before = seen.get(key);
    seen.set(key, message);
    if (!before) firsts.push(message.payload);
    else {
      const isExcused = message.redelivered && message.powerCuts > before.powerCuts;
      const details = () => `${show(before)} and ${show(message)}`;
      world.require(isExcused, 'a repeat follows a power cut and is marked redelivered', details);
      world.require(show(before.payload) === show(message.payload), 'a repeat is the same', details);
    }
  }
  return firsts;
}

/** Saxo states no fee with a fill. */
function checkNamedFills(world, told, fills, details) {
  const left = [...told];
  for (const { quantity, price, fee, feeAsset, side } of fills) {
    const hasFee = (fill) =>
      fill.fee === null ? !world.statesFees : isNear(fill.fee, fee) && fill.feeAsset === feeAsset;
    const isIt = (fill) => fill.side === side && isNear(fill.quantity, quantity) && isNear(fill.price, price);
    const index = left.findIndex((fill) => isIt(fill) && hasFee(fill));
    world.require(index >= 0, 'a fill has the quantity, price and fee of the ledger', details);
    left.splice(index, 1);
  }
}

/** Where a fill is a rise in `filled`, it may join several. One that only a query showed has no price or fee. */
function checkDerivedFills(world, told, fills, details) {
  const left = [...fills];
  let untoldFees = big(0);
  for (const fill of told) {
    const joined = [];
    const quantity = () => sum(joined.map((part) => part.quantity));
    while (left.length > 0 && quantity().lt(fill.quantity)) joined.push(left.shift());
    const cost = sum(joined.map((part) => big(part.quantity).times(part.price)));
    untoldFees = untoldFees.plus(sum(joined.map(({ fee }) => fee)));
    const hasPrice = fill.price === null || isNear(fill.price * fill.quantity, cost, DERIVED_TOLERANCE);
    const hasFee = fill.fee === null || isNear(fill.fee, untoldFees);
    const isRight = quantity().eq(fill.quantity) && hasPrice && hasFee;
    world.require(isRight, 'a fill has the quantity, price and fee of the ledger', details);
    if (fill.fee !== null) untoldFees = big(0);
  }
}

function checkFills(world, history, told, ledgerFills) {
  for (const part of history.parts) {
    const fills = ledgerFills.filter(({ orderId }) => orderId === part.id);
    const own = told.filter(({ orderId }) => names(orderId, part));
    const details = () => `${history}: the ledger has ${show(fills)}, and the flow got ${show(own)}`;
    world.require(sum(own.map(({ quantity }) => quantity)).eq(part.filled), 'each fill is delivered once', details);
    (world.derivesFills ? checkDerivedFills : checkNamedFills)(world, own, fills, details);
  }
}

/** Whether the payload covers all of the history as it stands at the venue. */
function isWhole(order, history, ledgerFills) {
  const { filled, quantity, parts } = history;
  if (!isNear(order.filled, filled) || !isNear(order.quantity, quantity)) return false;
  if (filled.eq(0)) return true;
  const fills = ledgerFills.filter(({ orderId }) => parts.some(({ id }) => id === orderId));
  const cost = sum(fills.map((fill) => big(fill.quantity).times(fill.price)));
  const feesInBase = sum(fills.filter(({ feeAsset }) => order.symbol.startsWith(feeAsset)).map(({ fee }) => fee));
  const hasAverage = order.averagePrice === null || isNear(order.averagePrice, cost.div(filled), AVERAGE_TOLERANCE);
  return hasAverage && (order.netFilled === null || isNear(order.netFilled, filled.minus(feesInBase)));
}

function checkOrderEvents(world, history, messages, ledgerFills) {
  const own = messages.filter(({ payload }) => history.isNamed(payload.id));
  const ends = withoutRepeats(
    world,
    own.filter(({ payload }) => isFinal(payload.status)),
    () => 'the end',
  );
  const open = world.connection.overview().orders.filter(({ id }) => history.isNamed(id));
  const details = () => `${history} ended as ${show(ends)} and is open as ${show(open)}`;
  const [shown, wrong] = history.isLive ? [open, ends] : [ends, open];
  const hasStatus = history.isLive || ends[0]?.status === history.latest.status;
  world.require(shown.length === 1 && wrong.length === 0 && hasStatus, 'an order ends once, as at the venue', details);
  if (shown[0]) world.require(isWhole(shown[0], history, ledgerFills), 'an order has one history', details);

  const news = own
    .filter(({ snapshot, redelivered }) => !snapshot && !redelivered)
    .map(({ payload }) => payload.filled);
  const rises = news.every((filled, index) => filled >= (news[index - 1] ?? 0));
  world.require(rises, 'filled never falls', () => `${history} showed ${news}`);
}

/**
 * Without client ids, an order whose reply was lost may not be told from one that was placed elsewhere. A cancel in
 * Binance's own app takes the client id away.
 */
function checkOwner(world, history, messages) {
  if (!world.keepsClientIds || history.wasCancelledByHand) return;
  for (const { payload } of messages) {
    const isOwn = history.isNamed(payload.orderId ?? payload.id);
    const isRight = !isOwn || payload.clientOrderId === history.line.clientOrderId;
    world.require(isRight, 'an order keeps its clientOrderId', () => `${history} was ${show(payload)}`);
  }
}

/** `histories` are Tickwire's own orders. */
function checkDeliveries(world, histories) {
  const { ledger } = world;
  const ofKind = (wanted) => world.machine.heard.filter(({ kind }) => kind === wanted);
  const fills = withoutRepeats(world, ofKind('fill'), ({ orderId, id }) => `${orderId} ${id}`);
  for (const fill of fills) {
    const order = ledger.orders.find((candidate) => names(fill.orderId, candidate));
    world.require(order && big(order.filled).gte(fill.quantity), 'no fill is invented', () => show(fill));
  }
  for (const history of histories) {
    checkFills(world, history, fills, ledger.fills);
    if (history.wasReleased) continue;
    checkOrderEvents(world, history, ofKind('order'), ledger.fills);
    checkOwner(world, history, [...ofKind('order'), ...ofKind('fill')]);
  }
}

module.exports = { checkDeliveries };
