import type { Clock, Release } from '../../model/clock';
import type { Bar } from './series';

/** How long a candle waits after its end for trades that are still on their way. */
const GRACE_MS = 1000;

export interface Tick {
  time: number;
  price: number;
  /** Null for a quote. */
  size: number | null;
}

/**
 * Gathers prices into candles. Trades make a candle; quotes only stand in until its first trade. It closes by a timer
 * that is set from the prices' own stamps, so neither a wrong clock nor a delayed feed closes it early.
 */
export class CandleBuilder {
  private forming: Bar | undefined;
  private traded = false;
  /** The start of any one candle. A venue's days need not begin at midnight UTC. */
  private anchor = 0;
  private closedUntil = -Infinity;
  private deadline = Infinity;
  private cancelTimer: Release | undefined;

  constructor(
    private readonly length: number,
    private readonly clock: Clock,
    private readonly emit: (bar: Bar, closed: boolean) => void,
  ) {}

  /** The start of the oldest candle that has not been given out as closed; undefined before the first. */
  get openFrom(): number | undefined {
    return this.forming?.time ?? (Number.isFinite(this.closedUntil) ? this.closedUntil : undefined);
  }

  /** Whether a timer will close the forming candle. */
  get running(): boolean {
    return this.deadline < Infinity;
  }

  /** Whether a price at that time falls into the candle that is forming. */
  holds(time: number): boolean {
    return this.forming !== undefined && this.startOf(time) === this.forming.time;
  }

  add({ time, price, size }: Tick): void {
    const start = this.startOf(time);
    const isTrade = size !== null;
    if (start < this.closedUntil) return;
    if (this.forming && start > this.forming.time) this.close();
    // A quote may carry this machine's time, and a trade the venue's.
    if (this.forming && start < this.forming.time && (this.traded || !isTrade)) return;
    if (this.traded && !isTrade) return;

    const before = isTrade && !this.traded ? undefined : this.forming;
    if (!before) this.pause();
    this.traded = isTrade;
    const bar: Bar = {
      time: start,
      open: before?.open ?? price,
      high: Math.max(before?.high ?? price, price),
      low: Math.min(before?.low ?? price, price),
      close: price,
      volume: Number(((before?.volume ?? 0) + (size ?? 0)).toPrecision(15)),
    };
    this.form(bar, time);
  }

  /** Carries on with a candle that began before this builder listened. `now` is on the clock of the stamps. */
  continueFrom(bar: Bar, now: number): void {
    if (bar.time < this.closedUntil) return;
    if (this.forming && this.forming.time < bar.time) this.close();
    this.pause();
    this.anchor = bar.time;
    this.traded = bar.volume > 0;
    this.form(bar, now);
  }

  /** The candle of that start is complete, and is given out by someone else or not at all. */
  skip(start: number): void {
    if (this.forming && this.forming.time < start) this.close();
    if (this.forming?.time === start) this.discard();
    this.anchor = start;
    // A day is an hour shorter when summer time begins.
    this.closedUntil = Math.max(this.closedUntil, start + 1);
  }

  /** Stops the timer: while the feed is down, nobody knows how the candle ended. */
  pause(): void {
    this.cancelTimer?.();
    this.deadline = Infinity;
  }

  /** Starts the timer again, and shows the candle as it stands. */
  resume(now: number): void {
    if (this.forming) this.form(this.forming, now);
  }

  private closeInTime(bar: Bar, now: number): void {
    const wait = bar.time + this.length - now + GRACE_MS;
    const deadline = this.clock.elapsed() + wait;
    if (deadline > this.deadline - GRACE_MS / 2) return;
    this.cancelTimer?.();
    this.deadline = deadline;
    this.cancelTimer = this.clock.after(wait, () => this.close());
  }

  private form(bar: Bar, now: number): void {
    this.forming = bar;
    this.closeInTime(bar, now);
    this.emit(bar, false);
  }

  private close(): void {
    const bar = this.forming;
    if (!bar) return;
    this.discard();
    this.closedUntil = bar.time + 1;
    this.emit(bar, true);
  }

  private discard(): void {
    this.pause();
    this.forming = undefined;
    this.traded = false;
  }

  private startOf(time: number): number {
    return this.anchor + Math.floor((time - this.anchor) / this.length) * this.length;
  }
}
