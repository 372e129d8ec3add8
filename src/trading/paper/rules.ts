/** When a paper order trades. Paper trading and backtests share these rules. */
import { big, decimal, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import type { PaperOrder } from './state';

const DAY_MS = 86_400_000;
const PRICE_DIGITS = 12;

export const isOpen = ({ status }: PaperOrder): boolean => status === 'open';

export function refuse(venueCode: string, message: string): never {
  throw new TickwireError('rejected', message, { venueCode, venueMessage: message });
}

export function isWaitingStop({ stopPrice, triggered }: PaperOrder): boolean {
  return stopPrice !== null && !triggered;
}

/** It trades as soon as it can, or not at all. */
export function isFleeting({ timeInForce }: Pick<PaperOrder, 'timeInForce'>): boolean {
  return timeInForce === 'ioc' || timeInForce === 'fok';
}

/** Whether a stop is reached by the price at which its side would trade. */
export function triggers({ side, stopPrice, triggered }: PaperOrder, market: Decimal): boolean {
  if (stopPrice === null || triggered) return false;
  return side === 'buy' ? big(market).gte(stopPrice) : big(market).lte(stopPrice);
}

export function crosses(order: PaperOrder, market: Decimal): boolean {
  const { side, price } = order;
  if (isWaitingStop(order)) return false;
  if (price === null) return true;
  return side === 'buy' ? big(market).lte(price) : big(market).gte(price);
}

/** Moves a trailing stop after the market, and never back. True if it moved. */
export function tighten(order: PaperOrder, market: Decimal): boolean {
  const { trail, side, stopPrice } = order;
  if (!trail || stopPrice === null) return false;
  const distance = trail.percent === null ? big(trail.distance) : big(market).times(trail.percent).times('0.01');
  const next = (side === 'sell' ? big(market).minus(distance) : distance.plus(market)).prec(PRICE_DIGITS);
  const tighter = side === 'sell' ? next.gt(stopPrice) : next.lt(stopPrice);
  if (tighter) order.stopPrice = decimal(next);
  return tighter;
}

/** `since` is when the order reached the market. */
export function hasLapsed(order: PaperOrder, now: number, since = order.createdAt): boolean {
  return order.timeInForce === 'day' && Math.floor(now / DAY_MS) > Math.floor(since / DAY_MS);
}
