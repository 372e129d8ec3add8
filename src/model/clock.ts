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
}

/** Node fires a longer timer at once. */
const LONGEST_TIMER_MS = 2 ** 31 - 1;

export const systemClock: Clock = {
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
};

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
