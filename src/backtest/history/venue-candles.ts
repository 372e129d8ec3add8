import type { Candle } from '../../model/payloads';
import type { CandleQuery } from '../../model/venue';
import type { HistoryCache } from './cache';
import { endOf, HOUR_MS, type Interval } from './intervals';
import type { Bar } from './types';

const PAGE_CANDLES = 1000;
/** The cache has one file for this many intervals, counted from 1970, so that periods that overlap share files. */
const WINDOW_CANDLES = 2000;
/** Delayed data comes this late at most. Until then, a missing candle may still turn up. */
const LATEST_ARRIVAL_MS = HOUR_MS;

export type Ask = (query: CandleQuery) => Promise<Candle[]>;
export type CachedBar = [time: number, open: number, high: number, low: number, close: number, volume: number | null];

/** Every finished candle that opens at or after `from`, and before `to`. */
interface CachedSpan {
  from: number;
  to: number;
  bars: CachedBar[];
}

function toCached({ time, open, high, low, close, volume }: Candle): CachedBar[] {
  // A venue gives no prices for a candle in which nothing traded.
  if (open === null || high === null || low === null || close === null) return [];
  return [[time, open, high, low, close, volume]];
}

/** The finished candles of one symbol and interval: from the cache, and from the venue where the cache lacks them. */
export class VenueCandles {
  /** The last answer of the venue, and the time it was asked from. It often reaches into the next window. */
  private page: { from: number; candles: Candle[] } | null = null;

  constructor(
    private readonly symbol: string,
    private readonly interval: Interval,
    private readonly ask: Ask,
    private readonly cache: HistoryCache,
    private readonly now: number,
  ) {}

  /** Those that open at or after `from` and before `to`, a window at a time, with the share that is done. */
  async *between(from: number, to: number): AsyncGenerator<{ bars: Bar[]; share: number }> {
    const windowMs = WINDOW_CANDLES * this.interval.ms;
    const until = Math.min(to, this.now);
    for (let start = Math.floor(from / windowMs) * windowMs; start < until; start += windowMs) {
      const first = Math.max(from, start);
      const end = Math.min(until, start + windowMs);
      const { bars } = await this.window(`${this.interval.name}-${start}`, first, end, until);
      const wanted = bars.filter(([time]) => time >= first && time < end);
      yield { bars: wanted.map((bar) => this.toBar(bar)), share: (end - from) / (until - from) };
    }
  }

  /** The newest `limit` that open before `time`. They are asked for by count, as the market may have been closed. */
  async before(time: number, limit: number): Promise<Bar[]> {
    const name = `${this.interval.name}-before-${time}`;
    let held = await this.cache.read<{ limit: number; bars: CachedBar[] }>(this.symbol, name);
    if (!held || held.limit < limit) {
      held = { limit: Math.ceil(limit / PAGE_CANDLES) * PAGE_CANDLES, bars: [] };
      for (let edge = time; held.bars.length < limit;) {
        const answer = await this.ask({ interval: this.interval.name, limit: PAGE_CANDLES, to: edge - 1 });
        const older = answer.filter((candle) => candle.time < edge);
        if (!older[0]) break;
        held.bars = [...older.filter(({ closed }) => closed).flatMap(toCached), ...held.bars];
        edge = older[0].time;
      }
      if (held.bars.length >= limit) held.limit = held.bars.length;
      await this.cache.write(this.symbol, name, held);
    }
    return held.bars.map((bar) => this.toBar(bar));
  }

  private async window(name: string, from: number, to: number, until: number): Promise<CachedSpan> {
    const cached = await this.cache.read<CachedSpan>(this.symbol, name);
    let span = cached ?? { from, to: from, bars: [] };
    if (from < span.from) {
      const older = await this.fetch(from, span.from, Math.max(until, span.from));
      span = older.to < span.from ? older : { from, to: span.to, bars: [...older.bars, ...span.bars] };
    }
    const moreMayHaveClosed = endOf(span.to, this.interval) <= this.now;
    if (span.to < to && moreMayHaveClosed) {
      const held = span;
      const joined = (newer: CachedSpan): CachedSpan => ({
        ...newer,
        from: held.from,
        bars: [...held.bars, ...newer.bars],
      });
      span = joined(await this.fetch(span.to, to, until, (part) => this.cache.write(this.symbol, name, joined(part))));
    }
    if (span !== cached) await this.cache.write(this.symbol, name, span);
    return span;
  }

  /**
   * The span ends early where a candle is unfinished, or may yet come. Pages reach as far as `until`. If one fails,
   * `rescue` gets what came before it.
   */
  private async fetch(
    from: number,
    to: number,
    until: number,
    rescue?: (part: CachedSpan) => Promise<void>,
  ): Promise<CachedSpan> {
    const bars: CachedBar[] = [];
    let next = from;
    let lastEnd = from;
    while (lastEnd < to) {
      const candles = await this.pageFrom(next, until).catch(async (error: unknown) => {
        if (next > from) await rescue?.({ from, to: next, bars });
        throw error;
      });
      if (candles.length === 0) break;
      for (const candle of candles) {
        if (candle.time >= to) return { from, to, bars };
        if (!candle.closed) return { from, to: candle.time, bars };
        bars.push(...toCached(candle));
        next = candle.time + 1;
        lastEnd = endOf(candle.time, this.interval);
      }
    }
    const settled = this.now - this.interval.ms - LATEST_ARRIVAL_MS;
    // The next candle may open before this one's nominal end, on the day when summer time starts.
    const afterLast = this.interval.ms > HOUR_MS ? next : lastEnd;
    return { from, to: lastEnd >= to ? to : Math.min(to, Math.max(afterLast, settled)), bars };
  }

  /** A short page does not mean the end, since a venue may have a lower limit. Only an empty one does. */
  private async pageFrom(from: number, until: number): Promise<Candle[]> {
    if (this.page && this.page.from <= from) {
      const left = this.page.candles.filter(({ time }) => time >= from);
      if (left.length > 0 || this.page.candles.length === 0) return left;
    }
    const answer = await this.ask({ interval: this.interval.name, limit: PAGE_CANDLES, from, to: until - 1 });
    this.page = { from, candles: answer.filter(({ time }) => time >= from) };
    return this.page.candles;
  }

  private toBar([time, open, high, low, close, volume]: CachedBar): Bar {
    return { time, end: endOf(time, this.interval), open, high, low, close, volume };
  }
}
