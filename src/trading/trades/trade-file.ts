import { createReadStream, existsSync, readdirSync, renameSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { basename, dirname, join } from 'node:path';
import { messageOf, TickwireError } from '../../model/errors';
import { readPiece, replaceFile, sizeOf } from '../../model/files';
import { isObject } from '../../model/wire';
import { parseLine } from '../journal/journal-reader';
import { isSoundTrade, type TradeState } from '../journal/trade-record';

const FORMAT = 1;
const NEW_LINE = 0x0a;
/** Longer than any line, and so short that the lines of one piece do not stall the event loop. */
const PIECE_BYTES = 16 * 1024;
const PART = '.part-';

/** Where closed trades stay for good. A trade may be in it twice, and then the later one counts. */
export interface TradeStore {
  /** Resolves once they would outlive a power cut. One call at a time. */
  append(trades: readonly TradeState[]): Promise<void>;
  read(take: (trade: TradeState) => void): Promise<void>;
  setAside(time: number): void;
  /** Takes over the closed trades of another journal of the same account. */
  absorb(journalPath: string): void;
}

export function tradeFileOf(journalPath: string): string {
  return join(dirname(journalPath), basename(journalPath).replace(/^journal/, 'trades'));
}

/** The files that were taken over from other journals, and then the journal's own. */
function filesOf(path: string): string[] {
  const names = existsSync(dirname(path)) ? readdirSync(dirname(path)) : [];
  const prefix = basename(path) + PART;
  const parts = names.filter((name) => name.startsWith(prefix) && /^\d+$/.test(name.slice(prefix.length)));
  return [...parts.map((name) => join(dirname(path), name)), path].filter((file) => existsSync(file));
}

function moveToFreeName(path: string, prefix: string, firstNumber: number): void {
  let number = firstNumber;
  while (existsSync(`${prefix}${number}`)) number++;
  renameSync(path, `${prefix}${number}`);
}

/** Throws `config` for the header of a newer format. */
function isHeader(path: string, line: unknown): boolean {
  if (!isObject(line) || typeof line.format !== 'number') return false;
  if (line.format <= FORMAT) return true;
  throw new TickwireError('config', `${path} was written by a newer Tickwire. Upgrade to use its trades.`);
}

/** A write that was cut short leaves the start of a line, whose trade the journal still has. */
function endOf(path: string, size: number): { tornBytes: number; lacksLineEnd: boolean } {
  const piece = readPiece(path, Math.max(0, size - PIECE_BYTES), PIECE_BYTES);
  const tail = piece.subarray(piece.lastIndexOf(NEW_LINE) + 1);
  const isTorn = tail.length < piece.length && parseLine(tail.toString()) === undefined;
  return isTorn ? { tornBytes: tail.length, lacksLineEnd: false } : { tornBytes: 0, lacksLineEnd: tail.length > 0 };
}

/** The closed trades beside a journal, as JSON Lines. It is only ever added to, and holds none of them in memory. */
export class TradeFile implements TradeStore {
  private readonly path: string;
  private readonly warnedOf = new Set<string>();
  private wasThere: boolean;

  /** `about` goes into the first line. */
  constructor(
    journalPath: string,
    private readonly about: object,
    private readonly warn: (message: string) => void,
  ) {
    this.path = tradeFileOf(journalPath);
    this.wasThere = sizeOf(this.path) > 0;
  }

  async append(trades: readonly TradeState[]): Promise<void> {
    const { path } = this;
    const lines = trades.map((trade) => `${JSON.stringify(trade)}\n`).join('');
    const size = this.checkedSize();
    if (size === 0) await replaceFile(path, `${JSON.stringify({ format: FORMAT, ...this.about })}\n${lines}`);
    else await this.appendLines(lines, size);
    this.wasThere = true;
  }

  async read(take: (trade: TradeState) => void): Promise<void> {
    this.checkedSize();
    for (const path of filesOf(this.path)) {
      await this.readFile(path, take).catch((error: unknown) => {
        if (error instanceof TickwireError) throw error;
        if (existsSync(path)) throw new TickwireError('config', `${path} cannot be read (${messageOf(error)}).`);
      });
    }
  }

  setAside(time: number): void {
    for (const path of filesOf(this.path)) moveToFreeName(path, `${this.path}.reset-`, Math.round(time));
    this.wasThere = false;
  }

  /** A rename needs no room on the disk, and a crash cannot cut it short. */
  absorb(journalPath: string): void {
    for (const path of filesOf(tradeFileOf(journalPath))) moveToFreeName(path, this.path + PART, 1);
  }

  private checkedSize(): number {
    const size = sizeOf(this.path);
    const advice = 'Restore it from a backup to get its closed trades back.';
    if (size === 0 && this.wasThere) this.warn(`${this.path} has been deleted or emptied. ${advice}`);
    this.wasThere = size > 0;
    return size;
  }

  private async appendLines(lines: string, size: number): Promise<void> {
    const { path } = this;
    isHeader(path, parseLine(readPiece(path, 0, PIECE_BYTES).toString().split('\n', 1).join('')));
    const { tornBytes, lacksLineEnd } = endOf(path, size);
    const file = await open(path, 'a', 0o600);
    try {
      if (tornBytes > 0) await file.truncate(size - tornBytes);
      await file.writeFile(lacksLineEnd ? `\n${lines}` : lines);
      await file.datasync();
    } finally {
      await file.close();
    }
  }

  private async readFile(path: string, take: (trade: TradeState) => void): Promise<void> {
    const damage = { lines: 0, first: 0 };
    let number = 0;
    let tail = '';
    for await (const piece of createReadStream(path, { encoding: 'utf8', highWaterMark: PIECE_BYTES })) {
      const texts = (tail + (piece as string)).split('\n');
      // Of a line that has no end in sight, the start is enough to find it damaged.
      tail = (texts.pop() ?? '').slice(0, PIECE_BYTES);
      for (const text of texts) {
        const line = parseLine(text);
        number++;
        if (isSoundTrade(line)) take(line);
        else if (text.trim() !== '' && !isHeader(path, line) && damage.lines++ === 0) damage.first = number;
      }
    }
    // With no end to it, a line is torn or still being written, unless an editor has removed that end.
    const last = parseLine(tail);
    if (isSoundTrade(last)) take(last);
    if (damage.lines === 0) return;
    const notice = `${path} is damaged at line ${damage.first}. Lines that the trades query leaves out: ${damage.lines}.`;
    if (!this.warnedOf.has(notice)) this.warn(notice);
    this.warnedOf.add(notice);
  }
}

/** For a connection that stores nothing. */
export class TradesInMemory implements TradeStore {
  private trades: TradeState[] = [];

  append(trades: readonly TradeState[]): Promise<void> {
    this.trades.push(...trades);
    return Promise.resolve();
  }

  read(take: (trade: TradeState) => void): Promise<void> {
    for (const trade of this.trades) take(trade);
    return Promise.resolve();
  }

  setAside(): void {
    this.trades = [];
  }

  /** It has no journal's file, so no other journal is ever taken for the same account's. */
  absorb(): void {}
}
