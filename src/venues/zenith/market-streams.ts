import { MAX_BOOK_LEVELS, OrderBook, type BookSide } from '../../market/order-book';
import type { Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { Book, Candle } from '../../model/payloads';
import type { CandleQuery, MarketStream, MarketView, StreamRequest } from '../../model/venue';
import { asId, asNumber, asObject, asObjects, optional, WireError, type JsonObject } from '../../model/wire';
import type { Client } from './client';
import { PERIODS } from './declaration';
import type { ZenithInstrument } from './instruments';
import { delayOf, toCandle, toQuote, toTicker, toTrade } from './market-mappers';
import { rowsOf, sideOf } from './wire';

const MAX_SECURITY_FIELDS = 500;
const CHANNEL_FIELDS = {
  quote: ['BestBid', 'BestAsk', 'BidQuantity', 'AskQuantity'],
  ticker: ['Last', 'Open', 'High', 'Low', 'Close', 'Volume'],
};

type SecurityRequest = StreamRequest<'quote'> | StreamRequest<'ticker'>;

interface Security {
  state: JsonObject | undefined;
  time: number;
  requests: Set<SecurityRequest>;
  release: Release;
}

/** Quotes and tickers, which share one `Security` topic for each symbol. */
export class Securities {
  private readonly open = new Map<string, Security>();

  constructor(private readonly client: Client) {}

  stream(request: SecurityRequest): MarketStream {
    const { symbol } = request.instrument;
    const security = this.open.get(symbol) ?? this.subscribe(symbol);
    security.requests.add(request);
    this.publish(request, security);
    return {
      close: () => {
        if (!security.requests.delete(request) || security.requests.size > 0) return;
        security.release();
        if (this.open.get(symbol) === security) this.open.delete(symbol);
      },
    };
  }

  private publish(request: SecurityRequest, { state, time }: Security): void {
    const { symbol } = request.instrument;
    if (!state) return;
    if (request.channel === 'quote') request.sink.publish(toQuote(symbol, state, time), state);
    else request.sink.publish(toTicker(symbol, state, time), state);
  }

  private subscribe(symbol: string): Security {
    const security: Security = { state: undefined, time: 0, requests: new Set(), release: () => undefined };
    this.open.set(symbol, security);
    security.release = this.client.topics.subscribe('Market', `Security!${symbol}`, {
      data: (data) => {
        const fields = asObject(data, 'a security');
        // Only a full state has the code. In an update, absent means unchanged and null means cleared.
        const whole = fields.Code !== undefined;
        if (!whole && !security.state) return;
        security.state = whole ? fields : { ...security.state, ...fields };
        security.time = this.client.context.clock.now();
        if (Object.keys(security.state).length > MAX_SECURITY_FIELDS)
          throw new WireError('a security has too many fields');
        for (const request of security.requests) {
          if (whole || CHANNEL_FIELDS[request.channel].some((name) => name in fields)) this.publish(request, security);
        }
      },
      stale(_error, reason) {
        for (const { sink } of security.requests) sink.stale(reason);
        security.state = undefined;
      },
      ended: (error) => [...security.requests].forEach(({ sink }) => sink.ended(error)),
    });
    return security;
  }
}

export function tradeStream(
  { topics, context }: Client,
  { instrument: { symbol }, sink }: StreamRequest<'trade'>,
): MarketStream {
  const close = topics.subscribe('Market', `Trades!${symbol}`, {
    data(data) {
      for (const change of asObjects(data, 'Data').filter(({ O }) => O === 'A')) {
        const trade = toTrade(symbol, asObject(change.Trade, 'Trade'), context.clock.now());
        if (trade) sink.publish(trade, change.Trade);
      }
    },
    stale: (_error, reason) => sink.stale(reason),
    ended: (error) => sink.ended(error),
  });
  return { close };
}

/** A book from rows that are keyed by id, come unsorted and change in part. Several can share a price. */
export class BookStream implements MarketView<Book>, MarketStream {
  readonly close: Release;
  private readonly book = new OrderBook();
  private readonly rows = new Map<string, JsonObject>();
  private readonly names: { topic: string; item: string; size: string };
  private synchronised = { confirmed: false, filled: false };
  private time = 0;

  constructor(
    private readonly client: Client,
    private readonly request: StreamRequest<'book'>,
  ) {
    const { symbol, depthOnly } = request.instrument as ZenithInstrument;
    this.names = depthOnly
      ? { topic: 'Depth', item: 'Order', size: 'Quantity' }
      : { topic: 'Levels', item: 'Level', size: 'Volume' };
    this.close = client.topics.subscribe('Market', `${this.names.topic}!${symbol}`, {
      data: (data) => {
        for (const change of asObjects(data, 'Data')) this.apply(change);
        this.progress('filled');
      },
      confirmed: () => this.progress('confirmed'),
      stale: (_error: TickwireError, reason) => {
        request.sink.stale(reason);
        this.synchronised = { confirmed: false, filled: false };
        this.apply({ O: 'C' });
      },
      ended: (error) => request.sink.ended(error),
    });
  }

  read(depth: number): Book | null {
    const { symbol } = this.request.instrument;
    return this.synchronised.filled ? { ...this.book.read(symbol, depth, this.time), ...delayOf(symbol) } : null;
  }

  raw(): unknown {
    return [...this.rows.values()];
  }

  /** A snapshot may span frames, and the confirmation may come before it or after. */
  private progress(step: 'confirmed' | 'filled'): void {
    this.synchronised[step] = true;
    this.time = this.client.context.clock.now();
    if (this.synchronised.confirmed && this.synchronised.filled) this.request.sink.changed(this);
  }

  private apply(change: JsonObject): void {
    if (change.O === 'C') {
      this.rows.clear();
      return this.book.load([], []);
    }
    const fields = asObject(change[this.names.item], this.names.item);
    const id = asId(fields.ID, 'ID');
    const held = this.rows.get(id);
    if (!held && change.O === 'U' && this.synchronised.filled)
      throw new WireError('an update of a level that is not in the book');
    if (held) this.count(held, -1);
    if (change.O === 'R' || (!held && change.O !== 'A')) return void this.rows.delete(id);
    const row = change.O === 'U' ? { ...held, ...fields } : fields;
    if (this.rows.set(id, row).size > 2 * MAX_BOOK_LEVELS) throw new WireError('a book of too many rows');
    this.count(row, 1);
  }

  /** A null price lumps all the remaining levels together, and a null size is undisclosed. */
  private count(row: JsonObject, sign: 1 | -1): void {
    const [price, size, side] = [
      optional(asNumber, row.Price, 'Price'),
      optional(asNumber, row[this.names.size], 'a size'),
      sideOf(row.Side),
    ];
    if (side === null) throw new WireError('a level has no side');
    if (price === null || size === null) return;
    const levels: BookSide = side === 'buy' ? this.book.bids : this.book.asks;
    levels.set(price, Math.round((levels.sizeOf(price) + sign * size) * 1e8) / 1e8);
  }
}

/** Bars come unordered, and whether the bounds include their ends is not known, so pages overlap. */
export async function fetchCandles(
  client: Client,
  instrument: ZenithInstrument,
  query: CandleQuery,
): Promise<Candle[]> {
  const { symbol, code: Code, market: Market } = instrument;
  const { interval, limit, from, to = Infinity } = query;
  const minutes = PERIODS[interval] ?? 1;
  const Period = minutes === 1440 ? '1.00:00:00' : `00:${String(minutes).padStart(2, '0')}:00`;
  const date = (time: number): string | undefined => (Number.isFinite(time) ? new Date(time).toISOString() : undefined);
  const candles = new Map<number, Candle>();
  for (let edge = from ?? to, before = -1; candles.size < limit && candles.size > before;) {
    before = candles.size;
    // With both dates, `Count` would take the newest bars.
    const range = from === undefined ? { ToDate: date(edge + 1000) } : { FromDate: date(Math.max(0, edge - 1000)) };
    const data = { Market, Code, Period, Count: limit - candles.size + 2, ...range };
    const closedBefore = client.context.clock.now() - minutes * 60_000;
    for (const bar of rowsOf(await client.call({ controller: 'Market', topic: 'QueryChartHistory', data }))) {
      const candle = toCandle(symbol, interval, bar, closedBefore);
      if (candle.time < (from ?? 0) || candle.time > to) continue;
      candles.set(candle.time, candle);
      edge = from === undefined ? Math.min(edge, candle.time) : Math.max(edge, candle.time);
    }
  }
  const sorted = [...candles.values()].sort((a, b) => a.time - b.time);
  return from === undefined ? sorted.slice(-limit) : sorted.slice(0, limit);
}
