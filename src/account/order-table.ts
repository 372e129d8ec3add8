import type { FillReport, OrderReport } from '../model/broker';
import type { Clock } from '../model/clock';
import { big, decimal, type Big } from '../model/decimal';
import { isFinal, type Side } from '../model/payloads';
import {
  countFee,
  countNamedFill,
  countRise,
  countUnnamed,
  emptyTally,
  fillState,
  isSameFill,
  uncounted,
  type FillState,
} from './fills';
import { hasUnendedPast, joinHistory, latestPart } from './order-history';
import {
  hasEndedShort,
  isLive,
  isNews,
  mergeReport,
  sameAmount,
  type OrderState,
  type Source,
  type TrackedOrder,
} from './order-state';
import { OrderStore } from './order-store';
import { RecentFills } from './recent-fills';

export interface Sighting {
  source: Source;
  /** It dates from before this run: unless the order is in the journal, it is history and no news. */
  old: boolean;
}

export interface OrderChanges {
  /** With `news` false, only the journal needs it. */
  order(order: TrackedOrder, news: boolean): void;
  fill(order: TrackedOrder, fill: FillState, raw: unknown): void;
  corrected(order: TrackedOrder, before: FillState | undefined, after: FillState): void;
}

/** What the journal knows of an order that a report turns out to be. */
export type Ownership = Pick<OrderState, 'ref' | 'clientOrderId' | 'side' | 'type' | 'base' | 'replacing'>;

/** What has filled on one symbol in this run. */
export interface Turnover {
  /** Bought less sold. */
  net: Big;
  /** On the `elapsed` clock. */
  lastAt: Record<Side, number>;
}

/** Every order of the account, merged from replies, events and queries. */
export class OrderTable extends OrderStore {
  readonly recentFills = new RecentFills();
  private readonly turnovers = new Map<string, Turnover>();
  private readonly listeners: Partial<OrderChanges>[] = [];

  /** With `derived`, the venue names no fills: a fill is a rise in an order's filled quantity. */
  constructor(
    private readonly derived: boolean,
    clock: Clock,
  ) {
    super(clock);
  }

  listen(listener: Partial<OrderChanges>): void {
    this.listeners.push(listener);
  }

  turnover(symbol: string): Turnover {
    return this.turnovers.get(symbol) ?? { net: big(0), lastAt: { buy: -Infinity, sell: -Infinity } };
  }

  /** `owner` makes it one of ours. `replaces` is the order whose place it takes. */
  takeOrder(report: OrderReport, { source, old }: Sighting, owner?: Ownership, replaces?: TrackedOrder): TrackedOrder {
    const renamed = this.renameIfAsked(report);
    const found = this.find(report.symbol, report.id);
    const reused = found !== undefined && isAnother(found.state, report, owner);
    if (reused) this.lose(found, 'The venue has given its id to another order.');
    const order = found && !reused ? found : newOrder(report.symbol, report.id, report.time);
    const adopted = owner !== undefined && this.adopt(order, owner);
    if (replaces) this.markReplaced(replaces, order);
    const { state: before, described } = order;
    const forgotten = report.time <= this.horizon && (isFinal(report.status) || source === 'event');
    const history = !described && !order.journaled && (old || (!found && forgotten));

    const merged = mergeReport(order, report, source, this.clock.elapsed());
    const state = (order.state = awaitsItsPast(order, merged) ? { ...merged, endWithheld: true } : merged);
    const endIsDue = before.endWithheld === true && !state.endWithheld;
    const news = described ? isNews(before, state) || renamed || endIsDue : !history || (old && isLive(state));
    const firstNews = news && !order.journaled;
    order.described = true;
    order.missing = false;
    if (source === 'query' || report.filled !== null) order.mayHaveUnheardFills = false;
    order.journaled ||= news;
    if (history) {
      order.quiet = true;
      countUnnamed(order, report);
      if (!old && isLive(state)) order.state = { ...state, lost: true };
    } else this.countTurnover(state, big(state.filled).minus(before.filled));
    if (news) order.raw = report.raw;

    const learnt = (['filled', 'averagePrice', 'fillsInDoubt'] as const).some(
      (field) => before[field] !== state[field],
    );
    // A note that is no news carries the tally, which the journal lacks of an order that it has not followed.
    if ((adopted || firstNews) && news && found) this.changed(order, false);
    if (news || adopted || learnt) this.changed(order, news && !isGivingWay(order) && !state.endWithheld);
    if (this.derived) this.announce(order, countRise(order, report), report.raw);
    this.file(order);
    this.tellWithheldEnd(order);
    return order;
  }

