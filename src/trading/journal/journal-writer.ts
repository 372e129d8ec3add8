import { existsSync, fstatSync, statSync } from 'node:fs';
import { copyFile, link, open, rename, rm, type FileHandle } from 'node:fs/promises';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { proveRoom, replaceFile, sizeOf } from '../../model/files';
import type { JournalReading } from './journal-reader';
import { JOURNAL_FORMAT, type JournalRecord } from './records';

/** A file that has grown by this much becomes an archive, and what still matters is carried over to a new one. */
export const ROTATE_BYTES = 4 * 1024 * 1024;
export const KEPT_ARCHIVES = 5;
const LINES_PER_TURN = 200;

export interface WriterContext {
  path: string;
  /** Goes into the first line. */
  about: object;
  /** Resolves with whether this process may write. */
  permitted: Promise<boolean>;
  /** Rejects if it no longer may. */
  confirmLock(): Promise<void>;
  /** Shrinks what will be carried over, with a pause now and then. */
  condense(pause: () => Promise<void>): Promise<void>;
  /** The fewest records that give all that was appended so far. They must not change afterwards. */
  carriedOver(): Iterable<JournalRecord>[];
  conceal(text: string): string;
  /** Told when writing starts to fail, and with no error when it works again. */
  onTrouble(error: unknown): void;
}

function lengthOf(pieces: readonly Buffer[]): number {
  return pieces.reduce((sum, { length }) => sum + length, 0);
}

/** A plain write costs less than `appendFile`, but a disk that fills up takes only a part of it, with no error. */
async function appendWhole(file: FileHandle, text: string): Promise<void> {
  const { bytesWritten } = await file.write(text);
  if (bytesWritten < Buffer.byteLength(text)) await file.appendFile(Buffer.from(text).subarray(bytesWritten));
}

/** Appends to a journal's file off the event loop. Lines that come together share one write and one sync. */
export class JournalWriter {
  /** Why the last write failed. The next one then writes the file anew. */
  failure: unknown;
  private file: FileHandle | undefined;
  private size: number;
  private carriedSize: number;
  private outdated: boolean;
  private olderFormat: number | undefined;
  private unwritten = '';
  private unsynced = false;
  private probing = false;
  private waiting: ((onDisk: boolean) => void)[] = [];
  private working: Promise<void> | undefined;

  constructor(
    private readonly context: WriterContext,
    { header, size, unterminated }: JournalReading,
  ) {
    this.size = size;
    this.carriedSize = typeof header?.carriedBytes === 'number' ? header.carriedBytes : 0;
    this.olderFormat = header && header.format !== JOURNAL_FORMAT ? Number(header.format) : undefined;
    this.outdated = unterminated || this.olderFormat !== undefined;
  }

  /** The line is written soon, and synced with the next `sync`. */
  append(record: JournalRecord): void {
    this.unwritten += this.toLine(record);
    this.working ??= this.work();
  }

  /** For when the journal holds more than its lines. */
  rewriteNext(): void {
    this.outdated = true;
    this.unsynced = true;
  }

  /** Resolves with whether all lines so far are on the disk. */
  sync(): Promise<boolean> {
    if (!this.working && !this.unsynced) return Promise.resolve(true);
    return new Promise((resolve) => {
      this.waiting.push(resolve);
      this.working ??= this.work();
    });
  }

  /** As `sync`, but it writes even if there is nothing new. */
  probe(): Promise<boolean> {
    this.probing = this.unsynced = true;
    return this.sync();
  }

  /** Writes the file anew if it was deleted or cut short, or if the last write failed. */
  async mend(): Promise<void> {
    await this.working;
    if (this.failure === undefined && sizeOf(this.context.path) >= this.size) return;
    this.rewriteNext();
    await this.sync();
  }

  async close(): Promise<void> {
    await this.sync();
    await this.mend();
    await this.working;
    await this.closeFile();
  }

  private async work(): Promise<void> {
    this.unsynced = true;
    // Node-RED hands each message over in a callback of its own, so orders that come together are all here after one turn.
    await nextTurn();
    const permitted = await this.context.permitted;
    while (this.unwritten !== '' || this.waiting.length > 0) {
      const waiting = this.waiting.splice(0);
      if (permitted) await this.attempt(() => this.writeOut(waiting.length > 0));
      else this.unwritten = '';
      for (const resolve of waiting) resolve(permitted && this.failure === undefined);
      const isLong = this.size - this.carriedSize > ROTATE_BYTES;
      if (permitted && isLong && !this.outdated) await this.attempt(() => this.rewrite());
    }
    this.working = undefined;
  }

