import type { Quote } from '../model/payloads';

interface Priced {
  price: number | null;
  indicative?: true;
  offMarket?: true;
}

/** Null for a price that nobody could trade at. */
export function tradablePrice({ price, indicative, offMarket }: Priced): number | null {
  return indicative || offMarket ? null : price;
}

/** The bid is above the ask, as before an auction. */
export function isCrossed({ bid, ask }: Pick<Quote, 'bid' | 'ask'>): boolean {
  return bid !== null && ask !== null && bid > ask;
}

/** Why nothing may be triggered by this quote, or null if it may. One side can be missing from a sound quote. */
export function quoteFlaw(quote: Quote): string | null {
  const { symbol, delayedMinutes } = quote;
  if (isCrossed(quote)) return `The bid of ${symbol} is above its ask.`;
  if (quote.indicative) return `The price of ${symbol} is only indicative: nobody can trade at it now.`;
  if (delayedMinutes) return `The prices of ${symbol} are delayed by ${delayedMinutes} min.`;
  if (quote.bid === null && quote.ask === null) return `${symbol} has no price now.`;
  return null;
}
