import { closedError, every, sleep, type Clock, type Release } from '../../model/clock';
import { toTickwireError, type TickwireError } from '../../model/errors';
import { Timers } from '../../model/timers';
import { EMPTY_MEMORY, MemoryFile, type Memory } from './memory';
import { midnight } from './performance';
import { mainUnitOf } from './rates';
import { SourceReader, type PortfolioSource } from './reader';
import { assetsOf } from './statement';
import { addUp, type PortfolioTotal, type Reading, type Sum } from './total';

const START_WITHIN_MS = 15_000;
const START_CHECK_MS = 50;
const BEFORE_MIDNIGHT_MS = 2000;
/** Spares an SD card. A new day, a new peak and changed holdings are saved at once. */
const SAVE_EVERY_MS = 600_000;
/** A node that is wired to a stream of quotes must not use up the rate limit. */
const READINGS_AT_ONCE = 20;
const READING_COSTS_MS = 3000;
/** How long a venue gets to tell the rest of a trade, and the share of the total for which that is worth waiting. */
const BOOKING_MS = 2000;
const NEGLIGIBLE_SHARE = 0.0001;

export interface Outage {
  label: string;
  failure: TickwireError;
}

export interface PortfolioOptions {
  sources: readonly PortfolioSource[];
  currency: string;
  /** With 0, totals are given only when asked for. */
  everyMs: number;
  clock: Clock;
  /** Null in a backtest, which stores nothing and has no venue to wait for. */
  path: string | null;
  onTotal(total: PortfolioTotal): void;
  /** After every reading, announced or not, with the sources that it lacks. */
  onReading(outages: Outage[]): void;
  onError(error: TickwireError): void;
}

function mustBeSaved(before: Memory, after: Memory): boolean {
  if (!before.performance || !after.performance) return true;
  const newDay = before.performance.time < midnight(after.performance.time);
  const newPeak = after.performance.sincePeak === 1 && after.performance.value !== before.performance.value;
  const changed = [...after.accounts].some(([id, { contents }]) => before.accounts.get(id)?.contents !== contents);
  return newDay || newPeak || changed;
}

/** The worth of several accounts in one currency, at a steady pace and on request. */
export class Portfolio {
  /** The latest total. It is shared, so it must not be changed. */
  latest: PortfolioTotal | undefined;
  private readonly readers: SourceReader[];
  private readonly file: MemoryFile | undefined;
  private readonly timers: Timers<'start' | 'midnight'>;
  private readonly closing = new AbortController();
  private stopPace: Release | undefined;
  private memory: Memory;
  private announcing = false;
  private savedAt = -Infinity;
  /** The elapsed time at which all readings so far are paid for. */
  private paidUpAt = -Infinity;
  private running: Promise<unknown>;
  private queued: Promise<PortfolioTotal> | undefined;

  constructor(private readonly options: PortfolioOptions) {
    const { sources, currency, clock, path } = options;
    const accounts = sources.filter(({ account }) => account !== 'none').map(({ id }) => id);
    const subject = JSON.stringify([currency, ...accounts.sort()]);
    if (path !== null) this.file = new MemoryFile(path, subject, options.clock, (error) => options.onError(error));
    this.memory = this.file?.load() ?? EMPTY_MEMORY;
    this.readers = sources.map((source) => new SourceReader(source, clock));
    this.running = path === null ? Promise.resolve() : this.awaitAccounts().catch(() => undefined);
    this.timers = new Timers(clock);
    this.timers.set('start', 0, () => this.begin());
  }

  /** A total that is read after this call began. Calls that come together share one. */
  async total(): Promise<PortfolioTotal> {
    this.queued ??= this.running.then(() => {
      this.queued = undefined;
      const reading = this.read();
      this.running = reading.catch(() => undefined);
      return reading;
    });
    return structuredClone(await this.queued);
  }

  /** Resolves when the memory is on the disk, and never rejects. */
  async close(): Promise<void> {
    this.closing.abort();
    this.timers.clear();
    this.stopPace?.();
    for (const reader of this.readers) reader.close();
    await this.file?.save(this.memory);
    await this.file?.close();
  }

