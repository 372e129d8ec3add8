import type { BalanceReport, BrokerReply, FillReport, OrderReport } from '../../model/broker';
import { big, decimal, nonZero, type Decimal } from '../../model/decimal';
import { excerpt } from '../../model/errors';
import type { OrderStatus, OrderType, Side, TimeInForce } from '../../model/payloads';
import {
  asBoolean,
  asDecimal,
  asId,
  asNumber,
  asObject,
  asObjects,
  asString,
  lookUp,
  optional,
} from '../../model/wire';
import type { JsonObject } from '../../model/wire';

const STATUSES: Readonly<Record<string, OrderStatus>> = {
  NEW: 'open',
  PENDING_NEW: 'pending',
  PENDING_CANCEL: 'open',
  PARTIALLY_FILLED: 'partial',
  FILLED: 'filled',
  CANCELED: 'cancelled',
  REJECTED: 'rejected',
  EXPIRED: 'expired',
  EXPIRED_IN_MATCH: 'expired',
};
/** A take-profit triggers the other way round from a stop, so it has no type of ours. */
const TYPES: Readonly<Record<string, OrderType>> = {
  MARKET: 'market',
  LIMIT: 'limit',
  LIMIT_MAKER: 'limit',
  STOP_LOSS: 'stop',
  STOP_LOSS_LIMIT: 'stopLimit',
};
const SIDES: Readonly<Record<string, Side>> = { BUY: 'buy', SELL: 'sell' };
const TIMES_IN_FORCE: Readonly<Record<string, TimeInForce>> = { GTC: 'gtc', IOC: 'ioc', FOK: 'fok' };
const AVERAGE_DIGITS = 15;
const NO_LIST = -1;

type FullReply = Required<Pick<BrokerReply, 'orders' | 'fills'>>;

const amountIn = (value: unknown, name: string): Decimal | null => optional(asDecimal, value, name);

/** One order under the names that replies and queries use. An amendment's reply has names of its own. */
export function toOrder(record: JsonObject, now: number, raw: unknown = record): OrderReport {
  const filled = amountIn(record.executedQty, 'executedQty');
  const cost = amountIn(record.cummulativeQuoteQty ?? record.cumulativeQuoteQty, 'cummulativeQuoteQty');
  const reason = [record.expiryReason, record.rejectReason].find((text) => typeof text === 'string' && text !== 'NONE');
  // After a cancel or an amendment, the order's own id is the "original" one.
  const wireId = [record.origClientOrderId, record.clientOrderId].find(
    (text) => typeof text === 'string' && text !== '',
  );
  const type = lookUp(TYPES, record.type);
  const listId = record.orderListId === NO_LIST ? null : optional(asId, record.orderListId, 'orderListId');
  return {
    id: asId(record.orderId, 'orderId'),
    symbol: asString(record.symbol, 'symbol'),
    wireId: optional(asString, wireId, 'clientOrderId'),
    side: lookUp(SIDES, record.side),
    type,
    // A bare acknowledgement has no status.
    status:
      record.status === undefined ? 'pending' : (lookUp(STATUSES, asString(record.status, 'status')) ?? 'unknown'),
    quantity: nonZero(amountIn(record.origQty ?? record.qty, 'origQty')),
    filled,
    price: nonZero(amountIn(record.price, 'price')),
    stopPrice: nonZero(amountIn(record.stopPrice, 'stopPrice')),
    // The cost is negative on some old orders, for "not available".
    averagePrice:
      nonZero(filled) && cost && big(cost).gt(0)
        ? decimal(
            big(cost)
              .div(filled ?? 1)
              .prec(AVERAGE_DIGITS),
          )
        : null,
    timeInForce: type === 'market' ? null : lookUp(TIMES_IN_FORCE, record.timeInForce),
    postOnly: record.type === 'LIMIT_MAKER',
    venueType: typeof record.type === 'string' ? excerpt(record.type, 40) : undefined,
    listId: listId ?? undefined,
    trailing: Number(record.trailingDelta) > 0 || undefined,
    reason: typeof reason === 'string' ? excerpt(reason) : null,
    createdAt: optional(asNumber, record.time, 'time'),
    time: optional(asNumber, record.transactTime ?? record.updateTime, 'transactTime') ?? now,
    raw,
  };
}

