import type { Clock, Release } from '../model/clock';

/** Lets calls wait for something to become true of the account. */
export class Waiters {
  closed = false;
  private due = false;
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

  onChange(listener: () => void): Release {
    this.checks.add(listener);
    return () => void this.checks.delete(listener);
  }

  changed(): void {
    for (const check of this.checks) check();
  }

  /** After the reports that came together have all been merged. */
  changedSoon(): void {
    if (this.due) return;
    this.due = true;
    queueMicrotask(() => {
      this.due = false;
      this.changed();
    });
  }

  close(): void {
    this.closed = true;
    this.changed();
  }
}
