import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { averagePrice } from '../exchange/exchange';
import type { ExchangeOrder } from '../exchange/types';
import type { Switches } from './switches';
import { ACCOUNT_ID, contracts, money, nanoseconds, uuid, type Unit } from './wire';

/** An order as Roxom shows it. One that never reached the book has an id and a status of its own. */
export interface ShownOrder {
  id: string;
  status: string;
  reason: string | null;
  order: ExchangeOrder;
}

export const ORDER_SERIES = 1;

export function orderIdOf({ id, createdAt }: ExchangeOrder): string {
  return uuid(createdAt, ORDER_SERIES, id);
}

function statusOf({ status, filled }: ExchangeOrder): string {
  const started = big(filled).gt(0);
  if (status === 'waiting') return 'waitingtrigger';
  if (status === 'open') return started ? 'partiallyfilled' : 'submitted';
  if (status === 'filled') return 'filled';
  return started ? 'partiallyfilledcancelled' : 'cancelled';
}

export function show(order: ExchangeOrder, status = statusOf(order)): ShownOrder {
  return { id: orderIdOf(order), status, reason: null, order };
}

export function streamOrder(
  { id, status, reason, order }: ShownOrder,
  timestamp: bigint,
  { shapes }: Switches,
): JsonObject {
  const lastPrice = order.notes?.fillPrice;
  const older = {
    orderId: id,
    accountId: ACCOUNT_ID,
    symbol: order.symbol,
    status,
    remainingQty: contracts(big(order.quantity).minus(order.filled)),
    executedQty: contracts(order.filled),
    avgPx: money(big(averagePrice(order) ?? 0).round(8)),
    timestamp,
  };
  if (shapes === 'older') return older;
  return {
    ...older,
    fillPx: typeof lastPrice === 'string' ? money(lastPrice) : null,
    filledFees: money(order.fees),
    side: order.side,
    orderType: order.type.toLowerCase(),
    orderSize: contracts(order.quantity),
    limitPrice: order.price === undefined ? null : money(order.price),
    clientOrderId: order.clientId ?? null,
    entryPositionId: null,
    exitPositionId: null,
    reason,
  };
}

export function restOrder({ id, status, order }: ShownOrder, unit: Unit, { restTimes, shapes }: Switches): JsonObject {
  const cancelAt = order.notes?.cancelAt;
  const fields = {
    id,
    accountId: ACCOUNT_ID,
    symbol: order.symbol,
    instType: 'perpetual',
    type: order.type.toLowerCase(),
    side: order.side,
    status,
    timeInForce: cancelAt === undefined ? order.timeInForce : 'gtd',
    qty: contracts(order.quantity),
    px: order.price === undefined ? null : money(order.price, unit),
    size: contracts(big(order.quantity).minus(order.filled)),
    amountFilled: contracts(order.filled),
    unit,
    createdAt: restTimes === 'ns' ? nanoseconds(order.createdAt) : order.createdAt,
    cancelAt,
    clientOrderId: order.clientId,
    triggerPx: order.stopPrice === undefined ? undefined : money(order.stopPrice, unit),
  };
  if (shapes === 'current') return fields;
  const { type, qty, px, ...others } = fields;
  return { ...others, amountFilled: undefined, orderType: type, quantity: qty, price: px, unit: unit.toUpperCase() };
}
