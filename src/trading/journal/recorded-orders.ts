import { countFee, emptyTally, type FillState } from '../../account/fills';
import { isLive, orderKey, type FillTally, type OrderState, type TrackedOrder } from '../../account/order-state';
import { KEPT_REPLACED_PARTS } from '../../account/order-store';
import type { Placement } from './placement';

/** An order that the venue has lost is looked for this much longer than a finished one is kept. */
const LOST_EXTRA_MS = 30 * 86_400_000;

export type RecordedOrder = Pick<TrackedOrder, 'state' | 'tally' | 'described'>;

/** The orders as the journal's lines leave them. */
export class RecordedOrders {
  private readonly byKey = new Map<string, RecordedOrder>();

  all(): RecordedOrder[] {
    return [...this.byKey.values()];
  }

  copies(): TrackedOrder[] {
    return this.all().map(({ state, tally, described }) => {
      return { state, tally: { ...tally, ids: [...tally.ids] }, described, journaled: true, mayHaveUnheardFills: true };
    });
  }

  find(symbol: string, id: string): RecordedOrder | undefined {
    return this.byKey.get(orderKey(symbol, id));
  }

  of({ symbol, id }: { symbol: string; id?: string }): RecordedOrder | undefined {
    return id === undefined ? undefined : this.find(symbol, id);
  }

  /** With no tally, the one that its fills have built up stays. */
  put(state: OrderState, tally?: FillTally): void {
    const { symbol, id, formerIds = [] } = state;
    const former = formerIds.map((formerId) => this.find(symbol, formerId)).find(Boolean);
    const known = former ?? this.find(symbol, id);
    if (former) this.remove(former.state);
    this.byKey.set(orderKey(symbol, id), { state, tally: tally ?? known?.tally ?? emptyTally(), described: true });
  }

  /** Ties an order to its placement, whether or not a line of its own has come. */
  claim(order: RecordedOrder): void {
    const { symbol, id, ref, clientOrderId } = order.state;
    const known = this.find(symbol, id);
    if (known && (known.state.ref ?? ref) === ref) known.state = { ...known.state, ref, clientOrderId };
    else this.byKey.set(orderKey(symbol, id), order);
  }

  /** A fill can come before any line of its order. */
  countFill(fill: FillState, { counted, cost, fees, paid }: Omit<FillTally, 'ids'>): void {
    const { symbol, orderId: id, time } = fill;
    const isCarriedOver = counted === '0';
    if (isCarriedOver) return;
    const state: OrderState = { symbol, id, status: 'unknown', filled: '0', time };
    const order = this.find(symbol, id) ?? { state, tally: emptyTally(), described: false };
    order.tally = { ...order.tally, counted, cost, fees, paid, ids: [...new Set(order.tally.ids).add(fill.id)] };
    this.byKey.set(orderKey(symbol, id), order);
  }

  /** A power cut can take the line that ties an order to its replacement, and leave the one that names it. */
  linkReplacement({ symbol, id, amends, replaces }: Placement): void {
    const replaced = replaces && id !== undefined ? this.of({ symbol, id: amends }) : undefined;
    if (!replaced || replaced.state.replacedBy !== undefined) return;
    replaced.state = { ...replaced.state, replacedBy: id, replacing: undefined };
  }

  /** Format 1 kept an order's fees in its fills alone. */
  recoverFees(fills: readonly FillState[]): void {
    const lacking = new Set(this.all().filter(({ tally }) => tally.paid === undefined));
    for (const fill of fills) {
      const order = this.find(fill.symbol, fill.orderId);
      if (order && lacking.has(order)) countFee(order.tally, fill);
    }
  }

  remove({ symbol, id }: OrderState): void {
    this.byKey.delete(orderKey(symbol, id));
  }

  /** The orders that still matter at that time. The parts of an amended order stand or fall with its latest. */
  current(
    since: number,
    isPinned: (state: OrderState) => boolean,
    isReleased: (state: OrderState) => boolean,
  ): Set<RecordedOrder> {
    const matters = (state: OrderState): boolean => {
      const isSought = state.lost && state.ref !== undefined && !isReleased(state);
      return isLive(state) || isPinned(state) || state.time > since - (isSought ? LOST_EXTRA_MS : 0);
    };
    const current = new Set<RecordedOrder>();
    for (const parts of this.histories()) {
      if (parts.some(({ state }) => matters(state))) for (const part of this.thinned(parts)) current.add(part);
    }
    return current;
  }

  keepOnly(current: ReadonlySet<RecordedOrder>, isNamed: (state: OrderState) => boolean): void {
    for (const order of this.all()) if (!current.has(order) && !isNamed(order.state)) this.remove(order.state);
  }

  private histories(): RecordedOrder[][] {
    const next = ({ state }: RecordedOrder): RecordedOrder | undefined =>
      this.of({ symbol: state.symbol, id: state.replacedBy });
    const later = new Set(this.all().map(next));
    const firsts = this.all().filter((order) => !later.has(order));
    return firsts.map((first) => {
      const parts = new Set([first]);
      for (let part = next(first); part && !parts.has(part); part = next(part)) parts.add(part);
      return [...parts];
    });
  }

  /** Takes the oldest parts that never filled out of a very long history. */
  private thinned(parts: RecordedOrder[]): RecordedOrder[] {
    const kept: RecordedOrder[] = [];
    for (const [index, part] of parts.entries()) {
      const before = kept.at(-1);
      if (!before || part.state.filled !== '0' || index >= parts.length - KEPT_REPLACED_PARTS) kept.push(part);
      else {
        before.state = { ...before.state, replacedBy: part.state.replacedBy };
        this.remove(part.state);
      }
    }
    return kept;
  }
}
