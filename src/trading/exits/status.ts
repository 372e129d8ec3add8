import type { Account } from '../../account/account';
import type { Clock } from '../../model/clock';
import { decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { Notify } from '../../model/venue';
import type { Exposure } from '../execution/exposure';
import type { BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import type { Backing } from './backing';
import type { BracketBook } from './bracket-book';
import { tooSmallToExit } from './checks';
import { heldBy, restingOf } from './cover';
import type { StoredBracket } from './legs';
import { pricesOf } from './levels';
import { mayTrade, type Progress } from './progress';
import type { WaitMs } from './resting-cover';
import type { Trigger } from './trigger';

/** A reconnect or a restart is over within this time, and is not worth an alarm. */
export const GRACE_MS = 30_000;

const RELEASE_ADVICE = 'Check at the venue, then send "release" to a control node.';

export interface StatusContext {
  account: Pick<Account, 'isCurrent' | 'outage'>;
  journal: Pick<Journal, 'trouble'>;
  book: BracketBook;
  backing: Backing;
  exposure: Exposure;
  clock: Clock;
  notify: Notify;
  paper: boolean;
  /** A gap in a backtest's history is no outage. */
  replayed: boolean;
}

type Standing = Pick<BracketState, 'status' | 'heldBy' | 'reason'>;

/** Says how one bracket stands, and raises the alarm when a holding has no working exit. */
export class StatusReport {
  /** Known once the venue has been reached. */
  instrument: Instrument | undefined;
  private doubtSince: number | undefined;
  private alarmed = false;
  private readonly startedAt: number;
  private blindSince: number | undefined;
  private toldOfBlindness = false;

  constructor(
    private readonly bracket: StoredBracket,
    private readonly trigger: Pick<Trigger, 'blindness'>,
    private readonly context: StatusContext,
  ) {
    this.startedAt = context.clock.elapsed();
  }

  /** `trouble` is why the last step failed. Returns when the status may change by itself. */
  update(progress: Progress, trouble: string | undefined): WaitMs {
    const { account, book, clock } = this.context;
    const { state } = this.bracket;
    if (state.ending) return this.explainDelay(progress, trouble);
    // A connection that is still starting has no cause to tell yet. The journal has the last one.
    const isStarting = !account.isCurrent && !account.outage && clock.elapsed() - this.startedAt < GRACE_MS;
    if (isStarting && state.status === 'unprotected') return this.startedAt + GRACE_MS - clock.elapsed();
    const holder = this.holder(progress);
    // A paper stop rests nowhere but here.
    const needsTickwire = holder === 'tickwire' || state.fired !== undefined || this.context.paper;
    const isWatched = progress.open.gt(0) && needsTickwire;

    const doubt = (isWatched ? this.doubtOfExit(progress) : null) ?? this.doubtOfEntry(progress);
    this.doubtSince = doubt === null ? undefined : (this.doubtSince ?? clock.elapsed());
    const graceMs = this.doubtSince === undefined ? Infinity : this.doubtSince + GRACE_MS - clock.elapsed();
    const hasLasted = graceMs <= 0 || state.status === 'unprotected';
    const cause = (isWatched ? this.obstacle(progress, trouble) : null) ?? (hasLasted ? doubt : null);

    const standing: Standing = {
      status: cause ? 'unprotected' : statusOf(state, progress),
      heldBy: holder,
      reason: cause ?? undefined,
    };
    const hasChanged =
      standing.status !== state.status || standing.heldBy !== state.heldBy || standing.reason !== state.reason;
    if (hasChanged) this.bracket.save(standing);
    else book.tellIfChanged(state);
    this.announce(cause, progress);
    return Math.min(graceMs > 0 ? graceMs : Infinity, this.announceBlindness(standing));
  }

  /** The stop still rests, so it is no alarm, but the trail and the watched target do nothing meanwhile. */
  private announceBlindness({ status, heldBy: holder }: Standing): WaitMs {
    const { clock, notify } = this.context;
    const { blindness } = this.trigger;
    const isBlind = status === 'active' && holder === 'mixed' && blindness !== null;
    this.blindSince = isBlind ? (this.blindSince ?? clock.elapsed()) : undefined;
    this.toldOfBlindness &&= isBlind;
    if (this.blindSince === undefined || this.toldOfBlindness) return Infinity;
    const waitMs = this.blindSince + GRACE_MS - clock.elapsed();
    if (waitMs > 0) return waitMs;
    const { id, symbol } = this.bracket.state;
    this.toldOfBlindness = true;
    notify('notice', `The stop of ${id} rests at the venue, but its other exits cannot be watched. ${blindness}`, {
      symbol,
    });
    return Infinity;
  }

  /** A bracket that was cancelled stays until its orders are known to be gone. */
  private explainDelay({ legs }: Progress, trouble: string | undefined): WaitMs {
    const isInDoubt = legs.some(({ stage }) => stage === 'doubtful');
    const reason = isInDoubt ? `It is to end, but one of its exits may be live. ${RELEASE_ADVICE}` : trouble;
    if (reason !== undefined && reason !== this.bracket.state.reason) this.bracket.save({ reason });
    return Infinity;
  }

  /** While the reports of an exit's end come in, it stays as it was. */
  private holder({ open, legs, entryPrice }: Progress): BracketState['heldBy'] {
    const { state } = this.bracket;
    const isEnding = legs.some(({ stage, leg }) => stage === 'over' && !leg.withdrawn);
    if (open.eq(0) || state.fired || isEnding) return state.heldBy;
    return heldBy(state, pricesOf(state, entryPrice), restingOf(legs), open);
  }

  private outage(): string | null {
    const { account } = this.context;
    return account.isCurrent ? null : (account.outage?.message ?? 'The account cannot be reached.');
  }

  private doubtOfEntry({ entry }: Progress): string | null {
    const cause = entry && mayTrade(entry) ? (this.outage() ?? this.context.journal.trouble) : null;
    return cause ? `Its entry may fill, and no exit could be placed. ${cause}` : null;
  }

  /** What keeps a watched exit from working, and may pass by itself in a moment. */
  private doubtOfExit(progress: Progress): string | null {
    const { backing, exposure, account } = this.context;
    const { state } = this.bracket;
    const { legs, open } = progress;
    if (!account.isCurrent) return this.outage();
    const doubtful = legs.find(({ stage }) => stage === 'doubtful');
    if (doubtful) {
      return `The exit ${doubtful.placement?.clientOrderId} may or may not be live, so no other is sent. ${RELEASE_ADVICE}`;
    }
    if (state.fallsShort && backing.hasExitInDoubt(state)) {
      return `Another exit on this holding may or may not be live, so it is not clear what is left. ${RELEASE_ADVICE}`;
    }
    const isClaimed =
      backing.backed(state, open).eq(open) && backing.room(state, progress, exposure.known(state)).lt(open);
    if (isClaimed) return 'Other open orders take the quantity that its exits would need. Cancel them.';
    if (state.fired) return legs.some(mayTrade) ? null : 'The exit has not filled, and is sent again.';
    return this.context.replayed ? null : this.trigger.blindness;
  }

  /** What keeps a watched exit from working, and is worth an alarm at once. */
  private obstacle({ open, entryPrice }: Progress, trouble: string | undefined): string | null {
    const { journal } = this.context;
    const { state } = this.bracket;
    if (journal.trouble) return journal.trouble;
    if (state.fired) return trouble ?? null;
    const level = pricesOf(state, entryPrice).stop?.price ?? entryPrice;
    const tooSmall = this.instrument && level && tooSmallToExit(this.instrument, open, level);
    return tooSmall ? `What has filled so far is too little to exit. ${tooSmall}` : null;
  }

  private announce(obstacle: string | null, { open }: Progress): void {
    const { book, notify } = this.context;
    const { state } = this.bracket;
    const { id, symbol } = state;
    if (obstacle && !this.alarmed) {
      const message = `${open.eq(0) ? '' : `${decimal(open)} of `}${symbol} (${id}) has no working exit. ${obstacle} Tickwire keeps trying.`;
      notify('unprotected', message, { symbol, detail: book.payload(state) });
    } else if (!obstacle && this.alarmed && state.status !== 'closing') {
      notify('notice', `The exits of ${id} on ${symbol} work again.`, { symbol });
    }
    this.alarmed = obstacle !== null;
  }
}

function statusOf({ fired }: BracketState, { open, legs, exited }: Progress): BracketState['status'] {
  const isLeaving = fired !== undefined || legs.some(({ leg }) => leg.role === 'market');
  if (isLeaving || (open.eq(0) && exited.filled !== '0')) return 'closing';
  return open.gt(0) ? 'active' : 'waiting';
}
