/** Where a symbol takes no market orders, limits that trade at once stand in for them. No I/O. */
import { big, ceilToStep, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { OrderType, Side, TimeInForce } from '../../model/payloads';
import { deny } from './amounts';

/** How far through the price such a limit may be. */
export const BAND_PERCENT = 2;
/** What a market order or a `close` leaves unfilled is tried again, once the book has had a moment to fill up. */
export const MOST_TRIES = 5;
export const BETWEEN_TRIES_MS = 500;
/** An order that cannot rest, and has not ended by then, is held up somewhere, as for authorisation. */
export const ENDS_WITHIN_MS = 5000;

export function needsLimit({ orderTypes }: Pick<Instrument, 'orderTypes'>): boolean {
  return !orderTypes.includes('market') && orderTypes.includes('limit');
}

export function goesAsLimit({ type }: { type: OrderType }, instrument: Instrument): boolean {
  return type === 'market' && needsLimit(instrument);
}

export function fleetingTime(offered: readonly TimeInForce[]): TimeInForce | null {
  return offered.includes('ioc') ? 'ioc' : null;
}

function bandEdge(side: Side, from: Decimal): Big {
  return big(from)
    .times(100 + (side === 'buy' ? BAND_PERCENT : -BAND_PERCENT))
    .div(100);
}

const isWithin = (side: Side, price: Decimal, edge: Big): boolean =>
  side === 'buy' ? edge.gte(price) : edge.lte(price);

/** The last tick of the band around `from`. With no tick known, only the quoted `price` is sure to be on one. */
export function marketableLimit(instrument: Instrument, side: Side, price: Decimal, from = price): Decimal {
  const edge = bandEdge(side, from);
  const tick = instrument.tickAt(decimal(edge), 'price');
  if (!tick) return price;
  const limit = side === 'buy' ? floorToStep(edge, tick) : ceilToStep(edge, tick);
  return isWithin(side, price, limit) ? decimal(limit) : price;
}

/** The price to trade at now. It denies the order unless that is fresh, and within the band around `from`. */
export function priceInBand(
  { symbol }: Instrument,
  side: Side,
  market: { price: Decimal | null; flaw: string | null } | null,
  from?: Decimal,
): Decimal {
  if (!market?.price || market.flaw !== null)
    deny(`There is no fresh price of ${symbol}, and its market orders go as limits, which need one. ${market?.flaw}`);
  if (from !== undefined && !isWithin(side, market.price, bandEdge(side, from)))
    deny(`The price has moved to ${market.price}.`);
  return market.price;
}

export function unfilledWords(from: Decimal, cause = ''): string {
  return `It did not fill within ${BAND_PERCENT}% of ${from}. ${cause}`.trim();
}
