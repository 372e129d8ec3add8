/** Candles as fixed-size records in a scratch file, so that memory does not grow with their number. */
import { randomUUID } from 'node:crypto';
import { open, unlink, type FileHandle } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { messageOf, TickwireError } from '../../model/errors';
import type { Bar } from './types';

/** The numbers in a record. The first is the time. */
export const FIELDS = 7;
const RECORD_BYTES = FIELDS * Float64Array.BYTES_PER_ELEMENT;
export const CHUNK_BARS = 1024;

/** Records that lie one after another in the spool, oldest first and with no two of one time. */
export interface Run {
  start: number;
  count: number;
}

export function writeRecord(records: Float64Array, index: number, bar: Bar): void {
  const at = index * FIELDS;
  records[at] = bar.time;
  records[at + 1] = bar.end;
  records[at + 2] = bar.open;
  records[at + 3] = bar.high;
  records[at + 4] = bar.low;
  records[at + 5] = bar.close;
  records[at + 6] = bar.volume ?? NaN;
}

export function readRecord(records: Float64Array, index: number): Bar {
  const at = index * FIELDS;
  const volume = records[at + 6] as number;
  return {
    time: records[at] as number,
    end: records[at + 1] as number,
    open: records[at + 2] as number,
    high: records[at + 3] as number,
    low: records[at + 4] as number,
    close: records[at + 5] as number,
    volume: Number.isNaN(volume) ? null : volume,
  };
}

async function openScratchFile(): Promise<FileHandle> {
  const path = join(tmpdir(), `tickwire-candles-${randomUUID()}`);
  const file = await open(path, 'wx+', 0o600);
  // It lives on while it is open, and not even a crash leaves it behind.
  await unlink(path);
  return file;
}

/** One writer at a time, or their runs would interleave. */
export class Spool {
  private file: Promise<FileHandle> | undefined;
  private length = 0;
  private closed = false;

  constructor(private readonly signal: AbortSignal) {}

  async append(records: Float64Array): Promise<Run> {
    const run = { start: this.length, count: records.length / FIELDS };
    this.length += run.count;
    await this.use(async (file) => {
      const { bytesWritten } = await file.write(records, 0, records.byteLength, run.start * RECORD_BYTES);
      if (bytesWritten < records.byteLength) throw new Error('the disk is full');
    });
    return run;
  }

  /** Fills `records`, from the record at `start`. */
  async read(start: number, records: Float64Array): Promise<Float64Array> {
    await this.use((file) => file.read(records, 0, records.byteLength, start * RECORD_BYTES));
    return records;
  }

  async bars({ start, count }: Run): Promise<Bar[]> {
    const records = await this.read(start, new Float64Array(count * FIELDS));
    const bars: Bar[] = [];
    for (let index = 0; index < count; index++) bars.push(readRecord(records, index));
    return bars;
  }

  async *chunks({ start, count }: Run): AsyncGenerator<Bar[]> {
    for (let done = 0; done < count; done += CHUNK_BARS) {
      yield this.bars({ start: start + done, count: Math.min(CHUNK_BARS, count - done) });
    }
  }

  /** How many records of the run open before `time`. */
  async countBefore({ start, count }: Run, time: number): Promise<number> {
    const record = new Float64Array(FIELDS);
    let low = 0;
    let high = count;
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      await this.read(start + middle, record);
      if ((record[0] as number) < time) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  async close(): Promise<void> {
    this.closed = true;
    await this.file?.then((file) => file.close()).catch(() => undefined);
  }

  private async use(work: (file: FileHandle) => Promise<unknown>): Promise<void> {
    this.signal.throwIfAborted();
    if (this.closed) throw new TickwireError('config', 'The history is closed.');
    try {
      await work(await (this.file ??= openScratchFile()));
    } catch (error) {
      this.signal.throwIfAborted();
      throw new TickwireError('config', `Cannot keep the candles in ${tmpdir()}: ${messageOf(error)}`);
    }
  }
}
