import type { Clock, Release } from '../model/clock';
import { toTickwireError, type TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { Channel, Payloads } from '../model/payloads';
import type { MarketSink, MarketStream, MarketView, Notify, VenueSession } from '../model/venue';
import type { StreamSettings } from './options';

/** Lets a redeployed node pick its stream up again with no call to the venue. */
const LINGER_MS = 1000;

type MarketPayload = Payloads[Channel];

export interface FeedListener {
  /** `keep` marks a trade or a closed candle, which no throttle may drop. */
  updated(keep: boolean): void;
  /** Called while the last state can still be read. */
  interrupted(): void;
  ended(error: TickwireError): void;
}

export interface FeedContext {
  clock: Clock;
  notify: Notify;
}

/** One stream on the wire, shared by all who want it. */
export class Feed implements MarketSink<MarketPayload> {
  /** Replaced, never changed, so that a listener can leave while it is being called. */
  private listeners: readonly FeedListener[] = [];
  private stream: MarketStream | undefined;
  private view: MarketView<MarketPayload> | undefined;
  private payload: MarketPayload | undefined;
  private payloadRaw: unknown;
  private live = false;
  private staleAnnounced = false;
  private closed = false;
  private depth = 0;
  private cancelLinger: Release | undefined;

  constructor(
    readonly instrument: Instrument,
    private readonly session: VenueSession,
    private readonly context: FeedContext,
    private readonly onClosed: () => void,
  ) {}

  join(listener: FeedListener, { channel, interval, depth }: StreamSettings): void {
    this.cancelLinger?.();
    this.listeners = [...this.listeners, listener];
    const deeper = depth > this.depth;
    if (deeper) this.depth = depth;
    try {
      if (!this.stream) {
        const request = { channel, instrument: this.instrument, interval, depth, sink: this };
        this.stream = this.session.stream(request);
        if (this.closed) this.stream.close();
        return;
      }
      if (deeper) this.stream.deepen?.(depth);
    } catch (error) {
      this.ended(toTickwireError(error));
    }
    if (this.live && channel !== 'trade') listener.updated(false);
  }

  leave(listener: FeedListener): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
    if (this.listeners.length > 0 || this.closed) return;
    this.cancelLinger = this.context.clock.after(LINGER_MS, () => this.close());
  }

  close(): void {
    if (this.closed) return;
    this.stale();
    this.closed = true;
    this.listeners = [];
    this.cancelLinger?.();
    this.onClosed();
    this.stream?.close();
  }

  read(depth: number): MarketPayload | null {
    if (this.view) return this.view.read(depth);
    return this.payload ? { ...this.payload } : null;
  }

  raw(): unknown {
    return structuredClone(this.view ? this.view.raw() : this.payloadRaw);
  }

  publish(payload: MarketPayload, raw: unknown): void {
    this.view = undefined;
    this.payload = payload;
    this.payloadRaw = raw;
    this.announce('size' in payload || ('closed' in payload && payload.closed));
  }

  changed(view: MarketView<MarketPayload>): void {
    this.view = view;
    this.announce(false);
  }

  stale(reason?: string): void {
    if (this.closed) return;
    if (this.live) for (const listener of this.listeners) listener.interrupted();
    this.live = false;
    if (reason === undefined || this.staleAnnounced) return;
    this.staleAnnounced = true;
    this.context.notify('stale', reason, { symbol: this.instrument.symbol });
  }

  ended(error: TickwireError): void {
    if (this.closed) return;
    const { listeners } = this;
    this.close();
    this.context.notify('subscription-ended', error.message, { symbol: this.instrument.symbol });
    for (const listener of listeners) listener.ended(error);
  }

  private announce(keep: boolean): void {
    this.live = !this.closed;
    if (this.staleAnnounced && this.live) {
      this.staleAnnounced = false;
      const { symbol } = this.instrument;
      this.context.notify('resynced', `${symbol} is current again.`, { symbol });
    }
    for (const listener of this.listeners) listener.updated(keep);
  }
}
