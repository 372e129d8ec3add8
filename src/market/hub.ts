import type { Clock } from '../model/clock';
import type { VenueDeclaration } from '../model/declaration';
import type { Instrument } from '../model/instrument';
import type { Candle, Channel } from '../model/payloads';
import type { CandleQuery, Link, Notify, Playback, SessionAccess, VenueSession } from '../model/venue';
import { sessionEnds, SessionEndStream, withLastClosed } from './candles/session-end';
import { CandleStore } from './candles/store';
import { BuiltCandleStream } from './candles/stream';
import { Feed, type OpenStream } from './feed';
import { Lookout } from './lookout';
import { readStreamSettings, type MarketOptions, type StreamSettings } from './options';
import { Subscription, type MarketSubscription, type SubscriptionContext } from './subscription';
import type { MarketListener } from './tap';
import { Valve } from './valve';

export interface HubContext {
  declaration: VenueDeclaration;
  environment: string;
  clock: Clock;
  sessions: SessionAccess;
  link: (name: string) => Link;
  notify: Notify;
  /** Where built candles are stored. With none, they are kept in memory only. */
  candleFolder?: string;
  /** Every message is delivered at once, for a source that waits for the flow. */
  lossless?: boolean;
  watchers?: Playback['watchers'];
}

type FeedName = Pick<StreamSettings, 'channel' | 'interval'>;

/** A connection's market data. Equal subscriptions share one stream on the wire. */
export class MarketHub {
  private readonly feeds = new Map<string, Feed>();
  private readonly shared: SubscriptionContext;
  private readonly store: CandleStore;

  constructor(private readonly context: HubContext) {
    const { declaration, environment, clock, sessions, link, notify } = context;
    const onConflating = (conflating: boolean): void => {
      const message = conflating
        ? 'Market data arrives faster than the flows take it, so only the newest quote, ticker and book of each symbol is passed on. Set a throttle.'
        : 'The flows keep up again, so every market update is passed on.';
      notify('notice', message, { detail: { conflating } });
    };
    const valve = new Valve(clock, onConflating, context.lossless);
    this.store = new CandleStore(context.candleFolder ?? null, clock, notify);
    const feedFor = this.feedFor.bind(this);
    this.shared = { venue: declaration.id, environment, clock, sessions, link, valve, feedFor };
  }

  /** Every price is delivered, and at once. */
  get isLossless(): boolean {
    return this.context.lossless === true;
  }

  /** Undefined where the source of prices has no use for them. */
  get watchers(): HubContext['watchers'] {
    return this.context.watchers;
  }

  /** Throws `config` or `unsupported` for bad options. */
  subscribe<C extends Channel = Channel>(options: MarketOptions, listener: MarketListener<C>): MarketSubscription {
    const settings = readStreamSettings(options, this.context.declaration);
    return new Subscription(settings, options.symbols, listener, this.shared);
  }

  /** Shows every quote of the symbol as it arrives, also in a flood. The listener must not keep or change a payload. */
  lookOut(symbol: string, listener: MarketListener<'quote'>): MarketSubscription {
    const settings = readStreamSettings({}, this.context.declaration);
    return new Subscription(settings, [symbol], listener, this.shared, Lookout);
  }

  /** The venue's history, or else the candles that were built here. */
  async candles(session: VenueSession, instrument: Instrument, query: CandleQuery): Promise<Candle[]> {
    const candles = await (session.candles?.(instrument, query) ?? this.store.query(instrument.symbol, query));
    const endsIn = sessionEnds(session, instrument, query.interval, this.context.clock);
    return endsIn ? withLastClosed(candles, endsIn) : candles;
  }

  /** Asks at once for every stream that is dead. */
  revive(): void {
    for (const feed of [...this.feeds.values()]) feed.revive();
  }

  /** Call it when the process has stood still. Each stream is current again once its socket is back. */
  outdate(): void {
    for (const feed of [...this.feeds.values()]) feed.outdate();
  }

  /** Call it as a session ends. */
  closeFeeds(): void {
    for (const feed of this.feeds.values()) feed.close();
  }

  /** Resolves once the built candles are stored. */
  close(): Promise<void> {
    this.closeFeeds();
    this.shared.valve.close();
    return this.store.close();
  }

  private feedFor(session: VenueSession, instrument: Instrument, { channel, interval }: FeedName): Feed {
    const key = `${channel} ${interval} ${instrument.symbol}`;
    const existing = this.feeds.get(key);
    if (existing) return existing;

    const { declaration, clock, notify } = this.context;
    const built = channel === 'candle' && declaration.builtCandles !== undefined;
    const source: OpenStream = built
      ? this.candleBuilding(session, instrument, interval)
      : (sink, depth) => session.stream({ channel, instrument, interval, depth, sink });
    const endsIn = channel === 'candle' ? sessionEnds(session, instrument, interval, clock) : undefined;
    const open: OpenStream = endsIn
      ? (sink, depth) => new SessionEndStream((inner) => source(inner, depth), sink, endsIn, clock)
      : source;
    // The feeds that candles are built from raise their own events.
    const context = { clock, notify: built ? () => undefined : notify, isReplayed: this.isLossless };
    const feed = new Feed(instrument, open, context, () => this.feeds.delete(key));
    this.feeds.set(key, feed);
    return feed;
  }

  private candleBuilding(session: VenueSession, instrument: Instrument, interval: string): OpenStream {
    const { declaration, clock } = this.context;
    const source = (channel: Channel): Feed => this.feedFor(session, instrument, { channel, interval: '' });
    const history = (query: CandleQuery): Promise<Candle[]> => this.candles(session, instrument, query);
    return (sink) => {
      const trades = declaration.channels.includes('trade') ? source('trade') : undefined;
      const sources = { trades, quotes: source('quote'), past: session.candles ? history : this.store };
      return new BuiltCandleStream(interval, sources, sink, clock);
    };
  }
}
