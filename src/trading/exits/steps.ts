import { rechecked, type BrokerSession } from '../../account/broker-session';
import type { Clock } from '../../model/clock';
import { decimal, type Decimal } from '../../model/decimal';
import { messageOf, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { Retry } from '../../model/retry';
import type { Notify } from '../../model/venue';
import type { Exposure } from '../execution/exposure';
import type { KeyedQueue } from '../execution/keyed-queue';
import { legsOf } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { holdingName } from '../journal/trade-record';
import { deny } from '../request/amounts';
import type { HoldingChecks } from '../trades/holding-checks';
import { exitSide } from '../trades/trade';
import type { TradeLedger } from '../trades/trade-ledger';
import type { ExitOrders, StoredBracket } from './exit-orders';
import { openQuantity, type Action, type Attempt, type Memory } from './facts';
import { mayTrade } from './legs';
import { bestOf, isStopReached } from './levels';
import { MOVE_STOP_MS } from './plan/resting';

export const LONGEST_RETRY_MS = 30_000;
const CATCH_UP_CANDLES = 1000;
/** Each finer interval covers the start, which the first candle of a coarser one reaches back beyond. */
const CATCH_UP_INTERVALS = [
  { interval: '1m', fromAge: 1000 },
  { interval: '1h', fromAge: CATCH_UP_CANDLES * 60_000 },
  { interval: '1d', fromAge: CATCH_UP_CANDLES * 3_600_000 },
];

export interface StepsContext {
  journal: Pick<Journal, 'now'>;
  trades: TradeLedger;
  holdings: HoldingChecks;
  exposure: Exposure;
  /** By symbol. Stops that fire together take turns, or each would use up the others' time to go out. */
  leaving: KeyedQueue;
  /** Counts that many resting exits against their rate. */
  takeTurn(legs: number): void;
  clock: Clock;
  notify: Notify;
}

export interface SteppedBracket extends StoredBracket {
  readonly isPaused: boolean;
  raisePeak(price: Decimal | undefined): void;
  wake(): void;
}

type VenueAction = Exclude<Action, { do: 'save' | 'finish' | 'vouchForTrade' }>;

/** Carries out the steps of one bracket that call the venue, and remembers how they went. */
export class Steps implements Memory {
  readonly startedAt: number;
  firstFillAt = -Infinity;
  restedAt = -Infinity;
  phaseSince: number;
  legLostSince: number | undefined;
  stopCheckedAt = -Infinity;
  stopOverdueSince: number | undefined;
  hasGap = true;
  exitRefusals = 0;
  readonly refused = new Set<'target' | 'trail'>();
  readonly retries: Readonly<Record<Attempt, Retry>>;
  /** Why the last exit or cancel failed. */
  failure: string | undefined;
  private hasToldOfRefusal = false;

  constructor(
    private readonly bracket: SteppedBracket,
    private readonly orders: ExitOrders,
    private readonly context: StepsContext,
  ) {
    const { clock } = context;
    const retry = (firstMs: number, longestMs: number): Retry => new Retry(clock, { firstMs, longestMs });
    this.startedAt = this.phaseSince = clock.elapsed();
    this.retries = {
      rest: retry(1000, 5 * 60_000),
      target: retry(1000, 5 * 60_000),
      exit: retry(1000, LONGEST_RETRY_MS),
      rivals: retry(1000, LONGEST_RETRY_MS),
      entry: retry(10_000, LONGEST_RETRY_MS),
    };
  }

  /** The exits have changed, so what was refused may pass now. */
  startAfresh(): void {
    this.refused.clear();
    this.exitRefusals = 0;
    this.failure = undefined;
    for (const retry of Object.values(this.retries)) retry.reset();
  }

  async take(action: VenueAction, venue: BrokerSession, instrument: Instrument): Promise<void> {
    switch (action.do) {
      case 'withdraw':
        if (action.ifTradable && (await rechecked(venue, instrument)).untradable !== null) return;
        await this.orders.withdraw(venue, action.refs);
        // Exits that the venue takes and then drops are not sent again at once.
        if (this.retries.rest.failures <= 1 || this.context.clock.elapsed() - this.restedAt > MOVE_STOP_MS)
          this.retries.rest.reset();
        return;
      case 'giveUp':
        return this.orders.giveUp(action.refs);
      case 'cancelEntry':
        this.retries.entry.failed();
        return void this.orders.cancel(this.bracket.state.entryRef ?? '').then(
          () => this.bracket.wake(),
          (error: unknown) => (this.failure = messageOf(error)),
        );
      case 'cancelRivals':
        this.retries.rivals.failed();
        for (const ref of action.refs) await this.orders.cancel(ref).catch(() => undefined);
        if (action.refs.every((ref) => this.isOutOfTheWay(ref))) this.retries.rivals.cancel();
        return;
      case 'readHolding':
        return this.readHolding(venue, instrument);
      case 'readCandles':
        return this.readCandles(venue, instrument, action.from);
      case 'checkStop':
        return this.checkStop(venue, instrument, action);
      case 'rest':
        return this.rest(venue, action);
      case 'send':
        return this.context.leaving.run(instrument.symbol, () => this.send(action));
    }
  }

  private isOutOfTheWay(ref: string): boolean {
    const view = this.orders.view(ref);
    return !mayTrade(view) || view.order?.lost === true;
  }

  /** A leg that is gone may have filled, or its sibling, with no event. */
  private async readHolding(venue: BrokerSession, instrument: Instrument): Promise<void> {
    await this.context.exposure.read(venue, instrument);
    if (this.legLostSince === undefined) return;
    const live = legsOf(this.bracket.state).filter(({ ref }) => this.orders.view(ref).stage === 'live');
    for (const { ref } of live) await this.orders.refresh(venue, ref);
  }

  private async readCandles({ session }: BrokerSession, instrument: Instrument, from: number): Promise<void> {
    const { side } = this.bracket.state;
    const age = this.context.journal.now() - from;
    this.hasGap = false;
    for (const { interval } of CATCH_UP_INTERVALS.filter(({ fromAge }) => age >= fromAge)) {
      const candles = await session.candles?.(instrument, { interval, from, limit: CATCH_UP_CANDLES }).catch(() => []);
      const extremes = (candles ?? [])
        .filter(({ time }) => time >= from)
        .map(({ high, low }) => (side === 'buy' ? high : low));
      this.bracket.raisePeak(
        bestOf(
          side,
          extremes.map((price) => (price === null ? null : decimal(price))),
        ),
      );
    }
  }

  /** The stop is asked for last, so that one which has filled meanwhile is no evidence. */
  private async checkStop(
    venue: BrokerSession,
    instrument: Instrument,
    { level, ref }: Extract<Action, { do: 'checkStop' }>,
  ): Promise<void> {
    const { side } = this.bracket.state;
    const price = await venue.broker.exits?.triggerPrice?.(instrument, exitSide(side)).catch(() => null);
    const isThrough = isStopReached(side, price ?? null, level);
    if (isThrough) await this.orders.refresh(venue, ref).catch(() => undefined);
    const now = this.context.clock.elapsed();
    const isSameSpell = now - this.stopCheckedAt < LONGEST_RETRY_MS;
    this.stopOverdueSince = isThrough ? ((isSameSpell ? this.stopOverdueSince : undefined) ?? now) : undefined;
    this.stopCheckedAt = now;
  }

  private async rest(venue: BrokerSession, { portion, terms, reason }: Extract<Action, { do: 'rest' }>): Promise<void> {
    this.noteResting(terms.target ? 2 : 1);
    try {
      await this.orders.rest(venue, portion, terms, reason);
      this.hasToldOfRefusal = false;
    } catch (thrown) {
      const { code, cause, message } = toTickwireError(thrown);
      if (code === 'unknown' || cause.neverPlaced) return;
      this.tellOfRefusal(message);
      if (code !== 'rejected') return;
      // Less is asked for at once. The refusal may have taught the venue's code what this symbol cannot do.
      const holdable = venue.broker.exits?.holdable(terms);
      const hasLearnt = (terms.target && !holdable?.target) || (terms.stop.trail && !holdable?.trail);
      const givenUp = terms.target ? 'target' : terms.stop.trail ? 'trail' : undefined;
      if (!givenUp) return this.refused.clear();
      if (!hasLearnt) this.refused.add(givenUp);
      this.retries.rest.cancel();
    }
  }

  private async send(action: Extract<Action, { do: 'send' }>): Promise<void> {
    const { trades, holdings } = this.context;
    const { phase, trade } = this.bracket.state;
    const hasChanged = (): boolean => {
      const { state, isPaused } = this.bracket;
      const isLess = openQuantity(state, trades.recorded.get(trade)).lt(action.order.quantity);
      const current = trades.recorded.get(trade);
      const isDoubted = current?.split !== state.split || current?.mayBeSold === true;
      return (
        isPaused ||
        isLess ||
        isDoubted ||
        state.phase !== phase ||
        holdings.on(holdingName(state)).unclear !== undefined
      );
    };
    const retry = this.retries[action.role === 'market' ? 'exit' : action.isDue ? 'target' : 'rest'];
    if (hasChanged()) return;
    if (action.role === 'target' && !action.isDue) this.noteResting(1);
    else retry.failed();
    if (action.role === 'target') this.restedAt = this.context.clock.elapsed();
    try {
      await this.orders.send(action, () => hasChanged() && deny('The holding has changed.'));
      this.failure = undefined;
      if (action.isDue) retry.reset();
      // A limit that the price has run away from is no refusal, so the wait for the next one stays short.
      if (action.role === 'market' && action.order.price !== null) retry.failures = Math.min(retry.failures, 1);
    } catch (thrown) {
      const { code, message } = toTickwireError(thrown);
      if (code === 'denied' && hasChanged()) return retry.reset();
      if (action.role === 'market' && code === 'rejected') this.exitRefusals++;
      if (action.role === 'market') this.failure = message;
      else if (!action.isDue && code !== 'unknown') this.tellOfRefusal(message);
    }
  }

  private noteResting(legs: number): void {
    this.retries.rest.failed();
    this.restedAt = this.context.clock.elapsed();
    this.context.takeTurn(legs);
  }

  private tellOfRefusal(cause: string): void {
    const { id, symbol } = this.bracket.state;
    const message = `The venue does not hold the exits of ${id} as asked, so Tickwire watches what it does not. ${cause}`;
    if (!this.hasToldOfRefusal) this.context.notify('notice', message, { symbol });
    this.hasToldOfRefusal = true;
  }
}
