import type { Clock } from '../model/clock';
import { uncounted } from './fills';
import { joinHistory, latestPart } from './order-history';
import { isLive, orderKey, type TrackedOrder } from './order-state';

export const KEPT_FINISHED_ORDERS = 5000;
export const MAX_LIVE_ORDERS = 50_000;
/** An order that is repriced without end keeps its first id, the parts that filled, and this many others. */
export const KEPT_REPLACED_PARTS = 1000;

function isDone(order: TrackedOrder): boolean {
  const { state, tally } = order;
  const isInDoubt = state.fillsInDoubt ?? state.endWithheld;
  return !isLive(state) && !isInDoubt && (state.filled === tally.counted || uncounted(order).lte(0));
}

/** Holds an account's orders within bounds, and finds each by every id that it has had. */
export class OrderStore {
  /** The time of the newest evicted order. What is older and not known has probably been told already. */
  protected horizon = -Infinity;
  /** Orders that are live or still lack fills. */
  private readonly active = new Map<string, TrackedOrder>();
  private readonly finished = new Map<string, TrackedOrder>();
  private readonly byFormerId = new Map<string, TrackedOrder>();

  constructor(protected readonly clock: Clock) {}

  find(symbol: string, id: string): TrackedOrder | undefined {
    const key = orderKey(symbol, id);
    return this.active.get(key) ?? this.finished.get(key) ?? this.byFormerId.get(key);
  }

  all(): TrackedOrder[] {
    return [...this.finished.values(), ...this.active.values()];
  }

  unfinished(): TrackedOrder[] {
    return [...this.active.values()];
  }

  open(): TrackedOrder[] {
    return this.possiblyOpen().filter((order) => !order.missing);
  }

  /** Also those that the venue's lists have just stopped showing, which may only lag. */
  possiblyOpen(): TrackedOrder[] {
    return this.unfinished().filter((order) => order.described && isLive(order.state) && latestPart(order) === order);
  }

  /** Orders of ours that the venue has stopped showing, with no word of how they ended. */
  lost(): TrackedOrder[] {
    return [...this.finished.values()].filter(({ state }) => state.lost && state.ref !== undefined);
  }

  /** Takes the journal's orders, oldest first. One that is here already stays as it is. */
  restore(orders: readonly TrackedOrder[], horizon: number): void {
    this.horizon = Math.max(this.horizon, horizon);
    const fresh = orders.filter(({ state }) => !this.find(state.symbol, state.id));
    const replaced = new Map<string, TrackedOrder>();
    for (const order of fresh) {
      const { symbol, id, replacedBy, formerIds = [] } = order.state;
      const forerunner = replaced.get(orderKey(symbol, id));
      if (forerunner) joinHistory(forerunner, order);
      if (replacedBy !== undefined) replaced.set(orderKey(symbol, replacedBy), order);
      for (const formerId of formerIds) this.byFormerId.set(orderKey(symbol, formerId), order);
    }
    for (const order of fresh) this.file(order);
  }

  forgetAll(): void {
    this.active.clear();
    this.finished.clear();
    this.byFormerId.clear();
  }

  protected rename(order: TrackedOrder, id: string): void {
    const { state } = order;
    const key = orderKey(state.symbol, state.id);
    this.active.delete(key);
    this.finished.delete(key);
    this.finished.delete(orderKey(state.symbol, id));
    this.active.delete(orderKey(state.symbol, id));
    this.byFormerId.set(key, order);
    order.state = { ...state, id, formerIds: [...(state.formerIds ?? []), state.id] };
    this.file(order);
  }

  /** Call it after each change of an order. */
  protected file(order: TrackedOrder): void {
    const key = orderKey(order.state.symbol, order.state.id);
    if (isDone(order)) {
      order.raw = undefined;
      this.active.delete(key);
      this.finished.set(key, order);
      if (this.finished.size > KEPT_FINISHED_ORDERS) this.evictOne(this.finished, (old) => !isStillNeeded(old));
    } else {
      this.finished.delete(key);
      this.active.set(key, order);
      if (this.active.size > MAX_LIVE_ORDERS) this.evictOne(this.active, ({ state }) => state.ref === undefined);
    }
  }

  private evictOne(orders: Map<string, TrackedOrder>, mayGo: (order: TrackedOrder) => boolean): void {
    for (const [key, order] of orders) {
      if (!mayGo(order)) continue;
      const { state, history } = order;
      orders.delete(key);
      for (const formerId of state.formerIds ?? []) this.byFormerId.delete(orderKey(state.symbol, formerId));
      if (history && isLive(latestPart(order).state)) history.splice(history.indexOf(order), 1);
      this.horizon = Math.max(this.horizon, Math.min(state.time, this.clock.now()));
      return;
    }
  }
}

function isStillNeeded(order: TrackedOrder): boolean {
  const { state, history } = order;
  if (state.lost && state.ref !== undefined) return true;
  if (!history || !isLive(latestPart(order).state)) return false;
  return history[0] === order || state.filled !== '0' || history.length <= KEPT_REPLACED_PARTS;
}
