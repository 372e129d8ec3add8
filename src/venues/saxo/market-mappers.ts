import { midPrice } from '../../model/decimal';
import type { Book, Candle, Level, Quote, Ticker } from '../../model/payloads';
import { asArray, asNumber, WireError, type JsonObject } from '../../model/wire';
import { MARKET_DATA_ADVICE } from './errors';
import { asTime, groupOf } from './wire';

const NO_PRICE = ['Pending', 'NoMarket', 'NoAccess', 'None'];
const UNTRADABLE = ['OldIndicative', ...NO_PRICE];

function numberIn(value: unknown, name: string): number | null {
  return value === undefined || value === null ? null : asNumber(value, name);
}

function withDelay<P extends { delayedMinutes?: number }>(payload: P, minutes: number): P {
  if (minutes > 0) payload.delayedMinutes = minutes;
  return payload;
}

export function delayOf(price: JsonObject): number {
  return numberIn(groupOf(price, 'Quote').DelayedByMinutes, 'DelayedByMinutes') ?? 0;
}

/** An old number can linger beside a type that has no price, and Saxo writes zero for none. */
function sideOf(value: unknown, type: unknown): number | null {
  const price = numberIn(value, 'a price');
  return price === 0 || NO_PRICE.includes(type as string) ? null : price;
}

/** Adds what Saxo says of the price: its delay, and that nobody could trade at it. */
function marked<P extends Quote | Ticker | Book>(payload: P, price: JsonObject): P {
  if (flawOf(price) !== null) payload.indicative = true;
  return withDelay(payload, delayOf(price));
}

/** The login may not see this price. */
export function isWithheld(price: JsonObject): boolean {
  const { PriceTypeBid, PriceTypeAsk, ErrorCode } = groupOf(price, 'Quote');
  return PriceTypeBid === 'NoAccess' || PriceTypeAsk === 'NoAccess' || (ErrorCode ?? price.ErrorCode) === 'NoAccess';
}

/** The advice comes first, since a node's status shows only the start. */
export const withheldWords = (symbol: string): string =>
  `${MARKET_DATA_ADVICE} Until then Saxo gives no prices of ${symbol} (NoAccess).`;

/** What one unit is worth, also while its market is closed. */
export function worthOf(price: JsonObject): number | null {
  if (isWithheld(price)) return null;
  const { LastTraded, LastClose } = groupOf(price, 'PriceInfoDetails');
  return (
    toQuote('', price, 0).price ?? (numberIn(LastTraded, 'LastTraded') || numberIn(LastClose, 'LastClose') || null)
  );
}

export function toQuote(symbol: string, price: JsonObject, now: number): Quote {
  const quote = groupOf(price, 'Quote');
  const details = groupOf(price, 'PriceInfoDetails');
  const bid = sideOf(quote.Bid, quote.PriceTypeBid);
  const ask = sideOf(quote.Ask, quote.PriceTypeAsk);
  const payload: Quote = {
    symbol,
    price: midPrice(bid, ask),
    bid,
    ask,
    bidSize: numberIn(quote.BidSize ?? details.BidSize, 'BidSize'),
    askSize: numberIn(quote.AskSize ?? details.AskSize, 'AskSize'),
    time: asTime(price.LastUpdated, 'LastUpdated') ?? now,
  };
  return marked(payload, price);
}

/** Null where Saxo does not say. Before and after regular hours, and in an auction, no market order trades. */
export function isInRegularHours(price: JsonObject): boolean | null {
  const { MarketState } = groupOf(price, 'Quote');
  return typeof MarketState !== 'string' || MarketState === 'Unknown' ? null : MarketState === 'Open';
}

/** Why nobody could trade at the price; null if one could. `Indicative` is what every live watch-list price is. */
export function flawOf(price: JsonObject): string | null {
  const { MarketState, PriceTypeBid, PriceTypeAsk } = groupOf(price, 'Quote');
  if (isInRegularHours(price) === false) return `Its market is not open (${String(MarketState).slice(0, 30)}).`;
  const type = UNTRADABLE.includes(PriceTypeBid as string) ? PriceTypeBid : PriceTypeAsk;
  return UNTRADABLE.includes(type as string) ? `Saxo marks its price as ${type as string}.` : null;
}

/** FX has no trades, so its last price is the mid. */
export function toTicker(symbol: string, price: JsonObject, now: number): Ticker {
  const info = groupOf(price, 'PriceInfo');
  const details = groupOf(price, 'PriceInfoDetails');
  const { price: mid, time } = toQuote(symbol, price, now);
  const payload: Ticker = {
    symbol,
    price: numberIn(details.LastTraded, 'LastTraded') || mid,
    open: numberIn(details.Open, 'Open') || null,
    high: numberIn(info.High, 'High'),
    low: numberIn(info.Low, 'Low'),
    volume: numberIn(details.Volume, 'Volume'),
    changePercent: numberIn(info.PercentChange, 'PercentChange'),
    time,
  };
  return marked(payload, price);
}

function levelsOf(depth: JsonObject, side: 'Bid' | 'Ask', count: unknown, most: number): Level[] {
  const prices = asArray(depth[side] ?? [], side);
  const sizes = asArray(depth[`${side}Size`] ?? [], `${side}Size`);
  return prices
    .slice(0, numberIn(count, 'the number of levels') ?? Infinity)
    .map((price, index): Level => [asNumber(price, side), asNumber(sizes[index], `${side}Size`)])
    .filter(([, size]) => size > 0)
    .sort((a, b) => (side === 'Bid' ? b[0] - a[0] : a[0] - b[0]))
    .slice(0, most);
}

export function toBook(symbol: string, price: JsonObject, levels: number, now: number): Book {
  const depth = groupOf(price, 'MarketDepth');
  const bids = levelsOf(depth, 'Bid', depth.NoOfBids, levels);
  const asks = levelsOf(depth, 'Ask', depth.NoOfOffers, levels);
  const time = asTime(price.LastUpdated, 'LastUpdated') ?? now;
  const payload: Book = { symbol, price: midPrice(bids[0]?.[0] ?? null, asks[0]?.[0] ?? null), bids, asks, time };
  return marked(payload, price);
}

export function barTime(bar: JsonObject): number {
  const time = asTime(bar.Time, 'Time');
  if (time === null) throw new WireError('a bar has no time');
  return time;
}

/** FX bars come as bid and ask, and are given as their middle. */
export function toCandle(symbol: string, interval: string, bar: JsonObject, closed: boolean, delay: number): Candle {
  const read = (name: string): number | null =>
    numberIn(bar[name], name) ?? midPrice(numberIn(bar[`${name}Bid`], name), numberIn(bar[`${name}Ask`], name));
  const close = read('Close');
  const payload: Candle = {
    symbol,
    price: close,
    interval,
    open: read('Open'),
    high: read('High'),
    low: read('Low'),
    close,
    volume: numberIn(bar.Volume, 'Volume'),
    closed,
    time: barTime(bar),
  };
  return withDelay(payload, delay);
}
