import { OrderBook, type BookSide } from '../../market/order-book';
import type { Release } from '../../model/clock';
import type { Book, Level } from '../../model/payloads';
import { jittered, Retry } from '../../model/retry';
import type { MarketStream, MarketView, StreamRequest } from '../../model/venue';
import { asNumber, asObject, WireError } from '../../model/wire';
import { keepTrying } from '../../transport/keep-trying';
import { readLevels, streamDiff } from './market-mappers';
import type { MarketTools } from './market-streams';
import type { StreamHandler } from './stream-lane';
import type { Diff } from './usual-frames';

/** Snapshot sizes and their weights. */
const WEIGHTS = new Map([
  [100, 5],
  [500, 25],
  [1000, 50],
  [5000, 250],
]);
const LARGEST = 5000;
/** A few books start deep, which spares later snapshots. Many start shallow, which spares weight. */
const FEW_BOOKS = 10;
const USUAL_LIMIT = 1000;
const EDGE_MARGIN = 20;
const MAX_BUFFERED_DIFFS = 2000;
const STABLE_MS = 30_000;

/** A local book from a snapshot and the diff stream. */
export class BookStream implements StreamHandler, MarketView<Book>, MarketStream {
  private readonly book = new OrderBook();
  private readonly symbol: string;
  private readonly release: Release;
  private readonly reloads: Retry;
  private depth: number;
  private limit = 0;
  private leastLimit = 0;
  /** Null while there is no usable book. */
  private updateId: number | null = null;
  private time = 0;
  /** The worst prices of a snapshot that was cut short. Levels beyond them are unknown. */
  private edges = { bid: -Infinity, ask: Infinity };
  /** Present while a snapshot is awaited. */
  private buffer: Diff[] | undefined = [];
  private cancelLoad: Release | undefined;
  private loadedAt = -Infinity;

  constructor(
    private readonly tools: MarketTools,
    private readonly request: StreamRequest<'book'>,
    private readonly books: Set<BookStream>,
  ) {
    this.symbol = request.instrument.symbol;
    this.depth = request.depth;
    this.reloads = new Retry(tools.clock, jittered(250));
    books.add(this);
    this.release = tools.pool.open(this.symbol, 'depth@100ms', this);
  }

  frame(text: string): void {
    const diff = streamDiff(text);
    if (this.buffer && this.buffer.push(diff) > MAX_BUFFERED_DIFFS) this.buffer.shift();
    if (this.updateId === null || diff.last <= this.updateId) return;
    if (diff.first > this.updateId + 1) return this.rebuild(`Updates of the ${this.symbol} book were lost.`, diff);
    this.apply(diff);
    if (!this.buffer && this.nearEdge()) {
      this.leastLimit = Math.min(USUAL_LIMIT, this.limit + 1);
      this.reload();
    }
    this.request.sink.changed(this);
  }

  read(depth: number): Book | null {
    if (this.updateId === null) return null;
    const book = this.book.read(this.symbol, depth, this.time);
    while ((book.bids.at(-1)?.[0] ?? Infinity) < this.edges.bid) book.bids.pop();
    while ((book.asks.at(-1)?.[0] ?? -Infinity) > this.edges.ask) book.asks.pop();
    const pastEdge =
      (book.bids.length === 0 && this.edges.bid > -Infinity) || (book.asks.length === 0 && this.edges.ask < Infinity);
    return pastEdge ? null : book;
  }

  raw(): unknown {
    const texts = (side: BookSide): string[][] =>
      side.top(this.depth).map((level) => level.map((amount) => amount.toFixed(8)));
    return { lastUpdateId: this.updateId, bids: texts(this.book.bids), asks: texts(this.book.asks) };
  }

  started(): void {
    this.loadedAt = -Infinity;
    this.reload();
  }

  stopped(): void {
    this.cancelLoad?.();
    this.request.sink.stale();
    this.updateId = null;
    this.buffer = [];
  }

