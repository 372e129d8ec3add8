import type { Clock } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import type { SeededPast } from './seeded-past';
import type { Bar } from './types';

const KEPT_BARS = 1500;

const divided = (price: Decimal, ratio: Decimal): Decimal => decimal(big(price).div(ratio).round(10));

function rescaled({ start, open, high, low, close, volume }: Bar, ratio: Decimal): Bar {
  return {
    start,
    open: divided(open, ratio),
    high: divided(high, ratio),
    low: divided(low, ratio),
    close: divided(close, ratio),
    volume: decimal(big(volume).times(ratio)),
  };
}

/** Bars of any length. From the first time a length is asked for they follow the trades; older ones are made up. */
export class History {
  private readonly series = new Map<number, Map<number, Bar>>();
  /** The splits since the made-up past, oldest first. */
  private readonly ratios: Decimal[] = [];

  constructor(
    private last: Decimal,
    private readonly past: SeededPast,
    private readonly clock: Clock,
  ) {}

  record(price: Decimal, size: Decimal): void {
    for (const length of this.series.keys()) {
      const bar = this.forming(length);
      if (big(price).gt(bar.high)) bar.high = price;
      if (big(price).lt(bar.low)) bar.low = price;
      bar.close = price;
      bar.volume = decimal(big(bar.volume).plus(size));
    }
    this.last = price;
  }

  /** Restates all bars so far as if each unit had always been `ratio` units. */
  rescale(ratio: Decimal): void {
    for (const bars of this.series.values()) for (const [start, bar] of bars) bars.set(start, rescaled(bar, ratio));
    this.last = divided(this.last, ratio);
    this.ratios.push(ratio);
  }

  /** The bar that holds `time`, which is now by default. */
  bar(length: number, time = this.clock.now()): Bar {
    const start = time - (time % length);
    const forming = this.forming(length);
    return {
      ...(start >= forming.start ? forming : (this.series.get(length)?.get(start) ?? this.untracked(length, start))),
    };
  }

  /** Oldest first: `count` bars starting at or after `from`, else the newest up to `to`. */
  bars(length: number, { count, from, to = Infinity }: { count: number; from?: number; to?: number }): Bar[] {
    const newest = Math.floor(Math.min(to, this.clock.now()) / length);
    const oldest = Math.max(0, from === undefined ? newest - count + 1 : Math.ceil(from / length));
    const found = Math.max(0, Math.min(count, newest - oldest + 1));
    return Array.from({ length: found }, (_, index) => this.bar(length, (oldest + index) * length));
  }

  private forming(length: number): Bar {
    const start = this.clock.now() - (this.clock.now() % length);
    const bars = this.series.get(length) ?? new Map<number, Bar>();
    const { last } = this;
    const bar = bars.get(start) ?? { start, open: last, high: last, low: last, close: last, volume: '0' };
    this.series.set(length, bars.set(start, bar));
    if (bars.size > KEPT_BARS) bars.delete(bars.keys().next().value as number);
    return bar;
  }

  /** Nothing traded in a bar that is missing after a tracked one. */
  private untracked(length: number, start: number): Bar {
    let close: Decimal | undefined;
    for (const bar of this.series.get(length)?.values() ?? []) {
      if (bar.start > start) break;
      close = bar.close;
    }
    return close === undefined
      ? this.ratios.reduce(rescaled, this.past.bar(length, start))
      : { start, open: close, high: close, low: close, close, volume: '0' };
  }
}
