import type { Clock } from '../model/clock';
import type { VenueDeclaration } from '../model/declaration';
import type { Instrument } from '../model/instrument';
import type { Channel } from '../model/payloads';
import type { Link, Notify, SessionAccess, VenueSession } from '../model/venue';
import { Feed } from './feed';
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
}

/** A connection's market data. Equal subscriptions share one stream on the wire. */
export class MarketHub {
  private readonly feeds = new Map<string, Feed>();
  private readonly shared: SubscriptionContext;

  constructor(private readonly context: HubContext) {
    const { declaration, environment, clock, sessions, link, notify } = context;
    const valve = new Valve(clock, (conflating) => {
      const message = conflating
        ? 'Market data arrives faster than the flows take it, so only the newest quote, ticker and book of each symbol is passed on. Set a throttle.'
        : 'The flows keep up again, so every market update is passed on.';
      notify('notice', message, { detail: { conflating } });
    });
    const feedFor = this.feedFor.bind(this);
    this.shared = { venue: declaration.id, environment, clock, sessions, link, valve, feedFor };
  }

  /** Throws `config` or `unsupported` for bad options. */
  subscribe<C extends Channel = Channel>(options: MarketOptions, listener: MarketListener<C>): MarketSubscription {
    const settings = readStreamSettings(options, this.context.declaration);
    return new Subscription(settings, options.symbols, listener, this.shared);
  }

  /** Call it as a session ends. */
  closeFeeds(): void {
    for (const feed of this.feeds.values()) feed.close();
  }

  close(): void {
    this.closeFeeds();
    this.shared.valve.close();
  }

  private feedFor(session: VenueSession, instrument: Instrument, { channel, interval }: StreamSettings): Feed {
    const key = `${channel} ${interval} ${instrument.symbol}`;
    const feed = this.feeds.get(key) ?? new Feed(instrument, session, this.context, () => this.feeds.delete(key));
    this.feeds.set(key, feed);
    return feed;
  }
}
