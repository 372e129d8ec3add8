/** Where a bracket's exits stand, from its entry price and the best price since. */
import { big, ceilToStep, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import type { ExitReason, Side } from '../../model/payloads';
import type { BracketState } from '../journal/bracket-record';
import { percentOf, type ExitLevel } from '../request/amounts';

const PRICE_DIGITS = 12;

/** Null where the bracket has no such exit, or its entry has no price yet. */
export interface Prices {
  stopLoss: Decimal | null;
  takeProfit: Decimal | null;
  /** Null until the best price has reached `trailAfter`. */
  trailingStop: Decimal | null;
  trailAfter: Decimal | null;
  /** The tighter of the two stops. */
  stop: { price: Decimal; reason: ExitReason } | null;
}

export type LevelSource = Pick<BracketState, 'side' | 'levels' | 'tick' | 'peak'>;

/** 1 for a long and -1 for a short: times this, a higher price is always the better one. */
export function signOf(side: Side): 1 | -1 {
  return side === 'buy' ? 1 : -1;
}

export function exitSide(side: Side): Side {
  return side === 'buy' ? 'sell' : 'buy';
}

/** Whether `a` is above `b` for a long, or below it for a short. */
export function isBetter(side: Side, a: Decimal | Big, b: Decimal | Big): boolean {
  return big(a).cmp(b) === signOf(side);
}

/** Rounding tightens a stop and never lowers a target's gain. */
export function onTick(side: Side, price: Decimal | Big, tick: Decimal | null | undefined): Decimal {
  const exact = big(price).prec(PRICE_DIGITS);
  if (!tick || exact.lte(0)) return decimal(exact);
  return decimal(side === 'buy' ? ceilToStep(exact, tick) : floorToStep(exact, tick));
}

export function trailDistance(level: ExitLevel, price: Decimal): Big {
  const percent = percentOf(level);
  return percent === null ? big(level) : big(price).times(percent).div(100);
}

export function trailFrom(side: Side, level: ExitLevel, price: Decimal): Big {
  return big(price).minus(trailDistance(level, price).times(signOf(side)));
}

/** The best price at which the trailing stop would stand there. */
export function peakBehind(side: Side, level: ExitLevel, stop: Decimal): Decimal {
  const percent = percentOf(level);
  if (percent === null) return decimal(big(level).times(signOf(side)).plus(stop));
  return decimal(
    big(stop)
      .div(big(1).minus(big(percent).div(100).times(signOf(side))))
      .prec(PRICE_DIGITS + 3),
  );
}

export function pricesOf({ side, levels, tick, peak }: LevelSource, entryPrice: Decimal | null): Prices {
  const priceAt = (level: ExitLevel | undefined, direction: 1 | -1): Decimal | null => {
    if (level === undefined) return null;
    const percent = percentOf(level);
    if (percent === null) return onTick(side, level, tick);
    const factor = big(percent)
      .div(100)
      .times(direction * signOf(side))
      .plus(1);
    return entryPrice && onTick(side, factor.times(entryPrice), tick);
  };
  const stopLoss = priceAt(levels.stopLoss, -1);
  const takeProfit = priceAt(levels.takeProfit, 1);
  const trailAfter = priceAt(levels.trailAfter, 1);

  const best = entryPrice && (peak ?? entryPrice);
  const awaitsStart = best !== null && trailAfter !== null && isBetter(side, trailAfter, best);
  const trails = levels.trailingStop !== undefined && best !== null && !awaitsStart;
  const trailingStop = trails ? onTick(side, trailFrom(side, levels.trailingStop, best), tick) : null;

  let stop: Prices['stop'] = stopLoss === null ? null : { price: stopLoss, reason: 'stopLoss' };
  if (trailingStop !== null && (!stop || !isBetter(side, stop.price, trailingStop))) {
    stop = { price: trailingStop, reason: 'trailingStop' };
  }
  return { stopLoss, takeProfit, trailingStop, trailAfter, stop };
}
