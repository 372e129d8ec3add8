import type { Clock } from '../model/clock';
import { toTickwireError, TickwireError } from '../model/errors';
import type { Channel, Message, Payloads, Quote } from '../model/payloads';
import type { Feed, FeedListener } from './feed';
import type { StreamSettings } from './options';
import { isCrossed } from './quality';
import type { Paused, Throttle } from './throttle';
import type { Outlet, Valve } from './valve';

export interface MarketListener<C extends Channel = Channel> {
  message(message: Message<C>): void;
  /** A symbol was refused, or its stream has ended and will be asked for again. The other symbols run on. */
  error(error: TickwireError): void;
  /**
   * That symbol's last message no longer holds, until the next one: no older quote, ticker or book follows this call.
   * There is no reason when the whole link is down, which the connection's state says.
   */
  stale?(symbol: string, reason?: string): void;
}

export interface TapContext {
  venue: string;
  environment: string;
  clock: Clock;
  valve: Valve;
}

/** One subscriber's share of a feed: its own throttle, depth and copies. */
export class Tap implements FeedListener, Outlet, Paused {
  readonly conflatable: boolean;
  readonly weight: number;
  private paused = false;
  private overdue = false;
  private closed = false;

  constructor(
    protected readonly feed: Feed,
    private readonly settings: StreamSettings,
    private readonly listener: MarketListener,
    private readonly context: TapContext,
    private readonly throttle: Throttle,
  ) {
    this.conflatable = settings.channel !== 'trade' && settings.channel !== 'candle';
    this.weight = settings.channel === 'book' ? Math.ceil(settings.depth / 2) : 1;
  }

  updated(keep: boolean): void {
    this.overdue = this.paused && !keep;
    if (this.overdue) return;
    if (this.settings.throttle > 0 && !keep) {
      this.paused = true;
      this.throttle.pause(this);
    }
    this.context.valve.pass(this);
  }

  outdated(): void {
    this.overdue = false;
    if (this.conflatable) this.context.valve.discard(this);
  }

  interrupted(reason?: string): void {
    if (this.overdue) this.updated(true);
    if (this.conflatable) this.context.valve.flush(this);
    this.listener.stale?.(this.feed.instrument.symbol, reason);
  }

  ended(error: TickwireError): void {
    const { symbol } = this.feed.instrument;
    this.listener.error(new TickwireError(error.code, error.message, { ...error.cause, symbol, retried: true }));
  }

  compose(): Message<Channel> | null {
    const { channel, raw } = this.settings;
    try {
      const payload = this.read();
      if (!payload) return null;
      if (channel === 'quote' && isCrossed(payload as Quote)) payload.indicative = true;
      const { venue, environment } = this.context;
      const message: Message<Channel> = { topic: payload.symbol, kind: channel, venue, environment, payload };
      if (raw) message.raw = this.feed.raw();
      return message;
    } catch (error) {
      // A view reads its frame only now, perhaps from a timer, where a throw would end the process.
      this.feed.stale(toTickwireError(error).message);
      return null;
    }
  }

  deliver(message: Message<Channel>): void {
    try {
      if (!this.closed) this.listener.message(message);
    } catch (error) {
      this.listener.error(toTickwireError(error, 'config'));
    }
  }

  close(): void {
    this.closed = true;
    this.throttle.leave(this);
    this.feed.leave(this);
  }

  resume(): void {
    this.paused = false;
    if (this.overdue) this.updated(false);
  }

  protected read(): Payloads[Channel] | null {
    return this.feed.read(this.settings.depth);
  }
}
