import { TickwireError } from '../../model/errors';
import type { Candle } from '../../model/payloads';
import { isRescaled, mayBeSeam } from '../../market/candles/revision';
import type { HistoryCache } from './cache';
import { readInterval } from './intervals';
import type { Bar } from './types';
import type { Ask, CachedBar } from './venue-candles';

const SAMPLE = 'sample';
const MOST_TRIES = 3;

/** One cached candle. A split restates all earlier candles, so while the venue still shows this one, the rest hold. */
interface Sample {
  interval: string;
  time: number;
  close: number;
  /** Candles have been cached since it was last compared. */
  isOutrun: boolean;
}

/** How one reading of a symbol's candles reaches the venue, and shows what it has read. */
export interface Reading {
  ask: Ask;
  see(bars: readonly Bar[]): void;
}

class Revised extends Error {}

/** Keeps one symbol's candles on one scale. It asks the venue only where candles are fetched, or look mixed. */
export class Revisions {
  private sample: Sample | undefined;
  /** The cache is from a release that kept no sample, and may hold both scales already. */
  private isUnproven = false;
  private hasGivenOut = false;

  constructor(
    private readonly symbol: string,
    private readonly cache: HistoryCache,
    private readonly ask: Ask,
  ) {}

  /** Runs `read` again on an empty cache if the venue has revised its candles. */
  async onOneScale<T>(read: (reading: Reading) => Promise<T>): Promise<T> {
    for (let tries = 1; ; tries++) {
      try {
        const result = await this.attempt(read);
        this.hasGivenOut = true;
        return result;
      } catch (error) {
        if (!(error instanceof Revised)) throw error;
        this.sample = undefined;
        this.isUnproven = false;
        await this.cache.dropCandles(this.symbol, SAMPLE);
        if (!this.hasGivenOut && tries < MOST_TRIES) continue;
        const cause = `The venue has revised its candles of ${this.symbol}, as after a split, since this run read some.`;
        throw new TickwireError('config', `${cause} Run it again.`);
      }
    }
  }

  private async attempt<T>(read: (reading: Reading) => Promise<T>): Promise<T> {
    this.sample ??= (await this.cache.read<Sample>(this.symbol, SAMPLE)) ?? (await this.earliestCached());
    if (this.sample?.isOutrun) await this.compareIfOnline();
    const seen = { hasFetched: false, hasSeam: false, close: NaN };
    const result = await read({
      ask: async (query) => {
        if (!seen.hasFetched) await this.compare(true);
        seen.hasFetched = true;
        const candles = await this.ask(query);
        if (!this.sample) await this.takeSample(query.interval, candles);
        return candles;
      },
      see(bars): void {
        for (const { open, close } of bars) {
          seen.hasSeam ||= mayBeSeam(seen.close, open);
          seen.close = close;
        }
      },
    });
    if (seen.hasFetched) await this.compare(false);
    else if (this.isUnproven && seen.hasSeam) await this.compareIfOnline();
    return result;
  }

  /** A run on cached candles needs no venue. */
  private async compareIfOnline(): Promise<void> {
    await this.compare(false).catch((error: unknown) => {
      if (!(error instanceof TickwireError)) throw error;
    });
  }

  /** A sample that the venue no longer has proves nothing, and the next page gives a new one. */
  private async compare(isOutrun: boolean): Promise<void> {
    const { sample } = this;
    if (!sample) return;
    const { interval, time } = sample;
    const answer = await this.ask({ interval, limit: 1, from: time, to: time + readInterval(interval).ms - 1 });
    const close = answer.find((candle) => candle.time === time)?.close ?? null;
    if (close !== null && isRescaled(sample.close, close)) throw new Revised();
    if (close === null && isOutrun) this.sample = undefined;
    else await this.keep({ ...sample, isOutrun });
  }

  private async takeSample(interval: string, candles: readonly Candle[]): Promise<void> {
    const { time = 0, close = null } = candles.find((candle) => candle.closed && candle.close !== null) ?? {};
    if (close !== null) await this.keep({ interval, time, close, isOutrun: true });
  }

  private keep(sample: Sample): Promise<void> {
    this.sample = sample;
    this.isUnproven = false;
    return this.cache.write(this.symbol, SAMPLE, sample);
  }

  private async earliestCached(): Promise<Sample | undefined> {
    for (const name of await this.cache.candleFiles(this.symbol)) {
      const [bar] = (await this.cache.read<{ bars?: CachedBar[] }>(this.symbol, name))?.bars ?? [];
      if (!bar) continue;
      const [time, , , , close] = bar;
      this.isUnproven = true;
      return { interval: name.slice(0, name.indexOf('-')), time, close, isOutrun: false };
    }
    return undefined;
  }
}