  private begin(): void {
    const { clock, everyMs } = this.options;
    this.closeEachDay();
    if (everyMs === 0) return void this.tryTotal();
    void this.announce();
    const turn = (): void => void this.announce();
    this.stopPace = clock.everyIfMoved?.(everyMs, turn) ?? every(clock, everyMs, turn);
  }

  /** However seldom totals are asked for, a day starts from the value at midnight. */
  private closeEachDay(): void {
    const now = this.options.clock.now();
    const closesAt = midnight(now + 2 * BEFORE_MIDNIGHT_MS, 1) - BEFORE_MIDNIGHT_MS;
    this.timers.set('midnight', closesAt - now, () => {
      this.closeEachDay();
      void this.tryTotal();
    });
  }

  private async announce(): Promise<void> {
    // Ticks that fall behind a slow venue would all announce the same total.
    if (this.announcing) return;
    this.announcing = true;
    const total = await this.tryTotal();
    this.announcing = false;
    if (total) this.options.onTotal(total);
  }

  private async tryTotal(): Promise<PortfolioTotal | null> {
    try {
      return await this.total();
    } catch (error) {
      if (!this.closing.signal.aborted) this.options.onError(toTickwireError(error));
      return null;
    }
  }

  private async awaitAccounts(): Promise<void> {
    for (let waited = 0; waited < START_WITHIN_MS; waited += START_CHECK_MS) {
      await sleep(this.options.clock, START_CHECK_MS, this.closing.signal);
      if (this.readers.every(({ isReady }) => isReady)) return;
    }
  }

  private mayRead(): boolean {
    const now = this.options.clock.elapsed();
    if (this.file && this.paidUpAt - now >= READINGS_AT_ONCE * READING_COSTS_MS) return false;
    this.paidUpAt = Math.max(this.paidUpAt, now) + READING_COSTS_MS;
    return true;
  }

  private async readSources(): Promise<Reading[]> {
    const { accounts } = this.memory;
    const statements = await Promise.all(
      this.readers.map((reader) => reader.statement(accounts.get(reader.source.id))),
    );
    const held = statements.flatMap((statement) => (statement ? assetsOf(statement) : []));
    const assets = [...new Set([this.options.currency, ...held].map(mainUnitOf))];
    const readings = await Promise.all(
      this.readers.map(async (reader, index) => {
        const { id, label } = reader.source;
        const rates = await reader.rates(assets);
        return { id, label, statement: statements[index] ?? null, rates, down: reader.failure !== null };
      }),
    );
    if (this.closing.signal.aborted) throw closedError();
    return readings;
  }

  /** A venue tells a trade's cash, holding and fill one by one. In between, it looks like a transfer. */
  private mayBeHalfBooked({ transfers }: Sum): boolean {
    const hasEarlierTotal = this.memory.accounts.size > 0;
    const least = Math.abs(this.memory.performance?.value ?? 0) * NEGLIGIBLE_SHARE;
    return this.file !== undefined && hasEarlierTotal && Math.abs(transfers) > least;
  }

  private async read(): Promise<PortfolioTotal> {
    const { currency, clock } = this.options;
    const { signal } = this.closing;
    if (signal.aborted) throw closedError();
    if (!this.mayRead() && this.latest) return this.latest;
    const before = this.memory;
    let readings = await this.readSources();
    let sum = addUp(before, readings, currency, clock.now());
    if (this.mayBeHalfBooked(sum)) {
      await sleep(clock, BOOKING_MS, signal);
      readings = await this.readSources();
      sum = addUp(before, readings, currency, clock.now());
    }

    const { total, memory } = sum;
    readings.forEach(({ statement }, index) => statement && this.readers[index]?.counted(statement));
    this.memory = memory;
    this.latest = total;
    if (this.file && (mustBeSaved(before, memory) || clock.elapsed() - this.savedAt >= SAVE_EVERY_MS)) {
      this.savedAt = clock.elapsed();
      void this.file.save(memory);
    }
    this.options.onReading(
      this.readers.flatMap(({ source, failure }) => (failure ? { label: source.label, failure } : [])),
    );
    return total;
  }
}
