import type { Clock, Release } from '../../model/clock';
import { messageOf } from '../../model/errors';
import type { Candle, Quote, Trade } from '../../model/payloads';
import type { CandleQuery, MarketSink, MarketStream } from '../../model/venue';
import { keepTrying } from '../../transport/keep-trying';
import type { Feed, FeedListener } from '../feed';
import { intervalMs } from '../options';
import { isCrossed, tradablePrice } from '../quality';
import { CandleBuilder, type Tick } from './builder';
import { KEPT_CANDLES, toCandle, type Bar, type Series } from './series';
import type { CandleStore } from './store';

const DAY_MS = 86_400_000;
const MAX_HELD_TICKS = 10_000;

export interface CandleSources {
  /** Absent where the venue has no such channel. */
  trades: Feed | undefined;
  /** Trades may be rare, so it is the quote that shows the feed to be back. */
  quotes: Feed;
  /** What came before this stream, and during an outage: the venue's history, or else the store. */
  past: CandleStore | ((query: CandleQuery) => Promise<Candle[]>);
}

function barOf({ time, open, high, low, close, volume }: Candle): Bar | null {
  if (close === null) return null;
  return { time, open: open ?? close, high: high ?? close, low: low ?? close, close, volume: volume ?? 0 };
}

/** The candle channel of a venue that streams none. */
export class BuiltCandleStream implements MarketStream {
  private readonly symbol: string;
  private readonly length: number;
  private readonly builder: CandleBuilder;
  private readonly releases: Release[] = [];
  private series: Series | undefined;
  /** Prices that wait for the past to be read. Undefined while none has to. */
  private held: Tick[] | undefined;
  private cancelReading: Release | undefined;
  private down = true;
  private tradesFailed = false;
  private delayedMinutes: number | undefined;
  private closed = false;

  constructor(
    private readonly interval: string,
    private readonly sources: CandleSources,
    private readonly sink: MarketSink<Candle>,
    private readonly clock: Clock,
  ) {
    this.symbol = sources.quotes.instrument.symbol;
    this.length = intervalMs(interval);
    this.builder = new CandleBuilder(this.length, clock, (bar, closed) => this.emit(bar, closed));
    if (sources.trades) this.follow(sources.trades, (trade) => this.takeTrade(trade as Trade));
    this.follow(sources.quotes, (quote) => this.takeQuote(quote as Quote));
  }

  close(): void {
    this.closed = true;
    this.cancelReading?.();
    this.builder.pause();
    for (const release of this.releases) release();
  }

  /** The venue's own history is made of trades, and the stream must agree with it. */
  private get tradesOnly(): boolean {
    return typeof this.sources.past === 'function' && this.sources.trades !== undefined;
  }

  /** The present on the clock of the prices. */
  private get now(): number {
    return this.clock.now() - (this.delayedMinutes ?? 0) * 60_000;
  }

  private follow(feed: Feed, take: (payload: unknown) => void): void {
    const listener: FeedListener = {
      updated: () => {
        try {
          const payload = feed.read(0);
          if (payload) take(payload);
        } catch (error) {
          feed.stale(messageOf(error));
        }
      },
      interrupted: (reason) => {
        if (feed === this.sources.trades) this.tradesFailed = reason !== undefined;
        this.interrupt(reason);
      },
      ended: () => undefined,
    };
    this.releases.push(() => feed.leave(listener));
    feed.join(listener, 0);
  }

  private interrupt(reason: string | undefined): void {
    this.down = true;
    this.cancelReading?.();
    this.builder.pause();
    this.sink.stale(reason);
  }

  private takeTrade(trade: Trade): void {
    const price = tradablePrice(trade);
    this.tradesFailed = false;
    this.delayedMinutes = trade.delayedMinutes;
    this.take(price === null ? null : { time: trade.time, price, size: trade.size ?? 0 });
  }

  private takeQuote(quote: Quote): void {
    if (this.tradesOnly && this.tradesFailed) return;
    const price = this.tradesOnly || isCrossed(quote) ? null : tradablePrice(quote);
    this.delayedMinutes = quote.delayedMinutes;
    this.take(price === null ? null : { time: quote.time, price, size: null });
  }

  private take(tick: Tick | null): void {
    // Only the venue knows at which hour its next day begins.
    const opensDay = tick !== null && this.tradesOnly && this.length >= DAY_MS && !this.builder.holds(tick.time);
    if (this.down || (opensDay && !this.held)) this.catchUp();
    if (!tick) return;
    if (!this.held) this.builder.add(tick);
    else if (this.held.push(tick) > MAX_HELD_TICKS) this.held.shift();
  }

  private catchUp(): void {
    const { past } = this.sources;
    this.down = false;
    if (this.series) return this.builder.resume(this.now);
    this.held ??= [];
    this.builder.pause();
    if (typeof past !== 'function') {
      const read = (): Promise<Series> => past.open(this.symbol, this.interval);
      this.cancelReading = keepTrying(this.clock, read, (series) => this.continueStored(series));
      return;
    }
    const from = this.builder.openFrom;
    const query = { interval: this.interval, from, limit: from === undefined ? 1 : KEPT_CANDLES };
    this.cancelReading = keepTrying(
      this.clock,
      () => past(query),
      (candles) => this.continueHistory(candles),
      (error, final) => (final ? this.releaseHeld() : this.sink.stale(error.message)),
    );
  }

  private continueStored(series: Series): void {
    const last = series.bars.at(-1);
    this.series = series;
    if (last && last.time + this.length > this.now) this.builder.continueFrom(last, this.now);
    else if (last) this.builder.skip(last.time);
    this.releaseHeld();
  }

  private continueHistory(candles: Candle[]): void {
    for (const candle of candles) {
      const bar = barOf(candle);
      if (candle.closed) this.builder.skip(candle.time);
      if (bar && candle.closed) this.sink.publish(candle, null);
      else if (bar) this.builder.continueFrom(bar, this.now);
    }
    // Trades that came before the answer are in its volume already.
    const last = candles.at(-1);
    const counted = (tick: Tick): boolean => Boolean(last?.volume) && this.builder.holds(tick.time);
    this.held = this.held?.map((tick) => (counted(tick) ? { ...tick, size: 0 } : tick));
    this.releaseHeld();
  }

  private releaseHeld(): void {
    const { held = [] } = this;
    this.held = undefined;
    for (const tick of held) this.builder.add(tick);
    if (this.closed) this.builder.pause();
    else if (!this.builder.running) this.builder.resume(this.now);
  }

  private emit(bar: Bar, closed: boolean): void {
    const { past } = this.sources;
    this.series?.put(bar);
    if (typeof past !== 'function') past.saveLater();
    const candle = toCandle(this.symbol, this.interval, bar, closed);
    if (this.delayedMinutes) candle.delayedMinutes = this.delayedMinutes;
    this.sink.publish(candle, null);
  }
}
