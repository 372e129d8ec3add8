import type { Clock, Release } from '../../model/clock';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Market } from '../exchange/market';
import type { BookChange, PublicTrade } from '../exchange/types';
import { barStart, bookTicker, dayTicker, depthSnapshot, klineAt, padded, paddedLevels, turnover } from './market-data';
import type { Feed } from './streams';

type Emit = (payload: JsonObject) => void;

interface Source {
  book?(change: BookChange): void;
  trade?(trade: PublicTrade): void;
  stop?: Release;
}

/** Sends `ms` after the first change, whatever follows it, so that a quiet market costs no timer. */
function paced(clock: Clock, ms: number, send: () => void): { changed: () => void; stop: Release } {
  let cancel: Release | null = null;
  const flush = (): void => {
    cancel = null;
    send();
  };
  return { changed: () => void (cancel ??= clock.after(ms, flush)), stop: () => cancel?.() };
}

function tickerPayload(market: Market, now: number, mini: boolean): JsonObject {
  const day = dayTicker(market, now);
  const prices = { c: day.lastPrice, o: day.openPrice, h: day.highPrice, l: day.lowPrice };
  const short = { e: '24hrMiniTicker', E: now, s: day.symbol, ...prices, v: day.volume, q: day.quoteVolume };
  if (mini) return short;
  const change = { p: day.priceChange, P: day.priceChangePercent, w: day.weightedAvgPrice, x: day.prevClosePrice };
  const top = { Q: day.lastQty, b: day.bidPrice, B: day.bidQty, a: day.askPrice, A: day.askQty };
  const window = { O: day.openTime, C: day.closeTime, F: day.firstId, L: day.lastId, n: day.count };
  return { ...short, e: '24hrTicker', ...change, ...top, ...window };
}

function tradePayload({ symbol, id, price, size, takerSide, time }: PublicTrade, e: string): JsonObject {
  const ids = e === 'trade' ? { t: id } : { a: id, f: id, l: id };
  return {
    e,
    E: time,
    s: symbol,
    ...ids,
    p: padded(price),
    q: padded(size),
    T: time,
    m: takerSide === 'sell',
    M: true,
  };
}

function klinePayload(market: Market, interval: string, start: number, now: number, closed: boolean): JsonObject {
  const bar = klineAt(market, interval, start);
  const { quote, count, takerBase, takerQuote } = turnover(bar);
  const [o, c, h, l, v] = [bar.open, bar.close, bar.high, bar.low, bar.volume].map(padded);
  const s = market.listing.symbol;
  const id = count === 0 ? -1 : market.recentTrades.at(-1)?.id;
  const volumes = { v, n: count, x: closed, q: quote, V: takerBase, Q: takerQuote, B: '0' };
  return {
    e: 'kline',
    E: now,
    s,
    k: { t: start, T: bar.end - 1, s, i: interval, f: id, L: id, o, c, h, l, ...volumes },
  };
}

/** The exchange's books and trades as market streams, each at its own pace. */
export class ExchangeFeeds {
  /** Symbols whose next depth diff is lost. */
  readonly skippedDiffs = new Set<string>();
  private readonly sources = new Map<string, Set<Source>>();
  private readonly symbols: ReadonlyMap<string, string>;

  constructor(
    private readonly exchange: Exchange,
    private readonly clock: Clock,
  ) {
    this.symbols = new Map([...exchange.listings.keys()].map((symbol) => [symbol.toLowerCase(), symbol]));
    exchange.on('book', (change) => this.sources.get(change.symbol)?.forEach((source) => source.book?.(change)));
    exchange.on('trade', (trade) => this.sources.get(trade.symbol)?.forEach((source) => source.trade?.(trade)));
  }

  readonly feed: Feed = (stream, emit) => {
    const [name = '', kind = '', speed] = stream.split('@');
    const symbol = this.symbols.get(name);
    if (symbol === undefined) return () => undefined;
    const source = this.source(this.exchange.market(symbol), kind, speed ? 100 : 1000, emit);
    const sources = this.sources.get(symbol) ?? new Set();
    this.sources.set(symbol, sources.add(source));
    return () => {
      sources.delete(source);
      source.stop?.();
    };
  };

  private source(market: Market, kind: string, paceMs: number, emit: Emit): Source {
    if (kind === 'trade' || kind === 'aggTrade') return { trade: (trade) => emit(tradePayload(trade, kind)) };
    if (kind === 'depth') return this.diffs(market.listing.symbol, paceMs, emit);
    if (kind.startsWith('kline_')) return this.klines(market, kind.slice('kline_'.length), emit);
    if (kind === 'bookTicker') {
      const book = (): void => {
        const { symbol: s, bidPrice: b, bidQty: B, askPrice: a, askQty: A } = bookTicker(market);
        emit({ u: market.updateId, s, b, B, a, A });
      };
      return { book };
    }
    const { changed, stop } = paced(this.clock, paceMs, () =>
      emit(
        kind.startsWith('depth')
          ? depthSnapshot(market, Number(kind.slice('depth'.length)))
          : tickerPayload(market, this.clock.now(), kind === 'miniTicker'),
      ),
    );
    return { book: changed, trade: changed, stop };
  }

  private diffs(symbol: string, paceMs: number, emit: Emit): Source {
    let changes: BookChange[] = [];
    const { changed, stop } = paced(this.clock, paceMs, () => {
      const merged = (side: 'bids' | 'asks'): string[][] =>
        paddedLevels(new Map(changes.flatMap((each) => each[side])));
      const ids = { U: changes[0]?.firstUpdateId, u: changes.at(-1)?.lastUpdateId };
      const diff = { e: 'depthUpdate', E: this.clock.now(), s: symbol, ...ids, b: merged('bids'), a: merged('asks') };
      changes = [];
      if (!this.skippedDiffs.delete(symbol)) emit(diff);
    });
    const book = (change: BookChange): void => {
      changes.push(change);
      changed();
    };
    return { book, stop };
  }

  private klines(market: Market, interval: string, emit: Emit): Source {
    const { clock } = this;
    let start = barStart(interval, clock.now());
    let cancelClose: Release | undefined;
    const closeEndedBar = (): void => {
      const current = barStart(interval, clock.now());
      if (current > start) emit(klinePayload(market, interval, start, clock.now(), true));
      start = current;
    };
    const awaitClose = (): void => {
      closeEndedBar();
      cancelClose = clock.after(klineAt(market, interval, start).end - clock.now(), awaitClose);
    };
    const { changed, stop } = paced(clock, interval === '1s' ? 1000 : 2000, () => {
      closeEndedBar();
      emit(klinePayload(market, interval, start, clock.now(), false));
    });
    awaitClose();
    return {
      trade: changed,
      stop() {
        stop();
        cancelClose?.();
      },
    };
  }
}
