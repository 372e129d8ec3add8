import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { foldSymbol } from '../../market/symbols';
import { messageOf, TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { ORDER_TYPES } from '../../model/payloads';
import { isObject } from '../../model/wire';
import { quoteAmong } from '../file-currency';
import { readCandleFile } from './candle-file';
import { counted, describeGaps, formatTime } from './flaws';
import { filesOf } from './folder';
import { InTurn } from './in-turn';
import { detectInterval, isMultiple, readInterval, type Interval } from './intervals';
import { joinCandles } from './join';
import { StoredCandles } from './series';
import { Sorter } from './sorter';
import { Spool, type Run } from './spool';
import type { CandleSeries, History, HistoryOptions } from './types';
import { Zone } from './zone';

export interface FileSource {
  /** A file, or a folder of files named by symbol. */
  path: string;
  /** Of the times that name none. Blank is UTC. */
  zone: string;
  /** What the prices are in. */
  currency: string;
  /** What the account starts with. A pair that ends with one of them is priced in that. */
  assets?: readonly string[];
}

/** A symbol's candles as the files have them, one for each interval and the shortest first. */
interface SymbolCandles {
  /** The file, or the symbol where it has several. */
  name: string;
  candles: StoredCandles[];
}

const ANY_SYMBOL = '';

/** Candles from a file or a folder. Nothing is dialled. */
export class FileHistory implements History {
  private readonly notes = new Set<string>();
  private readonly zone: Zone;
  private readonly spool: Spool;
  private readonly bySymbol = new Map<string, SymbolCandles>();
  private readonly opened = new InTurn<CandleSeries>();

  constructor(
    private readonly source: FileSource,
    private readonly options: HistoryOptions,
  ) {
    this.zone = new Zone(source.zone);
    this.spool = new Spool(options.signal);
  }

  get warnings(): string[] {
    return [...this.notes];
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
    const { name, candles } = this.bySymbol.get(symbol) ?? this.bySymbol.get(ANY_SYMBOL) ?? (await this.load(symbol));
    const source = wanted ? candles.findLast(({ interval }) => isMultiple(wanted, interval)) : candles[0];
    if (!source) {
      const held = candles.map(({ interval }) => interval.name).join(' and ');
      const advice = 'Use that interval or a multiple of it, or other history';
      throw new TickwireError(
        'config',
        `${name} has ${held} candles, which cannot make ${intervalName} ones. ${advice}.`,
      );
    }
    const own = (await source.during(this.options)) ?? (await this.refusePeriod(name, source));
    const gaps = await describeGaps(name, own.chunks(), source.interval);
    if (gaps !== null) this.notes.add(gaps);
    if (!wanted || wanted.ms === source.interval.ms) return { ...own, interval: intervalName ?? own.interval };
    const joined = await (await this.join(source, wanted)).during(this.options);
    if (joined) return joined;
    throw new TickwireError('config', `${name} has too few candles in the period for one whole ${wanted.name} candle.`);
  }

  private async join(source: StoredCandles, interval: Interval): Promise<StoredCandles> {
    const sorter = new Sorter(this.spool);
    for await (const bars of joinCandles(source.chunks(), source.interval, interval, this.zone)) await sorter.add(bars);
    return new StoredCandles(this.spool, await sorter.finish(), interval);
  }

  private async load(symbol: string): Promise<SymbolCandles> {
    const isFolder = (await stat(this.source.path)).isDirectory();
    const paths = isFolder ? await filesOf(this.source.path, symbol) : [this.source.path];
    const name = paths.length === 1 ? basename(paths[0] as string) : symbol;
    const runsByInterval = new Map<string, Run[]>();
    let servesAnySymbol = !isFolder;
    for (const [index, path] of paths.entries()) {
      const progress = (share: number): void => this.options.progress?.(symbol, (index + share) / paths.length);
      const request = { path, symbol, zone: this.zone, signal: this.options.signal, progress };
      const { run, interval: stated, shared, warnings } = await readCandleFile(request, this.spool);
      const interval = stated ?? (await detectInterval(this.spool.chunks(run)))?.name;
      for (const warning of warnings) this.notes.add(warning);
      if (shared) servesAnySymbol = false;
      if (interval === undefined) this.notes.add(`${basename(path)} was left out: one candle shows no interval.`);
      else runsByInterval.set(interval, [...(runsByInterval.get(interval) ?? []), run]);
    }
    if (runsByInterval.size === 0) {
      throw new TickwireError('config', `${name} needs at least two candles, a second or more apart.`);
    }
    const candles: StoredCandles[] = [];
    for (const [interval, runs] of runsByInterval) {
      const sorter = new Sorter(this.spool);
      candles.push(new StoredCandles(this.spool, await sorter.finish(runs), readInterval(interval)));
      const repeats = counted(sorter.repeats, `repeated ${interval} candle`);
      if (sorter.repeats > 0) this.notes.add(`${name}: left out ${repeats} that another of its files has too.`);
    }
    const loaded = { name, candles: candles.sort((a, b) => a.interval.ms - b.interval.ms) };
    this.bySymbol.set(servesAnySymbol ? ANY_SYMBOL : symbol, loaded);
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
