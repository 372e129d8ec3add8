/** What it means when the account shows another quantity than its trades add up to. No I/O. */
import { big, decimal, larger, smaller, sum, type Big, type Decimal } from '../../model/decimal';
import type { HoldingRecord, TradeState } from '../journal/trade-record';
import { averagePrice, present, remaining, signOf, withSaleAt } from './trade';

/** Fees that are paid in the asset may take this share of a trade, with no sale. */
export const FEE_SHARE = '0.02';
/** A split that is told by the price alone must be at least 6 for 5, or 5 for 6. */
const SMALLEST_PLAIN_SPLIT = 1.2;
const SMALLEST_SPLIT = 1.03;
const SAME_COST = 1.01;
const SAME_RATIO = 1.002;
const RATIO_DIGITS = 12;
/** An average price is listed rounded. */
const STATED_RATIO_DIGITS = 4;
export const CLOCK_MARGIN_MS = 2000;

/** An order that has changed the holding, and is in no trade. */
export interface OutsideOrder {
  symbol: string;
  /** Negative for a sale. */
  quantity: Big;
  price: Decimal | undefined;
  time: number;
  /** It dates from before this run, and nothing shows that Tickwire did not send it. */
  mayBeOurs: boolean;
}

/** As the venue shows it. The quantity is negative when short. */
export interface Listed {
  quantity: Big;
  averagePrice: Decimal | null;
}

export interface HoldingFacts {
  record: HoldingRecord;
  listed: Listed;
  /** Those that are open on it, oldest first. */
  trades: readonly TradeState[];
  hasExits: (trade: TradeState) => boolean;
  /** Since `record.time`. */
  outside: readonly OutsideOrder[];
  /** The symbol's present price, where it is known. */
  priceOf: (symbol: string) => Decimal | null;
  time: number;
}

/** `trades` are those that change. */
export interface Explanation {
  trades: TradeState[];
  unowned: Big;
}

function isBeyond(ratio: number, factor: number): boolean {
  return ratio >= factor || ratio <= 1 / factor;
}

/** 1 where the trades are long, and -1 where they are short. */
function directionOf(trades: readonly TradeState[]): 1 | -1 {
  return signOf((trades.find((trade) => present(trade).gt(0)) ?? trades[0])?.side ?? 'buy');
}

/** In the order in which they bear a loss: those with no exits first. */
function inOrderOfLoss({ trades, hasExits }: HoldingFacts): TradeState[] {
  const direction = directionOf(trades);
  const held = trades.filter(({ side }) => signOf(side) === direction);
  return [...held.filter((trade) => !hasExits(trade)), ...held.filter(hasExits)];
}

function outsideNet({ outside }: HoldingFacts): Big {
  return sum(outside.map(({ quantity }) => quantity));
}

export function expectedQuantity(facts: HoldingFacts): Big {
  const owned = sum(facts.trades.map((trade) => present(trade).times(signOf(trade.side))));
  return owned.plus(facts.record.unowned).plus(outsideNet(facts));
}

/**
 * The venue's clock is known only roughly, so an order from just around the record's time may be in it or not. It
 * counts if that makes the sums agree, and else by its time.
 */
export function sinceRecord(facts: HoldingFacts): readonly OutsideOrder[] {
  const { record, listed } = facts;
  const orders = facts.outside.toSorted((a, b) => a.time - b.time);
  const unsure = orders.filter(({ time }) => time <= record.time + CLOCK_MARGIN_MS).length;
  for (let skipped = unsure; skipped >= 0; skipped--) {
    const outside = orders.slice(skipped);
    if (expectedQuantity({ ...facts, outside }).eq(listed.quantity)) return outside;
  }
  return orders.filter(({ time }) => time > record.time);
}

/** What a position of that quantity has cost, if one trade is all of it. */
export function positionOfOnly([trade, other]: readonly TradeState[], quantity: Big): HoldingRecord['position'] {
  const price = trade && !other ? averagePrice(trade.entry, trade.multiplier) : null;
  return price === null ? undefined : { quantity: decimal(quantity), averagePrice: price };
}

/** The quantity has changed and what it cost has not, which no trade does. */
export function keepsCost(position: HoldingRecord['position'], { quantity, averagePrice: price }: Listed): boolean {
  if (!position || price === null) return false;
  const ratio = quantity.toNumber() / Number(position.quantity);
  const costRatio = (ratio * Number(price)) / Number(position.averagePrice);
  return ratio > 0 && isBeyond(ratio, SMALLEST_SPLIT) && !isBeyond(costRatio, SAME_COST);
}

