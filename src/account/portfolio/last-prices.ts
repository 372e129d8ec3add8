import type { Memory } from './memory';

/** Longer than any holiday or trading halt. What has had no price for this long is taken to be delisted. */
const KEPT_MS = 7 * 86_400_000;

/** Stands in for prices that cannot be had now, so that a halted pair does not look like a loss. */
export class LastPrices {
  /** By an asset's name, or a position's line. */
  readonly rates: Map<string, number>;
  readonly unpricedSince: Map<string, number>;

  /** While `stale`, a missing price may only be that of a venue that is down, and what is not asked for is kept. */
  constructor(
    private readonly before: Memory,
    private readonly time: number,
    private readonly stale: boolean,
  ) {
    this.rates = new Map(stale ? before.rates : []);
    this.unpricedSince = new Map(stale ? before.unpricedSince : []);
  }

  /** The fresh price if there is one, or else the last. */
  of(key: string, fresh: number | null): number | null {
    if (fresh !== null) {
      this.rates.set(key, fresh);
      this.unpricedSince.delete(key);
      return fresh;
    }
    const last = this.before.rates.get(key) ?? null;
    if (last === null || this.stale) return last;
    const since = this.before.unpricedSince.get(key) ?? this.time;
    if (this.time - since > KEPT_MS) return null;
    this.rates.set(key, last);
    this.unpricedSince.set(key, since);
    return last;
  }
}
