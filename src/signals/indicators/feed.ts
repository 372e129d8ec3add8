import { isRescaled, mayBeSeam } from '../../market/candles/revision';
import { foldSymbol } from '../../market/symbols';
import type { Clock } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import type { Candle } from '../../model/payloads';
import type { Library } from './calculators';
import { candlesNeeded, candlesToSettle, type Indicator } from './entries';
import { HistoryQueue } from './history-queue';
import { Series, type IndicatorCandle } from './series';

/** It costs one call on every venue. */
const LEAST_HISTORY = 500;

export interface IndicatorOptions {
  indicators: readonly Indicator[];
  /** As they were typed. */
  symbols: readonly string[];
  /** Emit unfinished candles too. */
  live: boolean;
  /** Two candles that start further apart may have lost one between them. Infinite where none is ever lost. */
  longestStepMs: number;
  clock: Clock;
  /** The newest candles, oldest first. */
  history(symbol: string, limit: number): Promise<Candle[]>;
  emit(candle: IndicatorCandle, snapshot: boolean): void;
  onError(error: TickwireError): void;
  onProgress(): void;
}

export interface Progress {
  done: number;
  total: number;
}

interface Track {
  /** Undefined until its history has come. */
  series: Series | undefined;
  /** Streamed candles that wait for history, by their start. Null while none is awaited. */
  held: Map<number, Candle> | null;
  /** The start of the first candle that was streamed unfinished. Its close is news, even if history tells it first. */
  newsFrom: number;
  /** The start of the latest candle after which a gap was looked into. */
  checkedUpTo: number;
  /** The open of the latest leap that was looked into. */
  leaptTo?: number;
  /** When the series last started again because the venue had restated its candles. */
  revisedAt?: number;
  /** The stream's own `revisedAt`, as it was last seen. */
  streamRevisedAt?: number;
  /** History that was asked for in this load or an earlier one may be on the old scale. */
  voidThroughLoad?: number;
}

/** Joins each symbol's history and stream into one run of candles with no hole, and computes the indicators on it. */
export class IndicatorFeed {
  private readonly tracks = new Map<string, Track>();
  /** Folded symbols whose history was empty at the start, so that all their candles are news. */
  private readonly withoutPast = new Set<string>();
  private readonly library: Promise<Library> = import('trading-signals');
  private readonly queue: HistoryQueue;
  private readonly historyLength: number;
  private loads = 0;
  private closed = false;

  constructor(private readonly options: IndicatorOptions) {
    this.historyLength = Math.max(LEAST_HISTORY, ...options.indicators.map(candlesToSettle));
    this.queue = new HistoryQueue(options.clock, this.load.bind(this), this.doWithout.bind(this));
  }

  /** Call it once the stream is asked for, so that no candle falls between the two. */
  start(): void {
    for (const symbol of this.options.symbols) this.queue.add(symbol);
  }

  /** A streamed candle, which becomes the feed's own. */
  take(candle: Candle): void {
    const known = this.tracks.get(candle.symbol);
    const track = known ?? this.open(candle.symbol);
    const isRevised = candle.revisedAt !== undefined && candle.revisedAt !== track.streamRevisedAt;
    if (isRevised) {
      Object.assign(track, { streamRevisedAt: candle.revisedAt, voidThroughLoad: this.loads });
      this.startAgain(track, candle.revisedAt);
    }
    if (!candle.closed) track.newsFrom = Math.min(track.newsFrom, candle.time);
    const isInDoubt = track.held === null && (this.isNewLeap(track, candle) || this.followsGap(track, candle));
    const lacksHistory = !known || isRevised || isInDoubt;
    if (lacksHistory) track.held = new Map();
    if (track.held) this.hold(track.held, candle);
    else this.advance(track, candle);
    if (lacksHistory) this.queue.add(candle.symbol);
  }

  /** Symbols, while some still wait for their first history; else null. */
  get loading(): Progress | null {
    const total = this.options.symbols.length;
    const done = [...this.tracks.values()].filter(({ series }) => series).length;
    return this.queue.size > 0 && done < total ? { done, total } : null;
  }

  /** The candles of the symbol that has fewest, while some value still lacks them; else null. */
  get warmingUp(): Progress | null {
    const total = Math.max(...this.options.indicators.map(candlesNeeded));
    const lengths = [...this.tracks.values()].map(({ series }) => series?.length ?? 0);
    const done = lengths.length === 0 ? 0 : Math.min(...lengths);
    return done < total ? { done, total } : null;
  }

  close(): void {
    this.closed = true;
    this.queue.close();
  }

  private open(symbol: string): Track {
    const newsFrom = this.withoutPast.has(foldSymbol(symbol)) ? -Infinity : Infinity;
    const track = { series: undefined, held: new Map<number, Candle>(), newsFrom, checkedUpTo: -Infinity };
    this.tracks.set(symbol, track);
    return track;
  }

