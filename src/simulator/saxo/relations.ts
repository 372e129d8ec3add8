import type { Clock } from '../../model/clock';
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import { Refusal, type ExchangeOrder, type LinkRules, type OrderEvent } from '../exchange/types';
import type { SaxoOrder } from './order-request';

/** Cancelling one leg leaves the other. That a partial fill shrinks the other is a guess. */
export const OCO: LinkRules = { onFill: 'shrink', onCancel: 'keep', loserEndsAs: 'cancelled' };

export interface Relation {
  OrderRelation: 'StandAlone' | 'Oco' | 'IfDoneMaster' | 'IfDoneSlave' | 'IfDoneSlaveOco';
  related: ExchangeOrder[];
}

/** Legs outlive a front, as the exchange's orders do. */
const stores = new WeakMap<Exchange, Map<number, ExchangeOrder[]>>();

export function waitingLegsOf(exchange: Exchange): Map<number, ExchangeOrder[]> {
  const waiting = stores.get(exchange) ?? new Map<number, ExchangeOrder[]>();
  stores.set(exchange, waiting);
  return waiting;
}

/** Orders that are tied together, and the legs that wait for their entry to fill. */
export class Relations {
  /** A waiting leg has been placed, changed or cancelled. */
  onLeg: (leg: ExchangeOrder, fields: JsonObject) => void = () => undefined;
  /** By the entry's id. */
  private readonly waiting: Map<number, ExchangeOrder[]>;

  constructor(
    private readonly exchange: Exchange,
    private readonly clock: Clock,
  ) {
    this.waiting = waitingLegsOf(exchange);
    exchange.on('forgotten', () => this.waiting.clear());
  }

  waitingLegs(): ExchangeOrder[] {
    return [...this.waiting.values()].flat();
  }

  of({ id }: ExchangeOrder): Relation {
    const own = this.waiting.get(id) ?? [];
    if (own.length > 0) return { OrderRelation: 'IfDoneMaster', related: own };
    for (const [entryId, legs] of this.waiting) {
      const others = legs.filter((leg) => leg.id !== id);
      const entry = this.exchange.orders.get(entryId);
      if (others.length < legs.length && entry)
        return { OrderRelation: others.length > 0 ? 'IfDoneSlaveOco' : 'IfDoneSlave', related: [entry, ...others] };
    }
    const sibling = this.exchange.orders.has(id) ? this.exchange.sibling(id) : undefined;
    return sibling && isLive(sibling)
      ? { OrderRelation: 'Oco', related: [sibling] }
      : { OrderRelation: 'StandAlone', related: [] };
  }

  /** An order with an id that is not on the exchange. */
  draft(order: SaxoOrder): ExchangeOrder {
    const now = this.clock.now();
    const id = this.exchange.reserveId();
    return {
      ...order,
      id,
      status: 'waiting',
      filled: '0',
      filledValue: '0',
      fees: '0',
      createdAt: now,
      updatedAt: now,
    };
  }

  /** Throws a `Refusal`, and then the legs are not placed either. */
  placeEntry(entry: ExchangeOrder, legs: ExchangeOrder[]): void {
    if (legs.length > 0) this.waiting.set(entry.id, legs);
    try {
      this.exchange.place(entry);
    } catch (error) {
      this.waiting.delete(entry.id);
      throw error;
    }
  }

  /** False if no leg of that id is waiting. */
  cancelWaiting(id: number): boolean {
    for (const legs of this.waiting.values()) {
      const leg = legs.find((one) => one.id === id);
      if (!leg) continue;
      legs.splice(legs.indexOf(leg), 1);
      this.onLeg(leg, { Status: 'Cancelled', SubStatus: 'Confirmed' });
      return true;
    }
    return false;
  }

  /** The legs' events come before their entry's, which is the order that misleads a client most. */
  beforeEvent({ change, order }: OrderEvent): void {
    if (change !== 'new') return;
    for (const leg of this.waiting.get(order.id) ?? [])
      this.onLeg(leg, { Status: 'Placed', SubStatus: 'WaitCondition' });
  }

  afterEvent({ order }: OrderEvent): void {
    const legs = this.waiting.get(order.id);
    if (!legs || isLive(order)) return;
    this.waiting.delete(order.id);
    if (order.status === 'filled')
      this.activate(legs.map((leg) => ({ ...leg, notes: { ...leg.notes, waited: true } })));
    else for (const leg of legs) this.onLeg(leg, { Status: 'Cancelled', SubStatus: 'Confirmed' });
  }

  /** A stop that the price has already passed goes to market. */
  private activate(legs: ExchangeOrder[]): void {
    const [first, second] = legs;
    try {
      if (first && second) this.exchange.placeLinked(first, second, OCO);
      else if (first) this.exchange.place(first);
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      if (error.reason === 'would-trigger')
        this.activate(legs.map((leg) => ({ ...leg, stopPrice: undefined, trail: undefined })));
      else for (const leg of legs) this.onLeg(leg, { Status: 'Cancelled', SubStatus: 'Confirmed' });
    }
  }
}
