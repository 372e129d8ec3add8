import { Cache } from '../model/cache';
import { within, type Clock } from '../model/clock';
import type { Instrument } from '../model/instrument';

const FRESH_MS = 6 * 3_600_000;
/** A halt can end at any moment, and an exit may be waiting for that. */
export const UNTRADABLE_FRESH_MS = 10_000;
const REREAD_WAIT_MS = 2000;

/** Old rules are better than none: a cancel or a stop must go out whatever becomes of the reading. */
export function freshOrOld<T>(clock: Clock, fresh: Promise<T>, old: T): Promise<T> {
  return within(clock, REREAD_WAIT_MS, fresh, () => new Error('late')).catch(() => old);
}

/** Instruments that are read one by one, and kept until there is a reason to doubt them. */
export class InstrumentCache<T extends Instrument> {
  private readonly cache: Cache;
  private readonly rereading = new Set<string>();

  constructor(private readonly clock: Clock) {
    this.cache = new Cache(clock);
  }

  async get(key: string, load: () => Promise<T>): Promise<T> {
    const held = await this.cache.get(key, FRESH_MS, load);
    if (held.untradable === null) return held;
    return this.cache.get(key, UNTRADABLE_FRESH_MS, () => freshOrOld(this.clock, load(), held));
  }

  /** Whoever asks from now on gets the new reading. */
  reread(key: string, load: () => Promise<T>): void {
    if (this.rereading.has(key)) return;
    this.rereading.add(key);
    const held = this.cache.get(key, Infinity, load);
    void this.cache
      .get(key, 0, async () => {
        const old = await held;
        return freshOrOld(this.clock, load(), old);
      })
      .catch(() => undefined)
      .finally(() => this.rereading.delete(key));
  }
}
