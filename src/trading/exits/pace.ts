import type { Clock } from '../../model/clock';

const FIRST_WAIT_MS = 1000;

/** Spaces out the tries at one thing, each wait twice the last. It has no jitter, so that a backtest repeats itself. */
export class Pace {
  tries = 0;
  private nextAt = -Infinity;

  constructor(
    private readonly clock: Pick<Clock, 'elapsed'>,
    private readonly longestMs = 5 * 60_000,
  ) {}

  get waitMs(): number {
    return Math.max(0, this.nextAt - this.clock.elapsed());
  }

  tried(): void {
    this.nextAt = this.clock.elapsed() + Math.min(this.longestMs, FIRST_WAIT_MS * 2 ** this.tries++);
  }

  /** The next try may come at once, and the one after it waits as long as it would have. */
  skipWait(): void {
    this.nextAt = -Infinity;
  }

  reset(): void {
    this.tries = 0;
    this.nextAt = -Infinity;
  }
}