  /** It may be an outage, a closed market or a time with no trades. Only the history can tell. */
  private followsGap({ series, checkedUpTo }: Track, { time, built }: Candle): boolean {
    if (!series || series.length === 0 || time <= checkedUpTo) return false;
    // Built candles skip every quiet period, and their builder mends its own outages.
    if (built && checkedUpTo > -Infinity) return false;
    return time - series.closedUpTo > this.options.longestStepMs;
  }

  /** A stream that began after a split cannot tell of it. The history shows whether the leap is real. */
  private isNewLeap(track: Track, { open }: Candle): boolean {
    const last = track.series?.last;
    if (!last || typeof open !== 'number' || this.options.longestStepMs === Infinity) return false;
    if (open === track.leaptTo || !mayBeSeam(last.close, open)) return false;
    track.leaptTo = open;
    return true;
  }

  /** What was already given out is not news again. */
  private startAgain(track: Track, revisedAt = this.options.clock.now()): void {
    if (track.series?.last) track.newsFrom = track.series.closedUpTo + 1;
    track.series = undefined;
    track.revisedAt = revisedAt;
  }

  private hold(held: Map<number, Candle>, candle: Candle): void {
    if (!held.get(candle.time)?.closed) held.set(candle.time, candle);
    if (held.size > this.historyLength) held.delete(held.keys().next().value as number);
  }

  private advance(track: Track, candle: Candle): void {
    if (!candle.closed && !this.options.live) return;
    const result = track.series?.take(candle);
    if (result) this.emit(track, result, false);
  }

  private emit({ revisedAt }: Track, candle: IndicatorCandle, snapshot: boolean): void {
    if (revisedAt !== undefined) candle.revisedAt = revisedAt;
    this.options.emit(candle, snapshot);
  }

  private async load(text: string): Promise<void> {
    if (this.tracks.get(text)?.held === null) return;
    const asked = this.tracks.get(text)?.held?.keys();
    const coveredUpTo = Math.max(-Infinity, ...(asked ?? []));
    const load = ++this.loads;
    const [library, history] = await Promise.all([this.library, this.options.history(text, this.historyLength + 1)]);
    const symbol = history[0]?.symbol ?? text;
    if (load > (this.tracks.get(symbol)?.voidThroughLoad ?? 0)) this.join(library, symbol, history, coveredUpTo);
  }

  /** An unknown symbol is for the stream to report. One that streams but has no history warms up from the stream. */
  private doWithout(symbol: string, { code, message, cause }: TickwireError): void {
    const track = this.tracks.get(symbol);
    if (!track?.held) return this.options.onProgress();
    const effect = track.series ? 'Its indicators may lack a candle.' : 'Its indicators warm up from new candles.';
    this.options.onError(new TickwireError(code, `No history for ${symbol}: ${message} ${effect}`, cause));
    this.library.then(
      (library) => this.join(library, symbol, [], Infinity),
      () => undefined,
    );
  }

  private join(library: Library, symbol: string, history: readonly Candle[], coveredUpTo: number): void {
    if (this.closed) return;
    const track = this.tracks.get(symbol) ?? (history.length > 0 ? this.open(symbol) : undefined);
    if (!track) this.withoutPast.add(foldSymbol(symbol));
    if (track?.held) {
      const held = [...track.held.values()].sort((a, b) => a.time - b.time);
      track.held = null;
      track.checkedUpTo = Math.min(coveredUpTo, held.at(-1)?.time ?? -Infinity);
      this.catchUp(library, track, history);
      for (const candle of held) this.take(candle);
    }
    this.options.onProgress();
  }

  private catchUp(library: Library, track: Track, history: readonly Candle[]): void {
    const closed = history.filter((candle) => candle.closed);
    const known = track.series?.last;
    const restated = known && closed.find(({ time }) => time === known.time)?.close;
    if (known && restated && isRescaled(known.close, restated)) this.startAgain(track);
    const hadSeries = track.series !== undefined || track.revisedAt !== undefined;
    const seenUpTo = track.series?.closedUpTo ?? (hadSeries ? track.newsFrom : 0);
    const outrun = closed.length >= this.historyLength && (closed[0]?.time ?? 0) > seenUpTo;
    if (hadSeries && outrun) track.newsFrom = Infinity;
    if (!track.series || outrun) {
      track.series = new Series(library, this.options.indicators);
      let last: IndicatorCandle | null = null;
      for (const candle of closed) if (candle.time < track.newsFrom) last = track.series.take(candle) ?? last;
      if (last) this.emit(track, last, true);
    }
    for (const candle of closed) this.advance(track, candle);
  }
}
