import type { Release } from '../../model/clock';
import { big } from '../../model/decimal';
import { isLive } from '../exchange/exchange';
import { Refusal, type ExchangeOrder, type NewOrder, type OrderEvent, type RefusalReason } from '../exchange/types';
import { ORDER_SERIES, orderIdOf, show, streamOrder, type ShownOrder } from './order-shapes';
import type { Sockets } from './sockets';
import { CallError, nanoseconds, uuid, type Stage } from './wire';

const KEPT_UNBOOKED = 1000;
const LATE_REJECTION_MS = 50;

const REFUSALS: Partial<Record<RefusalReason, string>> = {
  symbol: 'Invalid symbol',
  'cancel-only': 'Market is halted',
  'no-market-orders': 'Market orders are not accepted',
  'above-cap': 'Order exceeds the maximum notional',
  tick: 'Price must be a multiple of the tick size',
  step: 'Quantity must be a multiple of the step size',
  funds: 'Insufficient balance',
  'would-trigger': 'Trigger price is out of range',
};

/** Places, cancels and finds orders, and announces each change. */
export class OrderDesk {
  /** Orders that got an id but never reached the exchange's book. */
  private readonly unbooked = new Map<string, ShownOrder>();
  private readonly expiries = new Map<number, Release>();
  private unbookedCount = 0;

  constructor(
    private readonly stage: Stage,
    private readonly sockets: Sockets,
  ) {
    stage.exchange.on('order', (event) => this.changed(event));
    for (const order of stage.exchange.openOrders()) this.watchExpiry(order);
    stage.exchange.on('forgotten', () => this.unbooked.clear());
  }

  place(request: NewOrder): string {
    const { exchange, inject } = this.stage;
    if (inject.halted.has(request.symbol)) throw new CallError(400, 'Market is halted');
    const { lateRejection } = inject;
    inject.lateRejection = null;
    if (lateRejection !== null) return this.turnAway(request, 'rejected', lateRejection);
    try {
      const overtaken = this.selfMatches(request);
      const order = exchange.place(request);
      for (const resting of overtaken.filter(isLive)) exchange.cancel(resting.id);
      return orderIdOf(order);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.reason === 'would-take') return this.turnAway(request, 'cancelled', 'Post-only order would trade');
      throw new CallError(400, REFUSALS[error.reason] ?? 'Invalid order');
    }
  }

  cancel(id: string): void {
    const { exchange, inject } = this.stage;
    const found = this.find(id);
    if (!found) throw new CallError(404, 'Order not found');
    const { order } = found;
    if (!isLive(order)) throw new CallError(400, 'Order is no longer active');
    this.announce(show(order, 'pendingcancel'));
    if (inject.fillDuringCancel !== null) exchange.fill(order.id, inject.fillDuringCancel);
    inject.fillDuringCancel = null;
    if (isLive(order)) exchange.cancel(order.id);
  }

  cancelAll(): string[] {
    const ids = this.stage.exchange.openOrders().map(orderIdOf);
    for (const id of ids) this.cancel(id);
    return ids;
  }

  find(id: string): ShownOrder | undefined {
    const order = this.stage.exchange.orders.get(parseInt(id.slice(-12), 16));
    return order && orderIdOf(order) === id ? show(order) : this.unbooked.get(id);
  }

  list(includeClosed: boolean): ShownOrder[] {
    const { exchange } = this.stage;
    const booked = includeClosed ? [...exchange.orders.values()] : exchange.openOrders();
    const unbooked = [...this.unbooked.values()].filter(({ status }) => includeClosed || status === 'pendingsubmit');
    return [...booked.map((order) => show(order)), ...unbooked];
  }

  close(): void {
    for (const cancel of this.expiries.values()) cancel();
  }

  /** The account's own resting orders that the new one would meet before anybody else's. */
  private selfMatches({ symbol, side, price, stopPrice }: NewOrder): ExchangeOrder[] {
    const { exchange } = this.stage;
    const market = exchange.market(symbol);
    const bounds = [side === 'buy' ? market.ask[0] : market.bid[0], ...(price === undefined ? [] : [price])];
    const met = (resting: string): boolean =>
      bounds.every((bound) => (side === 'buy' ? big(resting).lte(bound) : big(resting).gte(bound)));
    if (stopPrice !== undefined) return [];
    return exchange
      .openOrders()
      .filter((order) => order.symbol === symbol && order.side !== side && order.status === 'open')
      .filter((order) => order.price !== undefined && met(order.price));
  }

  private turnAway(request: NewOrder, status: 'cancelled' | 'rejected', reason: string): string {
    const now = this.stage.clock.now();
    const totals = { quantity: request.quantity ?? '0', filled: '0', filledValue: '0', fees: '0' };
    const order: ExchangeOrder = { ...request, ...totals, id: 0, status: 'cancelled', createdAt: now, updatedAt: now };
    const id = uuid(now, ORDER_SERIES + 1, ++this.unbookedCount);
    const shown: ShownOrder = { id, status: 'pendingsubmit', reason: null, order };
    this.unbooked.set(id, shown);
    if (this.unbooked.size > KEPT_UNBOOKED) this.unbooked.delete(this.unbooked.keys().next().value as string);
    this.announce(shown);
    const finish = (): void => this.announce(Object.assign(shown, { status, reason }));
    if (status === 'rejected') this.stage.faults.later(LATE_REJECTION_MS, finish);
    else finish();
    return id;
  }

  private changed({ change, order, fill }: OrderEvent): void {
    const held = this.stage.exchange.orders.get(order.id);
    if (fill && held) held.notes = order.notes = { ...order.notes, fillPrice: fill.price };
    if (change === 'new') this.announce(show(order, 'pendingsubmit'));
    this.announce(show(order));
    this.watchExpiry(order);
  }

  private watchExpiry(order: ExchangeOrder): void {
    const { clock, exchange } = this.stage;
    const cancelAt = order.notes?.cancelAt;
    this.expiries.get(order.id)?.();
    this.expiries.delete(order.id);
    if (typeof cancelAt !== 'number' || !isLive(order)) return;
    this.expiries.set(
      order.id,
      clock.after(cancelAt - clock.now(), () => {
        if (exchange.openOrders().some(({ id }) => id === order.id)) exchange.cancel(order.id, 'expired');
      }),
    );
  }

  private announce(shown: ShownOrder): void {
    const { inject, stamps, switches } = this.stage;
    const timestamp = inject.equalTimestamps ? nanoseconds(shown.order.createdAt) : stamps.next();
    this.sockets.accountEvent('order', [streamOrder(shown, timestamp, switches)]);
  }
}
