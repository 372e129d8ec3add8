import type { Clock, Release } from './clock';

export interface RetryWaits {
  firstMs: number;
  longestMs: number;
  /** Keeps many clients from returning in step. Leave it off where a backtest must repeat itself. */
  jitter?: boolean;
}

/** For tries at a venue. */
export function jittered(firstMs = 500, longestMs = 30_000): RetryWaits {
  return { firstMs, longestMs, jitter: true };
}

/** Spaces out the tries at one thing: each wait is twice the last. */
export class Retry {
  /** How many have failed in a row. */
  failures = 0;
  private dueAt = -Infinity;
  private cancelTimer: Release | undefined;

  constructor(
    private readonly clock: Pick<Clock, 'elapsed' | 'after'>,
    private readonly waits: RetryWaits,
  ) {}

  /** Zero once the next try is due. */
  get waitMs(): number {
    return Math.max(0, this.dueAt - this.clock.elapsed());
  }

  /** A try is scheduled and has not begun. */
  get pending(): boolean {
    return this.cancelTimer !== undefined;
  }

  /** Counts a failure, and returns the wait until the next try. */
  failed(atLeastMs = 0): number {
    const { firstMs, longestMs, jitter } = this.waits;
    const ceiling = Math.min(longestMs, firstMs * 2 ** this.failures++);
    const waitMs = Math.max(atLeastMs, jitter ? ceiling * (0.5 + Math.random() / 2) : ceiling);
    this.dueAt = this.clock.elapsed() + waitMs;
    return waitMs;
  }

  /** Counts a failure, and runs the next try when it is due. */
  schedule(run: () => void, atLeastMs = 0): void {
    this.cancel();
    this.cancelTimer = this.clock.after(this.failed(atLeastMs), () => {
      this.cancelTimer = undefined;
      run();
    });
  }

  /** The next try may come at once, and the one after it waits as long as it would have. */
  cancel(): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    this.dueAt = -Infinity;
  }

  reset(): void {
    this.cancel();
    this.failures = 0;
  }
}