  private async attempt(write: () => Promise<void>): Promise<void> {
    const failedBefore = this.failure !== undefined;
    try {
      await write();
      this.failure = undefined;
    } catch (error) {
      this.failure = error;
      this.rewriteNext();
    }
    if (failedBefore !== (this.failure !== undefined)) this.context.onTrouble(this.failure);
  }

  private async writeOut(sync: boolean): Promise<void> {
    const { path } = this.context;
    const text = this.unwritten;
    this.unwritten = '';
    if (!this.file) await this.context.confirmLock();
    if (this.probing) {
      this.probing = false;
      await proveRoom(path);
    }
    if (this.outdated || (!this.file && sizeOf(path) < this.size)) return this.rewrite();
    if (this.size === 0) return this.replace([Buffer.from(text)], 0);

    const file = this.file ?? (await this.openFile());
    this.unsynced = true;
    if (text !== '') await appendWhole(file, text);
    this.size += Buffer.byteLength(text);
    if (!sync) return;
    // The looks at the path and the lock cost an order no time, since they run while the disk works.
    const synced = file.datasync();
    const isInPlace = this.isInPlace(file);
    await Promise.all([synced, this.context.confirmLock()]);
    if (!isInPlace) return this.rewrite();
    this.unsynced = false;
  }

  /** Cuts off a torn last line. */
  private async openFile(): Promise<FileHandle> {
    const { path } = this.context;
    this.file = await open(path, 'a', 0o600);
    if (sizeOf(path) > this.size) await this.file.truncate(this.size);
    return this.file;
  }

  /** False if someone has deleted, replaced or changed the file. */
  private isInPlace({ fd }: FileHandle): boolean {
    try {
      const found = statSync(this.context.path);
      return found.size === this.size && found.ino === fstatSync(fd).ino;
    } catch {
      return false;
    }
  }

  /** The old file is linked, not moved, so that there is a whole journal at every moment. */
  private async rewrite(): Promise<void> {
    const { path } = this.context;
    await this.context.confirmLock();
    await this.context.condense(nextTurn);
    const lists = this.context.carriedOver();
    this.unwritten = '';
    this.outdated = false;
    const carried = await this.encode(lists);
    const archive = this.olderFormat === undefined ? `${path}.0` : `${path}.format-${this.olderFormat}`;
    if (existsSync(path)) {
      await rm(archive, { force: true });
      await link(path, archive).catch(() => copyFile(path, archive));
    }
    await this.replace(carried, lengthOf(carried));
    this.olderFormat = undefined;
    if (!existsSync(`${path}.0`)) return;
    for (let age = KEPT_ARCHIVES; age > 0; age--) {
      if (existsSync(`${path}.${age - 1}`)) await rename(`${path}.${age - 1}`, `${path}.${age}`);
    }
  }

  /** In pieces, since joining or encoding megabytes at once would stall the event loop. */
  private async encode(lists: readonly Iterable<JournalRecord>[]): Promise<Buffer[]> {
    const pieces: Buffer[] = [];
    const batch: JournalRecord[] = [];
    const encodeBatch = (): void => {
      const lines = batch.splice(0).map((record) => this.toLine(record));
      pieces.push(Buffer.from(lines.join('')));
    };
    for (const list of lists) {
      for (const record of list) {
        if (batch.push(record) < LINES_PER_TURN) continue;
        await nextTurn();
        encodeBatch();
      }
    }
    encodeBatch();
    return pieces;
  }

  private async replace(lines: readonly Buffer[], carriedBytes: number): Promise<void> {
    const header = `${JSON.stringify({ format: JOURNAL_FORMAT, ...this.context.about, carriedBytes })}\n`;
    await this.closeFile();
    const pieces = [Buffer.from(header), ...lines];
    await replaceFile(this.context.path, pieces);
    this.size = lengthOf(pieces);
    this.carriedSize = carriedBytes;
    this.unsynced = false;
  }

  private async closeFile(): Promise<void> {
    const { file } = this;
    this.file = undefined;
    await file?.close().catch(() => undefined);
  }

  /** Only a reason can hold a secret: it is the venue's own words. */
  private toLine(record: JournalRecord): string {
    const text = JSON.stringify(record);
    if (!text.includes('"reason":"')) return `${text}\n`;
    const hide = (key: string, value: unknown): unknown =>
      key === 'reason' && typeof value === 'string' ? this.context.conceal(value) : value;
    return `${JSON.stringify(record, hide)}\n`;
  }
}
