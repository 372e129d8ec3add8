/** Reads the candles of one file into the spool. */
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { excerpt, TickwireError } from '../../model/errors';
import type { Stamp } from '../fields';
import { refuseChanged } from './bytes';
import { timeText, withVolumeCell } from './columns';
import { counted, impossibility, widened } from './flaws';
import { INTERVAL_NAME, readInterval } from './intervals';
import { detectLayout, type Layout } from './layout';
import { missingPrices, PRICES } from './names';
import { isMissing, readNumber } from './numbers';
import { RowFlaws } from './row-flaws';
import { rowsOf, type Row } from './rows';
import { Sorter } from './sorter';
import type { Run, Spool } from './spool';
import { chooseSymbol } from './tickers';
import { dateOrderOf, TimeReader } from './times';
import type { Bar } from './types';
import type { Zone } from './zone';

/** 95 years of minutes. */
const MOST_ROWS = 50_000_000;
const MOST_LABELS = 10_000;
/** An empty line, a code fence or a comment, but not a spreadsheet's `#REF!` or `####`. */
const FILLER = /^($|#(?![A-Z/0]+[!?]|N\/A|#{3})|\/\/|```)/;
const AMOUNTS = [...PRICES, 'volume'] as const;
/** No price is this large, and sums of smaller ones stay finite. */
const LARGEST = 1e30;

export interface FileRequest {
  path: string;
  symbol: string;
  zone: Zone;
  /** Scale the prices by `Adj Close`, where there is one. */
  adjust: boolean;
  signal: AbortSignal;
  progress: (share: number) => void;
}

export interface FileCandles {
  /** Its candles have no `end` yet: that takes the interval. */
  run: Run;
  /** What the file's own column says, if it has one. */
  interval: string | null;
  /** Whether the file holds other symbols too. */
  shared: boolean;
  /** The symbol that the file says these candles are of. Blank if it names none. */
  symbol: string;
  /** Which end of a candle its times are, and how far ahead of UTC, where the file says so. */
  stamp: Stamp | null;
  offset: number | null;
  hasAdjusted: boolean;
  flaws: RowFlaws;
  guesses: string[];
}

/** What a row says it is a candle of. Blank where the file has no such column. */
interface Label {
  symbol: string;
  interval: string;
}

/** Turns rows into candles, and keeps count of those that are none. */
class RowReader {
  readonly flaws = new RowFlaws();
  readonly labels = new Map<string, Label>();
  readonly times: TimeReader;
  private readonly adjusts: boolean;
  private readonly fewestCells: number;

  /** With `only`, the rows of other symbols and intervals are passed over. */
  constructor(
    private readonly layout: Layout,
    { zone, adjust }: FileRequest,
    private readonly only: Label | null,
  ) {
    const { time, clock, open, high, low, close, volume } = layout.columns;
    this.times = new TimeReader(zone, layout.dateOrder);
    this.adjusts = adjust && layout.columns.adjusted >= 0;
    this.fewestCells = Math.max(time, clock, open, high, low, close, volume) + 1;
  }

  read(row: Row): Bar | null {
    const { columns, firstLine, width, decimalMark } = this.layout;
    const cells = withVolumeCell(row.cells, columns);
    if (row.line < firstLine || !this.isWanted(cells)) return null;
    const hasExtraCells = cells.length > width && cells.slice(width).some((cell) => cell.trim() !== '');
    if (cells.length < this.fewestCells || hasExtraCells) {
      const isJson = typeof this.layout.format !== 'string';
      return this.reject(row, isJson ? 'it is not a whole candle' : `it has ${counted(cells.length, 'column')}`);
    }
    const volumeCell = columns.volume < 0 ? '' : (cells[columns.volume] as string);
    const volume = volumeCell === '' ? NaN : readNumber(volumeCell, decimalMark);
    const bar: Bar = {
      time: this.times.read(timeText(cells, columns)),
      end: NaN,
      open: readNumber(cells[columns.open] as string, decimalMark),
      high: readNumber(cells[columns.high] as string, decimalMark),
      low: readNumber(cells[columns.low] as string, decimalMark),
      close: readNumber(cells[columns.close] as string, decimalMark),
      // Some sources write -1 where they know no volume.
      volume: volume < 0 || (Number.isNaN(volume) && isMissing(volumeCell)) ? null : volume,
    };
    if (Number.isNaN(bar.time)) return this.rejectTime(row, timeText(cells, columns));
    const allAreNumbers = Math.abs(bar.open + bar.high + bar.low + bar.close + (bar.volume ?? 0)) < LARGEST;
    if (!allAreNumbers) return this.rejectAmounts(row, bar);
    const problem = impossibility(bar);
    const possible = problem === null ? bar : this.mend(row, bar, problem);
    if (!possible) return null;
    if (columns.symbol >= 0 || columns.interval >= 0) this.noteLabel(cells);
    return this.adjusts ? this.adjusted(row, possible) : possible;
  }

  private mend(row: Row, bar: Bar, problem: string): Bar | null {
    const mended = widened(bar);
    if (mended) this.flaws.widened.add(this.placeOf(row));
    else this.flaws.impossible.add(`${this.placeOf(row)}: ${problem}`);
    return mended;
  }

  private adjusted(row: Row, bar: Bar): Bar | null {
    const cell = row.cells[this.layout.columns.adjusted] ?? '';
    const close = readNumber(cell, this.layout.decimalMark);
    if (!(close > 0 && close < LARGEST)) return this.reject(row, `the Adj Close "${excerpt(cell, 40)}" is not a price`);
    const scaled = (price: number): number => close * (price / bar.close);
    return close === bar.close
      ? bar
      : { ...bar, open: scaled(bar.open), high: scaled(bar.high), low: scaled(bar.low), close };
  }

  private labelOf(cells: string[]): Label {
    const { symbol, interval } = this.layout.columns;
    return { symbol: cells[symbol]?.trim() ?? '', interval: cells[interval]?.trim() ?? '' };
  }

  private noteLabel(cells: string[]): void {
    const label = this.labelOf(cells);
    if (this.labels.size < MOST_LABELS) this.labels.set(`${label.symbol}\n${label.interval}`, label);
  }

  private isWanted(cells: string[]): boolean {
    const { closed } = this.layout.columns;
    // A flow that records every update writes a candle many times before it is finished.
    if (closed >= 0 && cells[closed]?.trim().toLowerCase() === 'false') return false;
    if (this.only === null || cells.length < this.fewestCells) return true;
    const { symbol, interval } = this.labelOf(cells);
    return symbol === this.only.symbol && interval === this.only.interval;
  }

  private rejectTime(row: Row, text: string): null {
    const isAmbiguous = this.layout.dateOrder === null && dateOrderOf(text) === 'either';
    const problem = isAmbiguous ? 'could be day first or month first' : 'is not a time';
    return this.reject(row, `"${excerpt(text, 40)}" ${problem}`);
  }

  private rejectAmounts(row: Row, bar: Bar): null {
    const cellOf = (field: (typeof AMOUNTS)[number]): string => row.cells[this.layout.columns[field]] ?? '';
    if (PRICES.map(cellOf).every(isMissing)) {
      this.flaws.empty.add(this.placeOf(row));
      return null;
    }
    const field = AMOUNTS.find((name) => !(Math.abs(bar[name] ?? 0) < LARGEST)) ?? 'close';
    return this.reject(row, `the ${field} "${excerpt(cellOf(field), 40)}" is not a number`);
  }

  private reject(row: Row, problem: string): null {
    const text = row.cells.join('').trim();
    const isHeader = text === this.layout.header?.join('').trim() || missingPrices(row.cells).length === 0;
    if (!FILLER.test(text) && !isHeader) this.flaws.damaged.add(`${this.placeOf(row)}: ${problem}`);
    return null;
  }

  private placeOf({ line }: Row): string {
    return `${typeof this.layout.format === 'string' ? 'line' : 'entry'} ${line}`;
  }
}

/** Of a file that mixes symbols or intervals: the symbol that was asked for, at its shortest interval. */
function chooseLabel(labels: Label[], { path, symbol }: FileRequest): Label {
  const chosen = chooseSymbol([...new Set(labels.map((label) => label.symbol))], symbol, path);
  const lengthOf = ({ interval }: Label): number =>
    INTERVAL_NAME.test(interval) ? readInterval(interval).ms : LARGEST;
  return labels.filter((label) => label.symbol === chosen).sort((a, b) => lengthOf(a) - lengthOf(b))[0] as Label;
}

async function readRows(request: FileRequest, layout: Layout, reader: RowReader, sorter: Sorter): Promise<Run> {
  const { path, signal, progress } = request;
  for await (const { rows, share } of rowsOf(path, layout.format, signal)) {
    if ((rows.at(-1)?.line ?? 0) > MOST_ROWS) {
      throw new TickwireError('config', `${basename(path)} has more than ${counted(MOST_ROWS, 'row')}. Split it.`);
    }
    const bars: Bar[] = [];
    for (const row of rows) {
      const bar = reader.read(row);
      if (bar) bars.push(bar);
    }
    await sorter.add(bars);
    progress(share);
  }
  return sorter.finish();
}

export async function readCandleFile(request: FileRequest, spool: Spool): Promise<FileCandles> {
  const name = basename(request.path);
  const before = await stat(request.path);
  const layout = await detectLayout(request);
  let reader = new RowReader(layout, request, null);
  let sorter = new Sorter(spool);
  let run = await readRows(request, layout, reader, sorter);
  const labels = [...reader.labels.values()];
  const label = labels.length > 1 ? chooseLabel(labels, request) : labels[0];
  if (label && labels.length > 1) {
    reader = new RowReader(layout, request, label);
    sorter = new Sorter(spool);
    run = await readRows(request, layout, reader, sorter);
  }
  // A file may grow, as one that a flow records does.
  const after = await stat(request.path);
  if (after.size <= before.size && after.mtimeMs !== before.mtimeMs) refuseChanged(request.path);
  const { flaws } = reader;
  flaws.repeats = sorter.repeats;
  // With so many bad rows it is likelier that the file was misread than that the rest can be trusted.
  if (run.count === 0 || flaws.damaged.count + flaws.impossible.count > run.count + sorter.repeats) {
    const verdict = run.count === 0 ? 'has no finished candles' : 'has more bad rows than good ones';
    throw new TickwireError('config', [`${name} ${verdict}.`, ...flaws.describe(name)].join(' '));
  }
  const { columns, tickers, guesses } = layout;
  return {
    run,
    interval: label && INTERVAL_NAME.test(label.interval) ? label.interval : null,
    shared: labels.some(({ symbol }) => symbol !== label?.symbol) || (tickers?.all.length ?? 0) > 1,
    symbol: tickers?.chosen ?? label?.symbol ?? '',
    stamp: columns.stamp,
    offset: reader.times.statedOffset,
    hasAdjusted: columns.adjusted >= 0,
    flaws,
    guesses,
  };
}
