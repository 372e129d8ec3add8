import type { BrokerSession } from '../../account/broker-session';
import type { Release } from '../../model/clock';
import { big, decimal, sum } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { Retry } from '../../model/retry';
import type { Notify } from '../../model/venue';
import { LIST_LAG_MS } from '../execution/exposure';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import {
  acceptDifference,
  bookOutsideSales,
  expectedQuantity,
  fallsShort,
  isRescaled,
  keepsCost,
  lacksSalePrice,
  possiblySold,
  returned,
  saleNotice,
  sinceRecord,
  splitRatio,
  type Explanation,
  type HoldingFacts,
  type OutsideOrder,
} from './difference';
import { HoldingLookup, type HoldingLookupContext, type Prices } from './holding-lookup';
import { HoldingSums } from './holding-sums';
import { isUnreported, ordersInDoubt } from './orders-in-doubt';

/** The reports of one trade come apart: a balance can come before its order, a leg's end before its sibling's fill. */
export const REPORTS_APART_MS = 2000;
/** A holding that has only grown holds the exits back no longer than this. */
const SPLIT_PATIENCE_MS = 10_000;
const IN_DOUBT = 'An order on it may or may not be live. Check at the venue, then send "release" to a control node.';
const FIRST_LOOK = 'What was traded while Node-RED was off is not known yet.';

export interface HoldingCheckContext extends HoldingLookupContext {
  journal: Journal;
  notify: Notify;
  /** What the exits may do on that holding has changed. */
  changed(name: string): void;
}

/** Why no exit may be sent on a holding for now. */
export interface Unclear {
  cause: string;
  /** The account shows less than the brackets cover. */
  isShort: boolean;
  /** On the `elapsed` clock. */
  since: number;
}

/** Holds what the account shows of one asset or position against its trades, and finds the cause of a difference. */
export class HoldingCheck {
  /** When it last shrank other than by one of our orders, on the `elapsed` clock. */
  shrankAt = -Infinity;
  readonly sums: HoldingSums;
  private differsSince: number | undefined;
  private isFirstLook = true;
  private admitted: Placement[] = [];
  private trouble = '';
  private looking: Promise<void> | undefined;
  private cancelTimer: Release | undefined;
  private closed = false;
  private readonly retry: Retry;
  private readonly lookup: HoldingLookup;

  constructor(
    private readonly name: string,
    private readonly context: HoldingCheckContext,
  ) {
    this.retry = new Retry(context.clock, { firstMs: REPORTS_APART_MS, longestMs: 30_000 });
    this.sums = new HoldingSums(name, context);
    this.lookup = new HoldingLookup(name, context);
  }

  /** Undefined while exits may be sent. */
  get unclear(): Unclear | undefined {
    const { trades, clock } = this.context;
    if (this.sums.agrees())
      return this.mayBeRestored ? { cause: FIRST_LOOK, isShort: false, since: clock.elapsed() } : undefined;
    const { listed, expected } = this.sums;
    const mayBeSplit = keepsCost(this.sums.positionBefore, listed) && !listed.quantity.eq(expected);
    if (!mayBeSplit && this.sums.lags()) return undefined;
    const since = this.differsSince ?? clock.elapsed();
    const guarded = trades.withExitsOn(this.name);
    const isShort = fallsShort(listed.quantity, guarded);
    const isYoung = clock.elapsed() - since < SPLIT_PATIENCE_MS;
    const looksSplit =
      mayBeSplit ||
      (isYoung && guarded.some(({ base }) => base === undefined) && isRescaled(listed.quantity, expected));
    if (!isShort && !looksSplit && !(this.isFirstLook && this.sums.isBehind)) return undefined;
    const figures = `The account shows ${decimal(listed.quantity)} of ${this.name}, and its orders add up to ${decimal(expected)}.`;
    return { cause: `${figures} ${this.trouble}`.trim(), isShort, since };
  }

  /** Call it as an order is admitted. With no trade to hold it against, the account is simply believed. */
  startFrom(admitted?: Placement): void {
    const { account, trades, journal } = this.context;
    const { recorded } = trades;
    const isKnown = recorded.holdings.has(this.name);
    if (admitted) this.admitted = [...this.admitted.filter((earlier) => this.mayHaveTraded(earlier)), admitted];
    // Once that order has filled, the cost no longer shows a split.
    if (isKnown && !this.sums.agrees() && keepsCost(this.sums.positionBefore, this.sums.listed))
      this.apply(acceptDifference(this.facts([])));
    // After an outage, the account can show a fill before its order does.
    const mayChange = (): boolean =>
      !account.isCurrent || this.sums.lags() || this.ordersInDoubt.some((other) => other !== admitted);
    if (isKnown && (recorded.hasOpenOn(this.name) || mayChange())) return;
    if (isKnown && this.sums.agrees() && this.sums.outside.eq(0)) return;
    const unowned = decimal(this.sums.listed.quantity.minus(recorded.netOn(this.name)));
    this.sums.outside = big(0);
    this.isFirstLook = false;
    trades.record({ trades: [], holding: { name: this.name, unowned, time: journal.now() } });
  }

