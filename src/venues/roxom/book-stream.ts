import type { Release } from '../../model/clock';
import { messageOf } from '../../model/errors';
import type { Book } from '../../model/payloads';
import { jittered, Retry } from '../../model/retry';
import type { MarketSink, MarketStream, MarketView, StreamRequest } from '../../model/venue';
import { WireError, type JsonObject } from '../../model/wire';
import { DepthBook, REST_LEVELS } from './depth-book';
import type { RoxomInstrument } from './instruments';
import { frameStamp, readDepth, readRestBook, readTop, type Sides, type Top } from './market-mappers';
import { fetchBook, type MarketTools } from './market-streams';
import { Timers } from '../../model/timers';
import { compareStamps, toMs, type Stamp } from './wire';

const SNAPSHOT_WAIT_MS = 500;
const MISMATCH_MS = 2000;
/** An undecided book is held back this long: level1 gets the first part of it, REST the rest. */
const HOLD_MS = 1000;
const PROBE_AFTER_MS = 200;
const PROBE_EVERY_MS = 10_000;
const POLL_MS = 1000;
/** A delta that comes this soon after a REST book may already be part of it. */
const OVERLAP_MS = 100;
/** Reloads that follow each other within this time are spaced ever wider. */
const CALM_MS = 120_000;
const MAX_RACING_DELTAS = 1000;

/**
 * One symbol's book. Deltas have no sequence numbers, so the only check is level1: a book that it contradicts is held
 * back, and reloaded if that lasts.
 */
export class BookStream implements MarketStream, MarketView<Book> {
  private readonly instrument: RoxomInstrument;
  private readonly sink: MarketSink<Book>;
  private readonly book = new DepthBook();
  private readonly timers: Timers<'fetch' | 'mismatch' | 'hold' | 'probe' | 'renew'>;
  private readonly retry: Retry;
  private readonly releases: Release[];
  /** `polled`: a REST book that deltas raced with. It is true as it stands, but no delta may be put on it. */
  private state: 'void' | 'polled' | 'live' = 'void';
  private withheld = false;
  private guessing = false;
  /** Replaced whenever a REST reply that is on its way is no longer wanted. */
  private racing: Sides[] = [];
  private fetchedAt = -Infinity;
  private renewedAt = -Infinity;
  private lastQuote: { top: Top; stamp: Stamp | null } | undefined;
  private loadedStamp: Stamp | null = null;
  private last: { time: number; raw: JsonObject } = { time: 0, raw: {} };

  constructor(
    private readonly tools: MarketTools,
    { instrument, sink }: StreamRequest<'book'>,
  ) {
    this.instrument = instrument as RoxomInstrument;
    this.sink = sink;
    this.retry = new Retry(tools.context.clock, jittered(1000));
    this.timers = new Timers(tools.context.clock);
    const { subscriptions, onFrameLost } = tools.streams;
    const frameLost = (): void => this.reload('A frame could not be read.');
    onFrameLost.add(frameLost);
    this.releases = [
      () => onFrameLost.delete(frameLost),
      subscriptions.add('level1', instrument.symbol, {
        frame: (frame) => this.quoted(frame),
        interrupted: () => (this.lastQuote = undefined),
        ended: (error) => tools.context.notify('notice', `${error.message} The book cannot be checked against it.`),
      }),
      subscriptions.add('depth', instrument.symbol, {
        subscribed: () => (this.state === 'void' ? this.fetchAfter(SNAPSHOT_WAIT_MS) : undefined),
        frame: (frame) => this.depthFrame(frame),
        unreadable: (error) => this.reload(error.message),
        interrupted: (reason) => this.discard(reason),
        ended: (error) => sink.ended(error),
      }),
    ];
  }

  read(depth: number): Book | null {
    if (this.state === 'void' || this.withheld) return null;
    return this.book.believed.book.read(this.instrument.symbol, depth, this.last.time);
  }

  /** The latest frame, with the whole book in place of its own levels. */
  raw(): unknown {
    const { raw } = this.last;
    const { bids, asks } = this.book.believed.book;
    const whole = { bid: bids.top(Infinity), ask: asks.top(Infinity) };
    return 'topic' in raw ? { ...raw, data: { ...(raw.data as JsonObject), ...whole } } : raw;
  }

  close(): void {
    this.forget();
    for (const release of this.releases) release();
  }

  private quoted(frame: JsonObject): void {
    const quote = (this.lastQuote = { top: readTop(frame), stamp: frameStamp(frame) });
    if (this.state !== 'live' || compareStamps(quote.stamp, this.loadedStamp) < 0) return;
    const before = this.book.believed;
    this.review(this.book.quote(quote.top), this.withheld || this.book.believed !== before);
  }

