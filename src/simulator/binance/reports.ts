/** An exchange order in Binance's shapes. Orders that were put on the exchange directly have no notes and no client id. */
import { big } from '../../model/decimal';
import { isObject, type JsonObject } from '../../model/wire';
import type { ExchangeFill, ExchangeOrder, OrderEvent } from '../exchange/types';
import { padded } from './market-data';

const EXECUTION_TYPES: Readonly<Record<OrderEvent['change'], string>> = {
  new: 'NEW',
  triggered: 'NEW',
  fill: 'TRADE',
  amended: 'REPLACED',
  cancelled: 'CANCELED',
  expired: 'EXPIRED',
};

export function note(order: ExchangeOrder, name: string): string | undefined {
  const value = order.notes?.[name];
  return typeof value === 'string' ? value : undefined;
}

/** The optional params that the order's reports repeat. */
const extras = ({ notes }: ExchangeOrder): JsonObject => (isObject(notes?.extras) ? notes.extras : {});

export const ownId = (order: ExchangeOrder): string => order.clientId ?? `web_${order.id}`;
export const cancelId = (order: ExchangeOrder): string => note(order, 'cancelId') ?? `web_cancel_${order.id}`;
const idBeforeAmend = (order: ExchangeOrder): string => note(order, 'idBeforeAmend') ?? ownId(order);

function typeOf({ type, postOnly, takeProfit }: ExchangeOrder): string {
  if (type === 'market') return 'MARKET';
  if (type === 'limit') return postOnly ? 'LIMIT_MAKER' : 'LIMIT';
  return (takeProfit ? 'TAKE_PROFIT' : 'STOP_LOSS') + (type === 'stopLimit' ? '_LIMIT' : '');
}

export function statusOf({ status, filled }: ExchangeOrder): string {
  if (status === 'waiting' || status === 'open') return big(filled).gt(0) ? 'PARTIALLY_FILLED' : 'NEW';
  return status === 'cancelled' ? 'CANCELED' : status.toUpperCase();
}

function expiryReason({ status, timeInForce, price, lostToSibling, outOfRange }: ExchangeOrder): string | undefined {
  if (status !== 'expired') return undefined;
  if (lostToSibling) return 'OCO_TRIGGER';
  if (outOfRange) return 'EXECUTION_RULE_PRICE_RANGE_EXCEEDED';
  if (price === undefined) return 'INSUFFICIENT_LIQUIDITY';
  if (timeInForce === 'ioc') return 'UNFILLED_IOC_QUANTITY_EXPIRED';
  return timeInForce === 'fok' ? 'UNFILLED_FOK_ORDER_EXPIRED' : 'EXCHANGE_CANCELED';
}

/** Binance never shows where a trailing stop's trigger stands, only the price that starts the trailing. */
function stopTerms({ trail, stopPrice, trailingSince }: ExchangeOrder): JsonObject {
  const shown = trail ? trail.activationPrice : stopPrice;
  return {
    stopPrice: shown === undefined ? undefined : padded(shown),
    trailingDelta:
      trail &&
      big(trail.percent ?? 0)
        .times(100)
        .toNumber(),
    trailingTime: trail && (trailingSince ?? -1),
  };
}

/** What all reports share. */
function terms(order: ExchangeOrder): JsonObject {
  return {
    symbol: order.symbol,
    orderId: order.id,
    orderListId: order.linkId ?? -1,
    clientOrderId: ownId(order),
    price: padded(order.price ?? '0'),
    executedQty: padded(order.filled),
    status: statusOf(order),
    timeInForce: order.timeInForce === 'day' ? 'GTC' : order.timeInForce.toUpperCase(),
    type: typeOf(order),
    side: order.side.toUpperCase(),
    ...stopTerms(order),
    workingTime: order.status === 'waiting' ? -1 : order.createdAt,
    selfTradePreventionMode: 'EXPIRE_MAKER',
    expiryReason: expiryReason(order),
    ...extras(order),
  };
}