  /** Call it when the holding or its trades have changed. `isUrgent` where an order from outside may be the cause. */
  check(isUrgent: boolean): void {
    const { account, trades, clock } = this.context;
    if (this.closed || this.looking || !account.isCurrent) return;
    if (!trades.recorded.holdings.has(this.name) && trades.recorded.hasOpenOn(this.name)) this.startFrom();
    if (this.isSettled) return this.agreed();
    this.differsSince ??= clock.elapsed();
    if (isUrgent || this.sums.isInStep || this.unclear || this.sums.mayBeBack) this.lookIn(0);
    else if (!this.cancelTimer) this.lookIn(LIST_LAG_MS);
  }

  /**
   * Makes missing trades whole again, as far as the account shows them. `outside` is what other hands have added.
   * It waits for no order in doubt: the `release` that ends the doubt would write off what is back.
   */
  takeBack(outside = this.sums.outside): void {
    const { trades } = this.context;
    const { listed, record } = this.sums;
    const unownedWithOutside = decimal(outside.plus(record.unowned));
    const facts = (): HoldingFacts => ({ ...this.facts([]), record: { ...record, unowned: unownedWithOutside } });
    const back = returned(facts());
    if (back.length === 0) return;
    trades.record({ trades: back });
    this.shrankAt = -Infinity;
    // What no trade owns comes back with them, and by itself could pass for a split.
    const unowned = listed.quantity.minus(expectedQuantity(facts())).plus(record.unowned);
    trades.record({ trades: [], holding: { ...record, unowned: decimal(unowned) } });
  }

  /** While events do not flow, the account can show a fill of ours that no trade has yet. */
  async catchUp(venue: BrokerSession, instrument: Instrument): Promise<void> {
    const { account, outsideOrders, trades } = this.context;
    if (!account.isCurrent && trades.recorded.holdings.has(this.name))
      await outsideOrders.ask(venue, [instrument], this.sums.record);
  }

  /** Resolves once the trades have all in them that has been heard. */
  async idle(): Promise<void> {
    await this.looking;
    this.check(true);
    await this.looking;
  }

  close(): void {
    this.closed = true;
    this.cancelTimer?.();
  }

  /** Orders that the journal lacks can add up to nothing, so a run's first look is due even if the sums agree. */
  private get mayBeRestored(): boolean {
    return this.isFirstLook && !this.sums.isInStep && this.context.trades.recorded.hasOpenOn(this.name);
  }

  private get isSettled(): boolean {
    return this.sums.agrees() && this.sums.outside.eq(0) && !this.mayBeRestored;
  }

  private get ordersInDoubt(): Placement[] {
    return ordersInDoubt(this.context.journal, this.name);
  }

  private mayHaveTraded(placement: Placement): boolean {
    return placement.outcome === undefined || isUnreported(this.context.journal, placement);
  }

  private agreed(): void {
    const { trades, clock } = this.context;
    const wasLasting = this.differsSince !== undefined && clock.elapsed() - this.differsSince >= REPORTS_APART_MS;
    this.differsSince = undefined;
    this.isFirstLook = false;
    this.trouble = '';
    this.retry.reset();
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    if (wasLasting) this.context.changed(this.name);
    const { record } = this.sums;
    const { quantity, averagePrice: price } = this.sums.listed;
    const isNews = price !== null && !quantity.eq(record.position?.quantity ?? 0);
    if (!isNews || !trades.recorded.hasOpenOn(this.name) || this.sums.isInStep) return;
    const position = { quantity: decimal(quantity), averagePrice: price };
    trades.record({ trades: [], holding: { ...record, position } });
  }

  private lookIn(ms: number): void {
    this.cancelTimer?.();
    this.cancelTimer = undefined;
    const { venue, isCurrent } = this.context.account;
    if (this.closed || !venue || !isCurrent) return;
    if (ms > 0) this.cancelTimer = this.context.clock.after(ms, () => this.lookIn(0));
    else this.looking ??= this.look(venue);
  }

  /** Never rejects. */
  private async look(venue: BrokerSession): Promise<void> {
    const { account, clock } = this.context;
    try {
      await this.explain(venue, false);
      if (this.isDueToAsk()) await this.explain(venue, true);
    } catch (error) {
      this.trouble = messageOf(error);
    }
    this.looking = undefined;
    if (this.closed) return;
    const { unclear } = this;
    if (this.isSettled) this.agreed();
    else this.lookIn(unclear || this.sums.mayBeBack ? this.retry.waitMs || REPORTS_APART_MS : LIST_LAG_MS);
    if (unclear && clock.elapsed() - unclear.since >= REPORTS_APART_MS) this.context.changed(this.name);
    account.changes.changedSoon();
  }