  takeFill(report: FillReport, { source, old }: Sighting): void {
    if (this.derived) return;
    const found = this.find(report.symbol, report.orderId);
    if (found?.tally.ids.includes(report.id)) return this.takeKnownFill(found, report, source);
    const order = found ?? newOrder(report.symbol, report.orderId, report.time);
    const history = !order.journaled && (old || (!order.described && report.time <= this.horizon));
    if (history && !found) {
      order.quiet = true;
      order.state = { ...order.state, lost: true };
    }
    const fill = fillState(report, order.state);
    const isNew = countNamedFill(order, report, source, history);
    if (isNew && !history) this.announce(order, fill, report.raw);
    else {
      countFee(order.tally, fill);
      if (order.journaled) this.changed(order, false);
    }
    this.file(order);
  }

  /** Events have stopped, or start again. */
  noteGap(): void {
    for (const order of this.unfinished()) order.mayHaveUnheardFills = true;
  }

  /** Puts an order that was placed elsewhere in the journal. */
  follow(order: TrackedOrder): void {
    if (order.journaled) return;
    order.journaled = true;
    this.changed(order, false);
  }

  expectReplacement(order: TrackedOrder): void {
    order.state = { ...order.state, replacing: true };
    this.changed(order, false);
  }

  /** No order has taken its place, so its cancel, if there was one, is the end of the history. */
  abandonReplacement(order: TrackedOrder, reason = order.state.reason): void {
    if (!order.state.replacing) return;
    order.state = { ...order.state, replacing: undefined, reason };
    this.changed(order, hasEndedShort(order.state));
  }

  /** The reply has refused an order that an earlier event showed as pending. */
  reject(order: TrackedOrder, reason: string): void {
    order.state = { ...order.state, status: 'rejected', reason };
    this.changed(order, true);
    this.file(order);
  }

  /** The venue has been asked about an order whose end did not say how much had filled. */
  confirmFills(order: TrackedOrder): void {
    if (!order.state.fillsInDoubt) return;
    const filled = uncounted(order).lt(0) ? order.tally.counted : order.state.filled;
    order.state = { ...order.state, filled, fillsInDoubt: undefined };
    this.changed(order, false);
    this.file(order);
    this.tellWithheldEnd(order);
  }

  /** Does nothing while any of the history's fills are in doubt. */
  tellWithheldEnd(part: TrackedOrder): void {
    const order = latestPart(part);
    const { endWithheld, fillsInDoubt } = order.state;
    if (!endWithheld || fillsInDoubt || hasUnendedPast(order)) return;
    order.state = { ...order.state, endWithheld: undefined };
    this.changed(order, !isGivingWay(order));
    this.file(order);
  }

  /** The venue does not list the fills that its order report shows: they are announced as one. */
  giveUpOnFills(order: TrackedOrder): void {
    const fill = countUnnamed(order);
    this.announce(order, fill, order.raw);
    if (fill) this.changed(order, false);
    this.file(order);
  }

  /** The venue does not know the order any more. Its fills may still show how it ended. */
  lose(order: TrackedOrder, reason: string): void {
    const { state, tally } = order;
    const hasFilled = sameAmount(state.quantity, tally.counted);
    if (isFinal(state.status) || (state.lost && !hasFilled)) return;
    const time = this.clock.now();
    order.state = hasFilled
      ? { ...state, status: 'filled', filled: tally.counted, lost: undefined, reason: undefined, time }
      : { ...state, status: 'unknown', lost: true, reason, time };
    this.changed(order, order.described);
    this.file(order);
    this.tellWithheldEnd(order);
  }

  override forgetAll(): void {
    super.forgetAll();
    this.recentFills.reset([]);
  }

  private changed(order: TrackedOrder, news: boolean): void {
    for (const listener of this.listeners) listener.order?.(order, news);
  }

