/** The order by which a holding leaves now: of a size and a type that the venue takes. */
import { big, ceilToStep, decimal, smaller, type Big, type Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import { stepOf, type Instrument } from '../../model/instrument';
import type { OrderType, Side } from '../../model/payloads';
import { checkSize } from '../request/fit';
import { fleetingTime, marketableLimit, needsLimit } from '../request/marketable';
import { exitSide } from '../trades/trade';
import type { ExitOrder, VenueFacts } from './facts';
import { onStep } from './levels';

/** The venue values a piece at its own price, a moment later. */
const VALUE_HEADROOM = '0.95';
/** A cap on value may be lower than is known, or go by another price. So a refusal halves it, this often at most. */
const MOST_HALVINGS = 3;
const ROUND_UP = 3;

/** Undefined if the symbol takes no order that trades at once. */
export function exitType({ orderTypes }: Instrument): OrderType | undefined {
  return (['market', 'limit'] as const).find((type) => orderTypes.includes(type));
}

/** The first of as few equal pieces as the venue's caps allow, so that the last is never too small. */
export function firstPiece(instrument: Instrument, quantity: Big, price: Decimal | null, refusals = 0): Big {
  const { maxQuantity, maxValue } = instrument.rules(exitType(instrument) ?? 'market');
  const share = big(VALUE_HEADROOM).div(2 ** Math.min(refusals, MOST_HALVINGS));
  const byValue = maxValue && price && share.times(maxValue).div(big(price).times(instrument.multiplier));
  const step = stepOf(instrument);
  const largest = onStep(smaller(byValue || quantity, big(maxQuantity ?? quantity)), step);
  if (quantity.lte(largest) || largest.eq(0)) return quantity;
  const even = quantity.div(quantity.div(largest).round(0, ROUND_UP));
  return step ? ceilToStep(even, step) : even.round(8);
}

/** `price` is the best guess. Undefined where the order needs a limit, and that price is not `isFresh`. */
export function exitOrder(
  { instrument, timesInForce }: Pick<VenueFacts, 'instrument' | 'timesInForce'>,
  side: Side,
  quantity: Big,
  price: Decimal | null,
  isFresh: boolean,
  refusals = 0,
): ExitOrder | undefined {
  const piece = decimal(firstPiece(instrument, quantity, price, refusals));
  if (!needsLimit(instrument)) return { quantity: piece, price: null, timeInForce: null };
  if (price === null || !isFresh) return undefined;
  const limit = marketableLimit(instrument, exitSide(side), price);
  return { quantity: piece, price: limit, timeInForce: fleetingTime(timesInForce) };
}

/** Why that quantity cannot leave at that price; null if it can. */
export function tooSmallToExit(instrument: Instrument, quantity: Big, price: Decimal): string | null {
  if (quantity.lte(0)) return 'It is less than one step.';
  const piece = decimal(firstPiece(instrument, quantity, price));
  try {
    checkSize(instrument, { type: exitType(instrument) ?? 'market', quantity: piece, value: null }, price);
    return null;
  } catch (error) {
    return messageOf(error);
  }
}
