/** What flows receive: plain JSON, numbers for amounts, strings for ids, epoch ms for time, null for "not given". */
import type { Side, OrderType, TimeInForce, ControlEvent, OrderStatus, TRADE_STATUSES } from './vocabulary';

export * from './vocabulary';

interface MarketPayload {
  symbol: string;
  price: number | null;
  time: number;
  /** Present only when the venue's prices are delayed. */
  delayedMinutes?: number;
  /** Present only on a price that nobody could trade at now, as in a closed market. No alert or exit acts on it. */
  indicative?: true;
}

export interface Quote extends MarketPayload {
  bid: number | null;
  ask: number | null;
  bidSize: number | null;
  askSize: number | null;
}

export interface Ticker extends MarketPayload {
  open: number | null;
  high: number | null;
  low: number | null;
  volume: number | null;
  changePercent: number | null;
}

export interface Trade extends MarketPayload {
  size: number | null;
  /** The taker's side. */
  side: Side | null;
  id: string | null;
  /** Present only on a trade that was agreed away from the market. It moves no price. */
  offMarket?: true;
}

export type Level = [price: number, size: number];

export interface Book extends MarketPayload {
  bids: Level[];
  asks: Level[];
}

export interface Candle extends MarketPayload {
  interval: string;
  open: number | null;
  high: number | null;
  low: number | null;
  close: number | null;
  volume: number | null;
  closed: boolean;
  /** Present only where Tickwire built the candle from trades or quotes. */
  built?: true;
  /** Present once the venue has restated earlier candles, as after a split: when that was noticed. */
  revisedAt?: number;
}

export interface Order {
  id: string | null;
  clientOrderId: string | null;
  symbol: string;
  side: Side | null;
  type: OrderType | null;
  status: OrderStatus;
  quantity: number | null;
  filled: number;
  /** `filled`, less the fees that were taken in the asset bought. Null while such a fee is not known yet. */
  netFilled: number | null;
  price: number | null;
  stopPrice: number | null;
  averagePrice: number | null;
  timeInForce: TimeInForce | null;
  /** The venue's own name of its type, and the list, such as an OCO pair, that ties it to other orders. */
  venueType: string | null;
  listId: string | null;
  reason: string | null;
  paper: boolean;
  time: number;
}

export interface Fill {
  id: string;
  orderId: string;
  clientOrderId: string | null;
  symbol: string;
  side: Side | null;
  quantity: number;
  price: number | null;
  fee: number | null;
  feeAsset: string | null;
  paper: boolean;
  time: number;
}

export interface Position {
  symbol: string;
  quantity: number;
  averagePrice: number | null;
  unrealizedPnl: number | null;
  paper: boolean;
  time: number;
}

export interface Balance {
  asset: string;
  total: number;
  available: number | null;
  paper: boolean;
  time: number;
}

export type BracketStatus = 'waiting' | 'active' | 'closing' | 'closed' | 'cancelled' | 'unprotected';
export type ExitReason = 'stopLoss' | 'takeProfit' | 'trailingStop' | 'close';
/** `venue` works with Node-RED off. With `mixed`, the stop rests at the venue and the rest is watched. */
export type HeldBy = 'venue' | 'mixed' | 'tickwire';

/** A holding or position with its exits. */
export interface Bracket {
  /** The `clientOrderId` of the entry, or of the `protect` request. */
  id: string;
  symbol: string;
  /** The entry's side: `buy` for a long. */
  side: Side;
  status: BracketStatus;
  /** What the exits cover; once it has ended, what they covered. */
  quantity: number;
  entryPrice: number | null;
  /** Each exit's present price. A trailing stop has none until it trails. */
  stopLoss: number | null;
  takeProfit: number | null;
  trailingStop: number | null;
  heldBy: HeldBy | null;
  exitReason: ExitReason | null;
  exitPrice: number | null;
  /** In the symbol's currency, after fees. */
  profit: number | null;
  /** The venue did not state a price or a fee. */
  estimated: boolean;
  /** Why it is unprotected, was cancelled, or left something unsold. */
  reason: string | null;
  paper: boolean;
  time: number;
}

