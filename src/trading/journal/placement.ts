import { sameAmount, type OrderState } from '../../account/order-state';
import type { OrderReport, OrderTerms } from '../../model/broker';
import { big, type Decimal } from '../../model/decimal';
import { stepOf } from '../../model/instrument';
import type { OrderType, Side, TimeInForce, TradeExitReason } from '../../model/payloads';
import type { JsonObject } from '../../model/wire';
import type { Booked } from './trade-record';

/** `released` is an unknown outcome that no longer blocks its id or an identical order. */
export type Outcome = 'accepted' | 'rejected' | 'denied' | 'unknown' | 'released';

/** A new order or an amendment, written before it is sent. */
export interface Placement {
  event: 'place' | 'amend';
  time: number;
  /** Our id on the wire. */
  ref: string;
  clientOrderId: string;
  symbol: string;
  side: Side;
  type: OrderType;
  quantity?: Decimal;
  value?: Decimal;
  price?: Decimal;
  stopPrice?: Decimal;
  timeInForce?: TimeInForce;
  postOnly?: true;
  native?: JsonObject;
  /** What it adds to the day's value, in `currency`. */
  worth?: Decimal;
  currency?: string;
  multiplier?: Decimal;
  base?: string;
  permanentId?: string;
  step?: Decimal;
  /** The best guess of its price, for where the venue names none. */
  expectedPrice?: Decimal;
  reduceOnly?: true;
  /** Its quantity is a share of what the exits and other open orders leave free. */
  byShare?: true;
  strategy?: string;
  /** It is the entry of a bracket. */
  hasExits?: true;
  /** The keys of the trades that it closes first, and why it does. */
  closes?: string[];
  exitReason?: TradeExitReason;
  /** The node that placed it, or its bracket. */
  by?: string;
  /** An exit or a `close`. They pass the limits, and have order rates of their own. */
  exit?: true;
  /** Made by `close`, which leaves something or does not. */
  close?: 'part' | 'all';
  /** The entry whose `native` fields attached it. */
  legOf?: string;
  /** The bracket whose exit it is. */
  exitOf?: string;
  /** Shared by the legs of which only one can trade. */
  pair?: string;
  /** The venue ends it with the position, so it takes nothing from other orders. */
  tied?: true;
  /** A digest of the request before rounding. */
  request: string;
  /** Orders with the same terms that were there before it. */
  lookalikes?: string[];
  /** The order that an amendment changes, and whether a new order takes its place. */
  amends?: string;
  replaces?: true;
  /** Learnt later. They are in this line only where it was carried over from an older file. */
  outcome?: Outcome;
  id?: string;
  cancelWanted?: true;
  /** The venue dropped its trigger, and took it as a plain order. */
  stopIgnored?: true;
  booked?: Booked;
}

/** What is absent is left out of the line. */
export function statedTerms(
  terms: OrderTerms,
): Omit<Placement, 'event' | 'time' | 'ref' | 'clientOrderId' | 'request'> {
  const { symbol, permanentId, base, currency, multiplier } = terms.instrument;
  return {
    symbol,
    side: terms.side,
    type: terms.type,
    quantity: terms.quantity ?? undefined,
    value: terms.value ?? undefined,
    price: terms.price ?? undefined,
    stopPrice: terms.stopPrice ?? undefined,
    timeInForce: terms.timeInForce ?? undefined,
    postOnly: terms.postOnly || undefined,
    native: Object.keys(terms.native).length > 0 ? terms.native : undefined,
    base: base ?? undefined,
    permanentId,
    step: stepOf(terms.instrument),
    currency: currency ?? undefined,
    multiplier: multiplier === '1' ? undefined : multiplier,
  };
}

export type StatedOrder = Pick<
  OrderState | OrderReport,
  'symbol' | 'side' | 'type' | 'quantity' | 'price' | 'stopPrice'
>;

/** A market order with a price goes to the venue as a limit. */
export function standsInForMarket({ type, price }: Pick<StatedOrder, 'type' | 'price'>): boolean {
  return type === 'market' && Boolean(price);
}

/** Whether an order could be that placement. What the venue leaves out does not count against it. */
export function fits(placement: Placement, order: StatedOrder): boolean {
  const { symbol, side, type } = placement;
  const sameType = standsInForMarket(placement)
    ? (order.type ?? 'limit') === 'limit' || standsInForMarket(order)
    : (order.type ?? type) === type;
  const sameKind = order.symbol === symbol && (order.side ?? side) === side && sameType;
  const fitsIn = (field: 'quantity' | 'price' | 'stopPrice'): boolean =>
    !placement[field] || !order[field] || sameAmount(placement[field], order[field]);
  // An exit that is tied to the position shrinks with it.
  const hasShrunk = placement.tied === true && big(order.quantity ?? 0).lt(placement.quantity ?? 0);
  return sameKind && (hasShrunk || fitsIn('quantity')) && fitsIn('price') && fitsIn('stopPrice');
}

/** Whether an order could be that stop, taken by the venue with its trigger dropped. */
export function fitsWithoutTrigger(placement: Placement, order: StatedOrder): boolean {
  if (placement.stopPrice === undefined || order.stopPrice) return false;
  return fits({ ...placement, type: placement.price === undefined ? 'market' : 'limit' }, order);
}

export function describePlacement({ side, quantity, value, symbol, clientOrderId }: Placement): string {
  return `${side} ${quantity ?? `${value} worth of`} ${symbol} (${clientOrderId})`;
}
