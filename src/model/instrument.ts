import type { Decimal } from './decimal';
import type { OrderType } from './payloads';

/** A null or absent bound is no rule, or an unknown one that is left to the venue. */
export interface AmountRules {
  stepSize?: Decimal | null;
  minQuantity?: Decimal | null;
  maxQuantity?: Decimal | null;
  minPrice?: Decimal | null;
  maxPrice?: Decimal | null;
  /** Bounds on an order's value in the quote currency. */
  minValue?: Decimal | null;
  maxValue?: Decimal | null;
  /** The step of a `value` that the venue turns into a quantity itself. */
  valueStep?: Decimal | null;
}

/** Something that can be quoted. A venue extends it with its own keys and gets the same object back in every call. */
export interface Instrument {
  /** The venue's spelling: unique on the venue, the same in every session, and itself resolvable. */
  readonly symbol: string;
  readonly name: string | null;
  /** The asset that a buy adds to the balances. Null where a buy opens a position instead. */
  readonly base: string | null;
  /** The currency of prices and of order values. */
  readonly currency: string | null;
  /** An order's value is quantity x price x this. */
  readonly multiplier: Decimal;
  /** Why no new order is possible, or null if one is. */
  readonly untradable: string | null;
  readonly orderTypes: readonly OrderType[];
  rules(type: OrderType): AmountRules;
  /** The tick at that price; null where unknown. */
  tickAt(price: Decimal, field: 'price' | 'stopPrice'): Decimal | null;
}
