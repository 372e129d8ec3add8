import { sleep, type Clock } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { Candle } from '../../model/payloads';
import { Retry } from '../../model/retry';
import type { CandleQuery, SessionAccess, VenueSession } from '../../model/venue';
import { HistoryCache } from './cache';
import { counted, describeGaps, formatTime, impossibility, Tally } from './flaws';
import { InTurn } from './in-turn';
import { DAY_MS, readInterval, type Interval } from './intervals';
import { Revisions, type Reading } from './revisions';
import { StoredCandles } from './series';
import { Sorter } from './sorter';
import { Spool } from './spool';
import { restoreInstrument, storeInstrument, type StoredInstrument } from './stored-instrument';
import type { Bar, CandleSeries, History, HistoryOptions } from './types';
import { VenueCandles } from './venue-candles';

/** How far back a run with no `from` starts. */
const DEFAULT_CANDLES = 1000;
const MOST_CANDLES = 50_000_000;
const DEFAULT_INTERVALS = ['1h', '30m'];
/** How often, and for how long at most, a call waits when the venue says to come back later. */
const MOST_WAITS = 5;
const LONGEST_WAIT_MS = 120_000;
/** A link that breaks in the middle of a download gets about a minute to return. */
const OUTAGE_WAITS = { firstMs: 2000, longestMs: 32_000 };
/** A closed market at the edge of the period is no sign that history is missing. */
const LONGEST_CLOSURE_MS = 5 * DAY_MS;

export interface VenueSource {
  /** Used only for what the cache lacks. */
  sessions: Pick<SessionAccess, 'use'>;
  cacheDir: string;
  /** Names the data, such as a venue and its environment. Each source has a cache of its own. */
  source: string;
  /** Those that the venue declares. */
  intervals: readonly string[];
  /** The real one. */
  clock: Clock;
}

function refuseCandles(offer: string): never {
  throw new TickwireError('unsupported', `This venue has ${offer}. A history file (historyFile) works on any venue.`);
}

function untilAborted<T>(work: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(signal.reason as Error);
    signal.addEventListener('abort', abort, { once: true });
    work.finally(() => signal.removeEventListener('abort', abort)).then(resolve, reject);
  });
}

/** Candles from a venue, cached on disk. */
export class VenueHistory implements History {
  private readonly notes = new Set<string>();
  private readonly spool: Spool;
  private readonly cache: HistoryCache;
  private readonly instruments = new InTurn<Instrument>();
  private readonly opened = new InTurn<CandleSeries>();
  private readonly resolved = new Map<string, Instrument>();
  private readonly revisions = new Map<string, Revisions>();
  private readonly now: number;
  /** A page has come. Before that, a venue that is down fails the run at once. */
  private isUnderWay = false;

  constructor(
    private readonly venue: VenueSource,
    private readonly options: HistoryOptions,
  ) {
    this.spool = new Spool(options.signal);
    this.cache = new HistoryCache(venue.cacheDir, venue.source, (warning) => this.notes.add(warning));
    this.now = venue.clock.now();
  }

  get warnings(): string[] {
    return [...this.notes];
  }

  instrument(text: string): Promise<Instrument> {
    return this.instruments.once(text, async () => {
      let stored = await this.cache.read<StoredInstrument>(text, 'instrument');
      if (!stored) {
        stored = await storeInstrument(await this.call((session) => this.resolve(session, text)));
        for (const name of new Set([text, stored.symbol])) await this.cache.write(name, 'instrument', stored);
      }
      return restoreInstrument(stored);
    });
  }

  async series(text: string, interval?: string): Promise<CandleSeries> {
    const { intervals } = this.venue;
    const name = interval ?? DEFAULT_INTERVALS.find((usual) => intervals.includes(usual)) ?? intervals[0];
    if (name === undefined || !intervals.includes(name)) {
      const offer = intervals.length === 0 ? 'no past candles' : `no ${name} candles, only ${intervals.join(', ')}`;
      refuseCandles(offer);
    }
    const instrument = await this.instrument(text);
    return this.opened.once(`${instrument.symbol} ${name}`, () => this.open(instrument, readInterval(name)));
  }

  close(): Promise<void> {
    return this.spool.close();
  }

