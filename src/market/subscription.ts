import type { Release } from '../model/clock';
import { TickwireError, toTickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import { jittered, Retry } from '../model/retry';
import { quoted, readList } from '../model/typed';
import type { Link, SessionAccess, VenueSession } from '../model/venue';
import type { Feed } from './feed';
import type { StreamSettings } from './options';
import { foldSymbol, withoutVenuePrefix } from './symbols';
import { Tap, type MarketListener, type TapContext } from './tap';
import { Throttle } from './throttle';

export const MAX_SYMBOLS = 10_000;
export const MAX_SYMBOL_LENGTH = 100;

export interface SubscriptionContext extends TapContext {
  sessions: SessionAccess;
  link: (name: string) => Link;
  feedFor: (session: VenueSession, instrument: Instrument, settings: StreamSettings) => Feed;
}

export interface MarketSubscription {
  add(symbols: unknown): void;
  /** With no symbols, all of them. */
  remove(symbols?: unknown): void;
  /** Whether it streams that symbol, in the venue's spelling. */
  has(symbol: string): boolean;
  close(): void;
}

/** One subscriber's symbols. They outlast sessions: each new one is asked for them again. */
export class Subscription implements MarketSubscription {
  /** Each symbol as typed, with the venue's spelling once it is known. */
  private readonly wanted = new Map<string, string | null>();
  private readonly taps = new Map<string, Tap>();
  private readonly retry: Retry;
  private readonly throttle: Throttle;
  private readonly releaseSessions: Release;
  private session: VenueSession | undefined;
  /** Held while symbols are being looked up, so that `connected` waits for them. */
  private link: Link | undefined;
  private resolving = false;

  constructor(
    private readonly settings: StreamSettings,
    symbols: unknown,
    private readonly listener: MarketListener,
    private readonly context: SubscriptionContext,
    private readonly TapKind = Tap,
  ) {
    this.retry = new Retry(context.clock, jittered());
    this.throttle = new Throttle(settings.throttle, context.clock);
    this.add(symbols);
    this.releaseSessions = context.sessions.each((session) => {
      this.session = session;
      for (const text of this.wanted.keys()) this.wanted.set(text, null);
      void this.resolvePending();
      return () => this.detach();
    });
  }

  add(symbols: unknown): void {
    const texts = readList(symbols, 'symbols').filter((text) => !this.wanted.has(text));
    if (this.wanted.size + texts.length > MAX_SYMBOLS) {
      throw new TickwireError('config', `One node takes at most ${MAX_SYMBOLS} symbols.`);
    }
    const long = texts.find((text) => text.length > MAX_SYMBOL_LENGTH);
    if (long) throw new TickwireError('config', `${quoted(long)} is too long for a symbol.`);
    for (const text of texts) this.wanted.set(text, null);
    void this.resolvePending();
  }

  remove(symbols?: unknown): void {
    const { venue, environment } = this.context;
    const fold = (text: string): string => foldSymbol(withoutVenuePrefix(text, venue, environment));
    const texts = readList(symbols, 'symbols');
    const unwanted = new Set(texts.map(fold));
    const known = new Set([...this.wanted].flatMap(([text, symbol]) => [fold(text), fold(symbol ?? text)]));
    for (const text of texts) if (!known.has(fold(text))) void this.removeOtherSpelling(text);
    const gone = new Set<string | null>();
    for (const [text, symbol] of this.wanted) {
      if (unwanted.size > 0 && !unwanted.has(fold(text)) && !unwanted.has(fold(symbol ?? text))) continue;
      this.wanted.delete(text);
      gone.add(symbol);
    }
    for (const symbol of gone) {
      if (symbol === null) continue;
      this.taps.get(symbol)?.close();
      this.forget(symbol);
    }
  }

  has(symbol: string): boolean {
    return this.taps.has(symbol);
  }

  close(): void {
    this.remove();
    this.releaseSessions();
  }

  /** Only the venue knows that `NASDAQ:AAPL` is what was subscribed as `AAPL`. */
  private async removeOtherSpelling(text: string): Promise<void> {
    if (this.taps.size === 0) return;
    const instrument = await this.session?.resolve(text).catch(() => undefined);
    const isWantedAgain = this.wanted.has(text);
    if (instrument && this.taps.has(instrument.symbol) && !isWantedAgain) this.remove([instrument.symbol]);
  }

  private forget(symbol: string): void {
    this.taps.delete(symbol);
    for (const [text, resolved] of this.wanted) if (resolved === symbol) this.wanted.delete(text);
  }

  private detach(): void {
    for (const tap of this.taps.values()) {
      tap.interrupted();
      tap.close();
    }
    this.taps.clear();
    this.session = undefined;
    this.resolving = false;
    this.retry.cancel();
    this.releaseLink();
  }

  private releaseLink(): void {
    this.link?.release();
    this.link = undefined;
  }

  private async resolvePending(): Promise<void> {
    const { session } = this;
    if (!session || this.resolving) return;
    this.retry.cancel();
    const pending = [...this.wanted].filter(([, symbol]) => symbol === null).map(([text]) => text);
    if (pending.length === 0) return this.releaseLink();

    const link = (this.link ??= this.context.link('symbols'));
    this.resolving = true;
    // A stream that is already open answers at once, and in a deploy the nodes downstream may not exist yet.
    await new Promise(setImmediate);
    if (this.link !== link) return;
    const failures = await Promise.all(pending.map((text) => this.resolve(session, text)));
    if (this.link !== link) return;
    this.resolving = false;
    const failure = failures.find((error) => error !== undefined);
    if (failure) {
      link.down(failure);
      this.retry.schedule(() => void this.resolvePending());
    } else {
      this.retry.reset();
      await this.resolvePending();
    }
  }

  /** Resolves with a failure that a later try may mend. */
  private async resolve(session: VenueSession, text: string): Promise<TickwireError | undefined> {
    const stillWanted = (): boolean => this.session === session && this.wanted.has(text);
    try {
      const instrument = await session.resolve(text);
      if (stillWanted()) this.start(session, text, instrument);
    } catch (thrown) {
      const error = toTickwireError(thrown);
      if (!stillWanted()) return undefined;
      if (error.code === 'offline' || error.code === 'auth') return error;
      this.wanted.delete(text);
      this.listener.error(error);
    }
    return undefined;
  }

  private start(session: VenueSession, text: string, instrument: Instrument): void {
    const { symbol } = instrument;
    this.wanted.set(text, symbol);
    if (this.taps.has(symbol)) return;
    const feed = this.context.feedFor(session, instrument, this.settings);
    const tap = new this.TapKind(feed, this.settings, this.listener, this.context, this.throttle);
    this.taps.set(symbol, tap);
    feed.join(tap, this.settings.depth);
  }
}
