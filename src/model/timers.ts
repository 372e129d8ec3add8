import type { Clock, Release } from './clock';

/** Timers by name, at most one of each, that can all be ended at once. */
export class Timers<Name extends string> {
  private readonly running = new Map<Name, Release>();

  constructor(private readonly clock: Clock) {}

  has(name: Name): boolean {
    return this.running.has(name);
  }

  set(name: Name, ms: number, run: () => void): void {
    this.cancel(name);
    const cancel = this.clock.after(ms, () => {
      this.running.delete(name);
      run();
    });
    this.running.set(name, cancel);
  }

  cancel(name: Name): void {
    this.running.get(name)?.();
    this.running.delete(name);
  }

  clear(): void {
    for (const name of this.running.keys()) this.cancel(name);
  }
}
