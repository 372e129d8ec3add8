import { closeSync, copyFileSync, existsSync, fdatasyncSync, openSync, readFileSync, renameSync } from 'node:fs';
import { statSync, truncateSync, writeFileSync } from 'node:fs';
import type { Clock } from '../../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import { writeAtomically } from '../../model/files';
import { isObject } from '../../model/wire';
import { Ledger } from './ledger';
import { isRecord, JOURNAL_FORMAT, type JournalRecord } from './records';

/** A file that has grown by this much becomes an archive, and what still matters is carried over to a new one. */
export const ROTATE_BYTES = 4 * 1024 * 1024;
export const KEPT_ARCHIVES = 5;
const PRUNE_EVERY_MS = 3_600_000;
const NEW_LINE = 0x0a;

/** Two writers would each miss the other's orders. */
const openPaths = new Set<string>();

function parse(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/** The order journal: JSON Lines, each synced to disk before the call that wrote it returns. */
export class Journal {
  readonly ledger = new Ledger();
  /** Why the file cannot be trusted. Nothing is written to it then. */
  readonly damage: TickwireError | undefined;
  /** The length of the file's whole lines. */
  private size = 0;
  private carriedSize = 0;
  /** The ledger knows more than the file, after a write that failed. */
  private behind = false;
  private prunedAt = -Infinity;
  private closed = false;

  /** `about` goes into the first line, for people. */
  constructor(
    readonly path: string,
    private readonly about: object,
    private readonly clock: Clock,
    private readonly conceal: (text: string) => string = (text) => text,
  ) {
    this.closed = openPaths.has(path);
    try {
      if (this.closed) throw new TickwireError('config', `Another connection uses ${path}. Give each its own id.`);
      openPaths.add(path);
      this.load();
    } catch (error) {
      this.damage = toTickwireError(error, 'config');
      this.ledger = new Ledger();
    }
  }

  /** For what must not happen unless it is on disk. Throws `denied`. */
  demand(record: JournalRecord): void {
    try {
      this.write([record]);
    } catch (error) {
      const cause = this.damage?.message ?? `${this.path} cannot be written (${messageOf(error)}). Check the disk.`;
      throw new TickwireError('denied', `No order is sent without its journal. ${cause}`);
    }
    this.ledger.apply(record);
  }

  /** For what has happened anyway. If the write fails, the next one that works makes up for it. */
  note(...records: JournalRecord[]): void {
    try {
      this.write(records);
    } catch {
      this.behind = true;
    }
    for (const record of records) this.ledger.apply(record);
  }

  close(): void {
    if (this.closed) return;
    if (this.behind) this.note();
    this.closed = true;
    openPaths.delete(this.path);
  }

  private load(): void {
    if (!existsSync(this.path)) return;
    const bytes = readFileSync(this.path);
    for (let start = 0, number = 1; start < bytes.length; number++) {
      const found = bytes.indexOf(NEW_LINE, start);
      const end = found < 0 ? bytes.length : found + 1;
      const text = bytes.toString('utf8', start, end).trim();
      const line = parse(text);
      start = end;
      // A power cut can tear only the last line, and an order whose line is torn was never sent.
      const torn = line === undefined && end === bytes.length && (this.size > 0 || found < 0);
      if (torn || text === '') continue;
      if (this.size === 0) this.readHeader(line);
      else if (isRecord(line)) this.ledger.apply(line);
      else throw this.damaged(number);
      this.size = end;
      this.behind = found < 0;
    }
  }

  private readHeader(line: unknown): void {
    if (!isObject(line) || typeof line.format !== 'number') throw this.damaged(1);
    if (line.format > JOURNAL_FORMAT) {
      throw new TickwireError('config', `${this.path} was written by a newer Tickwire. Upgrade to trade again.`);
    }
    this.carriedSize = typeof line.carriedBytes === 'number' ? line.carriedBytes : 0;
  }

  private damaged(line: number): TickwireError {
    const advice = 'Check your orders at the venue, then mend that line or move the file away, and deploy again.';
    return new TickwireError('config', `${this.path} is damaged at line ${line}. ${advice}`);
  }

  private write(records: readonly JournalRecord[]): void {
    if (this.damage || this.closed) throw new Error('it is closed');
    if (this.clock.elapsed() - this.prunedAt > PRUNE_EVERY_MS) {
      this.prunedAt = this.clock.elapsed();
      this.ledger.prune(this.clock.now());
    }
    const found = statSync(this.path, { throwIfNoEntry: false })?.size ?? 0;
    if (this.behind || this.size === 0 || found < this.size || this.size - this.carriedSize > ROTATE_BYTES)
      this.rotate(found > 0);
    else if (found > this.size) truncateSync(this.path, this.size);

    const text = this.toLines(records);
    const descriptor = openSync(this.path, 'a', 0o600);
    try {
      writeFileSync(descriptor, text);
      fdatasyncSync(descriptor);
    } finally {
      closeSync(descriptor);
    }
    this.size += Buffer.byteLength(text);
  }

  /** Only a reason can hold a secret: it is the venue's own words. */
  private toLines(records: Iterable<object>): string {
    const hide = (key: string, value: unknown): unknown =>
      key === 'reason' && typeof value === 'string' ? this.conceal(value) : value;
    const toLine = (record: object): string => {
      const text = JSON.stringify(record);
      return `${text.includes('"reason"') ? JSON.stringify(record, hide) : text}\n`;
    };
    return Array.from(records, toLine).join('');
  }

  /** The old file is copied, not moved, so that there is a whole journal at every moment. */
  private rotate(archive: boolean): void {
    this.ledger.condense();
    const carried = this.toLines(this.ledger.carriedOver(this.clock.now()));
    const carriedBytes = Buffer.byteLength(carried);
    const text = this.toLines([{ format: JOURNAL_FORMAT, ...this.about, carriedBytes }]) + carried;
    if (archive) copyFileSync(this.path, `${this.path}.0`);
    writeAtomically(this.path, text);
    [this.size, this.carriedSize, this.behind] = [Buffer.byteLength(text), carriedBytes, false];
    for (let age = KEPT_ARCHIVES; archive && age > 0; age--) {
      if (existsSync(`${this.path}.${age - 1}`)) renameSync(`${this.path}.${age - 1}`, `${this.path}.${age}`);
    }
  }
}
