import type { Clock, Release } from '../model/clock';

interface Timer {
  due: number;
  run: () => void;
}

/** A run's time. It moves only when it is told to. `Settling.passTimeUntil` stops it at each timer on the way. */
export class RunClock implements Clock {
  private origin = 0;
  private passed = 0;
  private readonly timers = new Set<Timer>();
  /** No timer is due before it. A cancelled one may leave it too early. */
  private earliest = Infinity;
  /** Each is called once, at the next move of a price, with the elapsed time from which that shows. */
  private readonly awaitingMove = new Set<(from: number) => void>();

  now(): number {
    return this.origin + this.passed;
  }

  elapsed(): number {
    return this.passed;
  }

  after(ms: number, run: () => void): Release {
    const timer = { due: this.passed + Math.max(0, Math.ceil(ms)), run };
    this.timers.add(timer);
    if (timer.due < this.earliest) this.earliest = timer.due;
    return () => void this.timers.delete(timer);
  }

  /** A day's candle has 1,440 minutes, and nothing new to value in all but two of them. */
  everyIfMoved(ms: number, run: () => void): Release {
    let lastTurn = this.passed;
    let cancel: Release | undefined;
    const setTurn = (from: number): void => {
      lastTurn += ms * Math.max(1, Math.ceil((from - lastTurn) / ms));
      cancel = this.after(lastTurn - this.passed, () => {
        this.awaitingMove.add(setTurn);
        run();
      });
    };
    setTurn(this.passed);
    return () => {
      cancel?.();
      this.awaitingMove.delete(setTurn);
    };
  }

  /** A timer that is due at this very time comes after a close, but before any other price. */
  priceMoved(isClose = false): void {
    if (this.awaitingMove.size === 0) return;
    for (const setTurn of this.awaitingMove) setTurn(isClose ? this.passed : this.passed + 1);
    this.awaitingMove.clear();
  }

  /** Sets the date, which is known only once the history is read. No time passes. */
  startAt(time: number): void {
    this.origin = time - this.passed;
  }

  /** It never goes back, and fires nothing. */
  moveTo(time: number): void {
    if (time > this.now()) this.passed = time - this.origin;
  }

  /** No timer is due before this time. */
  get nextDue(): number {
    return this.origin + this.earliest;
  }

  /** False, with no move, if a timer may be due on the way. Most candles have none, and then nothing is awaited. */
  skipTo(time: number): boolean {
    if (this.nextDue <= time) return false;
    this.moveTo(time);
    return true;
  }

  /** True if a timer fired. Those that are set meanwhile wait for the next call. */
  fireDue(): boolean {
    if (this.earliest > this.passed) return false;
    const due: Timer[] = [];
    this.earliest = Infinity;
    for (const timer of this.timers) {
      if (timer.due <= this.passed) due.push(timer);
      else if (timer.due < this.earliest) this.earliest = timer.due;
    }
    if (due.length > 1) due.sort((a, b) => a.due - b.due);
    for (const timer of due) if (this.timers.delete(timer)) timer.run();
    return due.length > 0;
  }

  /** For a call that waits for a timer while the run waits for the call. */
  skipToNextTimer(): void {
    const due = Math.min(...[...this.timers].map((timer) => timer.due));
    if (due !== Infinity) this.moveTo(this.origin + due);
  }
}