  private announce(order: TrackedOrder, fill: FillState | undefined, raw: unknown): void {
    if (!fill) return;
    order.quiet = false;
    countFee(order.tally, fill);
    this.recentFills.add(fill);
    for (const listener of this.listeners) listener.fill?.(order, fill, raw);
  }

  private adopt(order: TrackedOrder, owner: Ownership): boolean {
    if (order.journaled && (owner.ref === undefined || owner.ref === order.state.ref)) return false;
    if (order.quiet) {
      // What was passed over as someone else's history is news after all.
      order.tally = emptyTally();
      order.described = false;
      order.quiet = false;
    }
    order.state = Object.assign({}, order.state, owner);
    order.journaled = true;
    return true;
  }

  private markReplaced(replaced: TrackedOrder, replacement: TrackedOrder): void {
    if (replaced.state.replacedBy === replacement.state.id) return;
    replaced.state = { ...replaced.state, replacedBy: replacement.state.id, replacing: undefined };
    joinHistory(replaced, replacement);
    this.changed(replaced, false);
  }

  private renameIfAsked({ symbol, id, formerId }: OrderReport): boolean {
    const order = formerId === undefined ? undefined : this.find(symbol, formerId);
    if (!order || this.find(symbol, id) === order) return false;
    // The new id may have been met first, and taken for an order placed elsewhere.
    const double = this.find(symbol, id);
    if (double && big(double.tally.counted).gt(order.tally.counted)) order.tally = double.tally;
    this.rename(order, id);
    return true;
  }

  /** A correction is the one case in which `filled` can fall. One made during an outage shows only in a query. */
  private takeKnownFill(order: TrackedOrder, report: FillReport, source: Source): void {
    const { state, tally } = order;
    const after = fillState(report, state);
    const before = this.recentFills.withOrderId(after.orderId).find((fill) => isSameFill(fill, after));
    const resized = before !== undefined && !sameAmount(before.quantity, after.quantity);
    const differs = resized || !sameAmount(before?.price, after.price);
    const isCorrection = report.corrected ? differs : resized && source === 'query' && !tally.corrected;
    if (!isCorrection) return;
    if (before) {
      const counted = big(tally.counted).minus(before.quantity).plus(after.quantity);
      // The order's own report may have shown the correction first.
      if (sameAmount(state.filled, tally.counted)) order.state = { ...state, filled: decimal(counted) };
      tally.counted = decimal(counted);
      tally.corrected = true;
      countFee(tally, before, -1);
      countFee(tally, after);
      this.recentFills.correct(after);
      this.changed(order, isLive(state));
      this.file(order);
    }
    for (const listener of this.listeners) listener.corrected?.(order, before, after);
  }

  private countTurnover({ symbol, side }: OrderState, rise: Big): void {
    if (!side || rise.lte(0)) return;
    const { net, lastAt } = this.turnover(symbol);
    const change = side === 'buy' ? rise : rise.neg();
    this.turnovers.set(symbol, { net: net.plus(change), lastAt: { ...lastAt, [side]: this.clock.elapsed() } });
  }
}

/** Its end is only a step of an amendment, or of a market order that takes several tries. */
function isGivingWay(order: TrackedOrder): boolean {
  return latestPart(order) !== order || (order.state.replacing === true && hasEndedShort(order.state));
}

function awaitsItsPast(order: TrackedOrder, merged: OrderState): boolean {
  const isEndUntold = isFinal(merged.status) && (!isFinal(order.state.status) || order.state.endWithheld === true);
  return isEndUntold && latestPart(order) === order && hasUnendedPast(order);
}

function newOrder(symbol: string, id: string, time: number): TrackedOrder {
  const state: OrderState = { symbol, id, status: 'unknown', filled: '0', time };
  return { state, tally: emptyTally(), journaled: false, described: false };
}

/** A test venue that was reset, or another account behind a new key, can hand out an id a second time. */
function isAnother(known: OrderState, report: OrderReport, owner: Ownership | undefined): boolean {
  const differ = <T>(a: T | undefined, b: T | null | undefined): boolean => Boolean(a && b && a !== b);
  const hasOtherOrigin = differ(known.wireId, report.wireId) && differ(known.createdAt, report.createdAt);
  return differ(known.ref, owner?.ref) || differ(known.side, report.side) || (known.lost === true && hasOtherOrigin);
}
