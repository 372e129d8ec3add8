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
  /** Where a symbol can be renamed: a text that `resolve` finds it by under any name. */
  readonly permanentId?: string;
  readonly name: string | null;
  /** The asset that a buy adds to the balances. Null where a buy opens a position instead. */
  readonly base: string | null;
  /** The currency of prices and of order values. */
  readonly currency: string | null;
  /** The venue names no currency for it, so `currency` is the holding's or the account's, if either is known. */
  readonly assumesCurrency?: boolean;
  /** An order's value is quantity x price x this. */
  readonly multiplier: Decimal;
  /** True where the venue takes no cash for a position, as for a future or CFD: it adds only its open profit to an account. */
  readonly margined?: boolean;
  /** Why no new order is possible, or null if one is. */
  readonly untradable: string | null;
  readonly orderTypes: readonly OrderType[];
  rules(type: OrderType): AmountRules;
  /** The tick at that price; null where unknown. */
  tickAt(price: Decimal, field: 'price' | 'stopPrice'): Decimal | null;
}

/** The step on which a holding can be sold. */
export function stepOf(instrument: Instrument): Decimal | undefined {
  return instrument.rules('market').stepSize ?? instrument.rules('limit').stepSize ?? undefined;
}

/** One `base` costs `price` of `quote`. */
export interface PairPrice {
  base: string;
  quote: string;
  price: number;
}

export interface Rates {
  pairs: PairPrice[];
  /** Assets that are another under a name of the venue's own, such as a coin that is lent out. */
  aliases?: Record<string, string>;
}

/** What a venue says that a whole account is worth: cash, positions and what is not booked yet. */
export interface Equity {
  currency: string;
  total: number;
  /** The cash balance in the same answer. It tells a deposit from a gain before the balance's own event has come. */
  cash?: number;
}

/**
 * What a session adds for valuing a portfolio. Each call comes about once a minute, for up to some hundred holdings,
 * and must leave room for orders. It fails if the venue is down; what merely has no price is left out.
 */
export interface Valuation {
  /** The pairs that link those currencies and coins, directly or through one other. More do no harm. */
  rates?(assets: readonly string[]): Promise<Rates>;
  /** By symbol; a closed market's last price counts. Where this is absent, each is quoted on its own. */
  prices?(instruments: readonly Instrument[]): Promise<Map<string, number>>;
  /** Absent where balances and positions add up to it. */
  equity?(): Promise<Equity>;
}
