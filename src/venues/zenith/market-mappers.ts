import { midPrice } from '../../model/decimal';
import type { Candle, Quote, Ticker, Trade } from '../../model/payloads';
import { asId, asNumber, optional, type JsonObject } from '../../model/wire';
import { asTime, flagsOf, sideOf } from './wire';

/** The figure for ASX. Zenith does not send it. */
const DELAY_MINUTES = 20;

const numberIn = (value: unknown): number | null => optional(asNumber, value, 'a price or size');

export function delayOf(symbol: string): { delayedMinutes?: number } {
  return symbol.endsWith('[Delayed]') ? { delayedMinutes: DELAY_MINUTES } : {};
}

/** In an auction the book is crossed, and its middle means nothing. `trading` is false while nothing is matched. */
export function toQuote(symbol: string, security: JsonObject, time: number, trading = true): Quote {
  const bid = numberIn(security.BestBid);
  const ask = numberIn(security.BestAsk);
  const bidSize = bid === null ? null : numberIn(security.BidQuantity);
  const askSize = ask === null ? null : numberIn(security.AskQuantity);
  const quote = { symbol, price: midPrice(bid, ask), bid, ask, bidSize, askSize, time, ...delayOf(symbol) };
  const crossed = isCrossed(bid, ask);
  if (trading && !crossed) return quote;
  return { ...quote, price: auctionPriceOf(security) ?? (crossed ? null : quote.price), indicative: true };
}

export function isCrossed(bid: number | null, ask: number | null): boolean {
  return bid !== null && ask !== null && bid > ask;
}

export function auctionPriceOf({ AuctionPrice }: JsonObject): number | null {
  return numberIn(AuctionPrice) || null;
}

/** What a holding is valued at. `Last` is today's only, and `Close` the previous day's. */
export function lastKnownPrice(security: JsonObject): number | null {
  return numberIn(security.Last) || numberIn(security.Close) || toQuote('', security, 0).price;
}

/** `Close` is the previous day's. */
export function toTicker(symbol: string, security: JsonObject, time: number, trading = true): Ticker {
  const { Last, Open, High, Low, Close, Volume } = security;
  const price = numberIn(Last);
  const before = numberIn(Close);
  const change = price === null || before === null ? NaN : ((price - before) / before) * 100;
  const changePercent = Number.isFinite(change) ? Number(change.toPrecision(10)) : null;
  const day = { open: numberIn(Open), high: numberIn(High), low: numberIn(Low), volume: numberIn(Volume) };
  const ticker = { symbol, price, ...day, changePercent, time, ...delayOf(symbol) };
  return trading ? ticker : { ...ticker, indicative: true };
}

/** With no `Affects`, a trade affects everything. */
function isOffMarket({ Flags, Affects }: JsonObject): boolean {
  return flagsOf(Flags).includes('OffMarket') || !flagsOf(Affects ?? 'Price').includes('Price');
}

/** Null for a record that is no fresh trade: a cancellation or a placeholder. */
export function toTrade(symbol: string, trade: JsonObject, now: number): Trade | null {
  const price = numberIn(trade.Price);
  if (price === null || flagsOf(trade.Flags).some((flag) => flag === 'Cancel' || flag === 'PlaceHolder')) return null;
  const time = optional(asTime, trade.Time, 'Time') ?? now;
  return {
    symbol,
    price,
    size: numberIn(trade.Quantity),
    side: sideOf(trade.Side),
    id: asId(trade.ID, 'ID'),
    time,
    ...delayOf(symbol),
    ...(isOffMarket(trade) && { offMarket: true }),
  };
}

export function toCandle(symbol: string, interval: string, bar: JsonObject, closedBefore: number): Candle {
  const time = asTime(bar.Date, 'Date');
  const close = numberIn(bar.Close);
  const prices = { open: numberIn(bar.Open), high: numberIn(bar.High), low: numberIn(bar.Low), close };
  const closed = time + (delayOf(symbol).delayedMinutes ?? 0) * 60_000 <= closedBefore;
  return { symbol, price: close, interval, ...prices, volume: numberIn(bar.Volume), closed, time, ...delayOf(symbol) };
}
