import type { BrokerSession } from '../../account/broker-session';
import { sameAmount } from '../../account/order-state';
import type { Clock } from '../../model/clock';
import { decimal, smaller, type Big } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { Notify } from '../../model/venue';
import type { Exposure } from '../execution/exposure';
import type { Leg } from '../journal/bracket-record';
import type { Backing } from './backing';
import { priceOf } from './cover';
import type { Legs, StoredBracket } from './legs';
import { mayTrade, unfilled, type LegView, type Progress, type ProgressReader } from './progress';

/** The reports of one trade come apart: a leg's end can come before its sibling's fill, a balance before its order. */
const REPORTS_APART_MS = 2000;

export interface OtherHandsContext {
  progress: ProgressReader;
  backing: Backing;
  exposure: Exposure;
  clock: Clock;
  notify: Notify;
  /** A paper account's reports come together. */
  paper: boolean;
}

/** What the bracket must do about it: look again after a while, or go on with that much of its quantity. */
export type Finding = { waitMs: number; backed?: undefined } | { backed: Big; waitMs?: number };

/** Notices what was done to one bracket's legs and holding by someone other than its own exits. */
export class OtherHands {
  /** On the `elapsed` clock: when the doubt arose, and when the venue was last asked about it. */
  private since: number | undefined;
  private askedAt = -Infinity;
  private listed: Big | undefined;
  private backedSince: number | undefined;

  constructor(
    private readonly bracket: StoredBracket,
    private readonly legs: Legs,
    private readonly context: OtherHandsContext,
  ) {}

  isCancelledElsewhere(view: LegView): boolean {
    return this.context.progress.isCancelledElsewhere(this.bracket.state, view);
  }

  /** A level that a person has changed at the venue becomes the bracket's own. A trail is put back. */
  followMovedLegs({ legs }: Progress): void {
    for (const view of legs) {
      const { leg, order, stage } = view;
      const movedTo = leg.role === 'stop' ? order?.stopPrice : order?.price;
      const isFixed = stage === 'live' && !leg.trails && !leg.withdrawn && leg.role !== 'market';
      if (!isFixed || movedTo === undefined || sameAmount(movedTo, priceOf(view))) continue;
      const { state } = this.bracket;
      const isLevel = leg.reason === 'stopLoss' || leg.reason === 'takeProfit';
      this.bracket.save({
        levels: isLevel ? { ...state.levels, [leg.reason]: movedTo } : state.levels,
        legs: state.legs.map((other) => (other.ref === leg.ref ? { ...other, movedTo } : other)),
      });
    }
  }

  async review(venue: BrokerSession, instrument: Instrument, before: Progress): Promise<Finding> {
    const { backing, exposure, progress, clock, paper } = this.context;
    const hasCancelledLegs = before.legs.some((view) => this.isCancelledElsewhere(view));
    if (!hasCancelledLegs && backing.backed(this.bracket.state, before.open).eq(before.open))
      return this.confirmBacked(before.open);

    this.backedSince = undefined;
    const now = clock.elapsed();
    const isFirstLook = this.since === undefined;
    this.since ??= now;
    const waitMs = paper || isFirstLook ? 0 : this.askedAt + REPORTS_APART_MS - now;
    if (waitMs > 0)
      return this.listed && !hasCancelledLegs ? { waitMs, backed: smaller(this.listed, before.open) } : { waitMs };
    this.askedAt = now;
    const holding = await exposure.read(venue, instrument);
    if (isFirstLook && !paper) {
      // Usually the events only lag behind the entry. Nothing is given up on one look.
      const { open } = progress.read(this.bracket.state);
      const isBacked = !hasCancelledLegs && backing.backedBy(this.bracket.state, open, holding).eq(open);
      return isBacked ? this.confirmBacked(open) : { waitMs: REPORTS_APART_MS };
    }
    await backing.refreshLegs(this.bracket.state, venue);
    const { open, legs } = progress.read(this.bracket.state);
    const backed = backing.backedBy(this.bracket.state, open, holding);
    const cancelled = legs.filter((view) => this.isCancelledElsewhere(view)).map(({ leg }) => leg);
    // A venue may end a position's exits as the position closes.
    if (cancelled.length > 0 && backed.gt(0)) this.dropExits(cancelled);
    else this.legs.markWithdrawn(cancelled);
    if (backed.eq(open)) return this.confirmBacked(open);

    this.listed = backed;
    const maySellMore = legs.some((view) => mayTrade(view) && unfilled(view).gt(backed));
    if (maySellMore || backing.doubtMs(this.bracket.state) > 0) {
      if (!this.bracket.state.fallsShort) this.bracket.save({ fallsShort: true });
      return { backed, waitMs: REPORTS_APART_MS };
    }
    this.release(open.minus(backed));
    return this.clear(backed);
  }

  /** A holding that is back may be another bracket's entry, whose position shows before its fill. */
  private confirmBacked(open: Big): Finding {
    const { clock, paper } = this.context;
    if (!this.bracket.state.fallsShort || paper) return this.clear(open);
    this.backedSince ??= clock.elapsed();
    const waitMs = this.backedSince + REPORTS_APART_MS - clock.elapsed();
    return waitMs > 0 ? { waitMs } : this.clear(open);
  }

  private clear(backed: Big): Finding {
    if (this.bracket.state.fallsShort) this.bracket.save({ fallsShort: undefined });
    this.since = undefined;
    this.backedSince = undefined;
    this.listed = undefined;
    return { backed };
  }

  private release(quantity: Big): void {
    const { id, symbol, released = '0' } = this.bracket.state;
    this.bracket.save({ released: decimal(quantity.plus(released)) });
    const message = `${decimal(quantity)} of ${symbol} has left the account some other way, so the exits of ${id} cover that much less.`;
    this.context.notify('notice', message, { symbol });
  }

  private dropExits(cancelled: readonly Leg[]): void {
    const { id, symbol, legs } = this.bracket.state;
    let { levels } = this.bracket.state;
    if (cancelled.some(({ role }) => role === 'stop')) levels = { takeProfit: levels.takeProfit };
    if (cancelled.some(({ role }) => role === 'target')) levels = { ...levels, takeProfit: undefined };
    const kept = Object.fromEntries(Object.entries(levels).filter(([, level]) => level !== undefined));
    const isEmpty = Object.keys(kept).length === 0;
    this.bracket.save({
      levels: isEmpty ? this.bracket.state.levels : kept,
      legs: legs.map((leg) => (cancelled.some(({ ref }) => ref === leg.ref) ? { ...leg, withdrawn: true } : leg)),
      ending: isEmpty || undefined,
      reason: isEmpty ? 'Its exits were cancelled at the venue.' : undefined,
    });
    const names = cancelled.map(({ role }) => (role === 'stop' ? 'stop' : 'take-profit')).join(' and ');
    this.context.notify('notice', `Someone has cancelled the ${names} of ${id}. Tickwire does not put it back.`, {
      symbol,
    });
  }
}
