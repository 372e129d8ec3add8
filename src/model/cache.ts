import type { Clock } from './clock';
import { toTickwireError } from './errors';

const MAX_ENTRIES = 30_000;

/** Answers that are worth keeping for a while. Those who ask at the same time share one call. */
export class Cache {
  private readonly entries = new Map<string, { at: number; value: Promise<unknown> }>();

  constructor(private readonly clock: Clock) {}

  /** A failure is not kept. An outdated answer serves while the venue cannot be reached. */
  get<T>(key: string, maxAgeMs: number, load: () => Promise<T>): Promise<T> {
    const old = this.entries.get(key);
    if (old && this.clock.elapsed() - old.at < maxAgeMs) return old.value as Promise<T>;
    const value = load().catch((error: unknown) => {
      if (old && toTickwireError(error).code === 'offline') return old.value as Promise<T>;
      this.entries.delete(key);
      throw error;
    });
    this.set(key, value);
    return value;
  }

  set(key: string, value: Promise<unknown>): void {
    this.entries.set(key, { at: this.clock.elapsed(), value });
    if (this.entries.size > MAX_ENTRIES) this.entries.delete(this.entries.keys().next().value as string);
  }
}
