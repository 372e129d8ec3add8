/** Puts `Date` and the timer functions of this process on a run's clock. Those of `node:timers` stay real. */
import { clearTimeout as clearRealTimer } from 'node:timers';
import { promisify } from 'node:util';
import type { Release } from '../../src';
import type { RunClock } from '../../src/backtest/clock';

type Callback = (...args: unknown[]) => void;

const RealDate = Date;

/** As much of Node's `Timeout` as nodes and libraries use. */
export class Timer {
  due = 0;
  /** By the real clock. */
  setAt = 0;
  private cancel: Release | undefined;

  constructor(
    private readonly time: HistoryTime,
    readonly id: number,
    readonly owner: unknown,
    readonly ms: number,
    readonly repeats: boolean,
    private readonly run: () => void,
  ) {}

  refresh(): this {
    const { clock, pending } = this.time;
    this.cancel?.();
    this.due = this.time.now() + this.ms;
    this.setAt = performance.now();
    this.cancel = clock.after(this.due - clock.now(), () => this.fire());
    pending.set(this.id, this);
    return this;
  }

  close(): void {
    this.cancel?.();
    this.time.pending.delete(this.id);
  }

  fire(): void {
    if (this.repeats) this.refresh();
    else this.close();
    this.time.onBehalfOf(this.owner, this.run);
  }

  ref(): this {
    return this;
  }

  unref(): this {
    return this;
  }

  hasRef(): boolean {
    return true;
  }

  [Symbol.toPrimitive](): number {
    return this.id;
  }
}

export class HistoryTime {
  readonly pending = new Map<number, Timer>();
  /** The node whose code is running, where that is known. Timers that are set meanwhile are its own. */
  actor: unknown;
  private ids = 0;
  /** The due time of the last timer that fired early. */
  private ahead = -Infinity;

  constructor(readonly clock: RunClock) {}

  now(): number {
    return Math.max(this.clock.now(), this.ahead);
  }

  /** For `Date`, the timer's time has then come. The market stays where it is. */
  fireEarly(timer: Timer): void {
    this.ahead = Math.max(this.ahead, timer.due);
    timer.fire();
  }

  onBehalfOf(actor: unknown, run: () => void): void {
    const before = this.actor;
    this.actor = actor;
    run();
    this.actor = before;
  }

  install(): Release {
    const { Date, setTimeout, setInterval, clearTimeout, clearInterval } = globalThis;
    const clear = (timer: unknown): void => {
      if (timer instanceof Timer) timer.close();
      else if (typeof timer === 'number') this.pending.get(timer)?.close();
      else clearRealTimer(timer as NodeJS.Timeout);
    };
    const timers = { setTimeout: this.setter(false), setInterval: this.setter(true) };
    const sleep = (ms: number, value: unknown): Promise<unknown> =>
      new Promise((resolve) => timers.setTimeout(resolve, ms, value));
    Object.assign(timers.setTimeout, { [promisify.custom]: sleep });
    Object.assign(globalThis, { Date: this.date(), ...timers, clearTimeout: clear, clearInterval: clear });
    return () => void Object.assign(globalThis, { Date, setTimeout, setInterval, clearTimeout, clearInterval });
  }

  private setter(repeats: boolean): (run: Callback, ms?: unknown, ...args: unknown[]) => Timer {
    const set = (caller: unknown, run: () => void, ms: number): Timer => {
      // A Function node calls it on itself, which tells whose timer it is after an `await` too.
      const owner = typeof caller === 'object' && caller !== null && 'receive' in caller ? caller : this.actor;
      return new Timer(this, ++this.ids, owner, ms >= 1 ? Math.trunc(ms) : 1, repeats, run).refresh();
    };
    return function (this: unknown, run, ms, ...args) {
      return set(this, () => run(...args), Number(ms));
    };
  }

  private date(): unknown {
    const now = (): number => this.now();
    function HistoryDate(...args: unknown[]): unknown {
      if (!new.target) return new RealDate(now()).toString();
      const kind = new.target === HistoryDate ? RealDate : new.target;
      return Reflect.construct(RealDate, args.length > 0 ? args : [now()], kind);
    }
    return Object.assign(HistoryDate, { now, parse: RealDate.parse, UTC: RealDate.UTC, prototype: RealDate.prototype });
  }
}
