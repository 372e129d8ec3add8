import { appendFile, readFile, rename } from 'node:fs/promises';
import { messageOf, TickwireError } from '../../model/errors';
import type { Candle } from '../../model/payloads';
import { replaceFile, sizeOf } from '../../model/files';
import { isObject } from '../../model/wire';

/** Enough to warm up a 200-candle indicator ten times over. */
export const KEPT_CANDLES = 2500;
const FORMAT = 1;
const HEADER = JSON.stringify({ format: FORMAT, columns: ['time', 'open', 'high', 'low', 'close', 'volume'] });

/** A candle in which a price was seen. */
export interface Bar {
  time: number;
  open: number;
  high: number;
  low: number;
  close: number;
  /** Zero while it is made of quotes alone. */
  volume: number;
}

export function toCandle(symbol: string, interval: string, bar: Bar, closed: boolean): Candle {
  const { time, open, high, low, close, volume } = bar;
  return { symbol, price: close, interval, open, high, low, close, volume, closed, time, built: true };
}

function toLine({ time, open, high, low, close, volume }: Bar): string {
  return `${JSON.stringify([time, open, high, low, close, volume])}\n`;
}

function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

function toBar(row: unknown): Bar | null {
  if (!Array.isArray(row) || row.length !== 6 || !row.every(Number.isFinite)) return null;
  const [time, open, high, low, close, volume] = row as [number, number, number, number, number, number];
  return { time, open, high, low, close, volume };
}

/**
 * The built candles of one symbol and interval, and their file: a line for each, of which the last for a time counts.
 * Lines are appended with no sync, and the file is written anew only once it has twice the lines that are kept.
 */
export class Series {
  /** Oldest first. */
  readonly bars: Bar[] = [];
  private unsavedFrom = Infinity;
  private lines = 0;
  private appendable = false;

  /** With no path, nothing is read or stored. */
  constructor(
    private path: string | null,
    private readonly warn: (message: string) => void,
  ) {}

  /** Adds a candle, or replaces the last one. */
  put(bar: Bar): void {
    const last = this.bars.at(-1);
    if (last && bar.time < last.time) return;
    if (last?.time === bar.time) this.bars.pop();
    if (this.bars.push(bar) > KEPT_CANDLES) this.bars.shift();
    this.unsavedFrom = Math.min(this.unsavedFrom, bar.time);
  }

  /** Never rejects: a file that cannot be used is left alone, and candles are then kept in memory. */
  async load(): Promise<void> {
    const { path } = this;
    if (path === null) return;
    try {
      await this.take(path, await readFile(path, 'utf8'));
    } catch (error) {
      if (isObject(error) && error.code === 'ENOENT') return;
      this.path = null;
      this.warn(`Cannot use ${path}, so its candles start afresh and are not stored: ${messageOf(error)}`);
    }
  }

  /** Never rejects. One call at a time. */
  async save(): Promise<void> {
    const { path, unsavedFrom } = this;
    if (path === null) return;
    const isDeleted = this.bars.length > 0 && sizeOf(path) === 0;
    if (unsavedFrom === Infinity && !isDeleted) return;
    this.unsavedFrom = Infinity;
    const append = this.appendable && !isDeleted && this.lines < 2 * KEPT_CANDLES;
    const lines = this.bars.filter(({ time }) => !append || time >= unsavedFrom).map(toLine);
    try {
      if (append) await appendFile(path, lines.join(''), { mode: 0o600 });
      else await replaceFile(path, `${HEADER}\n${lines.join('')}`);
      this.lines = lines.length + (append ? this.lines : 0);
      this.appendable = true;
    } catch (error) {
      this.appendable = false;
      this.unsavedFrom = 0;
      this.warn(`Cannot store candles in ${path}, so a restart would lose them: ${messageOf(error)}`);
    }
  }

  private async take(path: string, text: string): Promise<void> {
    const rows = text.split('\n').map(parseLine);
    const [header] = rows;
    if (isObject(header) && Number(header.format) > FORMAT) {
      throw new TickwireError('config', 'A newer Tickwire wrote it.');
    }
    // The last piece is empty, or a line that a power cut tore.
    const bars = rows.slice(isObject(header) ? 1 : 0, -1).map(toBar);
    for (const bar of bars) if (bar) this.put(bar);
    const damaged = bars.filter((bar) => bar === null).length;
    this.lines = bars.length;
    this.appendable = isObject(header) && text.endsWith('\n') && damaged === 0;
    this.unsavedFrom = damaged > 0 ? 0 : Infinity;
    if (damaged === 0) return;
    await rename(path, `${path}.damaged`);
    this.warn(`${damaged} stored candles could not be read and are left out. The file is kept as ${path}.damaged.`);
  }
}
