import type { Release } from './clock';
import type { Decimal } from './decimal';
import type { TickwireError } from './errors';
import type { Instrument } from './instrument';
import type { AccountInfo, OrderStatus, OrderType, Side, TimeInForce } from './payloads';

interface Report {
  /** Epoch ms of the change: the venue's, else the time of receipt. */
  time: number;
  /** Orders the reports about one thing where `time` is too coarse. Give it on all of them or on none. */
  sequence?: bigint;
  raw: unknown;
}

/** One sighting of an order, in a reply, an event or a query. Null means "not stated": what is known stays. */
export interface OrderReport extends Report {
  /** Unique within the symbol. */
  id: string;
  symbol: string;
  /** The client id that the venue holds, which for our own orders is `OrderTerms.wireId`. */
  wireId: string | null;
  side: Side | null;
  type: OrderType | null;
  status: OrderStatus;
  quantity: Decimal | null;
  /** The running total. */
  filled: Decimal | null;
  price: Decimal | null;
  stopPrice: Decimal | null;
  averagePrice: Decimal | null;
  timeInForce: TimeInForce | null;
  reason: string | null;
  /** When the venue created it. Needed to match a lost order on terms and time. */
  createdAt: number | null;
  /** Where the venue says so. An amendment keeps it. */
  postOnly?: boolean;
  /** The venue's own name of the order's type. */
  venueType?: string;
  /** The list that ties it to other orders, such as an OCO pair. */
  listId?: string;
  /** The venue moves its trigger with the market. */
  trailing?: boolean;
  /** It has no trigger. Stated only by a venue that may drop a stop's, and that else shows it for good. */
  lacksTrigger?: true;
  /** The id that it had until now, where the venue has given it a new one. */
  formerId?: string;
  /** For derived fills: the latest fill's price, and the running total of fees. */
  lastFillPrice?: Decimal | null;
  fees?: Decimal | null;
  feeAsset?: string | null;
}

export interface FillReport extends Report {
  /** Unique within the order, and the same in replies, events and queries. */
  id: string;
  orderId: string;
  symbol: string;
  /** Null takes the order's side. */
  side: Side | null;
  quantity: Decimal;
  price: Decimal | null;
  fee: Decimal | null;
  feeAsset: string | null;
  /** The venue has changed the fill of this `id`, and these are its new amounts. A quantity of zero undoes it. */
  corrected?: boolean;
}

/** The net position in a symbol: negative when short, zero when closed. */
export interface PositionReport extends Report {
  symbol: string;
  quantity: Decimal;
  averagePrice: Decimal | null;
  unrealizedPnl: Decimal | null;
}

export interface BalanceReport extends Report {
  asset: string;
  total: Decimal;
  available: Decimal | null;
}

/** Reports may be late, repeated or out of order; the account state sorts that out. */
export interface AccountSink {
  /** Events flow from now on and some may have been missed. Each call starts a reconciliation. */
  online(): void;
  /** Events have stopped until the next `online`. */
  offline(error: TickwireError): void;
  order(report: OrderReport): void;
  fill(report: FillReport): void;
  position(report: PositionReport): void;
  balance(report: BalanceReport): void;
  /** The venue acknowledged a cancel or an amendment of that order, and has now refused it. */
  changeRefused(symbol: string, orderId: string, error: TickwireError): void;
}

/** An order that has passed the checks: amounts are on their tick and step. */
export interface OrderTerms {
  instrument: Instrument;
  /** Our id on the wire: 22 letters and digits, which every venue takes, new for every order and amendment. */
  wireId: string;
  side: Side;
  type: OrderType;
  /** Exactly one is set; `value` only on a market order where the venue declares `marketValueOrders`. */
  quantity: Decimal | null;
  value: Decimal | null;
  price: Decimal | null;
  stopPrice: Decimal | null;
  /** Null leaves it to the venue's code, which picks what the order type needs. */
  timeInForce: TimeInForce | null;
  postOnly: boolean;
  native: Readonly<Record<string, unknown>>;
  /** It was sized at a delayed price, at which it fills on paper. */
  onDelayedPrice?: true;
  /** It carries out a bracket's stop or target. */
  isExit?: true;
  /** The broker may place less than the quantity, since the rest is sent after it. */
  mayBeCut?: true;
}

