import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { Clock, Release } from '../../model/clock';
import { big, type Big } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { ExitReason } from '../../model/payloads';
import type { KeyedQueue } from '../execution/keyed-queue';
import type { BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { deny } from '../request/amounts';
import type { BracketBook } from './bracket-book';
import { BracketWatch } from './bracket-watch';
import { onStep, tooSmallToExit } from './checks';
import { Legs, type LegsContext, type StoredBracket } from './legs';
import { OtherHands, type OtherHandsContext } from './other-hands';
import { Pace } from './pace';
import type { PriceWatch } from './price-watch';
import { hasFills, mayTrade, type LegView, type Progress } from './progress';
import { RestingCover, type RestingCoverContext, type WaitMs } from './resting-cover';
import { StatusReport, type StatusContext } from './status';
import { endOf, summedUp } from './totals';

const LONGEST_RETRY_MS = 30_000;
/** No change takes this many steps, so more in a row would be a loop. */
const MAX_STEPS_AT_ONCE = 50;

export interface KeeperContext extends LegsContext, RestingCoverContext, OtherHandsContext, StatusContext {
  account: Pick<Account, 'venue' | 'isCurrent' | 'outage' | 'changes'>;
  journal: Journal;
  /** By symbol. */
  leaving: KeyedQueue;
  replayed: boolean;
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
  private readonly watch: BracketWatch;
  private readonly otherHands: OtherHands;
  private readonly cover: RestingCover;
  private readonly status: StatusReport;
  private readonly retry: Pace;
  private readonly exitPace: Pace;
  /** Why the last step failed. */
  private trouble: string | undefined;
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
    this.watch = new BracketWatch(this, context, {
      fire: (reason) => this.fire(reason),
      peakMoved: () => context.peakMoved(this),
      wake: () => this.wake(),
    });
    this.otherHands = new OtherHands(this, this.legs, context);
    this.cover = new RestingCover(this, this.legs, this.watch, context);
    this.status = new StatusReport(this, this.watch, context);
    this.retry = new Pace(context.clock, LONGEST_RETRY_MS);
    this.exitPace = new Pace(context.clock, LONGEST_RETRY_MS);
  }

  get state(): BracketState {
    return this.context.book.get(this.first.id) ?? this.first;
  }

  get progress(): Progress {
    return this.context.progress.read(this.state);
  }

  get isSuspended(): boolean {
    return this.suspended;
  }

  get lastTrouble(): string | undefined {
    return this.trouble;
  }

  save(changes: Partial<BracketState>): void {
    if (!this.closed) this.context.book.save({ ...this.state, peak: this.watch.bestPrice(), ...changes });
  }

  savePeak(): void {
    const peak = this.watch.bestPrice();
    if (this.closed || peak === undefined || peak === this.state.peak) return;
    this.context.book.savePeak(this.state, peak);
    // The trigger follows the price by itself, and a full look costs as much as dozens of quotes.
    const { legs, levels, status } = this.state;
    const isOnlyWatched = status === 'active' && legs.length === 0 && levels.trailAfter === undefined;
    if (!isOnlyWatched) this.wake();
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
    this.watch.close();
  }

  private async work(): Promise<void> {
    // Whoever woke it finishes first, so that reports that came together are seen together.
    await Promise.resolve();
    let waitMs = Infinity;
    for (let steps = 1; this.again && !this.closed && !this.suspended; steps++) {
      this.again = false;
      waitMs = await this.step().catch((error: unknown) => this.failed(error));
      const mustRest = steps >= MAX_STEPS_AT_ONCE;
      if (mustRest) waitMs = 1000;
      if (!this.closed && waitMs > 0) waitMs = Math.min(waitMs, this.report());
      this.again = !mustRest && (this.again || waitMs === 0);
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
    try {
      return Math.min(this.watch.graceMs, this.status.update(this.progress, this.trouble));
    } catch (error) {
      return this.failed(error);
    }
  }

  private fire(reason: ExitReason): void {
    this.save({ fired: reason, exitReason: reason, status: 'closing', reason: undefined });
    this.retry.reset();
    this.wake();
  }

  private async step(): Promise<WaitMs> {
    const { account } = this.context;
    const isInQuestion = (view: LegView): boolean => this.otherHands.isCancelledElsewhere(view);
    const totals = summedUp(this.state, this.progress, isInQuestion, this.context.journal.now());
    if (totals?.exited) this.exitPace.reset();
    if (totals) this.save(totals);
    this.otherHands.followMovedLegs(this.progress);
    const { progress } = this;
    this.watch.arm(progress, progress.legs.some(isInQuestion));
    const venue = account.isCurrent ? account.venue : undefined;
    if (!venue) {
      this.retry.reset();
      return Infinity;
    }
    if (this.retry.waitMs > 0) return this.retry.waitMs;
    const instrument = await venue.session.resolve(this.state.symbol);
    this.status.instrument = instrument;
    await this.watch.catchUp(venue.session, instrument, progress);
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
    const tooSmall = this.watch.price && tooSmallToExit(instrument, this.progress.open, this.watch.price);
    if (tooSmall) deny(`What is held is too little to exit at this price. ${tooSmall}`);
    // Stops that fire together take turns, or each would use up the others' time to go out.
    return this.context.leaving.run(instrument.symbol, async () => {
      // The order is cut to the holding by itself. Only another bracket's share must be kept from it here.
      const isBacked = backing.backed(this.state, this.progress.open).eq(this.progress.open);
      const holding = isBacked ? undefined : await exposure.read(venue, instrument);
      const { open } = this.progress;
      const quantity = holding ? backing.backedBy(this.state, open, holding) : open;
      if (quantity.eq(0) || this.closed || this.state.ending) return this.exitPace.waitMs;
      await this.legs.leave(capped(quantity, instrument), reason);
      this.trouble = undefined;
      return 0;
    });
  }

  /** What the entry or the exits have left, and the venue will not take. */
  private isDust(instrument: Instrument): boolean {
    const { open, entry, entered, exited, legs, entryPrice } = this.progress;
    if (entry || legs.some(mayTrade) || entryPrice === null) return false;
    // A whole holding that only the fall has made too small may be sold again when the price is back.
    const isRemainder = exited.filled !== '0' || open.lt(onStep(big(entered.quantity), this.state.step));
    return tooSmallToExit(instrument, open, isRemainder ? (this.watch.price ?? entryPrice) : entryPrice) !== null;
  }

  private finish(progress: Progress): WaitMs {
    const { entry, legs } = progress;
    const cancelled = legs.filter((view) => this.otherHands.isCancelledElsewhere(view));
    if (cancelled.length > 0) {
      this.legs.markWithdrawn(cancelled.map(({ leg }) => leg));
      return 0;
    }
    // An entry that was never found is cancelled if it turns up, so a bracket that is to end need not wait for it.
    const awaitsEntry = entry !== undefined && !(this.state.ending && entry.stage === 'doubtful');
    if (legs.length > 0 || awaitsEntry) return Infinity;

    this.save(endOf(this.state, progress));
    this.context.ended(this);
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
