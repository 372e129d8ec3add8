import { midPrice } from '../../model/decimal';
import type { Book, Candle, Level, Quote, Ticker } from '../../model/payloads';
import { asArray, asNumber, WireError, type JsonObject } from '../../model/wire';
import { asTime, groupOf } from './wire';

const NO_PRICE = ['Pending', 'NoMarket', 'NoAccess', 'None'];
const OPEN = ['Open', 'Unknown', 'PreMarket', 'PostMarket', 'TradingAtLast'];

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

/** A zero beside a type that has no price is no price. */
function sideOf(value: unknown, type: unknown): number | null {
  const price = numberIn(value, 'a price');
  return price === 0 && NO_PRICE.includes(type as string) ? null : price;
}

export function toQuote(symbol: string, price: JsonObject, now: number): Quote {
  const [quote, details] = [groupOf(price, 'Quote'), groupOf(price, 'PriceInfoDetails')];
  const [bid, ask] = [sideOf(quote.Bid, quote.PriceTypeBid), sideOf(quote.Ask, quote.PriceTypeAsk)];
  const payload: Quote = {
    symbol,
    price: midPrice(bid, ask),
    bid,
    ask,
    bidSize: numberIn(quote.BidSize ?? details.BidSize, 'BidSize'),
    askSize: numberIn(quote.AskSize ?? details.AskSize, 'AskSize'),
    time: asTime(price.LastUpdated, 'LastUpdated') ?? now,
  };
  return withDelay(payload, delayOf(price));
}

/** Why no order may be valued at the quote; null if one may. */
export function flawOf(price: JsonObject): string | null {
  const { MarketState: state = 'Open', PriceTypeBid, PriceTypeAsk } = groupOf(price, 'Quote');
  if (typeof state === 'string' && !OPEN.includes(state)) return `Its market is not open (${state.slice(0, 30)}).`;
  const type = [PriceTypeBid, PriceTypeAsk].find(
    (name) => name === 'OldIndicative' || NO_PRICE.includes(name as string),
  );
  return typeof type === 'string' ? `Saxo marks its price as ${type}.` : null;
}

/** FX has no trades, so its last price is the mid. */
export function toTicker(symbol: string, price: JsonObject, now: number): Ticker {
  const [info, details] = [groupOf(price, 'PriceInfo'), groupOf(price, 'PriceInfoDetails')];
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
  return withDelay(payload, delayOf(price));
}

function levelsOf(depth: JsonObject, side: 'Bid' | 'Ask', count: unknown, most: number): Level[] {
  const [prices, sizes] = [asArray(depth[side] ?? [], side), asArray(depth[`${side}Size`] ?? [], `${side}Size`)];
  return prices
    .slice(0, numberIn(count, 'the number of levels') ?? Infinity)
    .map((price, index): Level => [asNumber(price, side), asNumber(sizes[index], `${side}Size`)])
    .filter(([, size]) => size > 0)
    .sort((a, b) => (side === 'Bid' ? b[0] - a[0] : a[0] - b[0]))
    .slice(0, most);
}

export function toBook(symbol: string, price: JsonObject, levels: number, now: number): Book {
  const depth = groupOf(price, 'MarketDepth');
  const [bids, asks] = [
    levelsOf(depth, 'Bid', depth.NoOfBids, levels),
    levelsOf(depth, 'Ask', depth.NoOfOffers, levels),
  ];
  const time = asTime(price.LastUpdated, 'LastUpdated') ?? now;
  const payload: Book = { symbol, price: midPrice(bids[0]?.[0] ?? null, asks[0]?.[0] ?? null), bids, asks, time };
  return withDelay(payload, delayOf(price));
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
  const [open, high, low, close] = [read('Open'), read('High'), read('Low'), read('Close')];
  const payload: Candle = {
    symbol,
    price: close,
    interval,
    open,
    high,
    low,
    close,
    volume: numberIn(bar.Volume, 'Volume'),
    closed,
    time: barTime(bar),
  };
  return withDelay(payload, delay);
}
