/** An external merge sort: blocks are sorted in memory, and then merged from the spool. */
import { FIELDS, readRecord, writeRecord, type Run, type Spool } from './spool';
import type { Bar } from './types';

const BLOCK_BARS = 4096;
/** What the runs of one merge share between them for reading. */
const MERGE_BUFFER_BARS = 128 * 1024;
const FEWEST_BUFFER_BARS = 64;

/**
 * Of two candles with one time, whether `a` is the one to keep. More volume, then a wider range, marks the later
 * state of a candle. The rest only makes the choice the same in any order of rows.
 */
function isFuller(a: Bar, b: Bar): boolean {
  const difference =
    (a.volume ?? -1) - (b.volume ?? -1) || a.high - b.high || b.low - a.low || a.close - b.close || a.open - b.open;
  return difference > 0;
}

/** Whether each time is later than the one before, as in most files. */
function isInOrder(records: Float64Array, count: number): boolean {
  for (let at = FIELDS; at < count * FIELDS; at += FIELDS) {
    if ((records[at] as number) <= (records[at - FIELDS] as number)) return false;
  }
  return true;
}

/** A place in a run that is being merged. */
class Cursor {
  time = NaN;
  private records: Float64Array;
  private index = -1;
  private loaded = 0;

  constructor(
    private readonly spool: Spool,
    private readonly run: Run,
    bufferBars: number,
  ) {
    this.records = new Float64Array(Math.min(run.count, bufferBars) * FIELDS);
  }

  get bar(): Bar {
    return readRecord(this.records, this.index);
  }

  /** False if the next record must be loaded first. */
  step(): boolean {
    if (++this.index * FIELDS >= this.records.length) return false;
    this.time = this.records[this.index * FIELDS] as number;
    return true;
  }

  /** At the end of the run, `time` becomes infinite. */
  async load(): Promise<void> {
    const count = Math.min(this.records.length / FIELDS, this.run.count - this.loaded);
    this.time = Infinity;
    if (count === 0) return;
    this.records = await this.spool.read(this.run.start + this.loaded, this.records.subarray(0, count * FIELDS));
    this.loaded += count;
    this.index = -1;
    this.step();
  }
}

/** Restores a binary heap, earliest on top, after its top has moved on. */
function sinkTop(heap: Cursor[]): void {
  const top = heap[0] as Cursor;
  let at = 0;
  for (let child = 1; child < heap.length; child = 2 * at + 1) {
    if (child + 1 < heap.length && (heap[child + 1] as Cursor).time < (heap[child] as Cursor).time) child++;
    const earlier = heap[child] as Cursor;
    if (top.time <= earlier.time) break;
    heap[at] = earlier;
    at = child;
  }
  heap[at] = top;
}

/** Takes candles in any order, and gives one run with each time once. */
export class Sorter {
  /** Candles left out because another had their time. */
  repeats = 0;
  private runs: Run[] = [];
  private readonly block = new Float64Array(BLOCK_BARS * FIELDS);
  private readonly sorted = new Float64Array(BLOCK_BARS * FIELDS);
  private filled = 0;
  private lastTime = Infinity;

  constructor(private readonly spool: Spool) {}

  async add(bars: readonly Bar[]): Promise<void> {
    for (const bar of bars) {
      writeRecord(this.block, this.filled++, bar);
      if (this.filled === BLOCK_BARS) await this.flush();
    }
  }

  /** `others` are runs to merge in. */
  async finish(others: readonly Run[] = []): Promise<Run> {
    await this.flush();
    const runs = [...this.runs, ...others];
    return runs.length > 1 ? this.merge(runs) : (runs[0] ?? { start: 0, count: 0 });
  }

  private async merge(runs: Run[]): Promise<Run> {
    const bufferBars = Math.max(FEWEST_BUFFER_BARS, Math.min(BLOCK_BARS, Math.floor(MERGE_BUFFER_BARS / runs.length)));
    const heap: Cursor[] = [];
    for (const run of runs) {
      const cursor = new Cursor(this.spool, run, bufferBars);
      await cursor.load();
      heap.push(cursor);
    }
    heap.sort((a, b) => a.time - b.time);
    this.runs = [];
    this.lastTime = Infinity;
    let previous = NaN;
    for (let top = heap[0] as Cursor; top.time < Infinity; top = heap[0] as Cursor) {
      // Candles of one time must share a block, for the repeat to be seen.
      if (this.filled === BLOCK_BARS && top.time !== previous) await this.write(this.block, this.filled);
      this.filled = this.place(this.block, this.filled, top.bar);
      previous = top.time;
      if (!top.step()) await top.load();
      sinkTop(heap);
    }
    await this.write(this.block, this.filled);
    return this.runs[0] as Run;
  }

  private async flush(): Promise<void> {
    const { block, sorted } = this;
    if (isInOrder(block, this.filled)) return this.write(block, this.filled);
    const order = Array.from({ length: this.filled }, (_, index) => index);
    order.sort((a, b) => (block[a * FIELDS] as number) - (block[b * FIELDS] as number));
    let count = 0;
    for (const index of order) count = this.place(sorted, count, readRecord(block, index));
    await this.write(sorted, count);
  }

  /** Puts a candle after `count` sorted records, or in place of the last if it repeats it. Gives the new count. */
  private place(records: Float64Array, count: number, bar: Bar): number {
    if (count === 0 || records[(count - 1) * FIELDS] !== bar.time) {
      writeRecord(records, count, bar);
      return count + 1;
    }
    this.repeats++;
    if (isFuller(bar, readRecord(records, count - 1))) writeRecord(records, count - 1, bar);
    return count;
  }

  /** A block that follows on from the last one lengthens its run, so a file that is in order needs no merge. */
  private async write(records: Float64Array, count: number): Promise<void> {
    this.filled = 0;
    if (count === 0) return;
    const run = await this.spool.append(records.subarray(0, count * FIELDS));
    const last = this.runs.at(-1);
    if (last && (records[0] as number) > this.lastTime) last.count += count;
    else this.runs.push(run);
    this.lastTime = records[(count - 1) * FIELDS] as number;
  }
}

export async function sortedRun(spool: Spool, chunks: AsyncIterable<Bar[]>): Promise<Run> {
  const sorter = new Sorter(spool);
  for await (const bars of chunks) await sorter.add(bars);
  return sorter.finish();
}
