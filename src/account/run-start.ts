import type { Clock } from '../model/clock';
import type { Source } from './order-state';

const LOOK_BACK_MS = 86_400_000;

/** Tells news from history: what a query shows from before this run was either told then, or is nobody's concern. */
export class RunStart {
  /** The account has been through a reconciliation in this run. */
  loaded = false;
  private readonly elapsedAtStart: number;
  /** When the account was taken into use, until the reconciliation that follows. */
  private usedSince: number | undefined;

  /**
   * `clock` keeps the venue's time. `heardUntil` is when the journal last heard of the account, if a listener is owed
   * what happened since. `leftOffAt` is the journal's last line, if it has open trades.
   */
  constructor(
    private readonly clock: Pick<Clock, 'now' | 'elapsed'>,
    private readonly heardUntil: number | undefined,
    readonly leftOffAt?: number,
  ) {
    this.elapsedAtStart = clock.elapsed();
  }

  /** The wall clock may have been wrong at the start, so it is counted back from now. */
  get time(): number {
    return this.timeOf(this.elapsedAtStart);
  }

  /** Where the gap since the last run begins. Undefined if nobody is owed it. */
  get resumesFrom(): number | undefined {
    if (this.heardUntil === undefined) return undefined;
    return Math.min(this.time, Math.max(this.heardUntil, this.time - LOOK_BACK_MS));
  }

  /** Call it when the account gets a holder after having none. */
  takeIntoUse(): void {
    this.usedSince = this.clock.elapsed();
  }

  markLoaded(): void {
    this.loaded = true;
    this.usedSince = undefined;
  }

  /** Only a reconciliation finds such changes. A clock that is a little off must not make a live one look old. */
  precedesUse(time: number): boolean {
    return this.usedSince !== undefined && time < this.timeOf(this.usedSince);
  }

  timeOf(elapsed: number): number {
    return Math.floor(this.clock.now() - (this.clock.elapsed() - elapsed));
  }

  /** An event is never history. */
  isHistory(time: number, source: Source): boolean {
    if (source !== 'query') return false;
    const { resumesFrom } = this;
    return resumesFrom === undefined ? !this.loaded || time < this.time : time <= resumesFrom;
  }
}
