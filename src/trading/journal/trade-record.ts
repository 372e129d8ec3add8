/** Trades as the journal holds them. They are replaced, never changed. */
import type { Decimal } from '../../model/decimal';
import type { Side, TradeExitReason } from '../../model/payloads';
import { isObject } from '../../model/wire';
import { isAmount, isAmountOrAbsent, isText } from './field-checks';

/** What some fills add up to. `cost` and `fees` are in the symbol's currency. */
export interface Traded {
  /** What the holding gained or lost: `filled`, less a buy's fee in the asset. */
  readonly quantity: Decimal;
  readonly filled: Decimal;
  readonly cost: Decimal;
  readonly fees: Decimal;
}

/** What a trade must know of its instrument when the venue cannot be asked. */
export interface TradedInstrument {
  readonly symbol: string;
  readonly permanentId?: string;
  readonly base?: string;
  readonly currency?: string;
  readonly multiplier: Decimal;
  readonly step?: Decimal;
}

export interface TradeState extends TradedInstrument {
  /** The `ref` of its entry. Unlike `id`, it is never used again. */
  readonly key: string;
  readonly id: string;
  readonly strategy?: string;
  readonly side: Side;
  readonly entry: Traded;
  readonly exit: Traded;
  readonly entryTime: number;
  readonly exitTime?: number;
  readonly exitReason?: TradeExitReason;
  /** The venue did not state a price or a fee. */
  readonly estimated?: true;
  /** Tickwire did not buy all of it, so its cost is what it was worth when it got its exits. */
  readonly takenOver?: true;
  /** The orders that keep it open: an entry that can still fill, and any whose fills have not all come. */
  readonly awaits?: readonly string[];
  /** How much of it the account does not show, with no sale to explain that. */
  readonly missing?: Decimal;
  /** The holding has shrunk by a sale that the journal does not have, and that may have been this trade's exit. */
  readonly mayBeSold?: true;
  /** How many shares each one that it bought has become. Its quantities count the new ones. */
  readonly split?: Decimal;
  readonly closed?: true;
  /** It is in the file of closed trades. */
  readonly filed?: true;
}

/** How much of an order is in the trades already, and in which. */
export interface Booked {
  readonly traded: Traded;
  readonly shares: readonly { readonly trade: string; readonly filled: Decimal }[];
}

/** What the account holds of one asset or position beside its trades. A difference from it needs an explanation. */
export interface HoldingRecord {
  readonly name: string;
  /** Negative when short. */
  readonly unowned: Decimal;
  /** It takes in what was traded elsewhere until then. */
  readonly time: number;
  /** The position when it last agreed with the trades. A split changes its quantity, and not its cost. */
  readonly position?: { readonly quantity: Decimal; readonly averagePrice: Decimal };
}

/** One line, so that a crash cannot part a fill from the trades that it changed. */
export interface TradeChange {
  trades: TradeState[];
  holding?: HoldingRecord;
  order?: { ref: string; booked: Booked };
}

export type TradeRecord = ({ event: 'trades' } & TradeChange) | { event: 'filed'; keys: string[] };

/** Two symbols with one base asset draw on one holding. */
export function holdingName({ symbol, base }: { symbol: string; base?: string | null }): string {
  return base ?? symbol;
}

function isTime(time: unknown): boolean {
  return typeof time === 'number' && !Number.isNaN(new Date(time).getTime());
}

export function isSoundTraded(traded: unknown): boolean {
  return isObject(traded) && [traded.quantity, traded.filled, traded.cost, traded.fees].every(isAmount);
}

export function isSoundTrade(trade: unknown): trade is TradeState {
  return (
    isObject(trade) &&
    [trade.key, trade.id, trade.symbol, trade.side].every(isText) &&
    [trade.entryTime, trade.exitTime ?? 0].every(isTime) &&
    isAmount(trade.multiplier) &&
    [trade.step, trade.missing, trade.split].every(isAmountOrAbsent) &&
    [trade.entry, trade.exit].every(isSoundTraded)
  );
}

export function isSoundBooked(booked: unknown): boolean {
  if (!isObject(booked) || !Array.isArray(booked.shares)) return false;
  return isSoundTraded(booked.traded) && booked.shares.every((share) => isObject(share) && isAmount(share.filled));
}

export function isSoundTradeChange({ trades, holding, order }: Record<string, unknown>): boolean {
  return (
    Array.isArray(trades) &&
    trades.every(isSoundTrade) &&
    (holding === undefined || (isObject(holding) && isText(holding.name) && isAmount(holding.unowned))) &&
    (order === undefined || (isObject(order) && isText(order.ref) && isSoundBooked(order.booked)))
  );
}
