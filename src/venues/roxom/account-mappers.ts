import type { OrderReport } from '../../model/broker';
import { big, decimal, nonZero, type Decimal } from '../../model/decimal';
import { excerpt } from '../../model/errors';
import type { OrderStatus, OrderType, TimeInForce } from '../../model/payloads';
import { asDecimal, asId, asObject, asString, lookUp, optional, WireError, type JsonObject } from '../../model/wire';
import { readSide } from './market-mappers';
import { asUnsigned, blankAsNull, btcReader, listIn, readStamp, textOf, toMs, type Stamp } from './wire';

export const BTC = 'BTC';

const STATUSES: Readonly<Record<string, OrderStatus>> = {
  pendingsubmit: 'pending',
  waitingtrigger: 'open',
  submitted: 'open',
  partiallyfilled: 'partial',
  // Not final: it can still fill.
  pendingcancel: 'open',
  filled: 'filled',
  partiallyfilledcancelled: 'cancelled',
  cancelled: 'cancelled',
  rejected: 'rejected',
  inactive: 'cancelled',
};
const TYPES: Readonly<Record<string, OrderType>> = {
  market: 'market',
  limit: 'limit',
  stop: 'stop',
  stoplimit: 'stopLimit',
};

/** One of Roxom's positions. A symbol can have had many. */
export interface PositionItem {
  id: string;
  symbol: string;
  /** Negative when short, zero when closed. */
  quantity: Decimal;
  averagePrice: Decimal | null;
  unrealizedPnl: Decimal | null;
  /** Contracts entered plus contracts exited: it only grows, so it orders updates whose stamps are equal. */
  turnover: number;
  stamp: Stamp | null;
  raw: unknown;
}

export interface BalanceItem {
  asset: string;
  total: Decimal;
  available: Decimal | null;
  stamp: Stamp | null;
  raw: unknown;
}

export interface BalanceEvent extends BalanceItem {
  before: Decimal | null;
}

const word = (value: unknown): string => textOf(value)?.toLowerCase() ?? '';

/** Zero stands for "none" in every price of an order or position. */
function readPrice(value: unknown, name: string, unit: unknown): Decimal | null {
  return nonZero(optional(btcReader(unit), readQuantity(value, name), name));
}

function readQuantity(value: unknown, name: string): Decimal | null {
  return optional(asUnsigned, blankAsNull(value), name);
}

function commonFields(
  item: JsonObject,
  filled: Decimal | null,
): Pick<OrderReport, 'symbol' | 'wireId' | 'side' | 'status' | 'filled' | 'reason'> {
  const stated = asString(item.status, 'status').toLowerCase();
  const status = lookUp(STATUSES, stated) ?? 'unknown';
  const unusual = stated === 'inactive' || status === 'unknown' ? `Roxom calls it ${stated}.` : null;
  const reason = textOf(item.reason) ?? unusual;
  return {
    symbol: asId(item.symbol, 'symbol'),
    wireId: textOf(item.clientOrderId),
    side: readSide(item.side),
    status: status === 'open' && nonZero(filled) !== null ? 'partial' : status,
    filled,
    reason: reason === null ? null : excerpt(reason),
  };
}

/** Older servers send only the id, symbol, status, quantities, average price and time. */
export function streamOrder(item: JsonObject, raw: unknown, now: number): OrderReport {
  const stamp = readStamp(item.timestamp);
  const type = lookUp(TYPES, word(item.orderType));
  const filled = readQuantity(item.executedQty, 'executedQty');
  const remaining = nonZero(readQuantity(item.remainingQty, 'remainingQty'));
  const summed = filled !== null && (remaining !== null || word(item.status) === 'filled');
  const quantity = nonZero(readQuantity(item.orderSize, 'orderSize'));
  return {
    ...commonFields(item, filled),
    id: asId(item.orderId, 'orderId'),
    type,
    venueType: textOf(item.orderType) ?? undefined,
    quantity: quantity ?? (summed ? decimal(big(filled).plus(remaining ?? 0)) : null),
    price: type === 'market' || type === 'stop' ? null : readPrice(item.limitPrice, 'limitPrice', item.unit),
    stopPrice: null,
    averagePrice: readPrice(item.avgPx, 'avgPx', item.unit),
    lastFillPrice: readPrice(item.fillPx, 'fillPx', item.unit),
    fees: optional(btcReader(item.unit), blankAsNull(item.filledFees), 'filledFees'),
    feeAsset: BTC,
    timeInForce: null,
    createdAt: null,
    time: toMs(stamp) ?? now,
    sequence: stamp === null ? undefined : BigInt(stamp.padEnd(19, '0')),
    raw,
  };
}

