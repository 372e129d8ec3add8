import { emptyTally, type FillState, type FillTally } from '../../account/fills';
import { isLive, orderKey, type OrderState, type TrackedOrder } from '../../account/order-state';
import { KEPT_FILLS, KEPT_FINISHED_ORDERS } from '../../account/order-table';
import { big, decimal, type Big } from '../../model/decimal';
import { isFinal } from '../../model/payloads';
import { PastOrders, toPastOrder } from './past-orders';
import type { JournalRecord, Placement } from './records';

export const DAY_MS = 86_400_000;

interface RecordedOrder {
  state: OrderState;
  tally: FillTally;
  /** False while only the venue's id is known. */
  described: boolean;
}

/** What the journal's lines add up to. The same code builds it from the file and keeps it current. */
export class Ledger {
  /** By `ref`, oldest first. */
  readonly placements = new Map<string, Placement>();
  /** Those whose outcome is not known. */
  readonly unsettled = new Set<Placement>();
  private readonly byClientId = new Map<string, Placement>();
  private readonly orders = new Map<string, RecordedOrder>();
  private past = new PastOrders();
  private fills: FillState[] = [];
  private day: { start: number; totals: Map<string | undefined, Big> } | undefined;

  apply(record: JournalRecord): void {
    switch (record.event) {
      case 'place':
      case 'amend':
        return this.add({ ...record });
      case 'past':
        return this.past.add(record);
      case 'outcome': {
        const { ref, outcome, id } = record;
        const placement = this.placements.get(ref);
        return this.revalue(placement, () => placement && this.file(Object.assign(placement, { outcome, id })));
      }
      case 'order': {
        const key = orderKey(record.order.symbol, record.order.id);
        const order = {
          state: record.order,
          tally: record.tally ?? this.orders.get(key)?.tally ?? emptyTally(),
          described: true,
        };
        return this.revalue(this.day && this.placements.get(record.order.ref ?? ''), () => this.orders.set(key, order));
      }
      case 'fill': {
        const { fill, counted, cost, fees } = record;
        const order = this.orders.get(orderKey(fill.symbol, fill.orderId));
        if (order)
          order.tally = { ...order.tally, counted, cost, fees, ids: [...new Set(order.tally.ids).add(fill.id)] };
        if (this.fills.push(fill) > 2 * KEPT_FILLS) this.fills = this.fills.slice(-KEPT_FILLS);
        return;
      }
      case 'resume':
        for (const placement of this.unsettled) if (placement.outcome === 'unknown') placement.outcome = 'released';
        return;
      case 'reset':
        for (const table of [this.placements, this.unsettled, this.byClientId, this.orders]) table.clear();
        [this.past, this.fills, this.day] = [new PastOrders(), [], undefined];
        return;
      default:
    }
  }

  orderOf({ symbol, id }: { symbol: string; id: string }): OrderState | undefined {
    return this.recorded({ symbol, id })?.state ?? this.past.find(symbol, id);
  }

  /** The latest order placed under that id, unless it was denied or rejected. */
  byClientOrderId(clientOrderId: string): Placement | undefined {
    const [placement, past] = [this.byClientId.get(clientOrderId), this.past.placementOf(clientOrderId)];
    if (!placement || (past && past.time > placement.time)) return past;
    return this.stands(placement) ? placement : undefined;
  }

  /** The value sent in that currency since the start of the UTC day. */
  spentToday(currency: string | undefined, now: number): Big {
    const start = now - (now % DAY_MS);
    if (this.day?.start !== start) {
      this.day = { start, totals: new Map() };
      for (const placement of this.placements.values()) this.count(placement, 1);
      for (const order of this.past.all) if (order.placedAt >= start) this.spend(order.currency, big(order.worth));
    }
    return this.day.totals.get(currency) ?? big(0);
  }

  /** The orders to follow again after a restart, and the time of the newest that is not among them. */
  tracked(): { orders: TrackedOrder[]; fills: FillState[]; horizon: number } {
    let horizon = -Infinity;
    for (const { time } of this.past.all) horizon = Math.max(horizon, time);
    const copy = ({ state, tally, described }: RecordedOrder): TrackedOrder => {
      return { state, tally: { ...tally, ids: tally.ids.slice() }, described, journaled: true };
    };
    return { orders: Array.from(this.orders.values(), copy), fills: this.fills, horizon };
  }

