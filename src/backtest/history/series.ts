import { endOf, type Interval } from './intervals';
import { CHUNK_BARS, type Run, type Spool } from './spool';
import type { Bar, CandleSeries, Period } from './types';

/** All the candles of one interval that the spool holds for a symbol. */
export class StoredCandles {
  /** What the last look back read. A run asks again and again, each time a little later. */
  private recent: { first: number; bars: Bar[] } = { first: 0, bars: [] };

  constructor(
    private readonly spool: Spool,
    private readonly run: Run,
    readonly interval: Interval,
  ) {}

  get count(): number {
    return this.run.count;
  }

  async *chunks(first = 0, end = this.count): AsyncGenerator<Bar[]> {
    for (let at = first; at < end; at += CHUNK_BARS) yield this.slice(at, Math.min(end, at + CHUNK_BARS));
  }

  /** Those that open at or after `from`, and before `to`. */
  async *between(from: number, to: number): AsyncGenerator<Bar[]> {
    yield* this.chunks(await this.spool.countBefore(this.run, from), await this.spool.countBefore(this.run, to));
  }

  /** Null if no candle opens in the period. */
  async during({ from, to }: Period): Promise<CandleSeries | null> {
    const first = from === null ? 0 : await this.spool.countBefore(this.run, from);
    const end = to === null ? this.count : await this.spool.countBefore(this.run, to);
    if (first >= end) return null;
    const [oldest] = await this.slice(first, first + 1);
    const [newest] = await this.slice(end - 1, end);
    return {
      interval: this.interval.name,
      start: (oldest as Bar).time,
      end: (newest as Bar).end,
      chunks: () => this.chunks(first, end),
      closedBy: (time, limit) => this.closedBy(time, limit),
    };
  }

  /** A candle ends at the latest when the next opens, as on the short day when summer time starts. */
  async slice(first: number, end: number): Promise<Bar[]> {
    const withNext = Math.min(end + 1, this.count);
    const bars = await this.spool.bars({ start: this.run.start + first, count: withNext - first });
    bars.forEach((bar, index) => {
      bar.end = Math.min(bar.end || endOf(bar.time, this.interval), bars[index + 1]?.time ?? Infinity);
    });
    if (withNext > end) bars.pop();
    return bars;
  }

  private async closedBy(time: number, limit: number): Promise<Bar[]> {
    let { first, bars } = this.recent;
    let closed = bars.findLastIndex(({ end }) => end <= time) + 1;
    const reachesPresent = closed < bars.length || first + bars.length === this.count;
    const reachesBack = closed >= limit || first === 0;
    if (!reachesPresent || !reachesBack) {
      const opened = await this.spool.countBefore(this.run, time);
      first = Math.max(0, opened - limit - 1);
      bars = [];
      for await (const chunk of this.chunks(first, Math.min(this.count, opened + CHUNK_BARS))) bars.push(...chunk);
      this.recent = { first, bars };
      closed = bars.findLastIndex(({ end }) => end <= time) + 1;
    }
    return bars.slice(Math.max(0, closed - limit), closed);
  }
}
