/** Public data in Binance's shapes, shared by the streams and the WebSocket API. */
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Market } from '../exchange/market';
import type { Bar, PriceLevel } from '../exchange/types';

const MINUTE = 60_000;
const HOUR = 3_600_000;
const DAY = 86_400_000;
/** 1970 began on a Thursday; weekly bars begin on Mondays. */
const FIRST_MONDAY = 4 * DAY;

export const INTERVALS = '1s 1m 3m 5m 15m 30m 1h 2h 4h 6h 8h 12h 1d 3d 1w 1M'.split(' ');
const UNIT_MS: Readonly<Record<string, number>> = { s: 1000, m: MINUTE, h: HOUR, d: DAY, w: 7 * DAY };

export interface Kline extends Bar {
  /** The first millisecond of the next bar. */
  end: number;
}

export const padded = (value: Decimal | Big): string => big(value).toFixed(8);
export const paddedLevels = (levels: Iterable<PriceLevel>): string[][] => [...levels].map((level) => level.map(padded));

/** The start of the bar that lies `offset` bars after the one that holds `time`. */
export function barStart(interval: string, time: number, offset = 0): number {
  const date = new Date(time);
  if (interval === '1M') return Date.UTC(date.getUTCFullYear(), date.getUTCMonth() + offset);
  const length = parseInt(interval) * (UNIT_MS[interval.slice(-1)] ?? NaN);
  const origin = interval === '1w' ? FIRST_MONDAY : 0;
  return origin + (Math.floor((time - origin) / length) + offset) * length;
}

function join(first: Bar, second: Bar): Bar {
  return {
    ...first,
    high: big(second.high).gt(first.high) ? second.high : first.high,
    low: big(second.low).lt(first.low) ? second.low : first.low,
    close: second.close,
    volume: decimal(big(first.volume).plus(second.volume)),
  };
}

/** The bar that holds `time`, which is not in the future. Weeks and months are put together from days. */
export function klineAt({ history }: Market, interval: string, time: number): Kline {
  const start = barStart(interval, time);
  const end = barStart(interval, time, 1);
  if (end - start < 7 * DAY) return { ...history.bar(end - start, start), end };
  return { ...history.bars(DAY, { from: start, count: (end - start) / DAY }).reduce(join), end };
}

/** The exchange keeps no quote volumes, taker volumes or trade counts, so they are estimates. */
export function turnover({
  volume,
  close,
}: Bar): Record<'quote' | 'takerBase' | 'takerQuote', string> & { count: number } {
  const quote = big(volume).times(close);
  const count = big(volume).eq(0) ? 0 : 1;
  return { quote: padded(quote), takerBase: padded(big(volume).div(2)), takerQuote: padded(quote.div(2)), count };
}

export function bookTicker({ listing, bid, ask }: Market): Record<string, string> {
  const [bidPrice = '', bidQty = '', askPrice = '', askQty = ''] = [...bid, ...ask].map(padded);
  return { symbol: listing.symbol, bidPrice, bidQty, askPrice, askQty };
}

export function depthSnapshot(market: Market, limit: number): JsonObject {
  const [bids, asks] = [market.depth('bids', limit), market.depth('asks', limit)].map(paddedLevels);
  return { lastUpdateId: market.updateId, bids, asks };
}

/** The result of `ticker.24hr`. Yesterday's and today's bars stand in for the rolling window. */
export function dayTicker(market: Market, now: number): JsonObject {
  const bar = market.history.bars(DAY, { count: 2 }).reduce(join);
  const change = big(market.last).minus(bar.open);
  const latest = market.recentTrades.at(-1);
  return {
    ...bookTicker(market),
    priceChange: padded(change),
    priceChangePercent: change.div(bar.open).times(100).toFixed(3),
    weightedAvgPrice: padded(big(bar.high).plus(bar.low).div(2)),
    prevClosePrice: padded(bar.open),
    lastPrice: padded(market.last),
    lastQty: padded(latest?.size ?? '0'),
    openPrice: padded(bar.open),
    highPrice: padded(bar.high),
    lowPrice: padded(bar.low),
    volume: padded(bar.volume),
    quoteVolume: turnover(bar).quote,
    openTime: now - DAY,
    closeTime: now,
    firstId: 1,
    lastId: latest?.id ?? 1,
    count: latest?.id ?? 1,
  };
}
