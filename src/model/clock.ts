import { TickwireError } from './errors';

/** Ends a timer, a subscription or a hold. Calling it again is harmless. */
export type Release = () => void;

/** All time in the core comes from here, so that tests can run months in seconds. */
export interface Clock {
  /** Epoch ms. It can jump: use it for stamps only. */
  now(): number;
  /** Milliseconds from an arbitrary start. It never jumps: use it for durations. */
  elapsed(): number;
  /** A `background` timer does not keep a program from ending. */
  after(ms: number, run: () => void, background?: boolean): Release;
  /** Absent where time moves only when it is told to, as in a backtest. */
  readonly freezes?: Freezes;
  /** Like `every`, but only if a price has moved since the last turn. Absent where the clock cannot know that. */
  everyIfMoved?(ms: number, run: () => void): Release;
}

const PULSE_MS = 1000;
const SHORTEST_FREEZE_MS = 5000;

/**
 * Notices that the process has stood still: stopped, paused, asleep or blocked. What it reads next is then old.
 * A step of the wall clock looks the same as a laptop's sleep, so a listener must lose nothing by a false alarm.
 */
export class Freezes {
  private readonly listeners = new Set<(ms: number) => void>();
  private lastNow = 0;
  private lastElapsed = 0;
  private stopPulse: Release | undefined;

  constructor(private readonly clock: Clock) {}

  listen(listener: (ms: number) => void): Release {
    // A freeze that is over is not the newcomer's concern.
    this.check();
    this.listeners.add(listener);
    this.stopPulse ??= every(this.clock, PULSE_MS, () => this.check(), true);
    return () => {
      if (!this.listeners.delete(listener) || this.listeners.size > 0) return;
      this.stopPulse?.();
      this.stopPulse = undefined;
    };
  }

  /** Tells the listeners of a freeze that has just ended. Call it before using input, which can come before the pulse. */
  check(): boolean {
    const now = this.clock.now();
    if (now === this.lastNow) return false;
    const elapsed = this.clock.elapsed();
    const gap = Math.max(now - this.lastNow, elapsed - this.lastElapsed);
    this.lastNow = now;
    this.lastElapsed = elapsed;
    if (gap < SHORTEST_FREEZE_MS || this.listeners.size === 0) return false;
    for (const listener of [...this.listeners]) if (this.listeners.has(listener)) listener(gap);
    return true;
  }
}

/** The timer that is first to find a freeze waits a moment, so that none runs before the freeze has been dealt with. */
export function noticingFreezes(clock: Clock): Clock {
  const freezes = new Freezes(clock);
  return {
    freezes,
    now: () => clock.now(),
    elapsed: () => clock.elapsed(),
    after(ms, run, background) {
      let cancelled = false;
      const due = (): void => {
        if (!freezes.check()) run();
        else if (!cancelled) cancel = clock.after(0, run, background);
      };
      let cancel = clock.after(ms, due, background);
      return () => {
        cancelled = true;
        cancel();
      };
    },
  };
}

export function frozenWords(ms: number): string {
  return `This process stood still for ${Math.round(ms / 1000)} s, or its clock was set forward.`;
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = noticingFreezes({
  now: () => Date.now(),
  elapsed: () => performance.now(),
  after(ms, run, background) {
    let timer: NodeJS.Timeout;
    const wait = (left: number): void => {
      timer =
        left > LONGEST_TIMER_MS
          ? setTimeout(wait, LONGEST_TIMER_MS, left - LONGEST_TIMER_MS)
          : setTimeout(run, Math.max(0, left));
      if (background) timer.unref();
    };
    wait(ms);
    return () => clearTimeout(timer);
  },
});

export function every(clock: Clock, ms: number, run: () => void, background?: boolean): Release {
  const tick = (): void => {
    cancel = clock.after(ms, tick, background);
    run();
  };
  let cancel = clock.after(ms, tick, background);
  return () => cancel();
}

export function closedError(): TickwireError {
  return new TickwireError('offline', 'The connection is closed.');
}

/** Rejects with `offline` when the signal aborts. */
export function sleep(clock: Clock, ms: number, signal?: AbortSignal): Promise<void> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) return reject(closedError());
    const abort = (): void => {
      cancel();
      reject(closedError());
    };
    const cancel = clock.after(ms, () => {
      signal?.removeEventListener('abort', abort);
      resolve();
    });
    signal?.addEventListener('abort', abort, { once: true });
  });
}

/** Stops waiting after `ms`. The work itself goes on. */
export function within<T>(clock: Clock, ms: number, work: Promise<T>, late: () => Error): Promise<T> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => reject(late()));
    work.finally(cancel).then(resolve, reject);
  });
}