  private depthFrame(frame: JsonObject): void {
    const sides = readDepth(frame);
    const stamp = frameStamp(frame);
    const { clock } = this.tools.context;
    const last = { time: toMs(stamp) ?? clock.now(), raw: frame };
    if (frame.type === 'snapshot') return this.load(sides, stamp, last);
    if (frame.type !== 'delta') throw new WireError('a depth frame is neither snapshot nor delta');
    if (this.state === 'live' && this.book.meaning === 'signed' && clock.elapsed() - this.fetchedAt < OVERLAP_MS) {
      this.state = 'polled';
      this.timers.clear();
      this.fetchAfter(POLL_MS);
    }
    if (this.state !== 'live') {
      if (this.racing.length < MAX_RACING_DELTAS) this.racing.push(sides);
      return;
    }
    this.last = last;
    const met = this.book.apply(sides);
    if (this.book.depleted) this.reload('The price has left the part of the book that was loaded.');
    else this.review(met, true);
  }

  private load(sides: Sides, stamp: Stamp | null, last: BookStream['last']): void {
    this.forget();
    this.book.load(sides, 'stream');
    this.state = 'live';
    this.loadedStamp = stamp;
    this.last = last;
    if (this.lastQuote && compareStamps(this.lastQuote.stamp, stamp) > 0) this.book.quote(this.lastQuote.top);
    this.review(false, true);
  }

  /** `met`: the book and level1 have just shown the same top. `due`: listeners have not seen the book as it is. */
  private review(met: boolean, due: boolean): void {
    const { believed, undecided } = this.book;
    if (met || believed.inStep) this.timers.cancel('mismatch');
    if (!believed.inStep && !this.timers.has('mismatch')) {
      const reason = believed.crossed ? 'The book is crossed.' : 'The book does not match the best bid and ask.';
      this.timers.set('mismatch', MISMATCH_MS, () => {
        this.reload(reason);
        // The deltas may have been misread, so their meaning is learnt anew.
        this.book.meaning = null;
        this.guessing = false;
      });
    }
    if (undecided && !this.timers.has('probe')) this.timers.set('probe', PROBE_AFTER_MS, () => this.probe());
    if (undecided && !this.guessing && !this.timers.has('hold')) {
      this.timers.set('hold', HOLD_MS, () => {
        this.guessing = true;
        this.review(false, this.withheld);
      });
    }
    if (!due) return;
    this.withheld = believed.crossed || (believed.contradicted && !met) || (undecided && !this.guessing);
    if (!this.withheld) this.sink.changed(this);
  }

  private probe(): void {
    if (!this.book.undecided) return;
    this.timers.set('probe', PROBE_EVERY_MS, () => this.probe());
    const { racing } = this;
    fetchBook(this.tools.rest, this.instrument, REST_LEVELS)
      .then((data) => {
        if (racing !== this.racing) return;
        const before = this.book.believed;
        this.book.compare(readRestBook(data));
        this.review(false, this.withheld || this.book.believed !== before);
      })
      // The next probe, or level1, will tell.
      .catch(() => undefined);
  }

  private fetchAfter(ms: number): void {
    this.timers.set('fetch', ms, () => {
      const racing: Sides[] = (this.racing = []);
      fetchBook(this.tools.rest, this.instrument, REST_LEVELS)
        .then((data) => (racing === this.racing ? this.fetched(data, racing) : undefined))
        .catch((error: unknown) => {
          if (racing !== this.racing) return;
          this.forget();
          this.fetchAfter(this.retry.failed());
          this.sink.stale(`The book could not be loaded. ${messageOf(error)}`);
        });
    });
  }

  /** A REST book has no time. Setting a size twice does no harm, but adding a change twice would. */
  private fetched(data: unknown, racing: Sides[]): void {
    const { clock } = this.tools.context;
    const sides = readRestBook(data);
    const last = { time: clock.now(), raw: { data } };
    const replayable = this.book.meaning === 'absolute' && racing.length < MAX_RACING_DELTAS;
    this.forget();
    this.book.load(sides, 'rest');
    this.last = last;
    this.loadedStamp = null;
    this.fetchedAt = clock.elapsed();
    this.state = racing.length === 0 || replayable ? 'live' : 'polled';
    if (this.state === 'polled') this.fetchAfter(POLL_MS);
    else for (const delta of racing) this.book.apply(delta);
    this.review(false, true);
  }

  private reload(reason: string): void {
    if (this.state === 'void') return;
    const { context, streams } = this.tools;
    const calm = context.clock.elapsed() - this.renewedAt > CALM_MS;
    if (calm) this.retry.reset();
    this.forget();
    this.timers.set('renew', calm ? 0 : this.retry.failed(), () => {
      this.renewedAt = context.clock.elapsed();
      streams.subscriptions.renew('depth', this.instrument.symbol);
    });
    this.sink.stale(`${reason} The book of ${this.instrument.symbol} is being reloaded.`);
  }

  /** The sink hears first, while a throttled listener can still take the last book. */
  private discard(reason?: string): void {
    this.sink.stale(reason);
    this.forget();
  }

  private forget(): void {
    this.timers.clear();
    this.state = 'void';
    this.racing = [];
    this.fetchedAt = -Infinity;
    this.withheld = false;
  }
}
