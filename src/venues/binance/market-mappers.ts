import { midPrice } from '../../model/decimal';
import type { Candle, Level, Quote, Ticker, Trade } from '../../model/payloads';
import { asArray, asBoolean, asId, asNumber, asObject, parseJson, WireError, type JsonObject } from '../../model/wire';
import { usualDiff, usualQuote, type Diff } from './usual-frames';

export function frameData(frame: string): JsonObject {
  return asObject(asObject(parseJson(frame), 'a frame').data, 'data');
}

function amount(value: unknown, name: string): number {
  const number = asNumber(value, name);
  if (number < 0) throw new WireError(`${name} is negative`);
  return number;
}

/** An empty side of the book has a price of zero. */
function quoteOf(symbol: string, bid: number, bidSize: number, ask: number, askSize: number, time: number): Quote {
  return {
    symbol,
    price: midPrice(bid || null, ask || null),
    bid: bid || null,
    ask: ask || null,
    bidSize: bid ? bidSize : null,
    askSize: ask ? askSize : null,
    time,
  };
}

export function streamQuote(symbol: string, frame: string, time: number): Quote {
  const usual = usualQuote(frame);
  if (usual) return quoteOf(symbol, usual[0], usual[1], usual[2], usual[3], time);
  const { b, B, a, A } = frameData(frame);
  return quoteOf(symbol, amount(b, 'b'), amount(B, 'B'), amount(a, 'a'), amount(A, 'A'), time);
}

export function fetchedQuote(symbol: string, row: JsonObject, time: number): Quote {
  const read = (name: string): number => amount(row[name], name);
  return quoteOf(symbol, read('bidPrice'), read('bidQty'), read('askPrice'), read('askQty'), time);
}

const TICKER_FIELDS = {
  stream: ['c', 'o', 'h', 'l', 'v', 'P', 'E'],
  fetched: ['lastPrice', 'openPrice', 'highPrice', 'lowPrice', 'volume', 'priceChangePercent', 'closeTime'],
} as const;

export function toTicker(symbol: string, data: JsonObject, form: keyof typeof TICKER_FIELDS): Ticker {
  const [last, open, high, low, volume, change, time] = TICKER_FIELDS[form];
  const price = (name: string): number | null => amount(data[name], name) || null;
  return {
    symbol,
    price: price(last),
    open: price(open),
    high: price(high),
    low: price(low),
    volume: amount(data[volume], volume),
    changePercent: asNumber(data[change], change),
    time: amount(data[time], time),
  };
}

/** `m` says that the buyer was the maker, so the seller took. */
export function toTrade(symbol: string, { p, q, m, t, T }: JsonObject): Trade {
  const side = asBoolean(m, 'm') ? 'sell' : 'buy';
  return { symbol, price: amount(p, 'p'), size: amount(q, 'q'), side, id: asId(t, 't'), time: amount(T, 'T') };
}

function candleOf(symbol: string, interval: string, fields: unknown[], closed: boolean): Candle {
  const read = (index: number): number => amount(fields[index], 'a field of a candle');
  const close = read(4);
  return {
    symbol,
    price: close,
    interval,
    open: read(1),
    high: read(2),
    low: read(3),
    close,
    volume: read(5),
    closed,
    time: read(0),
  };
}

export function streamCandle(symbol: string, interval: string, data: JsonObject): Candle {
  const { t, o, h, l, c, v, x } = asObject(data.k, 'k');
  return candleOf(symbol, interval, [t, o, h, l, c, v], asBoolean(x, 'x'));
}

/** `now` is Binance's time before the request: a bar that ended later may not be whole in the answer. */
export function fetchedCandle(symbol: string, interval: string, row: unknown, now: number): Candle {
  const fields = asArray(row, 'a candle');
  return candleOf(symbol, interval, fields, asNumber(fields[6], 'the close time') < now);
}

export function readLevels(value: unknown, name: string): Level[] {
  return asArray(value, name).map((level) => {
    const pair = asArray(level, 'a level');
    return [amount(pair[0], 'a price'), amount(pair[1], 'a size')];
  });
}

export function streamDiff(frame: string): Diff {
  const usual = usualDiff(frame);
  if (usual) return usual;
  const { U, u, b, a, E } = frameData(frame);
  return {
    first: asNumber(U, 'U'),
    last: asNumber(u, 'u'),
    bids: readLevels(b, 'b'),
    asks: readLevels(a, 'a'),
    time: asNumber(E, 'E'),
  };
}
