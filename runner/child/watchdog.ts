/** A thread beside the run, which goes on when the run's code never returns. */
import { writeSync } from 'node:fs';
import { setInterval } from 'node:timers';
import { isMainThread, parentPort, Worker, workerData } from 'node:worker_threads';

const CHECK_MS = 200;
/** Counted in CPU time, since a process of low priority may have to wait for long. */
const LONGEST_BUSY_MS = 10_000;
const LONGEST_BLOCKED_MS = 300_000;
/** Indexes into the memory that the threads share. */
const BEATS = 0;
const NODE = 1;

export interface Limits {
  parentPid: number;
  /** Of the whole process. The limit of the heap leaves out buffers. */
  mostBytes: number;
  /** What is written before a cause, and the cause for too much memory. */
  lastWords: string;
  outOfMemory: string;
}

function isAlive(pid: number): boolean {
  try {
    // Windows gives an orphan no other parent.
    return process.ppid === pid && process.kill(pid, 0);
  } catch {
    return false;
  }
}

function cpuMs(): number {
  const { user, system } = process.cpuUsage();
  return (user + system) / 1000;
}

function watch(limits: Limits, shared: Int32Array): void {
  const names: string[] = [];
  parentPort?.on('message', (name: string) => names.push(name));
  let last = { beats: -1, cpu: 0, checks: 0 };
  const end = (cause: string): void => {
    try {
      writeSync(2, `\n${limits.lastWords}${cause}\n`);
    } finally {
      process.kill(process.pid, 'SIGKILL');
    }
  };
  setInterval(() => {
    if (!isAlive(limits.parentPid)) end('Its parent has ended.');
    if (process.memoryUsage.rss() > limits.mostBytes) end(limits.outOfMemory);
    const beats = Atomics.load(shared, BEATS);
    if (beats !== last.beats) last = { beats, cpu: cpuMs(), checks: 0 };
    if (cpuMs() - last.cpu < LONGEST_BUSY_MS && ++last.checks * CHECK_MS < LONGEST_BLOCKED_MS) return;
    const name = names[Atomics.load(shared, NODE) - 1];
    end(`Code in the flow does not return, as in an endless loop.${name ? ` The last message went to ${name}.` : ''}`);
  }, CHECK_MS);
}

/** Ends this process with its parent, when it takes too much memory, and when its event loop stands still. */
export class Watchdog {
  private readonly shared = new Int32Array(new SharedArrayBuffer(2 * Int32Array.BYTES_PER_ELEMENT));
  private readonly numbers = new WeakMap<object, number>();
  private readonly worker: Worker;
  private count = 0;

  constructor(limits: Limits) {
    this.worker = new Worker(__filename, { workerData: { limits, shared: this.shared } });
    this.worker.unref();
    setInterval(() => Atomics.add(this.shared, BEATS, 1), CHECK_MS).unref();
  }

  /** Notes who is to blame if the process stands still now. */
  entering<T extends object>(node: T, nameOf: (node: T) => string): void {
    if (!this.numbers.has(node)) {
      this.numbers.set(node, ++this.count);
      this.worker.postMessage(nameOf(node));
    }
    Atomics.store(this.shared, NODE, this.numbers.get(node) as number);
  }
}

if (!isMainThread) {
  const { limits, shared } = workerData as { limits: Limits; shared: Int32Array };
  watch(limits, shared);
}
