import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { Clock, Release } from '../../model/clock';
import { big, decimal, type Big } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { ExitReason } from '../../model/payloads';
import { hasEnded, type BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { deny } from '../request/amounts';
import type { BracketBook } from './bracket-book';
import { tooSmallToExit } from './checks';
import { restingOf } from './cover';
import { Legs, type LegsContext, type StoredBracket } from './legs';
import { isBetter, peakBehind, pricesOf } from './levels';
import { OtherHands, type OtherHandsContext } from './other-hands';
import { Pace } from './pace';
import type { PriceWatch } from './price-watch';
import { added, hasFills, mayTrade, unfilled, type LegView, type Progress } from './progress';
import { RestingCover, type WaitMs } from './resting-cover';
import { StatusReport, type StatusContext } from './status';
import { Trigger } from './trigger';

/** A resting stop follows trades and ours the bid, so the venue gets this long to act first. */
const VENUE_FIRST_MS = 5000;
const LONGEST_RETRY_MS = 30_000;
/** An entry that was released may still turn up, and then needs its exits. */
const RELEASED_ENTRY_MS = 86_400_000;

export interface KeeperContext extends LegsContext, OtherHandsContext, StatusContext {
  account: Pick<Account, 'venue' | 'isCurrent' | 'outage' | 'changes'>;
  journal: Journal;
  book: BracketBook;
  prices: PriceWatch;
  clock: Clock;
  /** The best price has moved, and should be saved soon. */
  peakMoved(keeper: Keeper): void;
  ended(keeper: Keeper): void;
}

/** Looks at one bracket after every change, works out which exits should exist, and takes one step toward that. */
export class Keeper implements StoredBracket {
  readonly legs: Legs;
  readonly trigger: Trigger;
  private readonly otherHands: OtherHands;
  private readonly cover: RestingCover;
  private readonly status: StatusReport;
  private readonly retry: Pace;
  private readonly exitPace: Pace;
  /** Why the last step failed. */
  private trouble: string | undefined;
  private stopReachedAt: number | undefined;
  private stopRests = false;
  private cancellingEntry = false;
  private working: Promise<void> | undefined;
  private again = false;
  private suspended = false;
  private closed = false;
  private cancelTimer: Release | undefined;

  constructor(
    private readonly first: BracketState,
    private readonly context: KeeperContext,
  ) {
    this.legs = new Legs(this, context);
    this.trigger = new Trigger(first, context.prices, {
      stopReached: (reason) => this.stopReached(reason),
      peakMoved: () => context.peakMoved(this),
      wake: () => this.wake(),
    });
    this.otherHands = new OtherHands(this, this.legs, context);
    this.cover = new RestingCover(this, this.legs, this.trigger, context);
    this.status = new StatusReport(this, this.trigger, context);
    this.retry = new Pace(context.clock, LONGEST_RETRY_MS);
    this.exitPace = new Pace(context.clock, LONGEST_RETRY_MS);
  }

  get state(): BracketState {
    return this.context.book.get(this.first.id) ?? this.first;
  }

  get progress(): Progress {
    return this.context.progress.read(this.state);
  }

  get lastTrouble(): string | undefined {
    return this.trouble;
  }

  save(changes: Partial<BracketState>): void {
    if (!this.closed) this.context.book.save({ ...this.state, peak: this.bestPrice(), ...changes });
  }

  savePeak(): void {
    const peak = this.bestPrice();
    if (this.closed || peak === undefined || peak === this.state.peak) return;
    this.context.book.savePeak(this.state, peak);
    this.wake();
  }

  /** For a change that a flow has asked for. Resolves when the bracket has done what it can about it. */
  async change(changes: Partial<BracketState>): Promise<void> {
    this.save(changes);
    this.cover.startAfresh();
    this.retry.reset();
    this.wake();
    await this.working;
  }

  /** Clears the way for a `close`: no leg is live until the result is called. */
  async suspend(venue: BrokerSession): Promise<Release> {
    this.suspended = true;
    const resume = (): void => {
      this.suspended = false;
      this.cover.startAfresh();
      this.wake();
    };
    try {
      await this.working;
      await this.legs.withdraw(
        venue,
        this.progress.legs.filter((view) => mayTrade(view) && view.leg.role !== 'market'),
      );
      if (this.progress.legs.some(mayTrade)) deny(`An exit of ${this.state.id} is under way, or may be live.`);
      return resume;
    } catch (error) {
      resume();
      throw error;
    }
  }

  wake(): void {
    this.again = true;
    if (!this.closed) this.working ??= this.work();
  }

  close(): void {
    this.closed = true;
    this.cancelTimer?.();
    this.trigger.close();
  }

  private async work(): Promise<void> {
    // Whoever woke it finishes first, so that reports that came together are seen together.
    await Promise.resolve();
    let waitMs = Infinity;
    while (this.again && !this.closed && !this.suspended) {
      this.again = false;
      waitMs = await this.step().catch((error: unknown) => this.failed(error));
      this.again ||= waitMs === 0;
      if (!this.closed && waitMs > 0) waitMs = Math.min(waitMs, this.report());
    }
    this.working = undefined;
    this.cancelTimer?.();
    if (this.closed) return;
    if (waitMs < Infinity) this.cancelTimer = this.context.clock.after(waitMs, () => this.wake());
  }

  private failed(error: unknown): WaitMs {
    this.trouble = messageOf(error);
    this.retry.tried();
    return this.retry.waitMs;
  }

  private report(): WaitMs {
    const graceMs =
      this.stopReachedAt === undefined ? Infinity : this.stopReachedAt + VENUE_FIRST_MS - this.context.clock.elapsed();
    return Math.min(Math.max(1, graceMs), this.status.update(this.progress, this.trouble));
  }

  private async step(): Promise<WaitMs> {
    const { account } = this.context;
    this.sumUp();
    this.arm();
    const venue = account.isCurrent ? account.venue : undefined;
    if (!venue) {
      this.retry.reset();
      return Infinity;
    }
    if (this.retry.waitMs > 0) return this.retry.waitMs;
    const instrument = await venue.session.resolve(this.state.symbol);
    this.status.instrument = instrument;
    const waitMs = await this.act(venue, instrument);
    if (waitMs > 0 && this.exitPace.waitMs === 0) {
      this.trouble = undefined;
      this.retry.reset();
    }
    return waitMs;
  }

  private async act(venue: BrokerSession, instrument: Instrument): Promise<WaitMs> {
    if (this.closed) return Infinity;
    const { progress } = this;
    const { fired, ending } = this.state;
    if (ending || fired || progress.exited.filled !== '0') await this.cancelEntry(progress);

    const isSpent = progress.open.eq(0);
    const isDue = ({ leg }: LegView): boolean =>
      leg.withdrawn === true || ending === true || fired !== undefined || isSpent;
    const unwanted = progress.legs.filter((view) => view.stage === 'live' && isDue(view) && !isLeaving(view));
    if (unwanted.length > 0) return this.legs.withdraw(venue, unwanted).then(() => 0);
    // Until it is known what such a leg has done, any other order could sell the same quantity again.
    const isOpenQuestion = (view: LegView): boolean => mayTrade(view) && (view.stage !== 'live' || isLeaving(view));
    if (progress.legs.some(isOpenQuestion)) return Infinity;
    if (isSpent || ending) return this.finish(progress);

    const { waitMs = Infinity, backed } = await this.otherHands.review(venue, instrument, progress);
    if (this.state.ending || !this.progress.open.eq(progress.open)) return 0;
    if (this.state.fired) return Math.min(waitMs, await this.leave(venue, instrument, this.state.fired));
    if (!backed) return waitMs;
    if (this.isDust(instrument)) return this.finish(this.progress);
    return Math.min(waitMs, await this.cover.keep(venue, instrument, this.progress, backed));
  }

  /** Moves the orders that have ended into the bracket's totals. */
  private sumUp(): void {
    const { state } = this;
    const { entry, legs } = this.progress;
    const changes: { -readonly [Field in keyof BracketState]?: BracketState[Field] } = {};
    const mayTurnUp =
      entry?.placement?.outcome === 'released' && this.context.journal.now() - state.createdAt < RELEASED_ENTRY_MS;
    if (entry?.stage === 'over' && (!mayTurnUp || state.ending)) {
      changes.entryRef = undefined;
      changes.entered = entry.traded;
    }
    const triggered = legs.find((view) => view.leg.role === 'stop' && hasFills(view));
    if (triggered && !state.fired) changes.fired = triggered.leg.reason;
    const reason = legs.findLast(hasFills)?.leg.reason ?? changes.fired;
    if (reason && reason !== state.exitReason) changes.exitReason = reason;

    // An exit that the venue ends with the position cannot sell too much, so one that is lost blocks nothing.
    const isHarmless = ({ stage, placement, leg }: LegView): boolean =>
      stage === 'doubtful' && placement?.tied === true && leg.withdrawn === true;
    const over = legs.filter(
      (view) => isHarmless(view) || (view.stage === 'over' && !this.otherHands.isCancelledElsewhere(view)),
    );
    if (over.length > 0) {
      changes.legs = legs.filter((view) => !over.includes(view)).map(({ leg }) => leg);
      changes.exited = over.filter(hasFills).reduce((sum, { traded }) => added(sum, traded), state.exited);
      if (over.some(hasFills)) this.exitPace.reset();
    }
    if (Object.keys(changes).length > 0) this.save(changes);
  }

  private arm(): void {
    const { state, trigger } = this;
    const { open, entryPrice, legs } = this.progress;
    const { stop, target } = restingOf(legs);
    const reachedAt = this.stopReachedAt;
    if (open.eq(0) || entryPrice === null || state.fired || state.ending) {
      this.stopReachedAt = undefined;
      return trigger.disarm();
    }
    const peak = this.bestPrice();
    if (peak !== state.peak) this.context.peakMoved(this);
    const prices = pricesOf({ ...state, peak }, entryPrice);
    const restsAt = stop?.placement?.stopPrice;
    const isAsTight =
      stop?.leg.trails ?? (restsAt !== undefined && !isBetter(state.side, prices.stop?.price ?? restsAt, restsAt));
    this.stopRests = stop !== undefined && isAsTight && unfilled(stop).gte(open);
    trigger.arm({ ...state, peak }, entryPrice, prices, !target);
    const isStillReached =
      trigger.price !== null && prices.stop !== null && !isBetter(state.side, trigger.price, prices.stop.price);
    if (reachedAt !== undefined && !isStillReached) this.stopReachedAt = undefined;
  }

  /** The venue goes on trailing while Node-RED is off. Where it shows its trigger, that tells the best price. */
  private bestPrice(): BracketState['peak'] {
    const { side, levels, peak, legs } = this.state;
    if (levels.trailingStop === undefined) return undefined;
    const trailed = legs.find(({ trails, withdrawn }) => trails && !withdrawn);
    const { order, placement } = trailed ? this.context.progress.view(this.state, trailed.ref) : {};
    const hasMoved =
      order?.stopPrice !== undefined && isBetter(side, order.stopPrice, placement?.stopPrice ?? order.stopPrice);
    const shown = hasMoved && order.stopPrice ? peakBehind(side, levels.trailingStop, order.stopPrice) : undefined;
    const known = [peak, this.trigger.peak, shown].filter((price) => price !== undefined);
    return known.reduce<string | undefined>(
      (best, price) => (best && !isBetter(side, price, best) ? best : price),
      undefined,
    );
  }

  private stopReached(reason: ExitReason): void {
    const now = this.context.clock.elapsed();
    if (this.state.fired) return;
    if (this.stopRests && now - (this.stopReachedAt ?? now) < VENUE_FIRST_MS) {
      if (this.stopReachedAt === undefined) this.wake();
      this.stopReachedAt ??= now;
      return;
    }
    this.trigger.disarm();
    this.save({ fired: reason, exitReason: reason, status: 'closing', reason: undefined });
    this.retry.reset();
    this.wake();
  }

  /** Late fills are covered like any other, so the exit does not wait for this. */
  private async cancelEntry({ entry }: Progress): Promise<void> {
    const { entryRef, ending } = this.state;
    if (!entry || entryRef === undefined || !mayTrade(entry)) return;
    if (ending) return this.legs.cancel(entryRef);
    if (this.cancellingEntry) return;
    this.cancellingEntry = true;
    const retryLater = (): void => {
      const retry = (): void => {
        this.cancellingEntry = false;
        this.wake();
      };
      void this.context.account.changes.until(() => this.closed, LONGEST_RETRY_MS).then(retry);
    };
    this.legs.cancel(entryRef).catch(retryLater);
  }

  private async leave(venue: BrokerSession, instrument: Instrument, reason: ExitReason): Promise<WaitMs> {
    const { backing, exposure } = this.context;
    if (this.progress.legs.some(mayTrade)) return 0;
    if (this.isDust(instrument)) return this.finish(this.progress);
    if (this.exitPace.waitMs > 0) return this.exitPace.waitMs;
    this.exitPace.tried();
    // The order is cut to the holding by itself. Only another bracket's share must be kept from it here.
    const isAlone = backing.on(this.state).length === 1;
    const holding = isAlone ? undefined : await exposure.read(venue, instrument);
    const { open } = this.progress;
    const quantity = holding ? backing.backedBy(this.state, open, holding) : open;
    if (quantity.eq(0) || (isAlone && backing.backed(this.state, open).eq(0))) return this.exitPace.waitMs;
    await this.legs.leave(capped(quantity, instrument), reason);
    this.trouble = undefined;
    return 0;
  }

  /** What the exits have left over, and the venue will not take. */
  private isDust(instrument: Instrument): boolean {
    const { open, entry, exited, legs, entryPrice } = this.progress;
    const hasShrunk = exited.filled !== '0' || this.state.released !== undefined;
    const price = this.trigger.price ?? entryPrice;
    if (entry || !hasShrunk || legs.some(mayTrade) || price === null) return false;
    return tooSmallToExit(instrument, open, price) !== null;
  }

  private finish({ entry, legs, open, entered, exited }: Progress): WaitMs {
    const { ending, released, reason, exitReason, symbol } = this.state;
    const cancelled = legs.filter((view) => this.otherHands.isCancelledElsewhere(view));
    if (cancelled.length > 0) {
      this.legs.markWithdrawn(cancelled.map(({ leg }) => leg));
      return 0;
    }
    if (legs.length > 0 || (entry && !(ending && entry.stage === 'doubtful'))) return Infinity;

    if (big(entered.filled).eq(0))
      this.save({ status: 'cancelled', reason: reason ?? (ending ? undefined : 'The entry ended with no fill.') });
    else if (ending && open.gt(0)) this.save({ status: 'cancelled' });
    else {
      const dust = open.gt(0) ? `${decimal(open)} of ${symbol} is left, which is too little for the venue.` : undefined;
      const elsewhere = released === undefined ? undefined : `${released} of ${symbol} left by other hands.`;
      const nothingSold = exited.filled === '0';
      const tooLittle = nothingSold && !elsewhere ? 'The entry filled less than one step.' : undefined;
      this.save({
        status: 'closed',
        exitReason: nothingSold ? 'close' : exitReason,
        reason: dust ?? elsewhere ?? tooLittle,
      });
    }
    if (hasEnded(this.state)) this.context.ended(this);
    return Infinity;
  }
}

/** A market order, or a stop that has become one. Cancelling it would only delay the exit. */
function isLeaving(view: LegView): boolean {
  return view.leg.role === 'market' || (view.leg.role === 'stop' && hasFills(view));
}

function capped(quantity: Big, instrument: Instrument): Big {
  const { maxQuantity } = instrument.rules('market');
  return maxQuantity && quantity.gt(maxQuantity) ? big(maxQuantity) : quantity;
}
