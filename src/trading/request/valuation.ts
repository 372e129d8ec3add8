import { isCrossed } from '../../market/quality';
import type { OrderTerms } from '../../model/broker';
import { within, type Clock } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { refuseIfGrouped } from '../../model/numbers';
import type { Side } from '../../model/payloads';
import type { QuoteReading, VenueSession } from '../../model/venue';
import { deny } from './amounts';
import { valueAt } from './fit';
import type { DoubtfulPrices } from './read';

const QUOTE_WAIT_MS = 3000;

/** The price at which that side would trade now. */
export interface MarketPrice {
  price: Decimal | null;
  /** Why no order may be valued or filled at it; null if it is fresh. */
  flaw: string | null;
  /** The best guess of the price, fresh or not: enough to catch a mistyped one. */
  roughly: Decimal | null;
  /** The price at which the other side would trade, where that is fresh. */
  opposite?: Decimal;
  delayed?: boolean;
  /** The price, where its delay is its only flaw. */
  delayedPrice?: Decimal;
}

export function priceIn({ quote, stale }: QuoteReading, side: Side): MarketPrice {
  const number = side === 'buy' ? quote.ask : quote.bid;
  const price = number !== null && number > 0 ? decimal(number) : null;
  const delay = quote.delayedMinutes ? `Its prices are delayed by ${quote.delayedMinutes} min.` : null;
  const lack = price ? null : `It has no ${side === 'buy' ? 'ask' : 'bid'}.`;
  const untradable = quote.indicative || isCrossed(quote) ? 'Nobody can trade at its price now.' : null;
  const last = quote.price !== null && quote.price > 0 ? decimal(quote.price) : null;
  const roughly = untradable ? (last ?? price) : (price ?? last);
  const flaw = stale ?? delay ?? untradable ?? lack;
  const other = side === 'buy' ? quote.bid : quote.ask;
  const opposite = flaw === null && other !== null && other > 0 ? decimal(other) : undefined;
  const delayedPrice = delay && price && !stale && !untradable ? price : undefined;
  return { price, flaw, roughly, opposite, delayed: delay !== null, delayedPrice };
}

/** Never rejects. */
export function marketPrice(
  session: VenueSession,
  instrument: Instrument,
  side: Side,
  clock: Clock,
): Promise<MarketPrice> {
  const late = (): Error => new Error(`None came within ${QUOTE_WAIT_MS / 1000} s.`);
  return within(clock, QUOTE_WAIT_MS, session.quote(instrument), late).then(
    (reading) => priceIn(reading, side),
    (error: unknown) => ({ price: null, roughly: null, flaw: messageOf(error) }),
  );
}

export function requireFresh({ price, flaw }: MarketPrice, { symbol }: Instrument): Decimal {
  return price !== null && flaw === null
    ? price
    : deny(`There is no fresh quote of ${symbol} to value the order at. ${flaw}`);
}

/** Throws `config` for a price such as `70.000` that the market shows to mean 70,000. */
export function checkDoubtfulPrices(prices: DoubtfulPrices, market: Decimal | null): void {
  if (market !== null) for (const [name, typed] of prices) refuseIfGrouped(typed, name, Number(market));
}

/** A sell limit below the market and a buy stop below it both trade at the market's price, not their own. */
export function mayTradeHigher({ type, side }: Pick<OrderTerms, 'type' | 'side'>): boolean {
  return type === 'market' || (type === 'limit' && side === 'sell') || (type === 'stop' && side === 'buy');
}

/** The most that the order is expected to trade, in the quote currency. Null where no price is known. */
export function worthOf(terms: OrderTerms, market: Decimal | null): Decimal | null {
  const own = terms.side === 'buy' ? [terms.price ?? terms.stopPrice] : [terms.price, terms.stopPrice];
  const [highest = null] = [...own, mayTradeHigher(terms) ? market : null]
    .filter((price) => price !== null)
    .sort((a, b) => big(b).cmp(a));
  return valueAt(terms.instrument, terms, highest);
}
