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
export const BLIND_MS = 30_000;

export interface StatusContext {
  account: Pick<Account, 'isCurrent' | 'outage'>;
  journal: Pick<Journal, 'trouble'>;
  book: BracketBook;
  backing: Backing;
  exposure: Exposure;
  clock: Clock;
  notify: Notify;
}

type Standing = Pick<BracketState, 'status' | 'heldBy' | 'reason'>;

/** Says how one bracket stands, and raises the alarm when a holding has no working exit. */
export class StatusReport {
  /** Known once the venue has been reached. */
  instrument: Instrument | undefined;
  private blindSince: number | undefined;
  private alarmed = false;

  constructor(
    private readonly bracket: StoredBracket,
    private readonly trigger: Pick<Trigger, 'blindness'>,
    private readonly context: StatusContext,
  ) {}

  /** `trouble` is why the last step failed. Returns when the status may change by itself. */
  update(progress: Progress, trouble: string | undefined): WaitMs {
    const { book, clock } = this.context;
    const { state } = this.bracket;
    if (state.ending) return Infinity;
    const holder =
      progress.open.gt(0) && !state.fired ? heldBy(state, restingOf(progress.legs), progress.open) : state.heldBy;
    const isWatched = progress.open.gt(0) && (holder === 'tickwire' || state.fired !== undefined);

    const blindness = isWatched ? this.blindness(progress) : null;
    this.blindSince = blindness === null ? undefined : (this.blindSince ?? clock.elapsed());
    const graceMs = this.blindSince === undefined ? Infinity : this.blindSince + BLIND_MS - clock.elapsed();
    const isAlarming = graceMs <= 0 || state.status === 'unprotected';
    const obstacle = isWatched ? (this.obstacle(progress, trouble) ?? (isAlarming ? blindness : null)) : null;

    const standing: Standing = {
      status: obstacle ? 'unprotected' : statusOf(state, progress),
      heldBy: holder,
      reason: obstacle ?? undefined,
    };
    const hasChanged =
      standing.status !== state.status || standing.heldBy !== state.heldBy || standing.reason !== state.reason;
    if (hasChanged) this.bracket.save(standing);
    else book.tellIfChanged(state);
    this.announce(obstacle, progress);
    return graceMs > 0 ? graceMs : Infinity;
  }

  /** What may pass by itself in a moment. */
  private blindness({ legs }: Progress): string | null {
    const { account } = this.context;
    if (!account.isCurrent) return account.outage?.message ?? 'The account cannot be reached.';
    const doubtful = legs.find(({ stage }) => stage === 'doubtful');
    if (doubtful) {
      const advice = 'Check at the venue, then send "release" to a control node.';
      return `The exit ${doubtful.placement?.clientOrderId} may or may not be live, so no other is sent. ${advice}`;
    }
    const { state } = this.bracket;
    if (state.fired) return legs.some(mayTrade) ? null : 'The exit has not filled, and is sent again.';
    return this.trigger.blindness;
  }

  /** What keeps a watched exit from leaving. */
  private obstacle(progress: Progress, trouble: string | undefined): string | null {
    const { journal, backing, exposure, account } = this.context;
    const { state } = this.bracket;
    const { open, entryPrice, legs } = progress;
    if (journal.trouble) return journal.trouble;
    if (trouble !== undefined && state.fired) return trouble;
    if (!account.isCurrent || legs.some(({ stage }) => stage === 'doubtful')) return null;

    const level = pricesOf(state, entryPrice).stop?.price ?? entryPrice;
    const tooSmall = this.instrument && level && !state.fired && tooSmallToExit(this.instrument, open, level);
    if (tooSmall) return `What has filled so far is too little to exit. ${tooSmall}`;
    const holding = { ...exposure.known(state), available: null };
    const isClaimed = backing.backed(state, open).eq(open) && backing.room(state, progress, holding).lt(open);
    return isClaimed ? 'Other open orders take the quantity that its exits would need. Cancel them.' : null;
  }

  private announce(obstacle: string | null, { open }: Progress): void {
    const { book, notify } = this.context;
    const { state } = this.bracket;
    const { id, symbol } = state;
    if (obstacle && !this.alarmed) {
      const message = `${decimal(open)} of ${symbol} (${id}) has no working exit. ${obstacle} Tickwire keeps trying.`;
      notify('unprotected', message, { symbol, detail: book.payload(state) });
    } else if (!obstacle && this.alarmed && state.status === 'active') {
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