/** Older replies have no `amountFilled`, and what their `size` holds once an order is cancelled is not known. */
function filledOf(item: JsonObject, quantity: Decimal | null): Decimal | null {
  const stated = readQuantity(item.amountFilled, 'amountFilled');
  if (stated !== null || quantity === null) return stated;
  if (word(item.status) === 'filled') return quantity;
  const left = word(item.status) === 'partiallyfilled' ? readQuantity(item.size, 'size') : null;
  return left === null || big(left).gt(quantity) ? null : decimal(big(quantity).minus(left));
}

/** REST gives no average price, no fees and no time of the last change. */
export function restOrder(item: JsonObject, replyUnit: unknown, now: number): OrderReport {
  const unit = item.unit ?? replyUnit;
  const type = lookUp(TYPES, word(item.type ?? item.orderType));
  // A stop-loss for a whole position may have none.
  const quantity = nonZero(readQuantity(item.qty ?? item.quantity, 'qty'));
  return {
    ...commonFields(item, filledOf(item, quantity)),
    id: asId(item.id ?? item.orderId, 'id'),
    type,
    venueType: textOf(item.type ?? item.orderType) ?? undefined,
    quantity,
    price: type === 'market' || type === 'stop' ? null : readPrice(item.px ?? item.price, 'px', unit),
    stopPrice: readPrice(item.triggerPx, 'triggerPx', unit),
    averagePrice: null,
    timeInForce: lookUp<TimeInForce>({ gtc: 'gtc', ioc: 'ioc' }, word(item.timeInForce)),
    createdAt: toMs(readStamp(item.createdAt)),
    time: now,
    raw: item,
  };
}

/** A REST position names no symbol, so the caller does. */
export function readPosition(item: JsonObject, symbol: string, replyUnit: unknown, raw: unknown): PositionItem {
  const unit = item.unit ?? replyUnit;
  const size = asUnsigned(item.size, 'size');
  const closed = nonZero(size) === null || readStamp(item.closeDate) !== null;
  const sign = closed ? 0 : lookUp({ long: 1, short: -1 }, word(item.side));
  if (sign === null) throw new WireError('a position is neither long nor short');
  const amount = (name: string): number => Number(readQuantity(item[name], name) ?? 0);
  return {
    id: optional(asId, item.id, 'id') ?? symbol,
    symbol,
    quantity: closed ? '0' : decimal(big(size).times(sign)),
    averagePrice: readPrice(item.avgEntry, 'avgEntry', unit),
    unrealizedPnl: optional(btcReader(unit), blankAsNull(item.unrealizedPnl), 'unrealizedPnl'),
    turnover: amount('entryAmount') + amount('exitAmount'),
    stamp: readStamp(item.updatedAt ?? item.timestamp),
    raw,
  };
}

/** `amount` is only the change, and is never used. */
export function streamBalance(item: JsonObject, raw: unknown): BalanceEvent {
  const read = btcReader(item.unit);
  return {
    asset: BTC,
    total: read(item.balanceAfter, 'balanceAfter'),
    before: optional(read, item.balanceBefore, 'balanceBefore'),
    available: null,
    stamp: readStamp(item.timestamp),
    raw,
  };
}

/** The unit scales bitcoin alone. Older servers send one bare object. */
export function restBalances(reply: unknown): BalanceItem[] {
  const data = asObject(reply, 'the balance');
  const items = 'balances' in data ? listIn(data, 'balances') : [data];
  return items.map((item) => {
    const named = asId(item.asset ?? item.currency, 'asset').toUpperCase();
    const asset = named === 'SATS' ? BTC : named;
    const read = asset === BTC ? btcReader(named === 'SATS' ? 'sats' : (item.unit ?? data.unit)) : asDecimal;
    return {
      asset,
      total: read(item.current ?? item.balance, 'current'),
      available: optional(read, item.available, 'available'),
      stamp: readStamp(data.lastUpdated),
      raw: item,
    };
  });
}
