import { Cache } from '../../model/cache';
import type { Release } from '../../model/clock';
import { excerpt, toTickwireError } from '../../model/errors';
import type { AnyStreamRequest, MarketStream } from '../../model/venue';
import { asObjects, type JsonObject } from '../../model/wire';
import type { Client } from './client';
import { flagsOf, isOutage, normalMarket, rowsOf, tagOf, untagged } from './wire';

const TABLE_FRESH_MS = 6 * 3_600_000;
const EMPTY_FRESH_MS = 10_000;
const FEED_FRESH_MS = 10_000;
const UNLISTED_FRESH_MS = 10 * 60_000;
const HALTS = ['Suspend', 'TradingHalt', 'NewsRelease'];
const TAKES_ORDERS = ['OrderPlace', 'OrdersOnly', 'All'];

/** A mixed market such as `ASX+CXA` is as good as the worst of its parts. */
function partsOf(market: string): string[] {
  const codes = untagged(market).replace(/#.*/, '').split('+');
  return [market, ...codes.map((code) => code + tagOf(market))];
}

/** Whether each market's feed works, and whether its securities can be traded now. */
export class MarketStates {
  private readonly cache: Cache;
  private readonly feeds = new Map<string, string>();
  private readonly tradingStates = new Map<string, JsonObject[]>();
  private readonly listeners = new Set<() => void>();
  private release: Release | undefined;

  constructor(private readonly client: Client) {
    this.cache = new Cache(client.context.clock);
  }

  /** A list of the market's, such as its ticks. An empty one may only mean that its feed is starting. */
  async table(topic: string, market: string): Promise<JsonObject[]> {
    const key = `${topic} ${market}`;
    const load = (): Promise<JsonObject[]> => this.rows(topic, { Market: market });
    const rows = await this.cache.get(key, TABLE_FRESH_MS, load);
    return rows.length > 0 ? rows : this.cache.get(key, EMPTY_FRESH_MS, load);
  }

  /** Reads the market's tick tables anew. The old ones serve if that fails. */
  async rereadTicks(market: string): Promise<void> {
    const rows = await this.rows('QueryTickTables', { Market: market }).catch(() => []);
    if (rows.length > 0) this.cache.set(`QueryTickTables ${market}`, Promise.resolve(rows));
  }

  /** Why that security takes no orders, other than the time of day; null if nothing says so. */
  haltOf(market: string, { TradingState }: JsonObject): string | null {
    const { Reason, Allows } = this.tradingStates.get(market)?.find(({ Name }) => Name === TradingState) ?? {};
    const isHalted = flagsOf(Reason).some((reason) => HALTS.includes(reason));
    const takesOrders = flagsOf(Allows).some((flag) => TAKES_ORDERS.includes(flag));
    return isHalted && !takesOrders ? `it takes no orders now (${excerpt(String(TradingState), 30)}).` : null;
  }

  async loadTradingStates(market: string): Promise<void> {
    const rows = await this.table('QueryTradingStates', market);
    if (rows.length > 0) this.tradingStates.set(market, rows);
  }

  /** For a reading that no stream backs. */
  async refresh(market: string): Promise<void> {
    const loadFeeds = async (): Promise<void> => this.take(await this.rows('QueryMarkets'));
    await Promise.all([this.loadTradingStates(market), this.cache.get('feeds', FEED_FRESH_MS, loadFeeds)]);
  }

  /** Why the market's data may be frozen; null if nothing says so. */
  outageOf(market: string): string | null {
    const feed = this.feedOf(market);
    return isOutage(feed) ? `Zenith's feed of ${market} is ${feed}.` : null;
  }

  /** Why nobody could trade at that security's prices; null if nothing speaks against it. */
  flawOf(market: string, { TradingState }: JsonObject): string | null {
    const feed = this.feedOf(market);
    if (feed !== 'Active') return `Its market's feed is ${feed}.`;
    const isTrading = this.isMatching(market, TradingState) ?? true;
    return isTrading ? null : `It is not trading (${excerpt(String(TradingState), 30)}).`;
  }

  /** Whether that security trades now. Null where Zenith does not tell. */
  isOpen(market: string, { TradingState }: JsonObject): boolean | null {
    const feed = this.feedOf(market);
    if (isOutage(feed)) return null;
    return feed === 'Active' ? this.isMatching(market, TradingState) : false;
  }

  /**
   * An outage is announced on `Markets` alone, while every topic of the market just falls silent. So the stream is
   * closed for as long as it lasts, and opened anew, with a snapshot, at each change of the feed.
   */
  supervise(market: string, sink: AnyStreamRequest['sink'], open: () => MarketStream): MarketStream {
    let feed: string | undefined;
    let stream: MarketStream | undefined;
    const review = (): void => {
      if (feed === this.feedOf(market)) return;
      feed = this.feedOf(market);
      const outage = this.outageOf(market);
      if (outage !== null) sink.stale(outage);
      stream?.close();
      stream = outage === null ? open() : undefined;
    };
    this.release ??= this.follow();
    this.listeners.add(review);
    review();
    return {
      close: () => {
        this.listeners.delete(review);
        stream?.close();
        if (this.listeners.size > 0) return;
        this.release?.();
        this.release = undefined;
      },
    };
  }

  /** Null where the security names no state, or the market lists none. */
  private isMatching(market: string, state: unknown): boolean | null {
    const states = this.tradingStates.get(market);
    if (!states) this.loadTradingStates(market).catch(() => undefined);
    if (!states || typeof state !== 'string') return null;
    const row = states.find(({ Name }) => Name === state);
    if (!row) this.lookForState(market, state);
    return flagsOf(row?.Allows).some((flag) => flag === 'Match' || flag === 'All');
  }

  /** The list may have grown since it was read. */
  private lookForState(market: string, state: string): void {
    const look = async (): Promise<void> => {
      const rows = await this.rows('QueryTradingStates', { Market: market }).catch(() => []);
      if (rows.some(({ Name }) => Name === state)) {
        this.cache.set(`QueryTradingStates ${market}`, Promise.resolve(rows));
        return void this.tradingStates.set(market, rows);
      }
      const effect = 'A security in it counts as not trading, so no alert or exit acts on its prices.';
      this.client.context.notify('notice', `${market} does not list the state ${excerpt(state, 30)}. ${effect}`);
    };
    void this.cache.get(`state ${market} ${state}`, UNLISTED_FRESH_MS, look);
  }

  private follow(): Release {
    const { topics, context } = this.client;
    return topics.subscribe('Market', 'Markets', {
      persistent: true,
      data: (data) => this.take(asObjects(data, 'Markets')),
      stale: () => undefined,
      ended: (error) => {
        context.notify('notice', `${error.message} An outage of a market's feed may go unnoticed.`);
        this.take([...this.feeds.keys()].map((Code) => ({ Code, Feed: 'Active' })));
      },
    });
  }

  private feedOf(market: string): string {
    if (!market.includes('+')) return this.feeds.get(market) ?? 'Active';
    const feeds = partsOf(market).map((part) => this.feeds.get(part) ?? 'Active');
    return feeds.find(isOutage) ?? this.feeds.get(market) ?? 'Active';
  }

  private take(rows: readonly JsonObject[]): void {
    for (const { Code, Feed } of rows) {
      if (typeof Code === 'string' && typeof Feed === 'string') this.feeds.set(normalMarket(Code), excerpt(Feed, 30));
    }
    for (const listener of [...this.listeners]) if (this.listeners.has(listener)) listener();
  }

  /** A server that refuses one of these leaves the checking to itself. */
  private rows(topic: string, data?: JsonObject): Promise<JsonObject[]> {
    return this.client.call({ controller: 'Market', topic, data }).then(rowsOf, (error: unknown) => {
      if (toTickwireError(error).cause.venueCode === undefined) throw error;
      return [];
    });
  }
}