/** `signal` is a plain order of the flow. */
export type TradeExitReason = ExitReason | 'signal';

/** What one entry order bought or sold short, and what became of it. It is flat, so that the csv node can write it. */
export interface TradeRow {
  /** The `clientOrderId` of the entry, or of the `protect` request. */
  id: string;
  strategy: string | null;
  symbol: string;
  /** The entry's side: `buy` for a long. */
  side: Side;
  status: (typeof TRADE_STATUSES)[number];
  /** What the entry brought, less a fee in the asset. */
  quantity: number;
  entryTime: number;
  entryPrice: number | null;
  /** Null until a part has left. The time and reason are those of the last part. */
  exitTime: number | null;
  exitPrice: number | null;
  exitReason: TradeExitReason | null;
  fees: number;
  /** What has been realised, after fees, and that as a share of what the part had cost. */
  profit: number | null;
  profitPercent: number | null;
  currency: string | null;
  /** The venue did not state a price or a fee. */
  estimated: boolean;
  paper: boolean;
  entryDate: string;
  exitDate: string | null;
}

/** An open trade, with what it still holds. */
export interface OpenTrade extends TradeRow {
  /** The coin, where the holding is a balance. */
  base: string | null;
  held: number;
  /** What one unit of that cost, with its share of the entry's fees. Null for a holding that was taken over. */
  unitCost: number | null;
}

/** What is known of an account now, read from memory. */
export interface AccountOverview {
  halted: boolean;
  /** False while the venue's events do not flow, so that the lists may be out of date. */
  current: boolean;
  balances: Balance[];
  positions: Position[];
  orders: Order[];
  unknownOrders: Order[];
  /** Those that have not ended. */
  brackets: Bracket[];
  /** The ids of those that `release` would confirm. */
  unconfirmed: string[];
  /** The latest, oldest first. */
  fills: Fill[];
}

export interface Control {
  event: ControlEvent;
  message: string;
  time: number;
  symbol?: string;
  detail?: unknown;
}

/** A row of the `search` query. */
export interface SymbolMatch {
  symbol: string;
  name: string | null;
}

/** The answer to the `instrument` query. `tickSize` holds at the present price. */
export interface InstrumentInfo extends SymbolMatch {
  base: string | null;
  currency: string | null;
  tradable: boolean;
  orderTypes: OrderType[];
  tickSize: number | null;
  stepSize: number | null;
  minQuantity: number | null;
  maxQuantity: number | null;
  minValue: number | null;
  multiplier: number;
}

/** A market's regular hours. An auction, a halt and trading before or after them are not open. */
export interface Hours {
  /** Null where the venue does not tell. */
  open: boolean | null;
  /** The next opening and the next close. Null where that is not known, or never comes. */
  opensAt: number | null;
  closesAt: number | null;
}

/** The answer to the `hours` query. */
export interface SymbolHours extends Hours {
  symbol: string;
}

/** A row of the `accounts` query. */
export interface AccountInfo {
  id: string;
  name: string | null;
  currency: string | null;
  /** Whether this connection uses it. */
  selected: boolean;
}

export interface Payloads {
  quote: Quote;
  ticker: Ticker;
  trade: Trade;
  book: Book;
  candle: Candle;
  order: Order;
  fill: Fill;
  position: Position;
  balance: Balance;
  bracket: Bracket;
  closedTrade: TradeRow;
  control: Control;
}

export type Kind = keyof Payloads;

/** One event for one listener, who owns every object in it. */
export interface Message<K extends Kind = Kind> {
  topic: string;
  kind: K;
  venue: string;
  environment: string;
  payload: Payloads[K];
  raw?: unknown;
  /** True on account messages that give the current state rather than a change. */
  snapshot?: boolean;
  /** True on a fill that may have been emitted before a crash. */
  redelivered?: boolean;
}
