/** The order by which a holding leaves now: of a size and a type that the venue takes. */
import { big, ceilToStep, decimal, smaller, type Big, type Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import { stepOf, type Instrument } from '../../model/instrument';
import type { OrderType, Side } from '../../model/payloads';
import { checkSize } from '../request/fit';
import { exitSide } from '../trades/trade';
import type { ExitOrder, VenueFacts } from './facts';
import { onStep, onTick, trailFrom } from './levels';

/** Where a symbol takes no market orders, a limit this far through the price stands in for one. */
const MARKETABLE_BAND = '2%';
/** The venue values a piece at its own price, a moment later. */
const VALUE_HEADROOM = '0.95';
const ROUND_UP = 3;

/** Undefined if the symbol takes no order that trades at once. */
export function exitType({ orderTypes }: Instrument): OrderType | undefined {
  return (['market', 'limit'] as const).find((type) => orderTypes.includes(type));
}

/** The first of as few equal pieces as the venue's caps allow, so that the last is never too small. */
export function firstPiece(instrument: Instrument, quantity: Big, price: Decimal | null): Big {
  const { maxQuantity, maxValue } = instrument.rules(exitType(instrument) ?? 'market');
  const byValue = maxValue && price && big(maxValue).times(VALUE_HEADROOM).div(big(price).times(instrument.multiplier));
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
): ExitOrder | undefined {
  const piece = decimal(firstPiece(instrument, quantity, price));
  if (exitType(instrument) !== 'limit') return { quantity: piece, price: null, timeInForce: null };
  if (price === null || !isFresh) return undefined;
  const through = trailFrom(side, MARKETABLE_BAND, price);
  const limit = onTick(exitSide(side), through, instrument.tickAt(decimal(through), 'price'));
  return { quantity: piece, price: limit, timeInForce: timesInForce.includes('ioc') ? 'ioc' : null };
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
