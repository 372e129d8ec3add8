import type { Clock } from '../../model/clock';

/** A `Date` header drops the milliseconds, and its reply takes a while to arrive. */
const HEADER_LAG_MS = 3000;

/** Saxo's time, read from the `Date` headers of its replies. It is up to a second behind, and a jump of ours leaves it. */
export class VenueClock {
  /** Saxo's time less our steady clock. */
  private base: number | null = null;

  constructor(private readonly clock: Clock) {}

  now(): number | null {
    return this.base === null ? null : Math.floor(this.base + this.clock.elapsed());
  }

  /** Our own time serves until Saxo has answered once. */
  nowOrOurs(): number {
    return this.now() ?? this.clock.now();
  }

  /** Saxo's clock less ours, to about a second. */
  offset(): number | null {
    const now = this.now();
    return now === null ? null : now - this.clock.now();
  }

  heard(dateHeader: string | undefined): void {
    const stated = Date.parse(dateHeader ?? '');
    if (Number.isNaN(stated)) return;
    const known = this.now() ?? -Infinity;
    const agrees = known >= stated && known <= stated + HEADER_LAG_MS;
    if (!agrees) this.base = stated - this.clock.elapsed();
  }
}