export interface OrderReference {
  instrument: Instrument;
  id: string;
}

/** A live order as the account state knows it. */
export interface LiveOrder extends OrderReference {
  wireId: string | null;
  quantity: Decimal | null;
  filled: Decimal;
  price: Decimal | null;
  stopPrice: Decimal | null;
  timeInForce: TimeInForce | null;
  venueType?: string;
  listId?: string;
  trailing?: boolean;
}

/** What an order call showed. The order that the call leaves standing, or ended, comes first. */
export interface BrokerReply {
  orders: OrderReport[];
  fills?: FillReport[];
  /** Legs that the venue refused while it took the rest of the call. */
  refusedLegs?: { wireId: string; error: TickwireError }[];
}

/** A further order that a request's `native` fields attach to it. */
export type AttachedLeg = Pick<OrderTerms, 'wireId' | 'side' | 'type' | 'quantity' | 'price' | 'stopPrice'>;

/** Exits that should rest at the venue together. Each leg becomes an ordinary order, reported under its `wireId`. */
export interface ExitTerms {
  instrument: Instrument;
  /** The side that closes: `sell` for a long. */
  side: Side;
  quantity: Decimal;
  /** It becomes a market order. With `trail`, `stopPrice` is where it starts, and the venue tightens it from now on. */
  stop: { wireId: string; stopPrice: Decimal; trail: Trail | null };
  /** A limit order. When one leg trades, the venue ends or shrinks the other. */
  target: { wireId: string; price: Decimal } | null;
}

export interface Trail {
  /** In price, on the tick, at the present price. */
  distance: Decimal;
  /** Set where the distance was asked for as a percentage of the best price. */
  percent: Decimal | null;
}

/** What the venue can hold of some exits, in one call. */
export interface HoldableExits {
  stop: boolean;
  trail: boolean;
  target: boolean;
}

/** A venue's own exits. They are cancelled, looked up and searched for like any order. */
export interface ExitBroker {
  /** The legs end with the position, so none can open a new one. */
  readonly tiedToPosition?: boolean;
  /** The legs rest in this process, so they work only while it runs and gets prices. */
  readonly restLocally?: boolean;
  /** The venue trails by a fixed distance, and knows no percentage. */
  readonly trailsByDistance?: boolean;
  /** A plain limit order may rest as the target of a position, since nothing but Tickwire can close that. */
  readonly holdsLoneTarget?: boolean;
  /** Cancelling one leg of a pair leaves the other. */
  readonly cancelsLegsAlone?: boolean;
  /** Order calls go out this far apart, so exits that fire together queue. */
  readonly orderGapMs?: number;
  /** How many stops may rest on that symbol at once. Null or absent where there is no such limit. */
  maxStops?(instrument: Instrument): number | null;
  /**
   * The price that sets the venue's stops of that side off, as it is now: the last trade, or a mark price. Null outside
   * regular hours, and where it is stale or not known. Absent where a resting stop cannot fail.
   */
  triggerPrice?(instrument: Instrument, side: Side): Promise<Decimal | null>;
  /**
   * From the symbol's rules alone, with no call. What it leaves out is watched. `position` is the net position to
   * judge by, where that is not the one at the venue.
   */
  holdable(terms: ExitTerms, position?: Decimal): HoldableExits;
  /**
   * Places what `holdable` allowed, under the rules of `Broker.place`. Each report in the reply carries its leg's
   * `wireId`, also on a venue that keeps no client ids. Legs that were placed but not as asked, such as a pair that is
   * not linked, are handed to `attempt.observed` and the call fails as `rejected`: the caller cancels them.
   */
  place(terms: ExitTerms, attempt: Attempt): Promise<BrokerReply>;
}

export interface AccountIdentity {
  /** The same for every key and login that reaches this account. */
  id: string;
  /** Each text of the `account` property that selects it; `""` too if it is the default. */
  names: string[];
}

/** The gate's hold on one order call. */
export interface Attempt {
  /** Aborts when the call may no longer go out. Pass it to whatever waits before sending. */
  readonly signal: AbortSignal;
  /**
   * Call it right before the bytes leave, with no wait between. It throws `denied` if it is too late. A failure before
   * it means "nothing was sent". After it only `rejected` and a `TransportError` that was not sent are believed;
   * any other failure starts a search for the outcome.
   */
  sending(): void;
  /** Hands over what a failing call still showed: half a cancel-replace, or an order id beside an error. */
  observed(reply: BrokerReply): void;
}

