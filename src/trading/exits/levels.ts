/** Where a bracket's exits stand. Fixed levels are priced once, and only a trailing stop follows from the best price. */
import { big, ceilToStep, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import type { ExitReason, Side } from '../../model/payloads';
import type { BracketState, FixedPrices, Portion } from '../journal/bracket-record';
import { EXIT_NAMES, percentOf, type ExitLevel, type ExitLevels } from '../request/amounts';
import { signOf } from '../trades/trade';

const PRICE_DIGITS = 12;

/** Null where a portion has no such exit, or its entry has no price yet. */
export interface Prices {
  stopLoss: Decimal | null;
  takeProfit: Decimal | null;
  /** Null until the best price has reached `trailAfter`. */
  trailingStop: Decimal | null;
  trailAfter: Decimal | null;
  /** The tighter of the two stops. */
  stop: { price: Decimal; reason: ExitReason } | null;
}

export type LevelBasis = Pick<BracketState, 'side' | 'tick' | 'entryPrice' | 'peak'>;

/** Whether `a` is above `b` for a long, or below it for a short. */
export function isBetter(side: Side, a: Decimal | Big, b: Decimal | Big): boolean {
  return big(a).cmp(b) === signOf(side);
}

export function bestOf(side: Side, prices: readonly (Decimal | null | undefined)[]): Decimal | undefined {
  let best: Decimal | undefined;
  for (const price of prices) if (price && (best === undefined || isBetter(side, price, best))) best = price;
  return best;
}

export function isStopReached(side: Side, price: Decimal | null, stop: Decimal | null | undefined): boolean {
  return Boolean(price && stop && !isBetter(side, price, stop));
}

export function isTargetReached(side: Side, price: Decimal | null, target: Decimal | null): boolean {
  return Boolean(price && target && !isBetter(side, target, price));
}

/** Rounding tightens a stop and never lowers a target's gain. */
export function onTick(side: Side, price: Decimal | Big, tick: Decimal | null | undefined): Decimal {
  const exact = big(price).prec(PRICE_DIGITS);
  if (!tick || exact.lte(0)) return decimal(exact);
  return decimal(side === 'buy' ? ceilToStep(exact, tick) : floorToStep(exact, tick));
}

export function onStep(quantity: Big, step: Decimal | null | undefined): Big {
  if (quantity.lte(0)) return big(0);
  return step ? floorToStep(quantity, step) : quantity;
}

export function trailDistance(level: ExitLevel, price: Decimal): Big {
  const percent = percentOf(level);
  return percent === null ? big(level) : big(price).times(percent).times('0.01');
}

export function trailFrom(side: Side, level: ExitLevel, price: Decimal): Big {
  return big(price).minus(trailDistance(level, price).times(signOf(side)));
}

/** The best price at which the trailing stop would stand there. */
export function peakBehind(side: Side, level: ExitLevel, stop: Decimal): Decimal {
  const percent = percentOf(level);
  if (percent === null) return decimal(big(level).times(signOf(side)).plus(stop));
  const share = big(1).minus(big(percent).div(100).times(signOf(side)));
  const peak = big(stop).div(share);
  return decimal(peak.prec(PRICE_DIGITS + 3));
}

export function hasStop({ stopLoss, trailingStop }: ExitLevels): boolean {
  return stopLoss !== undefined || trailingStop !== undefined;
}

function fixedPrices({ side, tick, entryPrice }: LevelBasis, levels: ExitLevels): FixedPrices {
  const prices: Partial<Record<keyof FixedPrices, Decimal>> = {};
  for (const name of ['stopLoss', 'takeProfit', 'trailAfter'] as const) {
    const level = levels[name];
    if (level === undefined) continue;
    if (percentOf(level) === null) prices[name] = onTick(side, level, tick);
    else if (entryPrice !== undefined) {
      const move = trailDistance(level, entryPrice).times(name === 'stopLoss' ? -signOf(side) : signOf(side));
      prices[name] = onTick(side, move.plus(entryPrice), tick);
    }
  }
  return prices;
}

export function newPortion(basis: LevelBasis, levels: ExitLevels): Portion {
  return { levels, prices: fixedPrices(basis, levels), legs: [] };
}

/** The one way in which a bracket's levels, or what they count from, change. */
export function repriced(
  bracket: BracketState,
  changes: Partial<LevelBasis>,
  levelsOf: (portion: Portion) => ExitLevels = ({ levels }) => levels,
): BracketState {
  const basis = { ...bracket, ...changes };
  return withPortions(basis, (portion) => {
    const levels = levelsOf(portion);
    return { ...portion, levels, prices: fixedPrices(basis, levels) };
  });
}

export function withPortions(
  bracket: BracketState,
  change: (portion: Portion, index: number) => Portion,
): BracketState {
  return { ...bracket, portions: bracket.portions.map(change) as [Portion, ...Portion[]] };
}

/** Each share has become `ratio` shares, so every price is divided by that, and every quantity multiplied. */
export function afterSplit(bracket: BracketState, ratio: Big): BracketState {
  const scaled = (price: Decimal): Decimal => decimal(big(price).div(ratio).prec(PRICE_DIGITS));
  const scaledLevels = ({ levels }: Portion): ExitLevels => {
    const changed = { ...levels };
    for (const name of EXIT_NAMES) {
      const level = levels[name];
      if (level !== undefined && percentOf(level) === null) changed[name] = scaled(level);
    }
    return changed;
  };
  const { entryPrice, peak } = bracket;
  const more = (quantity: Decimal | undefined): Decimal | undefined => quantity && decimal(ratio.times(quantity));
  const resized = withPortions({ ...bracket, soldByFlow: more(bracket.soldByFlow) }, (portion) => ({
    ...portion,
    sold: more(portion.sold),
  }));
  return repriced(resized, { entryPrice: entryPrice && scaled(entryPrice), peak: peak && scaled(peak) }, scaledLevels);
}

export function pricesOf({ side, tick, entryPrice, peak }: LevelBasis, { levels, prices }: Portion): Prices {
  const { stopLoss = null, takeProfit = null, trailAfter = null } = prices;
  const best = entryPrice && (peak ?? entryPrice);
  const hasStarted = best !== undefined && (trailAfter === null || !isBetter(side, trailAfter, best));
  const trails = hasStarted && levels.trailingStop !== undefined;
  const trailingStop = trails ? onTick(side, trailFrom(side, levels.trailingStop, best), tick) : null;

  let stop: Prices['stop'] = stopLoss === null ? null : { price: stopLoss, reason: 'stopLoss' };
  if (trailingStop !== null && (!stop || !isBetter(side, stop.price, trailingStop))) {
    stop = { price: trailingStop, reason: 'trailingStop' };
  }
  return { stopLoss, takeProfit, trailingStop, trailAfter, stop };
}