  /** Forgets what ended more than a day ago. */
  prune(now: number): void {
    const isCurrent = (order?: RecordedOrder): boolean =>
      order !== undefined && (isLive(order.state) || now - order.state.time < DAY_MS);
    for (const placement of this.placements.values()) {
      if (now - placement.time < DAY_MS) break;
      const order = this.recorded(placement);
      const blocks = this.unsettled.has(placement) && placement.outcome !== 'released';
      if (blocks || (isCurrent(order) && order?.state.ref === placement.ref)) continue;
      this.remove(placement);
    }
    this.past.forgetBefore(now - DAY_MS);
    for (const [key, order] of this.orders) {
      if (!isCurrent(order) && !this.placements.has(order.state.ref ?? '')) this.orders.delete(key);
    }
  }

  /** Shrinks the finished orders that the account state no longer holds either. */
  condense(): void {
    const finished = [...this.placements.values()].flatMap((placement) => {
      const { state, tally } = this.recorded(placement) ?? {};
      const isOwn = placement.event === 'place' && state?.ref === placement.ref && state.replacedBy === undefined;
      const isOver = isOwn && isFinal(state.status) && big(state.filled).lte(tally?.counted ?? 0);
      return isOver && this.stands(placement) ? [{ placement, state }] : [];
    });
    finished.sort((a, b) => a.state.time - b.state.time);
    for (const { placement, state } of finished.slice(0, -KEPT_FINISHED_ORDERS)) {
      this.past.add(toPastOrder(placement, state, decimal(this.worthOf(placement))));
      this.orders.delete(orderKey(state.symbol, state.id));
      this.remove(placement);
    }
  }

  /** The fewest lines that give this ledger again. */
  *carriedOver(now: number): Generator<JournalRecord> {
    yield* this.past.all;
    yield* this.placements.values();
    for (const fill of this.fills.slice(-KEPT_FILLS)) yield { event: 'fill', time: now, fill, counted: '0' };
    for (const { state, tally, described } of this.orders.values()) {
      if (described) yield { event: 'order', time: now, order: state, tally };
    }
  }

  private recorded({ symbol, id }: Pick<Placement, 'symbol' | 'id'>): RecordedOrder | undefined {
    return id === undefined ? undefined : this.orders.get(orderKey(symbol, id));
  }

  private remove(placement: Placement): void {
    this.placements.delete(placement.ref);
    this.unsettled.delete(placement);
    if (this.byClientId.get(placement.clientOrderId) === placement) this.byClientId.delete(placement.clientOrderId);
  }

  private add(placement: Placement): void {
    this.placements.set(placement.ref, placement);
    if (placement.event === 'place') this.byClientId.set(placement.clientOrderId, placement);
    this.file(placement);
    this.count(placement, 1);
  }

  private file(placement: Placement): void {
    const { outcome, ref, clientOrderId, symbol, id, side, type, time } = placement;
    const makesOrder = placement.event === 'place' || placement.replaces === true;
    if (makesOrder && (outcome === undefined || outcome === 'unknown' || outcome === 'released'))
      this.unsettled.add(placement);
    else this.unsettled.delete(placement);
    if (id === undefined || !makesOrder) return;
    const known = this.orders.get(orderKey(symbol, id));
    if (known && (known.state.ref ?? ref) === ref) return void (known.state = { ...known.state, ref, clientOrderId });
    // The order's own line may never come, if the process ends now.
    const state: OrderState = { symbol, id, ref, clientOrderId, side, type, status: 'pending', filled: '0', time };
    this.orders.set(orderKey(symbol, id), { state, tally: emptyTally(), described: false });
  }

  private stands(placement: Placement): boolean {
    const { outcome } = placement;
    return outcome !== 'denied' && outcome !== 'rejected' && this.recorded(placement)?.state.status !== 'rejected';
  }

  private revalue(placement: Placement | undefined, change: () => unknown): void {
    if (placement) this.count(placement, -1);
    change();
    if (placement) this.count(placement, 1);
  }

  private count(placement: Placement, sign: 1 | -1): void {
    if (!this.day || placement.time < this.day.start || !this.stands(placement)) return;
    this.spend(placement.currency, this.worthOf(placement).times(sign));
  }

  private spend(currency: string | undefined, value: Big): void {
    this.day?.totals.set(currency, value.plus(this.day.totals.get(currency) ?? 0));
  }

  /** A market order sent while no value limit was set has no worth of its own. */
  private worthOf(placement: Placement): Big {
    const { worth, multiplier = '1', event } = placement;
    const order = event === 'place' ? this.recorded(placement)?.state : undefined;
    return big(
      worth ??
        big(order?.averagePrice ?? 0)
          .times(order?.filled ?? 0)
          .times(multiplier),
    );
  }
}
