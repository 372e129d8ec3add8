import { MAX_BOOK_LEVELS, OrderBook, type BookSide } from '../../market/order-book';
import type { Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { Book } from '../../model/payloads';
import type { MarketStream, MarketView, StreamRequest } from '../../model/venue';
import { asId, asNumber, asObject, asObjects, optional, WireError, type JsonObject } from '../../model/wire';
import type { Client } from './client';
import type { ZenithInstrument } from './instruments';
import { auctionPriceOf, delayOf, isCrossed, toTrade } from './market-mappers';
import type { Securities } from './securities';
import { sideOf } from './wire';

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
  private readonly releases: Release[];
  private readonly book = new OrderBook();
  private readonly rows = new Map<string, JsonObject>();
  private readonly names: { topic: string; item: string; size: string };
  private synchronised = { confirmed: false, filled: false };
  private time = 0;
  private trading = true;
  private auctionPrice: number | null = null;

  constructor(
    private readonly client: Client,
    securities: Securities,
    private readonly request: StreamRequest<'book'>,
  ) {
    const instrument = request.instrument as ZenithInstrument;
    const { symbol, depthOnly } = instrument;
    this.names = depthOnly
      ? { topic: 'Depth', item: 'Order', size: 'Quantity' }
      : { topic: 'Levels', item: 'Level', size: 'Volume' };
    const releaseState = securities.follow(instrument, {
      fields: ['TradingState', 'AuctionPrice'],
      changed: (state, _time, trading) => this.phaseChanged(trading, auctionPriceOf(state)),
    });
    const releaseRows = client.topics.subscribe('Market', `${this.names.topic}!${symbol}`, {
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
    this.releases = [releaseState, releaseRows];
  }

  close(): void {
    for (const release of this.releases) release();
  }

  read(depth: number): Book | null {
    const { symbol } = this.request.instrument;
    if (!this.synchronised.filled) return null;
    const book = { ...this.book.read(symbol, depth, this.time), ...delayOf(symbol) };
    const crossed = isCrossed(this.book.bids.priceAt(0), this.book.asks.priceAt(0));
    if (this.trading && !crossed) return book;
    return { ...book, price: this.auctionPrice ?? (crossed ? null : book.price), indicative: true };
  }

  raw(): unknown {
    return [...this.rows.values()];
  }

  private phaseChanged(trading: boolean, auctionPrice: number | null): void {
    if (trading === this.trading && auctionPrice === this.auctionPrice) return;
    this.trading = trading;
    this.auctionPrice = auctionPrice;
    this.announce();
  }

  /** A snapshot may span frames, and the confirmation may come before it or after. */
  private progress(step: 'confirmed' | 'filled'): void {
    this.synchronised[step] = true;
    this.announce();
  }

  private announce(): void {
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
    const price = optional(asNumber, row.Price, 'Price');
    const size = optional(asNumber, row[this.names.size], 'a size');
    const side = sideOf(row.Side);
    if (side === null) throw new WireError('a level has no side');
    if (price === null || size === null) return;
    const levels: BookSide = side === 'buy' ? this.book.bids : this.book.asks;
    levels.set(price, Math.round((levels.sizeOf(price) + sign * size) * 1e8) / 1e8);
  }
}