export function eventOrder(event: JsonObject): OrderReport {
  const record = {
    symbol: event.s,
    orderId: event.i,
    orderListId: event.g,
    clientOrderId: event.c,
    origClientOrderId: event.C,
    side: event.S,
    type: event.o,
    status: event.X ?? null,
    origQty: event.q,
    executedQty: event.z,
    cummulativeQuoteQty: event.Z,
    price: event.p,
    stopPrice: event.P,
    trailingDelta: event.d,
    timeInForce: event.f,
    rejectReason: event.r,
    expiryReason: event.eR,
    time: event.O,
  };
  return toOrder(record, asNumber(event.T ?? event.E, 'T'), event);
}

function toFill(
  order: Pick<FillReport, 'orderId' | 'symbol' | 'side' | 'time'>,
  fields: JsonObject,
  raw: unknown,
): FillReport {
  return {
    ...order,
    id: asId(fields.tradeId ?? fields.id, 'the trade id'),
    quantity: asDecimal(fields.qty, 'qty'),
    price: asDecimal(fields.price, 'price'),
    fee: amountIn(fields.commission, 'commission'),
    feeAsset: optional(asString, fields.commissionAsset, 'commissionAsset'),
    raw,
  };
}

export function eventFill(event: JsonObject): FillReport | null {
  if (event.x !== 'TRADE') return null;
  const { id: orderId, symbol, side, time } = eventOrder(event);
  const { t, l, L, n, N } = event;
  return toFill({ orderId, symbol, side, time }, { id: t, qty: l, price: L, commission: n, commissionAsset: N }, event);
}

export function tradeFill(trade: JsonObject): FillReport {
  const side = asBoolean(trade.isBuyer, 'isBuyer') ? 'buy' : 'sell';
  const orderId = asId(trade.orderId, 'orderId');
  const symbol = asString(trade.symbol, 'symbol');
  const time = asNumber(trade.time, 'time');
  return toFill({ orderId, symbol, side, time }, trade, trade);
}

/** The result of a place or cancel. Cancelling a leg of a list gives a report of the whole list. */
export function toReply(result: unknown, now: number): FullReply {
  const report = asObject(result, 'the result');
  if (report.orderReports !== undefined) {
    return { orders: asObjects(report.orderReports, 'orderReports').map((leg) => toOrder(leg, now)), fills: [] };
  }
  const order = toOrder(report, now);
  const { id: orderId, symbol, side, time } = order;
  const fills = optional(asObjects, report.fills, 'fills') ?? [];
  return { orders: [order], fills: fills.map((fill) => toFill({ orderId, symbol, side, time }, fill, fill)) };
}

export function joinReplies(replies: readonly FullReply[]): FullReply {
  return { orders: replies.flatMap(({ orders }) => orders), fills: replies.flatMap(({ fills }) => fills) };
}

function toBalance(asset: unknown, free: unknown, locked: unknown, time: number, raw: unknown): BalanceReport {
  const available = asDecimal(free, 'free');
  return {
    asset: asString(asset, 'asset'),
    total: decimal(big(available).plus(asDecimal(locked, 'locked'))),
    available,
    time,
    raw,
  };
}

/** Absolute amounts, of only the assets that may have changed. */
export function eventBalances(event: JsonObject): BalanceReport[] {
  const time = asNumber(event.u ?? event.E, 'u');
  return asObjects(event.B, 'B').map(({ a, f, l }) => toBalance(a, f, l, time, event));
}

/** Binance.US cannot be asked to leave out the empty ones. */
export function accountBalances(account: JsonObject, now: number): BalanceReport[] {
  const time = optional(asNumber, account.updateTime, 'updateTime') || now;
  return asObjects(account.balances, 'balances')
    .map((row) => toBalance(row.asset, row.free, row.locked, time, row))
    .filter(({ total }) => !big(total).eq(0));
}
