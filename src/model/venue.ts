import type { Broker } from './broker';
import type { Clock, Release } from './clock';
import type { Addresses, Credentials, LoginKind, Options, TradingMode, VenueDeclaration } from './declaration';
import { TickwireError } from './errors';
import type { Instrument, Valuation } from './instrument';
import type { Candle, Channel, ControlEvent, Hours, Payloads, Quote, SymbolMatch } from './payloads';
import type { Trace } from './wire';

/** One thing that must work before the connection counts as `connected`: a socket, a login, a reconciliation. */
export interface Link {
  connecting(): void;
  up(): void;
  /** An `auth` error also raises `login-required`. */
  down(error: TickwireError): void;
  /** It is no longer needed. */
  release(): void;
}

/** `connecting`, `connected` and `disconnected` follow from the links. */
export type Notify = (
  event: Exclude<ControlEvent, 'connecting' | 'connected' | 'disconnected'>,
  message: string,
  extra?: { symbol?: string; detail?: unknown },
) => void;

/** Bearer tokens of an OAuth login. It refreshes them by itself, in good time. */
export interface TokenSource {
  /** A valid token. Fails with `auth` when a person must log in, and with `offline` when a later try may work. */
  current(): Promise<string>;
  /** The venue refused that token: resolves with a newer one, refreshing if need be, or fails like `current`. */
  refused(token: string): Promise<string>;
  /** The venue has ended the login; only a new one helps. */
  revoked(reason: string): void;
  /** Called after each refresh. */
  onRenewed(listener: (token: string) => void): Release;
}

/** What has been learnt of this server that matters to safety. It outlasts a restart. */
export interface Lessons {
  /** It takes a stop order for a plain one. Throws `config` if that cannot be read. */
  readonly ignoresStops: boolean;
  learnIgnoresStops(): void;
}

/** What a session is given. Settings are already checked, and required credentials are there unless data is public. */
export interface VenueContext {
  /** Look at it only for a hosted environment's quirks: the simulator must take the same path as production. */
  readonly environment: string;
  readonly trading: TradingMode;
  readonly addresses: Addresses;
  readonly login: LoginKind;
  readonly credentials: Credentials;
  /** Null for the `key` login. */
  readonly tokens: TokenSource | null;
  /** Empty for the default or only account. */
  readonly account: string;
  readonly options: Options;
  readonly clock: Clock;
  /** Hand it to every socket and HTTP client. It is how traffic gets into a report. */
  readonly trace?: Trace;
  readonly lessons?: Lessons;
  /** Aborts as the session's `close` is called. */
  readonly signal: AbortSignal;
  readonly link: (name: string) => Link;
  /** Repeats of one message are dropped for a while, so it is safe to call for every bad frame. */
  readonly notify: Notify;
}

export function requireTokens({ tokens }: VenueContext): TokenSource {
  if (!tokens) throw new TickwireError('config', 'This venue needs an OAuth login.');
  return tokens;
}

/** A whole state that is built only when someone is due to get it. */
export interface MarketView<P> {
  /** A new object each time, sharing nothing. Null if there is no usable state now. `depth` is for books. */
  read(depth: number): P | null;
  /** The venue's own message, deltas merged. The caller copies it. */
  raw(): unknown;
}

export interface MarketSink<P> {
  /** A flat payload: a trade, a candle, a quote or a ticker. The sink copies what it hands on. */
  publish(payload: P, raw: unknown): void;
  /** A book, quote or ticker has changed. Pass the same view each time. */
  changed(view: MarketView<P>): void;
  /**
   * The last state is void until the next update, which raises `resynced`. With no reason it raises no event:
   * use that when the socket is down, which the link already says.
   */
  stale(reason?: string): void;
  /** The venue has ended or refused this stream. Raises `subscription-ended`; it is closed, and asked for again later. */
  ended(error: TickwireError): void;
}

export interface StreamRequest<C extends Channel = Channel> {
  channel: C;
  instrument: Instrument;
  /** One of the declared intervals; for candles. */
  interval: string;
  /** Levels a side; for books. */
  depth: number;
  sink: MarketSink<Payloads[C]>;
}

/** Narrows `sink` by `channel`. */
export type AnyStreamRequest = { [C in Channel]: StreamRequest<C> }[Channel];

