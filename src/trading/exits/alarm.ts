import type { Notify } from '../../model/venue';
import type { BracketState } from '../journal/bracket-record';
import type { BracketBook } from './bracket-book';
import type { Situation } from './facts';
import { alarmText, standingOf, whyNotEnded, type Troubles } from './status';

/** A reconnect or a restart is over within this time, and is not worth an alarm. */
export const GRACE_MS = 30_000;

/** Tells the flow how one bracket stands, and raises the alarm when its holding has no working exit. */
export class Alarm {
  private doubtSince: number | undefined;
  private blindSince: number | undefined;
  private isRaised = false;

  constructor(
    private readonly book: BracketBook,
    private readonly notify: Notify,
  ) {}

  /** `isStarting` while the connection has no cause to tell yet. Returns when the status may change by itself. */
  update(situation: Situation, troubles: Troubles, isStarting: boolean): number {
    const { bracket, now, memory } = situation;
    if (bracket.phase === 'ending') {
      const reason = whyNotEnded(situation, troubles);
      if (reason !== undefined && reason !== bracket.reason) this.book.save({ ...bracket, reason });
      return Infinity;
    }
    const { status, heldBy, obstacle, doubt } = standingOf(situation, troubles);
    const startingMs = isStarting ? memory.startedAt + GRACE_MS - now : 0;
    // The journal has the last true cause.
    if (startingMs > 0 && bracket.status === 'unprotected' && !obstacle) return startingMs;

    this.doubtSince = doubt === undefined ? undefined : (this.doubtSince ?? now);
    const graceMs = (this.doubtSince ?? Infinity) + GRACE_MS - now;
    const reason = obstacle ?? (graceMs <= 0 || bracket.status === 'unprotected' ? doubt : undefined);
    const told: BracketState = { ...bracket, status: reason ? 'unprotected' : status, heldBy, reason };
    const isSame = told.status === bracket.status && heldBy === bracket.heldBy && reason === bracket.reason;
    if (!isSame || this.book.hasNews(told)) this.book.save(told);
    this.announce(situation, told);
    return Math.min(graceMs > 0 ? graceMs : Infinity, this.announceBlindness(situation, told));
  }

  private announce(situation: Situation, told: BracketState): void {
    const { id, symbol, reason, status } = told;
    const needsConfirming = told.phase === 'doubted' && reason !== situation.bracket.reason;
    if (reason && (!this.isRaised || needsConfirming)) {
      this.notify('unprotected', alarmText(situation, reason), { symbol, detail: this.book.payload(told) });
    } else if (!reason && this.isRaised && status !== 'closing') {
      this.notify('notice', `The exits of ${id} on ${symbol} work again.`, { symbol });
    }
    this.isRaised = reason !== undefined;
  }

  /** The stop still rests, so it is no alarm, but the trail and the watched target do nothing meanwhile. */
  private announceBlindness(
    { market: { blindness }, now }: Situation,
    { id, symbol, status, heldBy }: BracketState,
  ): number {
    const isBlind = status === 'active' && heldBy === 'mixed' && blindness !== null;
    this.blindSince = isBlind ? (this.blindSince ?? now) : undefined;
    const waitMs = (this.blindSince ?? Infinity) + GRACE_MS - now;
    if (waitMs > 0) return waitMs;
    this.blindSince = Infinity;
    const message = `The stop of ${id} rests at the venue, but its other exits cannot be watched. ${blindness}`;
    this.notify('notice', message, { symbol });
    return Infinity;
  }
}