export interface FillQuery {
  instrument?: Instrument;
  orderId?: string;
  since?: number;
  /** No more are needed: the first from `since`, or else the newest. */
  limit?: number;
}

/**
 * One account, at a venue or on paper. It keeps no order state and never resends an order call.
 * Reads wait a short while for the link, then fail with `offline` or `auth`; lists hold all pages.
 */
export interface Broker {
  /** Starts the account's events. Called at most once at a time. */
  watch(sink: AccountSink): Release;

  /** The venue's clock now, in epoch ms, unmoved by a jump of ours. Null until known. Each `since` below is on it. */
  venueTime?(): number | null;
  /** Null where the venue does not say which account this is. */
  identify?(): Promise<AccountIdentity | null>;
  accounts(): Promise<AccountInfo[]>;
  /** Whole lists: what is missing from one is zero or closed. */
  balances(): Promise<BalanceReport[]>;
  positions(): Promise<PositionReport[]>;
  /** With an instrument, other orders may be left out where that is cheaper. */
  openOrders(instrument?: Instrument): Promise<OrderReport[]>;
  /** Open or finished. Null if the venue does not know it, which may be lag. */
  order(reference: OrderReference): Promise<OrderReport | null>;
  /**
   * Candidates for an order whose reply was lost, finished ones included: those with that `wireId` where the venue
   * has client ids, else all on the instrument that were created around `since` or later.
   */
  findOrders(instrument: Instrument, wireId: string, since: number): Promise<OrderReport[]>;
  /** Orders that changed since then, placed elsewhere or not, as far as the venue can list them at a fair cost. */
  recentOrders?(since: number, instruments: readonly Instrument[]): Promise<OrderReport[]>;
  /** Absent where fills are derived. */
  fills?(query: FillQuery): Promise<FillReport[]>;
  /** Milliseconds after sending from which "not found" proves that an order was never placed. Null if it never does. */
  readonly absenceProvesAfter: number | null;
  /** The reports of one change come together, no list lags behind them, and nobody else trades the account. */
  readonly reportsInStep?: boolean;
  /** It cancels what a market order cannot fill near the price, so such an order never waits, and may fall short. */
  readonly cutsMarketOrdersShort?: boolean;

  /**
   * The venue's own rules that need no call; paper orders pass it too. It throws `denied`, also for a `native` field
   * that would change one of ours, and returns the `native` fields that are not known to leave the value as it is.
   */
  vet(terms: OrderTerms): string[];
  /** The legs that `place` will send with these terms, each under an id that follows from `terms.wireId`. */
  attachedLegs?(terms: OrderTerms): AttachedLeg[];
  /** Absent where every exit is watched. */
  readonly exits?: ExitBroker;
  /** The venue's dry run, where it has one. Throws `rejected`; resolves with the venue's answer. */
  check?(terms: OrderTerms): Promise<unknown>;
  place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply>;
  /**
   * For a stop that was found with `lacksTrigger`: cancels what is left of it. Resolves with all that it has seen of the
   * order, and with the error that `place` gives where its reply shows the same.
   */
  pullIgnoredStop?(order: OrderReport): Promise<BrokerReply & { error: TickwireError }>;
  /** Report only what the venue confirmed: after a bare acknowledgement the list is empty, and events tell the rest. */
  cancel(order: OrderReference, attempt: Attempt): Promise<BrokerReply>;
  /** Whether that refusal of a cancel says that the venue has no such open order. */
  isNoSuchOrder?(refusal: TickwireError): boolean;
  /** Absent, or resolving with null before `sending`, where the gate should cancel one by one. */
  cancelAll?(instrument: Instrument | null, attempt: Attempt): Promise<BrokerReply | null>;
  /** `terms` is the whole amended order; its quantity is the new total, filled part included. */
  amend?(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply>;
  /** True if that amendment cancels the order and places the unfilled rest anew under `terms.wireId`. */
  amendReplaces?(order: LiveOrder, terms: OrderTerms): boolean;
}
