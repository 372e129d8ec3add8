import type { FillReport, OrderReport } from '../model/broker';
import type { Clock } from '../model/clock';
import { isFinal } from '../model/payloads';
import { countNamedFill, countRise, countUnnamed, emptyTally, fillState, uncounted, type FillState } from './fills';
import { isLive, isNews, mergeReport, orderKey, sameAmount } from './order-state';
import type { OrderState, Source, TrackedOrder } from './order-state';

export const KEPT_FINISHED_ORDERS = 5000;
export const MAX_LIVE_ORDERS = 50_000;
export const KEPT_FILLS = 1000;

export interface Sighting {
  source: Source;
  /** It dates from before this run: unless the order is in the journal, it is history and no news. */
  old: boolean;
}

export interface OrderChanges {
  /** With `news` false, only the journal needs it. */
  order(order: TrackedOrder, news: boolean): void;
  fill(order: TrackedOrder, fill: FillState, raw: unknown): void;
}

/** What the journal knows of an order that a report turns out to be. */
export type Ownership = Pick<OrderState, 'ref' | 'clientOrderId' | 'side' | 'type'>;

/** Every order of the account, merged from replies, events and queries. */
export class OrderTable {
  readonly recentFills: FillState[] = [];
  /** Orders that are live or still lack fills. */
  private readonly active = new Map<string, TrackedOrder>();
  private readonly finished = new Map<string, TrackedOrder>();
  /** The time of the newest evicted order. What is older and not known has probably been told already. */
  private horizon = -Infinity;

  constructor(
    private readonly derived: boolean,
    private readonly clock: Clock,
    private readonly changes: OrderChanges,
  ) {}

  find(symbol: string, id: string): TrackedOrder | undefined {
    const key = orderKey(symbol, id);
    return this.active.get(key) ?? this.finished.get(key);
  }

  all(): TrackedOrder[] {
    return [...this.finished.values(), ...this.active.values()];
  }

  unfinished(): TrackedOrder[] {
    return [...this.active.values()];
  }

  open(): TrackedOrder[] {
    return this.unfinished().filter(({ state, described, missing }) => described && !missing && isLive(state));
  }

  /** Takes the journal's orders, oldest first. */
  restore(orders: readonly TrackedOrder[], fills: readonly FillState[], horizon: number): void {
    this.horizon = horizon;
    orders.forEach((order, index) => {
      if (index >= orders.length - KEPT_FINISHED_ORDERS || !isDone(order)) this.file(order);
      else this.horizon = Math.max(this.horizon, order.state.time);
    });
    this.recentFills.push(...fills.slice(-KEPT_FILLS));
  }

  /** `owner` puts the order in the journal: as one of ours if it has a `ref`. */
  takeOrder(report: OrderReport, { source, old }: Sighting, owner?: Ownership): TrackedOrder {
    const found = this.find(report.symbol, report.id);
    const reused = found !== undefined && isAnother(found.state, report, owner);
    if (reused) this.lose(found, 'The venue has given its id to another order.');
    const order = found && !reused ? found : newOrder(report.symbol, report.id, report.time);
    const adopted = owner !== undefined && this.adopt(order, owner);
    const { state: before, described } = order;
    const forgotten = report.time <= this.horizon && (isFinal(report.status) || source === 'event');
    const history = !described && !order.journaled && (old || (!found && forgotten));

    const state = (order.state = mergeReport(order, report, source, this.clock.elapsed()));
    const news = described ? isNews(before, state) : !history || (old && isLive(state));
    order.described = true;
    order.missing = false;
    if (history) {
      order.quiet = true;
      countUnnamed(order, report);
      if (!old && isLive(state)) order.state = { ...state, lost: true };
    }
    if (news) Object.assign(order, { raw: report.raw, changedAt: this.clock.elapsed() });
    const learnt = before.filled !== state.filled || before.averagePrice !== state.averagePrice;
    // A note that is no news carries the tally, which the journal lacks of an order that it has not followed.
    if (adopted && news && found) this.changes.order(order, false);
    if (news || adopted || learnt) this.changes.order(order, news);
    if (this.derived) this.announce(order, countRise(order, report), report.raw);
    this.file(order);
    return order;
  }

