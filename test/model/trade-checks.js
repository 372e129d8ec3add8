// The query `trades` and the brackets' figures, held against the true trades once all is calm.
const { big } = require('../../dist/src/model/decimal');
const { names } = require('./histories');
const { isNear } = require('./sizes');

const ENTRY = 'a trade has the quantity and price of its entry';
const PROFIT = 'profit is what the fills made, after every fee';
const ESTIMATED = 'a trade is estimated if and only if the venue left something unsaid';
const LEVELS = 'a level is as asked, from the true average and on the tick';

/** A profit has eight decimals, and a venue's average price about as many digits. */
const LAST_PLACE = 1e-8;
const AVERAGE_TOLERANCE = 1e-8;
const [DOWN, UP] = [0, 3];
const show = JSON.stringify;

/** What the venue has not told of the trade's fills: a price, a fee in its currencies, or neither. */
function unsaidOf(world, trade) {
  const told = world.machine.heard.filter(
    ({ kind, payload }) =>
      kind === 'fill' && trade.fills.some(({ orderId }) => names(payload.orderId, { id: orderId })),
  );
  const lacks = (field) => world.derivesFills && told.some(({ payload }) => payload[field] === null);
  const hasThirdAsset = trade.entry.unseenFees.plus(trade.exit.unseenFees).gt(0);
  return {
    price: trade.wasSoldElsewhere || trade.isTakenOver || lacks('price'),
    fee: !world.statesFees || hasThirdAsset || lacks('fee'),
    isCertain: !world.statesFees || hasThirdAsset || trade.wasSoldElsewhere,
  };
}

/** `shown` is a row, or a bracket. Where only a fee is unsaid, the profit may be too high by that and no more. */
function checkProfit(world, trade, shown) {
  const unsaid = unsaidOf(world, trade);
  const details = () => `${show(shown)}, where the ledger has ${show({ ...trade, listing: undefined })}`;
  world.require(shown.estimated ? unsaid.price || unsaid.fee : !unsaid.isCertain, ESTIMATED, details);
  if (trade.exit.filled.eq(0)) return world.require(shown.profit === null, PROFIT, details);
  if (shown.estimated && unsaid.price) return undefined;
  const { profit, fees } = trade.result;
  const slack = LAST_PLACE + trade.entry.value.toNumber() * AVERAGE_TOLERANCE;
  const excess = (shown.profit ?? NaN) - profit.toNumber();
  const hasProfit = excess >= -slack && excess <= slack + (shown.estimated ? fees.toNumber() : 0);
  const hasPrice = isNear(shown.exitPrice, trade.exit.value.div(trade.exit.filled), AVERAGE_TOLERANCE);
  return world.require(hasProfit && hasPrice, PROFIT, () => `${profit} was made: ${details()}`);
}

function hasTrueEntryPrice(world, trade, { entryPrice, estimated }) {
  return (estimated && unsaidOf(world, trade).price) || isNear(entryPrice, trade.entryPrice, AVERAGE_TOLERANCE);
}

function checkTrades(world, trueTrades, rows) {
  const lastTold = (id) => world.machine.heard.findLast(({ kind, payload }) => kind === 'bracket' && payload.id === id);
  for (const trade of trueTrades.all.values()) {
    const own = rows.filter(({ id }) => id === trade.id);
    const [row] = own;
    const details = () => `${trade.id} bought ${show(trade.entry)}, and the query has ${show(own)}`;
    if (trade.isBlurred || trade.entry.quantity.eq(0)) continue;
    world.require(own.length === 1 && isNear(row.quantity, trade.entry.quantity), ENTRY, details);
    if (!row || trade.isTakenOver) continue;
    world.require(hasTrueEntryPrice(world, trade, row), ENTRY, details);
    world.require(trade.left.gt(0) || trade.mayGrow || row.status === 'closed', ENTRY, details);
    checkProfit(world, trade, row);
    const bracket = lastTold(trade.id)?.payload;
    if (bracket && bracket.status !== 'cancelled') checkProfit(world, trade, bracket);
  }
}

/** Rounding tightens a stop and never lowers a target's gain. `direction` is 1 for a target and -1 for a stop. */
function levelOf(asked, direction, average, { sign, listing: { tick } }) {
  const share = asked.endsWith('%') && big(parseFloat(asked)).div(100);
  const exact = share ? average.plus(average.times(share).times(direction * sign)) : big(asked);
  const ticks = exact.div(tick).round(6);
  return ticks.round(0, sign === 1 ? UP : DOWN).times(tick);
}

/** `asked` has the exits, and `targets`: each take-profit that may stand after amendments with no clear answer. */
function checkLevels(world, trade, bracket, { exits, targets, protectedQuantity }) {
  const details = () => `${show({ ...exits, targets })} gave ${show(bracket)} after ${show(trade.entry)}`;
  const isStated = !protectedQuantity && !trade.isBlurred && !(bracket.estimated && unsaidOf(world, trade).price);
  if (isStated) world.require(hasTrueEntryPrice(world, trade, bracket), LEVELS, details);
  const average = isStated ? trade.entryPrice : big(bracket.entryPrice);
  const fits = (shown, asked, direction) =>
    asked === undefined ? shown === null : shown !== null && levelOf(asked, direction, average, trade).eq(shown);
  const hasTarget = targets.some((target) => fits(bracket.takeProfit, target, 1));
  world.require(fits(bracket.stopLoss, exits.stopLoss, -1) && hasTarget, LEVELS, details);
}

module.exports = { checkLevels, checkTrades };
