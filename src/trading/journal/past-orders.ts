import type { OrderState } from '../../account/order-state';
import type { Decimal } from '../../model/decimal';
import type { Placement } from './placement';
import type { PastOrder } from './records';

export function toPastOrder(placement: Placement, state: OrderState, worth: Decimal): PastOrder {
  const { time: placedAt, clientOrderId, request, currency, side, type } = placement;
  const { symbol, id, status, quantity, filled, price, stopPrice, averagePrice, timeInForce, reason, time } = state;
  const amounts = { quantity, filled, price, stopPrice, averagePrice, worth, currency };
  const terms = { symbol, side, type, timeInForce };
  return { event: 'past', time, placedAt, clientOrderId, request, id, status, reason, ...terms, ...amounts };
}

/**
 * The finished orders of a very busy day. All that is still asked of them is whether their `clientOrderId` is used and
 * what they were worth, so each is one flat object: a third of the memory, and of the time to read the journal.
 */
export class PastOrders {
  private readonly byClientId = new Map<string, PastOrder>();

  get all(): Iterable<PastOrder> {
    return this.byClientId.values();
  }

  add(order: PastOrder): void {
    const { placedAt = -Infinity } = this.byClientId.get(order.clientOrderId) ?? {};
    if (order.placedAt >= placedAt) this.byClientId.set(order.clientOrderId, order);
  }

  placementOf(clientOrderId: string): Placement | undefined {
    const order = this.byClientId.get(clientOrderId);
    return order && { ...order, event: 'place', time: order.placedAt, ref: '', outcome: 'accepted' };
  }

  /** Rarely asked, so it has no index. */
  find(symbol: string, id: string): OrderState | undefined {
    for (const order of this.all) if (order.id === id && order.symbol === symbol) return order;
    return undefined;
  }

  forgetBefore(time: number): void {
    for (const order of this.all)
      if (Math.max(order.time, order.placedAt) < time) this.byClientId.delete(order.clientOrderId);
  }
}
