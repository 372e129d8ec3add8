import type { Clock, Release } from '../model/clock';
import { toTickwireError, type TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { Channel, Payloads } from '../model/payloads';
import { jittered, Retry } from '../model/retry';
import type { MarketSink, MarketStream, MarketView, Notify } from '../model/venue';

/** Lets a redeployed node pick its stream up again with no call to the venue. */
const LINGER_MS = 1000;
/** Slow, since the venue has said no: most causes need a person or the next trading day. */
const FIRST_RETRY_MS = 10_000;
const LONGEST_RETRY_MS = 5 * 60_000;
/** A stream that fails in ever new words must not flood the flow. */
const CAUSES_PER_OUTAGE = 4;

type MarketPayload = Payloads[Channel];
export type OpenStream = (sink: MarketSink<MarketPayload>, depth: number) => MarketStream;

export interface FeedListener {
  /** It uses `peek`, and so is told before the others. */
  readonly peeks?: boolean;
  /** `keep` marks a trade or a closed candle, which no throttle may drop. */
  updated(keep: boolean): void;
  /** Called while the last state can still be read. There is no reason when the whole link is down. */
  interrupted(reason?: string): void;
  /** Forget what is held back, since the process has stood still. `interrupted` follows. */
  outdated?(): void;
  /** The venue has refused or ended the stream. The feed asks for it again. */
  ended(error: TickwireError): void;
}

export interface FeedContext {
  clock: Clock;
  notify: Notify;
  /** It gives closed candles only, and the last of them is the present. */
  isReplayed?: boolean;
}

/** One stream on the wire, shared by all who want it. */
export class Feed implements MarketSink<MarketPayload> {
  /** Replaced, never changed, so that a listener can leave while it is being called. */
  private listeners: readonly FeedListener[] = [];
  private stream: MarketStream | undefined;
  private view: MarketView<MarketPayload> | undefined;
  private payload: MarketPayload | undefined;
  private payloadRaw: unknown;
  /** The present state as `peek` has read it, until a reader takes it. */
  private peeked: MarketPayload | null = null;
  private live = false;
  /** Why nothing has come since the last update, and what has been said of that. */
  private outage: { reason: string; error?: TickwireError; said: Set<string> } | undefined;
  private closed = false;
  private depth = 0;
  private readonly retry: Retry;
  private openedAt = 0;
  private cancelLinger: Release | undefined;

  constructor(
    readonly instrument: Instrument,
    private readonly openStream: OpenStream,
    private readonly context: FeedContext,
    private readonly onClosed: () => void,
  ) {
    this.retry = new Retry(context.clock, jittered(FIRST_RETRY_MS, LONGEST_RETRY_MS));
  }

  join(listener: FeedListener, depth: number): void {
    this.cancelLinger?.();
    this.listeners = listener.peeks ? [listener, ...this.listeners] : [...this.listeners, listener];
    const deeper = depth > this.depth;
    if (deeper) this.depth = depth;
    if (!this.stream && !this.retry.pending) return this.open();
    if (deeper) this.guarded(() => this.stream?.deepen?.(depth));

    const holdsTrade = this.payload !== undefined && 'size' in this.payload;
    if (this.live && !holdsTrade) this.showPresent(listener);
    if (this.outage) listener.interrupted(this.outage.reason);
    if (this.outage?.error) listener.ended(this.outage.error);
  }

  leave(listener: FeedListener): void {
    this.listeners = this.listeners.filter((other) => other !== listener);
    if (this.listeners.length > 0 || this.closed) return;
    this.cancelLinger?.();
    this.cancelLinger = this.context.clock.after(LINGER_MS, () => this.close());
  }

  /** Asks at once for a stream that has ended or gone stale. */
  revive(): void {
    // A stream of candles that is only stale knows which ones it still has to fetch.
    const holdsCandle = this.payload !== undefined && 'closed' in this.payload;
    if (!this.outage || this.closed || (holdsCandle && this.stream)) return;
    this.closeStream();
    this.retry.reset();
    this.outage.said.clear();
    this.open();
  }

  /** The process has stood still, so the last state is void and is handed to nobody. */
  outdate(): void {
    for (const listener of this.listeners) listener.outdated?.();
    this.stale();
  }

  close(): void {
    if (this.closed) return;
    this.stale();
    this.closed = true;
    this.listeners = [];
    this.cancelLinger?.();
    this.retry.cancel();
    this.onClosed();
    this.stream?.close();
  }

  /** For a look at a payload that has no depth. It must not be kept: the next `read` gets the same object. */
  peek(): MarketPayload | null {
    return (this.peeked ??= this.read(0));
  }

  read(depth: number): MarketPayload | null {
    const { peeked } = this;
    if (peeked) {
      this.peeked = null;
      return peeked;
    }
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
    if (this.closed || this.retry.pending) return;
    const news = reason !== undefined && this.noteCause(reason);
    this.interrupt(reason);
    if (news) this.context.notify('stale', reason, { symbol: this.instrument.symbol });
  }

  ended(error: TickwireError): void {
    if (this.closed || this.retry.pending) return;
    const { clock, notify } = this.context;
    const { symbol } = this.instrument;
    const news = this.noteCause(error.message, error);
    if (clock.elapsed() - this.openedAt > LONGEST_RETRY_MS) this.retry.reset();
    this.retry.schedule(() => this.open(), (error.cause.retryAt ?? 0) - clock.now());
    this.interrupt(error.message);
    this.closeStream();
    if (!news) return;
    notify('subscription-ended', error.message, { symbol });
    for (const listener of this.listeners) listener.ended(error);
  }

  /** A session's last candle stays all night. It closed before this listener came, as after a deploy. */
  private showPresent(listener: FeedListener): void {
    const { payload, context } = this;
    if (context.isReplayed || !payload || !('closed' in payload && payload.closed)) return listener.updated(false);
    this.payload = { ...payload, indicative: true };
    listener.updated(false);
    this.payload = payload;
  }

  private open(): void {
    this.retry.cancel();
    this.openedAt = this.context.clock.elapsed();
    this.guarded(() => (this.stream = this.openStream(this, this.depth)));
    // It can be refused, or be no longer wanted, before the call returns.
    if (this.closed || this.retry.pending) this.closeStream();
  }

  private closeStream(): void {
    const { stream } = this;
    this.stream = undefined;
    stream?.close();
  }

  private guarded(work: () => void): void {
    try {
      work();
    } catch (error) {
      this.ended(toTickwireError(error));
    }
  }

  /** True if it has not been said in this outage. */
  private noteCause(reason: string, error?: TickwireError): boolean {
    const said = this.outage?.said ?? new Set<string>();
    this.outage = { reason, error, said };
    const key = error ? `ended ${reason}` : reason;
    const room = CAUSES_PER_OUTAGE * (error ? 2 : 1);
    if (said.has(key) || said.size >= room) return false;
    said.add(key);
    return true;
  }

  private interrupt(reason: string | undefined): void {
    const wasLive = this.live;
    this.live = false;
    if (wasLive || reason !== undefined) for (const listener of this.listeners) listener.interrupted(reason);
  }

  private announce(keep: boolean): void {
    this.peeked = null;
    if (!this.live && !this.resume()) return;
    for (const listener of this.listeners) listener.updated(keep);
  }

  /** False for a last word from a stream that has ended. */
  private resume(): boolean {
    if (this.closed || this.retry.pending) return false;
    this.live = true;
    if (!this.outage) return true;
    this.outage = undefined;
    const { symbol } = this.instrument;
    this.context.notify('resynced', `${symbol} is current again.`, { symbol });
    return true;
  }
}