  private async open(instrument: Instrument, interval: Interval): Promise<CandleSeries> {
    const { symbol } = instrument;
    const to = Math.min(this.options.to ?? Infinity, this.now);
    const from = this.options.from ?? Math.max(0, (Math.floor(to / interval.ms) - DEFAULT_CANDLES) * interval.ms);
    if ((to - from) / interval.ms > MOST_CANDLES) {
      const limit = counted(MOST_CANDLES, `${interval.name} candle`);
      throw new TickwireError('config', `The period is longer than ${limit}. Give a later "from".`);
    }
    const source = ({ ask }: Reading): VenueCandles => new VenueCandles(symbol, interval, ask, this.cache, this.now);
    const stored = await this.read(instrument, (reading) =>
      this.download(symbol, interval, source(reading).between(from, to), reading),
    );
    const series = await stored.during({ from, to });
    if (!series) {
      const period = `from ${formatTime(from)} to ${formatTime(to)}`;
      throw new TickwireError('config', `The venue has no finished ${interval.name} candles of ${symbol} ${period}.`);
    }
    const gaps = await describeGaps(series.chunks(), interval);
    if (gaps !== null) this.notes.add(`${symbol} ${gaps}`);
    if (series.start - from > LONGEST_CLOSURE_MS + interval.ms) {
      this.notes.add(`The venue's ${interval.name} candles of ${symbol} start only at ${formatTime(series.start)}.`);
    }
    return withEarlierCandles(series, (limit) =>
      this.read(instrument, (reading) => source(reading).before(series.start, limit)),
    );
  }

  /** Coins do not split, so theirs are read with no check. */
  private read<T>({ symbol, base }: Instrument, work: (reading: Reading) => Promise<T>): Promise<T> {
    const ask = (query: CandleQuery): Promise<Candle[]> => this.candles(symbol, query);
    if (base !== null) return work({ ask, see: () => undefined });
    const revisions = this.revisions.get(symbol) ?? new Revisions(symbol, this.cache, ask);
    this.revisions.set(symbol, revisions);
    return revisions.onOneScale(work);
  }

  private async download(
    symbol: string,
    interval: Interval,
    windows: AsyncIterable<{ bars: Bar[]; share: number }>,
    reading: Reading,
  ): Promise<StoredCandles> {
    const sorter = new Sorter(this.spool);
    const impossible = new Tally();
    const isPossible = (bar: Bar): boolean => {
      const problem = impossibility(bar);
      if (problem !== null) impossible.add(`${formatTime(bar.time)}: ${problem}`);
      return problem === null;
    };
    this.options.progress?.(symbol, 0);
    for await (const { bars, share } of windows) {
      this.options.signal.throwIfAborted();
      reading.see(bars);
      await sorter.add(bars.filter(isPossible));
      this.options.progress?.(symbol, share);
    }
    const run = await sorter.finish();
    if (impossible.count > 0) {
      this.notes.add(`${symbol}: left out ${counted(impossible.count, 'impossible candle')} (${impossible.examples}).`);
    }
    if (sorter.repeats > 0) this.notes.add(`${symbol}: left out ${counted(sorter.repeats, 'repeated candle')}.`);
    return new StoredCandles(this.spool, run, interval);
  }

  private candles(symbol: string, query: CandleQuery): Promise<Candle[]> {
    return this.call(async (session) => {
      if (!session.candles) refuseCandles('no past candles');
      const page = await session.candles(await this.resolve(session, symbol), query);
      this.isUnderWay = true;
      return page;
    });
  }

  private async resolve(session: VenueSession, text: string): Promise<Instrument> {
    const instrument = this.resolved.get(text) ?? (await session.resolve(text));
    this.resolved.set(text, instrument).set(instrument.symbol, instrument);
    return instrument;
  }

  private async call<T>(work: (session: VenueSession) => Promise<T>): Promise<T> {
    const { sessions, clock } = this.venue;
    const { signal } = this.options;
    const outage = new Retry(clock, OUTAGE_WAITS);
    for (let waits = 0; ; waits++) {
      signal.throwIfAborted();
      try {
        return await untilAborted(sessions.use(work), signal);
      } catch (error) {
        if (!(error instanceof TickwireError)) throw error;
        const { retryAt } = error.cause;
        const unaskedWaitMs = this.isUnderWay && error.code === 'offline' ? outage.failed() : Infinity;
        const waitMs = retryAt === undefined ? unaskedWaitMs : retryAt - clock.now();
        if (waits === MOST_WAITS || waitMs > LONGEST_WAIT_MS) throw error;
        await sleep(clock, waitMs, signal).catch(() => signal.throwIfAborted());
      }
    }
  }
}

/** Candles from before the run, which indicators need to warm up, are fetched only when they are asked for. */
function withEarlierCandles(series: CandleSeries, before: (limit: number) => Promise<Bar[]>): CandleSeries {
  let earlier: { limit: number; bars: Promise<Bar[]> } | undefined;
  return {
    ...series,
    async closedBy(time, limit) {
      const own = await series.closedBy(time, limit);
      if (own.length >= limit) return own;
      // One more, since the last of them may still be open at `time`.
      if (!earlier || earlier.limit < limit) earlier = { limit, bars: before(limit + 1) };
      const closed = (await earlier.bars).filter(
        (bar) => Math.min(bar.end, series.start) <= time && !impossibility(bar),
      );
      return [...closed, ...own].slice(-limit);
    },
  };
}
