import type { Clock } from '../../model/clock';

/** Lets calls wait for something to become true of the account. */
export class Waiters {
  closed = false;
  private readonly checks = new Set<() => void>();

  constructor(private readonly clock: Clock) {}

  /** Resolves with whether it holds: as soon as it does, after `ms`, or on `close`. */
  until(holds: () => boolean, ms: number): Promise<boolean> {
    if (holds() || this.closed) return Promise.resolve(holds());
    return new Promise((resolve) => {
      const finish = (): void => {
        cancel();
        this.checks.delete(check);
        resolve(holds());
      };
      const check = (): void => (this.closed || holds() ? finish() : undefined);
      const cancel = this.clock.after(ms, finish);
      this.checks.add(check);
    });
  }

  changed(): void {
    for (const check of this.checks) check();
  }

  close(): void {
    this.closed = true;
    this.changed();
  }
}

/** Work under one key runs in the order of arrival, one at a time. */
export class Turns {
  private readonly last = new Map<string, Promise<unknown>>();

  take<T>(key: string, work: () => Promise<T>): Promise<T> {
    const result = (this.last.get(key) ?? Promise.resolve()).then(work);
    const done: Promise<unknown> = result
      .catch(() => undefined)
      .then(() => this.last.get(key) === done && this.last.delete(key));
    this.last.set(key, done);
    return result;
  }

  /** Resolves when the work that has arrived so far is over. */
  idle(key: string): Promise<unknown> {
    return this.last.get(key) ?? Promise.resolve();
  }
}
