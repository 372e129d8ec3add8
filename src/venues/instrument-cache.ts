import { within, type Clock } from '../model/clock';
import type { Instrument } from '../model/instrument';

const FRESH_MS = 6 * 3_600_000;
/** A halt can end at any moment, and an exit may be waiting for that. */
export const UNTRADABLE_FRESH_MS = 10_000;
const FAILED_FRESH_MS = 60_000;
/** A new holding may show the currency, or an account that could not be read. */
const ASSUMED_FRESH_MS = 60_000;
const REREAD_WAIT_MS = 2000;

/** Old rules are better than none: a cancel or a stop must go out whatever becomes of the reading. */
export function freshOrOld<T>(clock: Clock, fresh: Promise<T>, old: T): Promise<T> {
  return within(clock, REREAD_WAIT_MS, fresh, () => new Error('late')).catch(() => old);
}

interface Entry<T> {
  value: Promise<T>;
  /** On the `elapsed` clock. Null while it is being read. */
  freshUntil: number | null;
}

/** Instruments that are read one by one, and kept for hours or until there is a reason to doubt them. */
export class InstrumentCache<T extends Instrument> {
  private readonly entries = new Map<string, Entry<T>>();

  constructor(private readonly clock: Clock) {}

  get(key: string, load: () => Promise<T>): Promise<T> {
    const entry = this.entries.get(key);
    return entry && this.clock.elapsed() < (entry.freshUntil ?? Infinity) ? entry.value : this.reread(key, load);
  }

  /** Whoever asks from now on gets the new reading. It rejects only if there is no old one. */
  reread(key: string, load: () => Promise<T>): Promise<T> {
    const old = this.entries.get(key);
    if (old?.freshUntil === null) return old.value;
    const reading = load().then((instrument) => this.keep(key, instrument));
    const value = old ? old.value.then((held) => freshOrOld(this.clock, reading, held)) : reading;
    const entry: Entry<T> = { value, freshUntil: null };
    this.entries.set(key, entry);
    value.then(
      () => (entry.freshUntil = this.clock.elapsed() + FAILED_FRESH_MS),
      () => this.entries.delete(key),
    );
    return value;
  }

  /** A reading that comes too late for those who waited still counts. */
  private keep(key: string, instrument: T): T {
    const usualMs = instrument.assumesCurrency ? ASSUMED_FRESH_MS : FRESH_MS;
    const freshUntil = this.clock.elapsed() + (instrument.untradable === null ? usualMs : UNTRADABLE_FRESH_MS);
    this.entries.set(key, { value: Promise.resolve(instrument), freshUntil });
    return instrument;
  }
}
