import type { Decimal } from '../../model/decimal';
import type { OrderType, Side, TimeInForce } from '../../model/payloads';

/** The rules of a listing, which a venue may change from one day to the next. */
export interface ListingRules {
  tick: Decimal;
  step: Decimal;
  /** Caps on a market order. A stop above one is taken, and expires when it triggers. */
  maxMarketQuantity?: Decimal;
  maxMarketValue?: Decimal;
  maxLimitValue?: Decimal;
  /** A market order or a triggered stop trades within this share of the best price, and the rest of it expires. */
  maxSlippage?: Decimal;
  /** False where market orders are refused. */
  marketOrders?: boolean;
  /** Orders can be cancelled, but none is taken and none trades. */
  cancelOnly?: boolean;
}

export interface Listing extends ListingRules {
  symbol: string;
  name: string;
  /** The asset that a buy adds to the balances. Null where a buy opens a position. */
  base: string | null;
  currency: string;
  /** The first bid. */
  price: Decimal;
  /** The usual size of one level of the book. */
  lot: Decimal;
  /** It has no trades of its own, as in FX, so every quote counts for its stops. */
  quoteDriven?: boolean;
}

export interface FeeSchedule {
  /** A share of each fill's value. */
  rate: Decimal;
  /** Fees are paid in this listed asset, such as BNB, for as long as enough of it is free. */
  asset?: string;
}

export type PriceLevel = [price: Decimal, size: Decimal];

/** New sizes of the levels that changed; zero removes one. */
export interface BookChange {
  symbol: string;
  bids: PriceLevel[];
  asks: PriceLevel[];
  firstUpdateId: number;
  lastUpdateId: number;
  time: number;
}

export interface PublicTrade {
  symbol: string;
  id: number;
  price: Decimal;
  size: Decimal;
  takerSide: Side;
  time: number;
}

export interface Bar {
  start: number;
  open: Decimal;
  high: Decimal;
  low: Decimal;
  close: Decimal;
  volume: Decimal;
}

/** Give `percent` or `distance`. The trigger follows the trades from the next one on, and only ever tightens. */
export interface Trail {
  percent?: Decimal;
  distance?: Decimal;
  /** The smallest move of the trigger; one tick by default. */
  step?: Decimal;
  /** Trailing starts when the price comes to this, from the side on which the order's `stopPrice` would wait. */
  activationPrice?: Decimal;
}

/** How the two orders of a one-cancels-the-other pair act on each other. */
export interface LinkRules {
  /** `end`: a trigger or any fill ends the sibling. `shrink`: it is cut to what is left, and ends with the last fill. */
  onFill: 'end' | 'shrink';
  /** Whether the sibling ends too when one is cancelled or expires. */
  onCancel: 'end' | 'keep';
  /** The status of a sibling that a trigger or a fill has ended. */
  loserEndsAs: 'cancelled' | 'expired';
}

export interface NewOrder {
  /** From `Exchange.reserveId`, for an order that a venue names before it is placed. */
  id?: number;
  symbol: string;
  side: Side;
  type: OrderType;
  /** A market order may give `value` instead. */
  quantity?: Decimal;
  value?: Decimal;
  price?: Decimal;
  /** With `trail` it is the first trigger, and may be left out. */
  stopPrice?: Decimal;
  trail?: Trail;
  timeInForce: TimeInForce;
  postOnly?: boolean;
  /** The stop triggers on a move in the order's favour. */
  takeProfit?: boolean;
  /** A buy pays its fee out of the base asset that it receives. */
  feeInBase?: boolean;
  clientId?: string;
  /** Whatever the front wants to remember with the order. */
  notes?: Record<string, unknown>;
}

export type Amendment = Pick<Partial<NewOrder>, 'quantity' | 'price' | 'stopPrice' | 'trail' | 'clientId' | 'notes'>;

export interface ExchangeOrder extends NewOrder {
  id: number;
  quantity: Decimal;
  /** `waiting` is a stop that has not triggered. An `open` order may be partly filled. */
  status: 'waiting' | 'open' | 'filled' | 'cancelled' | 'expired';
  filled: Decimal;
  filledValue: Decimal;
  fees: Decimal;
  /** Shared by the two orders of a pair, also after one has ended. */
  linkId?: number;
  /** It ended because its sibling triggered or traded. */
  lostToSibling?: boolean;
  /** It ended because it would have traded outside the takers' range. */
  outOfRange?: boolean;
  /** When a trailing stop first set its trigger, which is `stopPrice` from then on. */
  trailingSince?: number;
  createdAt: number;
  updatedAt: number;
}

export interface ExchangeFill {
  id: number;
  orderId: number;
  symbol: string;
  side: Side;
  quantity: Decimal;
  price: Decimal;
  fee: Decimal;
  /** The listing's currency, unless the order has `feeInBase` or the fee schedule names an asset. */
  feeAsset: string;
  maker: boolean;
  time: number;
}

export interface OrderEvent {
  change: 'new' | 'triggered' | 'fill' | 'amended' | 'cancelled' | 'expired';
  /** A copy, as the order stood right after the change. */
  order: ExchangeOrder;
  fill?: ExchangeFill;
}

export interface Funds {
  asset: string;
  total: Decimal;
  /** Held for open orders. */
  locked: Decimal;
}

export interface ExchangePosition {
  symbol: string;
  quantity: Decimal;
  averagePrice: Decimal;
}

export interface ExchangeEvents {
  book: [BookChange];
  trade: [PublicTrade];
  order: [OrderEvent];
  /** A trailing stop has moved its trigger. A copy of the order. */
  trail: [ExchangeOrder];
  balance: [Funds];
  /** Comes before the `balance` event that shows it. */
  deposit: [{ asset: string; amount: Decimal }];
  position: [ExchangePosition];
  /** The book has moved, and no trade follows. */
  quote: [symbol: string];
  rules: [Listing];
  /** Comes before anything is rescaled. */
  split: [symbol: string, ratio: Decimal];
  /** Every order and fill is gone, with no event of its own. */
  forgotten: [];
  /** A front has changed an order that it holds itself. */
  offBook: [];
}

export type RefusalReason =
  | 'symbol'
  | 'cancel-only'
  | 'no-market-orders'
  | 'above-cap'
  | 'tick'
  | 'step'
  | 'funds'
  | 'would-take'
  | 'would-trigger'
  | 'no-such-order'
  | 'finished'
  | 'below-filled';

/** The exchange said no and changed nothing. Each front words it as its venue would. */
export class Refusal extends Error {
  constructor(readonly reason: RefusalReason) {
    super(`Refused: ${reason}`);
  }
}