export function isRescaled(listed: Big, expected: Big): boolean {
  const ratio = listed.toNumber() / expected.toNumber();
  return ratio > 0 && Number.isFinite(ratio) && isBeyond(ratio, SMALLEST_PLAIN_SPLIT);
}

/** The account shows less than these trades hold, by more than a fee could take. */
export function fallsShort(listed: Big, trades: readonly TradeState[]): boolean {
  const held = listed.times(signOf(trades[0]?.side ?? 'buy'));
  return held.lt(sum(trades.map(present)).times(big(1).minus(FEE_SHARE)));
}

/** What a bracket's owner is told, if the explanation has taken from its trade. */
export function saleNotice(before: TradeState, { trades }: Explanation): string | undefined {
  const after = trades.find(({ key }) => key === before.key) ?? before;
  const sold = remaining(before).minus(remaining(after));
  if (sold.lte(0) || after.split !== before.split) return undefined;
  return `${decimal(sold)} of ${after.symbol} has left the account some other way, so the exits of ${after.id} cover that much less.`;
}

/** Sales made elsewhere take what no trade owns, and then the trades, as far as the account falls short of them. */
export function bookOutsideSales(facts: HoldingFacts): Explanation | undefined {
  const direction = directionOf(facts.trades);
  const held = inOrderOfLoss(facts);
  const beyondUnowned = outsideNet(facts).plus(facts.record.unowned).times(-direction);
  const shortfall = sum(held.map(remaining)).minus(larger(facts.listed.quantity.times(direction), big(0)));
  const sold = smaller(beyondUnowned, shortfall);
  if (sold.lte(0) || splitRatio(facts)) return undefined;

  const sales = facts.outside.filter(({ quantity }) => quantity.times(direction).lt(0));
  const trades: TradeState[] = [];
  let rest = sold;
  // What was found missing has its sale now.
  for (const trade of [...held.filter(({ missing }) => missing), ...held.filter(({ missing }) => !missing)]) {
    const quantity = smaller(rest, remaining(trade));
    if (quantity.lte(0)) continue;
    const sale = sales.findLast(({ symbol }) => symbol === trade.symbol);
    trades.push(withSaleAt(trade, quantity, sale?.price ?? facts.priceOf(trade.symbol), sale?.time ?? facts.time));
    rest = rest.minus(quantity);
  }
  return { trades, unowned: sold.times(direction).plus(facts.record.unowned) };
}

/** Booking the sales made elsewhere takes a price that none of them names. */
export function lacksSalePrice(facts: HoldingFacts): boolean {
  const isPriced = ({ symbol }: TradeState): boolean =>
    facts.outside.some((order) => order.symbol === symbol && order.price !== undefined);
  return bookOutsideSales(facts)?.trades.every(isPriced) === false;
}

/** How many shares each one has become; undefined unless the cost or the price shows a split. */
export function splitRatio(facts: HoldingFacts): Big | undefined {
  const { record, listed, trades, outside } = facts;
  const youngest = trades.at(-1);
  if (!youngest || youngest.base !== undefined || listed.quantity.eq(expectedQuantity(facts))) return undefined;
  const price = facts.priceOf(youngest.symbol);
  const logMove = (to: Decimal | null | undefined): number =>
    Math.log(Number(to ?? NaN) / Number(averagePrice(youngest.entry, youngest.multiplier)));
  // An order whose price is nearer to the present one than to the entry's has counted in the new shares.
  const later = sum(
    outside.filter((order) => logMove(order.price) / logMove(price) > 0.5).map(({ quantity }) => quantity),
  );
  const [now, before] = [listed.quantity.minus(later), expectedQuantity(facts).minus(later)];
  if (now.times(before).lte(0)) return undefined;
  const ratio = now.div(before).prec(RATIO_DIGITS);
  // The price is nearer to where a split would put it than to where it was.
  const hasPriceFollowed = logMove(price) / Math.log(ratio.toNumber()) < -0.5;
  if (!keepsCost(record.position, listed) && !(isRescaled(now, before) && hasPriceFollowed)) return undefined;
  return ratioBeforeRounding(facts, ratio) ?? ratio;
}

/** A fraction of a share is paid out, and then only the average price tells the ratio. */
function ratioBeforeRounding({ record: { position }, listed }: HoldingFacts, ratio: Big): Big | undefined {
  if (!position || !Number(listed.averagePrice)) return undefined;
  const byPrice = big(position.averagePrice)
    .div(listed.averagePrice ?? 1)
    .prec(STATED_RATIO_DIGITS);
  const fraction = byPrice.times(position.quantity).abs().minus(listed.quantity.abs());
  return fraction.gt(0) && fraction.lt(1) && isBeyond(byPrice.div(ratio).toNumber(), SAME_RATIO) ? byPrice : undefined;
}

