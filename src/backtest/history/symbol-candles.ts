/** Reads all that a file or a folder has of one symbol. */
import { stat } from 'node:fs/promises';
import { basename } from 'node:path';
import { excerpt, TickwireError } from '../../model/errors';
import type { Stamp } from '../fields';
import { Calendar } from './calendar';
import { readCandleFile, type FileCandles } from './candle-file';
import { fromCloseStamps } from './close-stamps';
import { counted } from './flaws';
import { filesOf, intervalInName } from './folder';
import { detectInterval, readInterval } from './intervals';
import type { Notes } from './notes';
import { RowFlaws } from './row-flaws';
import { StoredCandles } from './series';
import { sortedRun, Sorter } from './sorter';
import type { Spool } from './spool';
import type { Bar, HistoryOptions } from './types';
import type { Zone } from './zone';

export interface Reading {
  path: string;
  zone: Zone;
  stamp: Stamp;
  adjust: boolean;
  spool: Spool;
  notes: Notes;
  options: HistoryOptions;
}

export interface SymbolCandles {
  /** The file, or the symbol where it has several. */
  name: string;
  /** One for each interval, the longest first. */
  candles: StoredCandles[];
  /** That of the longest. */
  calendar: Calendar;
  /** The symbols that the files say they are of. */
  stated: string[];
  servesAnySymbol: boolean;
  /** Its files have an `Adj Close` that was not used. */
  canAdjust: boolean;
}

type ReadFile = FileCandles & { path: string };

/** A file of one row shows no interval. Its name may, or the other files, or all such files together. */
async function byInterval(files: ReadFile[], { spool, notes }: Reading): Promise<Map<string, ReadFile[]>> {
  const groups = new Map<string, ReadFile[]>();
  const add = (interval: string, file: ReadFile): unknown =>
    groups.get(interval)?.push(file) ?? groups.set(interval, [file]);
  const unknown: ReadFile[] = [];
  for (const file of files) {
    const interval = file.interval ?? (await detectInterval(spool.chunks(file.run)))?.name ?? intervalInName(file.path);
    if (interval === undefined) unknown.push(file);
    else add(interval, file);
  }
  if (unknown.length === 0) return groups;
  const together = await new Sorter(spool).finish(unknown.map(({ run }) => run));
  const interval = groups.size === 1 ? [...groups.keys()][0] : (await detectInterval(spool.chunks(together)))?.name;
  for (const file of unknown) {
    if (interval === undefined) notes.about(basename(file.path), 'was left out: one candle shows no interval.');
    else add(interval, file);
  }
  return groups;
}

async function putTogether(
  files: ReadFile[],
  intervalName: string,
  { spool, zone, stamp }: Reading,
): Promise<{ candles: StoredCandles; calendar: Calendar; repeats: number }> {
  const interval = readInterval(intervalName);
  const [{ run, offset }] = files as [ReadFile];
  const [first] = await spool.bars({ start: run.start, count: 1 });
  const calendar = new Calendar(zone, offset, (first as Bar).time);
  const runs = [];
  for (const file of files) {
    const stampsClose = (file.stamp ?? stamp) === 'close';
    runs.push(
      stampsClose ? await sortedRun(spool, fromCloseStamps(spool.chunks(file.run), interval, calendar)) : file.run,
    );
  }
  const sorter = new Sorter(spool);
  const candles = new StoredCandles(spool, await sorter.finish(runs), interval);
  return { candles, calendar, repeats: sorter.repeats };
}

async function readFiles(paths: string[], name: string, symbol: string, reading: Reading): Promise<ReadFile[]> {
  const { zone, adjust, spool, notes, options } = reading;
  const flaws = new RowFlaws();
  const files: ReadFile[] = [];
  for (const [index, path] of paths.entries()) {
    const progress = (share: number): void => options.progress?.(symbol, (index + share) / paths.length);
    const file = await readCandleFile({ path, symbol, zone, adjust, signal: options.signal, progress }, spool);
    flaws.absorb(file.flaws, paths.length > 1 ? `${basename(path)} ` : '');
    for (const guess of file.guesses) notes.about(basename(path), guess);
    if (adjust && !file.hasAdjusted) notes.about(basename(path), 'has no Adj Close column, so it was not adjusted.');
    files.push({ ...file, path });
  }
  for (const warning of flaws.describe(name)) notes.add(warning);
  return files;
}

export async function readSymbolCandles(symbol: string, reading: Reading): Promise<SymbolCandles> {
  const { path, notes, adjust } = reading;
  const isFolder = (await stat(path)).isDirectory();
  const { paths, doubtful } = isFolder ? await filesOf(path, symbol) : { paths: [path], doubtful: [] };
  const name = paths.length === 1 ? basename(paths[0] as string) : symbol;
  const usesDoubtful = doubtful.includes(basename(paths[0] as string));
  const doubted = excerpt(doubtful.join(', '));
  if (doubtful.length > 0) {
    const verdict = usesDoubtful ? `was read from ${doubted}` : `was not read from ${doubted}`;
    notes.add(`${symbol} ${verdict}, which by name could be of another symbol.`);
  }
  const files = await readFiles(paths, name, symbol, reading);
  const groups = [];
  for (const [interval, group] of await byInterval(files, reading)) {
    const { candles, calendar, repeats } = await putTogether(group, interval, reading);
    if (repeats > candles.count / 2 && usesDoubtful) {
      const advice = 'Name the symbol in full, or rename its file';
      throw new TickwireError('config', `${symbol} could be any of ${doubted}. ${advice}.`);
    }
    const repeated = counted(repeats, `repeated ${interval} candle`);
    if (repeats > 0) notes.add(`${name}: left out ${repeated} that another of its files has too.`);
    groups.push({ candles, calendar });
  }
  const [longest] = groups.sort((a, b) => b.candles.interval.ms - a.candles.interval.ms);
  if (!longest) throw new TickwireError('config', `${name} needs at least two candles, a second or more apart.`);
  return {
    name,
    candles: groups.map(({ candles }) => candles),
    calendar: longest.calendar,
    stated: [...new Set(files.map((file) => file.symbol))].filter((stated) => stated !== ''),
    servesAnySymbol: !isFolder && !files.some(({ shared }) => shared),
    canAdjust: !adjust && files.some(({ hasAdjusted }) => hasAdjusted),
  };
}
