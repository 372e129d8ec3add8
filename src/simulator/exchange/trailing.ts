import { big, ceilToStep, decimal, floorToStep, type Decimal } from '../../model/decimal';
import type { ExchangeOrder } from './types';

/** Whether the last trade has come to `level` from the side on which such a stop waits. */
export function hasReached({ side, takeProfit = false }: ExchangeOrder, level: Decimal, last: Decimal): boolean {
  const waitsForRise = (side === 'buy') !== takeProfit;
  return waitsForRise ? big(last).gte(level) : big(last).lte(level);
}

/** The tighter trigger that a trade at `last` gives a trailing stop. Null if it stays where it is. */
export function trailedStop(order: ExchangeOrder, last: Decimal, tick: Decimal): Decimal | null {
  const { trail, side, stopPrice, trailingSince } = order;
  if (!trail) return null;
  const { activationPrice, percent = '0', step = tick } = trail;
  const dormant = trailingSince === undefined && activationPrice !== undefined;
  if (dormant && !hasReached(order, activationPrice, last)) return null;

  const distance = trail.distance ?? big(last).times(percent).div(100);
  const trigger =
    side === 'sell' ? floorToStep(big(last).minus(distance), tick) : ceilToStep(big(last).plus(distance), tick);
  if (stopPrice === undefined) return decimal(trigger);
  const gain = side === 'sell' ? trigger.minus(stopPrice) : big(stopPrice).minus(trigger);
  return gain.gte(step) ? decimal(trigger) : null;
}
