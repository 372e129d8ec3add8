import type { Clock } from '../../model/clock';

export const MINUTE_MS = 60_000;

/** The orders of the last minute, on the clock that never jumps. */
export class OrderRate {
  /** By `ref`, oldest first. */
  private readonly times = new Map<string, number>();

  constructor(private readonly clock: Pick<Clock, 'elapsed'>) {}

  get count(): number {
    for (const [ref, time] of this.times) {
      if (this.clock.elapsed() - time < MINUTE_MS) break;
      this.times.delete(ref);
    }
    return this.times.size;
  }

  /** Call it as the order is admitted, and again as it leaves. */
  stamp(ref: string, ageMs = 0): void {
    this.times.delete(ref);
    this.times.set(ref, this.clock.elapsed() - ageMs);
  }

  forget(ref: string): void {
    this.times.delete(ref);
  }
}