function afterSplit(trade: TradeState, ratio: Big): TradeState {
  const scaled = (amount: Decimal): Decimal => decimal(ratio.times(amount).prec(RATIO_DIGITS - 2));
  const { entry, exit, split = '1', missing } = trade;
  return {
    ...trade,
    entry: { ...entry, quantity: scaled(entry.quantity), filled: scaled(entry.filled) },
    exit: { ...exit, quantity: scaled(exit.quantity), filled: scaled(exit.filled) },
    missing: missing && scaled(missing),
    split: scaled(split),
  };
}

/** Shares out what the account lacks of its trades. A trade that was missing is whole again once there is enough. */
function withMissing(facts: HoldingFacts): TradeState[] {
  const held = inOrderOfLoss(facts);
  const direction = directionOf(facts.trades);
  const surplus = facts.listed.quantity.minus(expectedQuantity(facts)).times(direction);
  if (surplus.gt(0)) {
    let back = surplus;
    return held.reverse().map((trade) => {
      if (trade.missing === undefined || back.lt(trade.missing)) return trade;
      back = back.minus(trade.missing);
      return { ...trade, missing: undefined };
    });
  }
  let lacking = sum(held.map(present)).minus(larger(facts.listed.quantity.times(direction), big(0)));
  return held.map((trade) => {
    const gone = smaller(lacking, present(trade));
    if (gone.lte(0)) return trade;
    lacking = lacking.minus(gone);
    return { ...trade, missing: decimal(gone.plus(trade.missing ?? 0)) };
  });
}

/** The trades that were missing, and that the account has enough for again. */
export function returned(facts: HoldingFacts): TradeState[] {
  const surplus = facts.listed.quantity.minus(expectedQuantity(facts)).times(directionOf(facts.trades));
  return surplus.gt(0) && !splitRatio(facts) ? withMissing(facts).filter((trade) => !facts.trades.includes(trade)) : [];
}

/** For a difference that no order explains: a split, or else a deposit, a withdrawal or a fault in the list. */
export function acceptDifference(facts: HoldingFacts): Explanation {
  const ratio = splitRatio(facts);
  const changed = ratio ? facts.trades.map((trade) => afterSplit(trade, ratio)) : withMissing(facts);
  const trades = facts.trades.map((trade) => changed.find(({ key }) => key === trade.key) ?? trade);
  const unexplained = facts.listed.quantity.minus(expectedQuantity({ ...facts, trades }));
  return {
    trades: changed.filter((trade) => !facts.trades.includes(trade)),
    unowned: unexplained.plus(facts.record.unowned),
  };
}

/** The orders made elsewhere took the holding under what the brackets cover, though the account shows more now. */
function wasSoldMeanwhile(facts: HoldingFacts, covered: Big): boolean {
  const direction = directionOf(facts.trades);
  let held = expectedQuantity({ ...facts, outside: [] }).times(direction);
  let least = held;
  for (const { quantity } of facts.outside) {
    held = held.plus(quantity.times(direction));
    least = smaller(least, held);
  }
  const regained = smaller(covered, facts.listed.quantity.times(direction)).minus(larger(least, big(0)));
  return regained.gt(covered.times(FEE_SHARE));
}

/**
 * For the first look of a run. A journal from a backup lacks the exits that were sent since. If one of them may have
 * sold, and something else is still held, nothing tells whose shares are left.
 */
export function possiblySold(facts: HoldingFacts): TradeState[] {
  const { record, listed, trades, outside, hasExits } = facts;
  if (splitRatio(facts)) return [];
  const direction = directionOf(trades);
  const guarded = trades.filter(hasExits);
  const owned = sum(trades.map(present));
  const hasOtherOwners =
    trades.length > 1 ||
    [big(record.unowned), ...outside.map(({ quantity }) => quantity)].some((more) => more.times(direction).gt(0));
  const couldBeExit = ({ quantity, mayBeOurs }: OutsideOrder): boolean =>
    mayBeOurs && quantity.times(direction).lt(0) && quantity.abs().lte(owned);
  const unexplained = expectedQuantity(facts).minus(listed.quantity).times(direction);
  // What falls short of the trades is missing, and may come back.
  const hasShrunk = listed.quantity.times(direction).gte(owned) || trades.length > 1;
  const isNoFee = guarded.some((trade) => unexplained.gt(present(trade).times(FEE_SHARE)));
  const isInDoubt =
    (hasOtherOwners && (outside.some(couldBeExit) || (hasShrunk && isNoFee))) ||
    wasSoldMeanwhile(facts, sum(guarded.map(present)));
  return isInDoubt ? guarded.map((trade) => ({ ...trade, mayBeSold: true })) : [];
}
