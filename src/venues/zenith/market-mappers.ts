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

export function toQuote(symbol: string, security: JsonObject, time: number): Quote {
  const [bid, ask] = [numberIn(security.BestBid), numberIn(security.BestAsk)];
  const bidSize = bid === null ? null : numberIn(security.BidQuantity);
  const askSize = ask === null ? null : numberIn(security.AskQuantity);
  return { symbol, price: midPrice(bid, ask), bid, ask, bidSize, askSize, time, ...delayOf(symbol) };
}

/** `Close` is the previous day's. */
export function toTicker(symbol: string, { Last, Open, High, Low, Close, Volume }: JsonObject, time: number): Ticker {
  const [price, before] = [numberIn(Last), numberIn(Close)];
  const change = price === null || before === null ? NaN : ((price - before) / before) * 100;
  const changePercent = Number.isFinite(change) ? Number(change.toPrecision(10)) : null;
  const day = { open: numberIn(Open), high: numberIn(High), low: numberIn(Low), volume: numberIn(Volume) };
  return { symbol, price, ...day, changePercent, time, ...delayOf(symbol) };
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
  };
}

export function toCandle(symbol: string, interval: string, bar: JsonObject, closedBefore: number): Candle {
  const [time, close] = [asTime(bar.Date, 'Date'), numberIn(bar.Close)];
  const prices = { open: numberIn(bar.Open), high: numberIn(bar.High), low: numberIn(bar.Low), close };
  const closed = time + (delayOf(symbol).delayedMinutes ?? 0) * 60_000 <= closedBefore;
  return { symbol, price: close, interval, ...prices, volume: numberIn(bar.Volume), closed, time, ...delayOf(symbol) };
}
