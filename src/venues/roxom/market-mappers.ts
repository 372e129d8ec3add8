import { midPrice, toNumber } from '../../model/decimal';
import type { Level, Quote, Side, Ticker, Trade } from '../../model/payloads';
import { asArray, asNumber, asObject, asObjects, lookUp, optional, WireError, type JsonObject } from '../../model/wire';
import { blankAsNull, btcReader, readStamp, toMs, type Stamp } from './wire';

export interface Sides {
  bids: Level[];
  asks: Level[];
}

/** The best level of each side; null for an empty one. */
export interface Top {
  bid: Level | null;
  ask: Level | null;
}

/** Sums and mid prices of larger ones could overflow. */
const MAX_AMOUNT = 1e18;

const TICKER_SPELLINGS = {
  best_bid_qty: 'bestBidQty',
  best_ask_qty: 'bestAskQty',
  open_interest_value: 'openInterestValue',
};

export function readSide(value: unknown): Side | null {
  return lookUp<Side>({ buy: 'buy', sell: 'sell' }, typeof value === 'string' ? value.toLowerCase() : null);
}

export function frameStamp(frame: JsonObject): Stamp | null {
  return readStamp(asObject(frame.data, 'data').timestamp) ?? readStamp(frame.createdTime);
}

function readPrice(value: unknown, unit: unknown): number {
  const price = (unit ?? 'btc') === 'btc' ? asNumber(value, 'a price') : Number(btcReader(unit)(value, 'a price'));
  if (price < 0) throw new WireError('a price is negative');
  return price;
}

function readPair(value: unknown, unit: unknown): Level {
  const [price, size] = asArray(value, 'a level');
  const level: Level = [readPrice(price, unit), asNumber(size, 'a size')];
  if (level.some((amount) => Math.abs(amount) > MAX_AMOUNT)) throw new WireError('a price or size is absurdly large');
  return level;
}

export function readTop(frame: JsonObject): Top {
  const { bid, ask, unit } = asObject(frame.data, 'data');
  const best = (side: unknown): Level | null => {
    if (asArray(side ?? [], 'a side').every((part) => blankAsNull(part) === null)) return null;
    const level = readPair(side, unit);
    return level[0] > 0 && level[1] > 0 ? level : null;
  };
  return { bid: best(bid), ask: best(ask) };
}

export function readDepth(frame: JsonObject): Sides {
  const { bid, ask, unit } = asObject(frame.data, 'data');
  const levels = (side: unknown): Level[] => asArray(side ?? [], 'a side').map((pair) => readPair(pair, unit));
  return { bids: levels(bid), asks: levels(ask) };
}

/** Best first, in whichever order they came. */
export function readRestBook(data: unknown): Sides {
  const { buys, sells, unit } = asObject(data, 'the book');
  if (buys === undefined && sells === undefined) throw new WireError('the book has neither buys nor sells');
  const levels = (side: unknown, direction: number): Level[] =>
    asObjects(side ?? [], 'a side')
      .map((level) => readPair([level.price, level.size], level.unit ?? unit))
      .filter(([price, size]) => price > 0 && size > 0)
      .sort((a, b) => (a[0] - b[0]) * direction);
  return { bids: levels(buys, -1), asks: levels(sells, 1) };
}

export function toQuote(symbol: string, top: Top, time: number): Quote {
  const [bid, bidSize] = top.bid ?? [null, null];
  const [ask, askSize] = top.ask ?? [null, null];
  return { symbol, price: midPrice(bid, ask), bid, ask, bidSize, askSize, time };
}

/** A frame totals one taker order's matches, and has neither a single price nor an id. */
export function toTrade(symbol: string, frame: JsonObject, now: number): Trade {
  const { vwap, volume, takerSide, unit } = asObject(frame.data, 'data');
  const [price, size] = readPair([vwap, volume], unit);
  if (price === 0 || size <= 0) throw new WireError('a trade has no price or no size');
  return { symbol, price, size, side: readSide(takerSide), id: null, time: toMs(frameStamp(frame)) ?? now };
}

/** The frame with its fields in one spelling, over those of the last one if it is a delta. */
export function mergeTicker(previous: JsonObject | undefined, frame: JsonObject): JsonObject {
  const fields = Object.entries(asObject(frame.data, 'data')).map(
    ([name, value]) => [lookUp(TICKER_SPELLINGS, name) ?? name, value] as const,
  );
  const kept = frame.type === 'delta' && previous ? Object.entries(asObject(previous.data, 'data')) : [];
  // Deltas with ever new names must not pile up.
  return { ...frame, data: Object.fromEntries([...kept.slice(0, 100), ...fields]) };
}

/** Roxom has no 24-hour statistics. */
export function toTicker(symbol: string, merged: JsonObject, time: number): Ticker {
  const { lastPrice, unit } = asObject(merged.data, 'data');
  const last = toNumber(optional(btcReader(unit), blankAsNull(lastPrice), 'lastPrice'));
  const price = last !== null && last > 0 ? last : null;
  return { symbol, price, open: null, high: null, low: null, volume: null, changePercent: null, time };
}
