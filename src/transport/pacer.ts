import { closedError, sleep, type Clock } from '../model/clock';

/** At most `count` turns in any `windowMs`. */
export class Pacer {
  private readonly turns: number[] = [];
  private pausedUntil = -Infinity;

  constructor(
    private readonly clock: Clock,
    private readonly count: number,
    private readonly windowMs: number,
  ) {}

  /** Milliseconds until a turn is free. */
  wait(): number {
    const oldest = this.turns.length < this.count ? -Infinity : (this.turns[0] ?? -Infinity);
    return Math.max(0, Math.max(oldest + this.windowMs, this.pausedUntil) - this.clock.elapsed());
  }

  /** Counts a turn that could not wait, such as a pong. */
  spend(): void {
    this.turns.push(this.clock.elapsed());
    if (this.turns.length > this.count) this.turns.shift();
  }

  /** Waits for a turn and spends it. An aborted wait spends none. */
  async take(signal: AbortSignal): Promise<void> {
    for (let wait = this.wait(); wait > 0; wait = this.wait()) await sleep(this.clock, Math.ceil(wait), signal);
    if (signal.aborted) throw closedError();
    this.spend();
  }

  pause(ms: number): void {
    this.pausedUntil = Math.max(this.pausedUntil, this.clock.elapsed() + ms);
  }
}