  private get age(): number {
    const now = this.context.clock.elapsed();
    return this.sums.isInStep ? Infinity : now - (this.differsSince ?? now);
  }

  /** Events nearly always explain a difference within a moment, at no cost. */
  private isDueToAsk(): boolean {
    if (this.isSettled || this.retry.waitMs > 0) return false;
    return this.age >= (this.unclear || this.sums.mayBeBack ? REPORTS_APART_MS : LIST_LAG_MS);
  }

  private facts(outside: readonly OutsideOrder[], prices?: Prices): HoldingFacts {
    const { trades, journal } = this.context;
    return {
      record: { ...this.sums.record, position: this.sums.positionBefore },
      listed: this.sums.listed,
      trades: trades.openOn(this.name),
      hasExits: ({ key }) => trades.hasExits(key),
      outside,
      priceOf: (symbol) => prices?.get(symbol) ?? null,
      time: journal.now(),
    };
  }

  /** With `asks`, it first asks the venue, and then accepts what nothing explains. */
  private async explain(venue: BrokerSession, asks: boolean): Promise<void> {
    const { account, trades, outsideOrders, journal, clock } = this.context;
    if (asks && !this.sums.isInStep) this.retry.failed();
    if (asks) await this.lookup.refresh(venue, () => this.sums.record);
    let heard = await outsideOrders.heard(venue, this.sums.record);
    const prices =
      asks || lacksSalePrice(this.facts(sinceRecord(this.facts(heard)))) ? await this.lookup.prices(venue) : undefined;
    if (prices) heard = await outsideOrders.heard(venue, this.sums.record);
    if (this.closed || account.venue !== venue || !account.isCurrent) return;
    if (this.admitted.some((own) => isUnreported(journal, own))) return;
    const outside = sinceRecord(this.facts(heard));
    const facts = (): HoldingFacts => this.facts(outside, prices);
    const net = sum(outside.map(({ quantity }) => quantity));
    if (asks && this.sums.mayBeBack) this.takeBack(net);
    const [first] = facts().trades;
    if (this.ordersInDoubt.some(({ side }) => first !== undefined && side !== first.side)) {
      this.trouble = IN_DOUBT;
      return;
    }
    if (this.mayBeRestored && !asks && !this.sums.listed.quantity.eq(expectedQuantity(facts()))) return;
    if (this.mayBeRestored) trades.record({ trades: possiblySold(facts()) });
    this.isFirstLook = false;
    this.trouble = '';

    if (net.minus(this.sums.outside).times(this.sums.expected).lt(0)) this.shrankAt = clock.elapsed();
    this.sums.outside = net;
    this.apply(bookOutsideSales(facts()));
    // An entry in doubt may be what has made the holding grow.
    const isNoEntry = this.sums.isBehind || keepsCost(this.sums.positionBefore, this.sums.listed);
    if (!asks || (this.ordersInDoubt.length > 0 && !(this.unclear && isNoEntry))) return;
    const differs = !this.sums.listed.quantity.eq(expectedQuantity(facts()));
    const mayStillLag = this.sums.lags() || (this.age < LIST_LAG_MS && !splitRatio(facts()));
    if (differs && !this.unclear && mayStillLag) return;
    if (differs && this.sums.isBehind) this.shrankAt = clock.elapsed();
    if (differs) this.apply(acceptDifference(facts()));
    // From here on the record stands for those orders too. One that is still coming in stays outside it.
    const time = this.sums.isInStep ? journal.now() : journal.now() - LIST_LAG_MS / 2;
    if (outside.every((order) => order.time <= time) && !trades.withExitsOn(this.name).some(({ missing }) => missing)) {
      const holding = {
        ...this.sums.record,
        unowned: decimal(this.sums.unowned),
        time: Math.max(time, this.sums.record.time),
      };
      this.sums.outside = big(0);
      trades.record({ trades: [], holding });
    }
  }

  private apply(explanation: Explanation | undefined): void {
    if (!explanation) return;
    const { trades } = this.context;
    const before = explanation.trades.map((trade) => trades.recorded.get(trade.key) ?? trade);
    trades.record({
      trades: explanation.trades,
      holding: { ...this.sums.record, unowned: decimal(explanation.unowned) },
    });
    for (const former of before.filter(({ key }) => trades.hasExits(key))) {
      const message = saleNotice(former, explanation);
      if (message) this.context.notify('notice', message, { symbol: former.symbol });
    }
  }
}