  spoiled(): void {
    if (this.updateId !== null) this.rebuild(`An update of the ${this.symbol} book was unreadable.`);
  }

  deepen(depth: number): void {
    this.depth = depth;
    if (!this.buffer && this.limit < LARGEST && this.wantedLimit() > this.limit && this.nearEdge(Infinity))
      this.started();
  }

  close(): void {
    this.cancelLoad?.();
    this.books.delete(this);
    this.release();
  }

  private apply({ bids, asks, last, time }: Diff): void {
    for (const level of bids) this.book.bids.set(level[0], level[1]);
    for (const level of asks) this.book.asks.set(level[0], level[1]);
    this.updateId = last;
    this.time = time;
  }

  private nearEdge(most = Math.floor(this.limit * 0.8)): boolean {
    const rank = Math.min(this.depth + EDGE_MARGIN, most) - 1;
    const { bid, ask } = this.edges;
    return (this.book.bids.priceAt(rank) ?? -Infinity) < bid || (this.book.asks.priceAt(rank) ?? Infinity) > ask;
  }

  private rebuild(reason: string, diff?: Diff): void {
    this.request.sink.stale(`${reason} It is being rebuilt.`);
    this.updateId = null;
    if (this.buffer) return;
    this.buffer = diff ? [diff] : [];
    this.reload();
  }

  private wantedLimit(): number {
    const least = Math.max(
      this.depth + 2 * EDGE_MARGIN,
      this.leastLimit,
      this.books.size <= FEW_BOOKS ? USUAL_LIMIT : 0,
    );
    return [...WEIGHTS.keys()].find((limit) => limit >= least) ?? LARGEST;
  }

  /** A book that is still sound stays in use meanwhile. Snapshots in quick succession wait longer each time. */
  private reload(): void {
    const { api, clock } = this.tools;
    const { sink } = this.request;
    const fetch = async (): Promise<[unknown, number]> => {
      const limit = this.wantedLimit();
      const call = { method: 'depth', params: { symbol: this.symbol, limit }, weight: WEIGHTS.get(limit) ?? 0 };
      return [await api.call({ ...call, priority: 'background', size: 'large' }), limit];
    };
    const start = (): void => {
      this.cancelLoad = keepTrying(
        clock,
        fetch,
        ([result, limit]) => this.load(result, limit),
        (error, final) => final && sink.ended(error),
      );
    };
    this.cancelLoad?.();
    this.buffer ??= [];
    if (clock.elapsed() - this.loadedAt < STABLE_MS) this.cancelLoad = clock.after(this.reloads.failed(), start);
    else {
      this.reloads.reset();
      start();
    }
  }

  private load(result: unknown, limit: number): void {
    const snapshot = asObject(result, 'the snapshot');
    const id = asNumber(snapshot.lastUpdateId, 'lastUpdateId');
    const bids = readLevels(snapshot.bids, 'bids');
    const asks = readLevels(snapshot.asks, 'asks');
    const diffs = (this.buffer ?? []).filter(({ last }) => last > id);
    // The first diff normally starts right after the snapshot, not around it.
    const joined = diffs.every(({ first }, index) => first <= (diffs[index - 1]?.last ?? id) + 1);
    if (!joined || (diffs.at(-1)?.last ?? id) < (this.updateId ?? 0))
      throw new WireError('the snapshot is older than the updates');
    this.book.load(bids, asks);
    const edge = (levels: Level[], none: number): number =>
      levels.length >= limit ? (levels.at(-1)?.[0] ?? none) : none;
    this.edges = { bid: edge(bids, -Infinity), ask: edge(asks, Infinity) };
    this.updateId = id;
    this.time = this.tools.clock.now();
    this.limit = limit;
    this.buffer = undefined;
    this.loadedAt = this.tools.clock.elapsed();
    for (const diff of diffs) this.apply(diff);
    if (this.wantedLimit() > limit && this.nearEdge(Infinity)) this.reload();
    this.request.sink.changed(this);
  }
}
