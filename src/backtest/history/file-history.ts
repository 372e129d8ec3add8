import { foldSymbol } from '../../market/symbols';
import { excerpt, messageOf, TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { ORDER_TYPES } from '../../model/payloads';
import { isObject } from '../../model/wire';
import type { Stamp } from '../fields';
import { quoteAmong } from '../file-currency';
import { blend } from './blend';
import { describeGaps, describeShortfall, formatTime } from './flaws';
import { InTurn } from './in-turn';
import { DAY_MS, isMultiple, readInterval, type Interval } from './intervals';
import { joinCandles } from './join';
import { Notes } from './notes';
import { StoredCandles } from './series';
import { sortedRun } from './sorter';
import { SplitWatch } from './splits';
import { Spool } from './spool';
import { readSymbolCandles, type SymbolCandles } from './symbol-candles';
import { isSameSymbol } from './tickers';
import type { CandleSeries, History, HistoryOptions, Period } from './types';
import { Zone } from './zone';

export interface FileSource {
  /** A file, or a folder of files named by symbol. */
  path: string;
  /** Of the times that name none. Blank is UTC. */
  zone: string;
  /** Which end of its candle a row's time is, unless the column's name says. By default, the open. */
  stamp?: Stamp;
  /** Scale the prices by `Adj Close`. */
  adjust?: boolean;
  /** What the prices are in. */
  currency: string;
  /** What the account starts with. A pair that ends with one of them is priced in that. */
  assets?: readonly string[];
}

const ANY_SYMBOL = '';

/** Such as `1h and 1d`. */
function namesOf(longestFirst: StoredCandles[]): string {
  return longestFirst
    .map(({ interval }) => interval.name)
    .toReversed()
    .join(' and ');
}

/** Candles from a file or a folder. Nothing is dialled. */
export class FileHistory implements History {
  private readonly notes = new Notes();
  private readonly zone: Zone;
  private readonly spool: Spool;
  private readonly bySymbol = new Map<string, SymbolCandles>();
  /** The finest candles of each, once they have been looked through for flaws. */
  private readonly surveyed = new Map<SymbolCandles, CandleSeries>();
  private readonly opened = new InTurn<CandleSeries>();

  constructor(
    private readonly source: FileSource,
    private readonly options: HistoryOptions,
  ) {
    this.zone = new Zone(source.zone);
    this.spool = new Spool(options.signal);
  }

  get warnings(): string[] {
    return this.notes.list();
  }

  instrument(text: string): Promise<Instrument> {
    const currency = quoteAmong(this.source.assets ?? [], foldSymbol(text)) ?? this.source.currency;
    const symbol = foldSymbol(text).endsWith(currency.toUpperCase()) ? foldSymbol(text) : text.trim().toUpperCase();
    const isPair = symbol.length > currency.length && symbol.endsWith(currency.toUpperCase());
    return Promise.resolve({
      symbol,
      name: null,
      base: isPair ? symbol.slice(0, symbol.length - currency.length) : symbol,
      currency,
      multiplier: '1',
      untradable: null,
      orderTypes: ORDER_TYPES,
      rules: () => ({}),
      tickAt: () => null,
    });
  }

  series(symbol: string, interval?: string): Promise<CandleSeries> {
    return this.opened.once(`${symbol} ${interval}`, () =>
      this.open(symbol, interval).catch((error: unknown) => this.explain(error)),
    );
  }

  close(): Promise<void> {
    return this.spool.close();
  }

  private async open(symbol: string, intervalName?: string): Promise<CandleSeries> {
    const wanted = intervalName === undefined ? null : readInterval(intervalName);
    const held = this.bySymbol.get(symbol) ?? this.bySymbol.get(ANY_SYMBOL) ?? (await this.load(symbol));
    const { name, candles } = held;
    const other = held.stated.find((stated) => !isSameSymbol(stated, symbol));
    if (other) this.notes.add(`${name} says it has the prices of ${excerpt(other, 40)}, but was played as ${symbol}.`);
    const sources = candles.filter(({ interval }) => !wanted || isMultiple(wanted, interval));
    if (sources.length === 0) {
      const advice = 'Use that interval or a multiple of it, or other history';
      const problem = `has ${namesOf(candles)} candles, which cannot make ${intervalName} ones`;
      throw new TickwireError('config', `${name} ${problem}. ${advice}.`);
    }
    const finest = this.surveyed.get(held) ?? (await this.survey(held));
    const shortest = (candles.at(-1) as StoredCandles).interval.name;
    if (!wanted) return candles.length === 1 ? finest : { ...finest, interval: shortest, mixed: finest.interval };
    const made = await this.make(wanted, sources, held);
    const series = await made.during(this.periodOf(held, wanted));
    if (!series) {
      throw new TickwireError(
        'config',
        `${name} has too few candles in the period for one whole ${wanted.name} candle.`,
      );
    }
    const missing = Math.max(series.start - finest.start, finest.end - series.end);
    if (sources.length < candles.length && missing >= (candles[0] as StoredCandles).interval.ms) {
      const span = `from ${formatTime(series.start)} to ${formatTime(series.end)}`;
      this.notes.about(name, `can make ${wanted.name} candles only ${span}.`, `part of ${wanted.name}`);
    }
    return { ...series, interval: wanted.name };
  }

  private periodOf({ calendar, candles }: SymbolCandles, { ms }: Interval): Period {
    const isOfDailyRows = candles.some(({ interval }) => interval.ms >= DAY_MS && interval.ms <= ms);
    return isOfDailyRows ? calendar.ownPeriod(this.options) : this.options;
  }

  /** The period by the finest candles that each part has. It warns of what is amiss in them. */
  private async survey(held: SymbolCandles): Promise<CandleSeries> {
    const { name, candles, canAdjust } = held;
    const finest = await this.blendAll(candles, 'short');
    const { interval } = finest;
    const series = (await finest.during(this.periodOf(held, interval))) ?? (await this.refusePeriod(name, finest));
    const splits = new SplitWatch();
    const gaps = await describeGaps(splits.watch(series.chunks()), interval);
    if (gaps !== null) this.notes.about(name, gaps, 'gaps');
    const shortfall = describeShortfall(series, this.options, interval);
    if (shortfall !== null) this.notes.about(name, shortfall, 'shortfall');
    if (splits.found.count > 0) {
      const advice = canAdjust ? 'Tick Adjust (historyAdjust) to scale it by Adj Close' : 'Use adjusted prices';
      this.notes.add(
        `${name} has a likely split, which the run took for a real move (${splits.found.examples}). ${advice}.`,
      );
    }
    this.surveyed.set(held, series);
    return series;
  }

  /** `sources` are the longest first, and there is at least one. */
  private async blendAll(sources: StoredCandles[], prefer: 'long' | 'short'): Promise<StoredCandles> {
    const [long, ...shorter] = sources as [StoredCandles, ...StoredCandles[]];
    if (shorter.length === 0) return long;
    const short = await this.blendAll(shorter, prefer);
    return blend(this.spool, { long, short }, prefer, { ...short.interval, name: namesOf(sources) });
  }

  /** A file's own candles of that interval, and where it has none, shorter ones joined. */
  private async make(wanted: Interval, sources: StoredCandles[], held: SymbolCandles): Promise<StoredCandles> {
    const long = sources.find(({ interval }) => interval.ms === wanted.ms);
    const shorter = sources.filter((source) => source !== long);
    if (long && shorter.length === 0) return long;
    const joined = joinCandles((await this.blendAll(shorter, 'long')).chunks(), wanted, held.calendar);
    const short = new StoredCandles(this.spool, await sortedRun(this.spool, joined), wanted);
    return long ? blend(this.spool, { long, short }, 'long', wanted) : short;
  }

  private async load(symbol: string): Promise<SymbolCandles> {
    const { path, stamp = 'open', adjust = false } = this.source;
    const { zone, spool, notes, options } = this;
    const loaded = await readSymbolCandles(symbol, { path, zone, stamp, adjust, spool, notes, options });
    this.bySymbol.set(loaded.servesAnySymbol ? ANY_SYMBOL : symbol, loaded);
    return loaded;
  }

  private async refusePeriod(name: string, candles: StoredCandles): Promise<never> {
    const { start, end } = (await candles.during({ from: null, to: null })) as CandleSeries;
    const held = `Its candles run from ${formatTime(start)} to ${formatTime(end)}`;
    throw new TickwireError('config', `${name} has no candles in the period that "from" and "to" give. ${held}.`);
  }

  private explain(error: unknown): never {
    this.options.signal.throwIfAborted();
    if (error instanceof TickwireError) throw error;
    const reason = isObject(error) && error.code === 'ENOENT' ? 'there is no such file or folder.' : messageOf(error);
    throw new TickwireError('config', `Cannot read the history at ${this.source.path}: ${reason}`);
  }
}