export interface MarketStream {
  /** Someone now wants more levels than before. */
  deepen?(depth: number): void;
  close(): void;
}

export interface QuoteReading {
  quote: Quote;
  raw: unknown;
  /** Why orders must not be valued or filled at it, such as a closed market; null if it is current. */
  stale: string | null;
}

/** With `from`, the oldest bars from there; otherwise the newest up to `to`. The answer is oldest first. */
export interface CandleQuery {
  interval: string;
  limit: number;
  from?: number;
  to?: number;
}

export interface Diagnosis {
  /** Who is logged in, in words and with no secret. Null with no credentials. */
  identity: string | null;
  /** The venue's clock less ours, in ms; null where it cannot be read. */
  clockOffset: number | null;
  /** Null where the venue does not say. */
  canTrade: boolean | null;
}

/**
 * A venue from opening to `close`. It connects at once, reconnects by itself and restores its streams; it is never
 * reopened. Calls wait a short while for the link, then fail with the link's own error.
 */
export interface VenueSession extends Valuation {
  /**
   * Finds one symbol as a person typed it; many calls can come in one tick. Fails with `config`, naming near matches
   * or the choices, when it is unknown or ambiguous. Other failures are retried by the caller.
   */
  resolve(text: string): Promise<Instrument>;
  /** Has the next `resolve` ask the venue again, where no event tells that a symbol has stopped taking orders. */
  recheck?(instrument: Instrument): void;
  search(text: string): Promise<SymbolMatch[]>;
  /** Called once for each channel, symbol and interval, however many nodes listen, and only for declared channels; never for built candles. */
  stream(request: AnyStreamRequest): MarketStream;
  /** Asks the venue now, or reads a stream that is known to be live. */
  quote(instrument: Instrument): Promise<QuoteReading>;
  /** Absent where every market is open unless its instrument is `untradable`. Read it through `hoursOf`. */
  hours?(instrument: Instrument): Promise<Hours>;
  candles?(instrument: Instrument, query: CandleQuery): Promise<Candle[]>;
  /**
   * For an unfinished candle of a day or more: the milliseconds until its last session is over, and zero or less once it
   * is. Null while that is not known. Absent where trading never ends.
   */
  candleEndsIn?(instrument: Instrument, candle: Candle): Promise<number | null>;
  /** A call of the venue's own, as the flow wrote it. Anything not known to be read-only is `denied`. */
  native(call: Readonly<Record<string, unknown>>): Promise<unknown>;
  /** For "Test connection": logs in and reads. Never an order call. */
  diagnose(): Promise<Diagnosis>;
  /** The flow has sent `connect`: whatever waits for a retry is tried at once. */
  revive?(): void;
  /** Makes no call until it is used. */
  readonly broker: Broker;
  /** Leaves no socket or timer, takes at most about 2 s, and never rejects. */
  close(): Promise<void>;
}

/** Throws `config` or `auth` for settings that cannot work, such as an unreadable key. */
export type OpenSession = (context: VenueContext) => VenueSession;

export interface Venue {
  declaration: VenueDeclaration;
  /** A venue's code is loaded only when a connection uses it. */
  load(): Promise<OpenSession>;
  /** Whether a text in another spelling that the venue takes could mean that symbol. It asks nobody. */
  couldMean?(text: string, symbol: string): boolean;
}

/** What watches one symbol's exits, as a source of prices that have no spread sees it. */
export interface PriceWatcher {
  /** It would do nothing at that price. */
  isQuietAt(price: number): boolean;
  /** The nearest stop or target that way. Infinite where there is none. */
  nextLevel(falling: boolean): number;
}

/** Stands in for the venue, as history does in a backtest. Nothing logs in, dials or is stored. */
export interface Playback {
  declaration: VenueDeclaration;
  open(): VenueSession;
  /** By symbol. The connection enters them, so that the price can halt at their levels. */
  watchers: Map<string, PriceWatcher>;
}

/** How the parts of a connection reach its session, which comes and goes. It is open while anything holds it. */
export interface SessionAccess {
  /** Runs `attach` for the present session and each later one; what it returns runs as that session ends. */
  each(attach: (session: VenueSession) => Release): Release;
  /** Fails with `offline` while the flow has disconnected, and with the cause if no session can be opened. */
  use<T>(work: (session: VenueSession) => Promise<T>): Promise<T>;
}
