import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { Release } from '../../model/clock';
import type { Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { Retry } from '../../model/retry';
import { legsOf, type BracketState } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { deny } from '../request/amounts';
import { Alarm } from './alarm';
import type { BracketBook } from './bracket-book';
import { ExitOrders, type ExitOrdersContext } from './exit-orders';
import { situationOf, wait, type Facts, type Situation, type Step, type Wait } from './facts';
import { isLeaving, mayTrade, type LegView } from './legs';
import { bestOf } from './levels';
import { canHappen } from './phases';
import { plan } from './plan';
import { isLost } from './plan/doubts';
import { peakAtVenue } from './plan/stop';
import { PriceAlert } from './price-alert';
import type { PriceWatch } from './price-watch';
import { LONGEST_RETRY_MS, Steps, type SteppedBracket, type StepsContext } from './steps';
import type { Surroundings } from './surroundings';

/** No change takes this many steps, so more in a row would be a loop. */
const MAX_STEPS_AT_ONCE = 200;
/** A fill can overtake the quote that shows its price. A quiet book sends no next one, so the wait is bounded. */
const NEXT_QUOTE_MS = 2000;

export interface ExitLoopContext extends ExitOrdersContext, StepsContext {
  account: Pick<Account, 'venue' | 'isCurrent' | 'outage'>;
  journal: Journal;
  book: BracketBook;
  prices: PriceWatch;
  surroundings: Surroundings;
  /** The best price has moved, and should be saved soon. */
  peakMoved(loop: ExitLoop): void;
  waits(loop: ExitLoop, on: Wait['on']): void;
  ended(loop: ExitLoop): void;
}

/** Gathers one bracket's facts, asks the plan, and takes the step, until the plan says to wait. */
export class ExitLoop implements SteppedBracket {
  readonly orders: ExitOrders;
  isPaused = false;
  private readonly steps: Steps;
  private readonly alarm: Alarm;
  private readonly retry: Retry;
  private readonly alert: PriceAlert;
  private instrument: Instrument | undefined;
  private hasJustRead = false;
  private awaitsQuoteSince = -Infinity;
  /** As of the last look. */
  private seen: { entered: Decimal | undefined; exited: Decimal | undefined };
  /** Why the last look failed. */
  private error: string | undefined;
  private working: Promise<void> | undefined;
  private again = false;
  private closed = false;
  private cancelTimer: Release | undefined;

  constructor(
    private readonly first: BracketState,
    private readonly context: ExitLoopContext,
  ) {
    const trade = context.trades.recorded.get(first.trade);
    this.seen = { entered: trade?.entry.filled, exited: trade?.exit.filled };
    this.orders = new ExitOrders(this, context);
    this.steps = new Steps(this, this.orders, context);
    this.alarm = new Alarm(context.book, context.notify);
    this.retry = new Retry(context.clock, { firstMs: 1000, longestMs: LONGEST_RETRY_MS });
    this.alert = new PriceAlert(
      first,
      context.prices,
      () => this.wake(),
      () => context.peakMoved(this),
    );
  }

  /** With the best price as it is now. The journal's can be some seconds behind. */
  get state(): BracketState {
    const stored = this.context.book.get(this.first.id) ?? this.first;
    const peak = bestOf(stored.side, [stored.peak, this.alert.peak]);
    return peak === stored.peak ? stored : { ...stored, peak };
  }

  get situation(): Situation {
    return situationOf(this.state, this.facts(null));
  }

  /** A watched exit needs its quantity free, and one that is unprotected may be waiting for that. */
  get mayNeedFreeHolding(): boolean {
    const { heldBy, status } = this.state;
    return status === 'unprotected' || (heldBy === 'tickwire' && this.situation.holding.isTiedUp);
  }

  get failure(): string | undefined {
    return this.error ?? this.steps.failure;
  }

  save(bracket: BracketState): void {
    if (this.closed) return;
    const { phase, peak, step, tick } = this.state;
    if (bracket.step !== step || bracket.tick !== tick) this.steps.startAfresh();
    if (bracket.phase !== phase) this.steps.phaseSince = this.context.clock.elapsed();
    if (bracket.peak !== peak) this.alert.forgetPeak();
    this.context.book.save(bracket);
  }

  /** The latest streamed quote may be older than the price that the levels were set by. */
  awaitNextQuote(): void {
    const { clock, prices } = this.context;
    if (!this.alert.awaitsQuote) this.awaitsQuoteSince = clock.elapsed();
    this.alert.awaitsQuote = !prices.isLossless;
  }

  raisePeak(price: Decimal | undefined): void {
    this.alert.raisePeak(price);
  }

  savePeak(): void {
    const { state } = this;
    if (this.closed || state.peak === undefined || state === this.context.book.get(state.id)) return;
    this.context.book.savePeak(state, state.peak);
    // With nothing resting, the alert follows the price by itself, and a look costs as much as dozens of quotes.
    const legs = legsOf(state);
    const trailsInStep = this.context.prices.isLossless && legs.every(({ role, trails }) => trails ?? role !== 'stop');
    if (legs.length > 0 && !trailsInStep) this.wake();
  }

  /** For a change that a flow has asked for. Resolves when the bracket has done what it can about it. */
  async change(bracket: BracketState): Promise<void> {
    this.save(bracket);
    this.startAfresh();
    await this.working;
  }

  /** Clears the way for a `close`: no leg is live until the result is called. */
  async pause(venue: BrokerSession): Promise<Release> {
    this.isPaused = true;
    const resume = (): void => {
      this.isPaused = false;
      this.startAfresh();
    };
    try {
      await this.working;
      const refsOf = (stage: string): string[] =>
        this.situation.allLegs.flatMap((view) => (view.stage === stage && !isLeaving(view) ? view.leg.ref : []));
      await this.orders.withdraw(venue, [...refsOf('live'), ...refsOf('doubtful')]);
      this.orders.giveUp(refsOf('forgotten'));
      // A close allows for what an earlier one is known to be selling.
      const isAllowedFor = ({ stage, placement }: LegView): boolean =>
        stage === 'live' && placement?.close !== undefined;
      const mayStillSell = this.situation.allLegs.some(
        (view) => mayTrade(view) && !view.placement?.tied && !isAllowedFor(view),
      );
      if (mayStillSell) deny(`An exit of ${this.state.id} is under way, or may be live.`);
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
    this.alert.close();
  }

  private startAfresh(): void {
    this.steps.startAfresh();
    this.retry.reset();
    this.wake();
  }

  private async work(): Promise<void> {
    // Whoever woke it finishes first, so that reports that came together are seen together.
    await Promise.resolve();
    let pause = wait(Infinity);
    for (let steps = 1; this.again && !this.closed && !this.isPaused; steps++) {
      this.again = false;
      const step = steps > MAX_STEPS_AT_ONCE ? wait(1000) : await this.look();
      if (step) pause = step;
      else this.again = true;
      if (steps > MAX_STEPS_AT_ONCE) break;
    }
    this.working = undefined;
    this.cancelTimer?.();
    if (this.closed) return;
    this.context.waits(this, pause.on);
    if (pause.ms < Infinity) this.cancelTimer = this.context.clock.after(pause.ms, () => this.wake());
  }

  /** Takes one step. Resolves with the wait, if there is none to take. It never rejects. */
  private async look(): Promise<Wait | undefined> {
    const { account } = this.context;
    const venue = account.isCurrent ? account.venue : undefined;
    if (!venue) this.retry.reset();
    try {
      const { permanentId, symbol } = this.state;
      if (venue && this.retry.waitMs === 0) this.instrument = await venue.session.resolve(permanentId ?? symbol);
      if (this.instrument && this.instrument.symbol !== symbol)
        this.context.trades.rename(symbol, this.instrument.symbol);
    } catch (error) {
      this.failed(error);
    }
    if (this.closed || this.isPaused) return wait(Infinity);
    try {
      this.noteChanges();
      const step = plan(this.state, this.facts(this.alert.takeDip()));
      this.hasJustRead &&= step.do === 'save';
      if (step.do === 'wait') return this.rest(step);
      await this.take(step, venue);
    } catch (error) {
      this.failed(error);
    }
    return undefined;
  }

  private async take(step: Exclude<Step, Wait>, venue: BrokerSession | undefined): Promise<void> {
    const { trades, notify } = this.context;
    const trade = trades.recorded.get(this.state.trade);
    if (step.do === 'save' || step.do === 'finish') this.save(step.bracket);
    if (step.do === 'save')
      return step.notice ? notify('notice', step.notice, { symbol: step.bracket.symbol }) : undefined;
    if (step.do === 'vouchForTrade') return trade && trades.confirm(trade, null);
    if (step.do === 'finish') {
      const hasDust = step.bracket.phase === 'closed' && trade?.exitTime !== undefined && !trade.closed;
      if (hasDust && !trade.awaits) trades.close(trade);
      return this.context.ended(this);
    }
    if (!venue || !this.instrument) return;
    if (step.do === 'withdraw' && step.takesStopTurn) this.context.surroundings.takeStopTurn();
    await this.steps.take(step, venue, this.instrument);
    this.hasJustRead = step.do === 'readHolding';
  }

  private failed(error: unknown): void {
    this.error = messageOf(error);
    this.retry.failed();
  }

  /** Sets the price alert, and tells the flow how the bracket stands. */
  private rest(step: Wait): Wait {
    const { account } = this.context;
    const { situation, retry } = this;
    const { bracket, portions } = situation;
    if (retry.waitMs === 0) {
      this.error = undefined;
      retry.reset();
    }
    this.alert.set(bracket, canHappen(bracket, 'fired') ? portions.filter(({ quantity }) => quantity.gt(0)) : []);
    const troubles = {
      outage: account.isCurrent ? undefined : (account.outage?.message ?? 'The account cannot be reached.'),
      failure: this.failure,
      restLocally: this.context.surroundings.restLocally,
    };
    const statusMs = this.alarm.update(situation, troubles, !account.isCurrent && !account.outage);
    return { ...step, ms: Math.min(step.ms, statusMs, retry.waitMs || Infinity) };
  }

  /** Keeps what the plan needs to know of the past. */
  private noteChanges(): void {
    const { clock } = this.context;
    const { steps, seen } = this;
    const now = clock.elapsed();
    const { situation, alert } = this;
    const { bracket, trade, legs, allLegs } = situation;
    if (trade?.entry.filled !== seen.entered) {
      if (seen.entered === undefined) steps.firstFillAt = now;
      this.awaitNextQuote();
    }
    if (now - this.awaitsQuoteSince >= NEXT_QUOTE_MS) alert.awaitsQuote = false;
    if (trade?.exit.filled !== seen.exited) steps.retries.exit.reset();
    this.seen = { entered: trade?.entry.filled, exited: trade?.exit.filled };
    steps.hasGap = allLegs.some(({ leg }) => leg.trails) && (steps.hasGap || alert.blindness !== null);
    steps.legLostSince = allLegs.some((view) => isLost(view, situation)) ? (steps.legLostSince ?? now) : undefined;
    alert.raisePeak(peakAtVenue(bracket, legs));
  }

  private facts(dip: Decimal | null): Facts {
    const { account, clock, journal, trades, prices, surroundings } = this.context;
    const { state, orders, alert, instrument } = this;
    const now = clock.elapsed();
    const trade = trades.recorded.get(state.trade);
    const isUsable = account.isCurrent && this.retry.waitMs === 0;
    const venue = isUsable && instrument ? surroundings.venue(instrument) : undefined;
    return {
      now,
      time: journal.now(),
      trade,
      entry: state.entryRef === undefined ? undefined : orders.view(state.entryRef),
      legs: state.portions.map(({ legs }) => legs.map((leg) => ({ leg, ...orders.view(leg.ref) }))),
      market: {
        price: alert.price,
        dip,
        awaitsQuoteMs: alert.awaitsQuote ? Math.max(1, this.awaitsQuoteSince + NEXT_QUOTE_MS - now) : 0,
        blindness: prices.isLossless ? null : alert.blindness,
      },
      holding: surroundings.holding(state, instrument, this.hasJustRead),
      venue,
      journalTrouble: journal.trouble,
      memory: this.steps,
    };
  }
}