  takeFill(report: FillReport, { source, old }: Sighting): void {
    const found = this.find(report.symbol, report.orderId);
    if (this.derived || found?.tally.ids.includes(report.id)) return;
    const order = found ?? newOrder(report.symbol, report.orderId, report.time);
    const history = !order.journaled && (old || (!order.described && report.time <= this.horizon));
    if (history && !found) Object.assign(order, { quiet: true, state: { ...order.state, lost: true } });
    if (countNamedFill(order, report, source, history) && !history) {
      this.announce(order, fillState(report, order.state), report.raw);
    } else if (order.journaled) this.changes.order(order, false);
    this.file(order);
  }

  /** Puts an order that was placed elsewhere in the journal. */
  follow(order: TrackedOrder): void {
    if (order.journaled) return;
    order.journaled = true;
    this.changes.order(order, false);
  }

  markReplaced(order: TrackedOrder, replacedBy: string): void {
    order.state = { ...order.state, replacedBy };
    this.changes.order(order, false);
  }

  /** The venue does not list the fills that its order report shows: they are announced as one. */
  giveUpOnFills(order: TrackedOrder): void {
    const fill = countUnnamed(order);
    this.announce(order, fill, order.raw);
    if (fill) this.changes.order(order, false);
    this.file(order);
  }

  /** The venue does not know the order any more. Its fills may still show how it ended. */
  lose(order: TrackedOrder, reason: string): void {
    const { state, tally } = order;
    if (!isLive(state)) return;
    const time = this.clock.now();
    order.state = sameAmount(state.quantity, tally.counted)
      ? { ...state, status: 'filled', filled: tally.counted, time }
      : { ...state, status: 'unknown', lost: true, reason, time };
    this.changes.order(order, order.described);
    this.file(order);
  }

  forgetAll(): void {
    this.active.clear();
    this.finished.clear();
    this.recentFills.length = 0;
  }

  private adopt(order: TrackedOrder, owner: Ownership): boolean {
    if (order.journaled && (owner.ref === undefined || owner.ref === order.state.ref)) return false;
    // What was passed over as someone else's history is news after all.
    if (order.quiet) Object.assign(order, { tally: emptyTally(), described: false, quiet: false });
    order.state = { ...order.state, ...owner };
    order.journaled = true;
    return true;
  }

  private announce(order: TrackedOrder, fill: FillState | undefined, raw: unknown): void {
    if (!fill) return;
    order.quiet = false;
    if (this.recentFills.push(fill) > KEPT_FILLS) this.recentFills.shift();
    this.changes.fill(order, fill, raw);
  }

  private file(order: TrackedOrder): void {
    const key = orderKey(order.state.symbol, order.state.id);
    const done = isDone(order);
    const [from, to] = done ? [this.active, this.finished] : [this.finished, this.active];
    from.delete(key);
    to.set(key, order);
    if (done) order.raw = undefined;
    if (to.size <= (done ? KEPT_FINISHED_ORDERS : MAX_LIVE_ORDERS)) return;
    for (const [oldestKey, oldest] of to) {
      if (!done && oldest.journaled) continue;
      to.delete(oldestKey);
      this.horizon = Math.max(this.horizon, Math.min(oldest.state.time, this.clock.now()));
      return;
    }
  }
}

function isDone(order: TrackedOrder): boolean {
  return !isLive(order.state) && (order.state.filled === order.tally.counted || uncounted(order).lte(0));
}

function newOrder(symbol: string, id: string, time: number): TrackedOrder {
  const state: OrderState = { symbol, id, status: 'unknown', filled: '0', time };
  return { state, tally: emptyTally(), journaled: false, described: false };
}

/** A test venue that was reset, or another account behind a new key, can hand out an id a second time. */
function isAnother(known: OrderState, report: OrderReport, owner: Ownership | undefined): boolean {
  const differ = <T>(a: T | undefined, b: T | null | undefined): boolean => Boolean(a && b && a !== b);
  return (
    differ(known.ref, owner?.ref) ||
    differ(known.side, report.side) ||
    (known.lost === true && differ(known.wireId, report.wireId) && differ(known.createdAt, report.createdAt))
  );
}