function summary(order: ExchangeOrder): JsonObject {
  return {
    ...terms(order),
    origQty: padded(order.quantity),
    origQuoteOrderQty: padded(order.value ?? '0'),
    cummulativeQuoteQty: padded(order.filledValue),
  };
}

export function placeReport(order: ExchangeOrder, form: string, fills: readonly ExchangeFill[]): JsonObject {
  const { symbol, id: orderId, updatedAt: transactTime } = order;
  if (form === 'ACK')
    return { symbol, orderId, orderListId: order.linkId ?? -1, clientOrderId: ownId(order), transactTime };
  const listed = fills.map(({ id, price, quantity, fee, feeAsset }) => ({
    price: padded(price),
    qty: padded(quantity),
    commission: padded(fee),
    commissionAsset: feeAsset,
    tradeId: id,
  }));
  return { ...summary(order), transactTime, fills: form === 'FULL' ? listed : undefined };
}

export function cancelReport(order: ExchangeOrder): JsonObject {
  const ids = { origClientOrderId: ownId(order), clientOrderId: cancelId(order) };
  return { ...summary(order), ...ids, transactTime: order.updatedAt, workingTime: undefined };
}

export function amendedOrder(order: ExchangeOrder): JsonObject {
  return {
    ...terms(order),
    origClientOrderId: idBeforeAmend(order),
    qty: padded(order.quantity),
    preventedQty: padded('0'),
    quoteOrderQty: padded('0'),
    cumulativeQuoteQty: padded(order.filledValue),
  };
}

export function orderRecord(order: ExchangeOrder, clientOrderId: string): JsonObject {
  return {
    icebergQty: padded('0'),
    ...summary(order),
    clientOrderId,
    stopPrice: stopTerms(order).stopPrice ?? padded('0'),
    time: order.createdAt,
    updateTime: order.updatedAt,
    isWorking: order.status !== 'waiting',
  };
}

export function tradeRecord(fill: ExchangeFill, orderListId = -1): JsonObject {
  return {
    symbol: fill.symbol,
    id: fill.id,
    orderId: fill.orderId,
    orderListId,
    price: padded(fill.price),
    qty: padded(fill.quantity),
    quoteQty: padded(big(fill.price).times(fill.quantity)),
    commission: padded(fill.fee),
    commissionAsset: fill.feeAsset,
    time: fill.time,
    isBuyer: fill.side === 'buy',
    isMaker: fill.maker,
    isBestMatch: true,
  };
}

export function executionReport({ change, order, fill }: OrderEvent, executionId: number): JsonObject {
  const record = orderRecord(order, change === 'cancelled' ? cancelId(order) : ownId(order));
  return {
    e: 'executionReport',
    E: order.updatedAt,
    s: order.symbol,
    c: record.clientOrderId,
    S: record.side,
    o: record.type,
    f: record.timeInForce,
    q: record.origQty,
    p: record.price,
    P: record.stopPrice,
    F: record.icebergQty,
    g: record.orderListId,
    C: change === 'cancelled' ? ownId(order) : change === 'amended' ? idBeforeAmend(order) : '',
    x: EXECUTION_TYPES[change],
    X: record.status,
    r: 'NONE',
    i: order.id,
    l: padded(fill?.quantity ?? '0'),
    z: record.executedQty,
    L: padded(fill?.price ?? '0'),
    n: fill ? padded(fill.fee) : '0',
    N: fill?.feeAsset ?? null,
    T: order.updatedAt,
    t: fill?.id ?? -1,
    I: executionId,
    w: order.status === 'open' && fill?.maker !== false,
    m: fill?.maker ?? false,
    M: fill !== undefined,
    O: order.createdAt,
    Z: record.cummulativeQuoteQty,
    Y: padded(big(fill?.price ?? 0).times(fill?.quantity ?? 0)),
    Q: record.origQuoteOrderQty,
    W: order.status === 'waiting' ? undefined : order.createdAt,
    V: record.selfTradePreventionMode,
    d: record.trailingDelta,
    D: record.trailingTime,
    j: record.strategyId,
    J: record.strategyType,
    eR: record.expiryReason,
  };
}
