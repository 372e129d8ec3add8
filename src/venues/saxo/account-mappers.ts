import type { BalanceReport, FillReport, OrderReport, PositionReport } from '../../model/broker';
import { big, decimal, nonZero, type Decimal } from '../../model/decimal';
import type { OrderStatus, OrderType, Side, TimeInForce } from '../../model/payloads';
import { asArray, asDecimal, asId, asString, isObject, lookUp, optional, type JsonObject } from '../../model/wire';
import { asTime, groupOf } from './wire';

export const TYPES: Readonly<Record<string, OrderType>> = {
  Market: 'market',
  Limit: 'limit',
  Stop: 'stop',
  StopIfTraded: 'stop',
  TrailingStop: 'stop',
  TrailingStopIfTraded: 'stop',
  StopLimit: 'stopLimit',
};
export const SIDES: Readonly<Record<string, Side>> = { Buy: 'buy', Sell: 'sell' };
export const DURATIONS: Readonly<Record<TimeInForce, string>> = {
  gtc: 'GoodTillCancel',
  day: 'DayOrder',
  ioc: 'ImmediateOrCancel',
  fok: 'FillOrKill',
};
const EVENT_STATUSES: Readonly<Record<string, OrderStatus>> = {
  Placed: 'open',
  Working: 'open',
  Changed: 'open',
  TrailingStopOrderMove: 'open',
  DoneForDay: 'open',
  Fill: 'partial',
  FinalFill: 'filled',
  Cancelled: 'cancelled',
  Expired: 'expired',
};
const ENTRY_WIRE_ID = /^tw[A-Za-z0-9]{20}$/;
const UNCONFIRMED = ['Requested', 'RouteRequested', 'RouteRequestPending'];

const amountIn = (value: unknown): Decimal | null => optional(asDecimal, value, 'an amount');

/** A leg that was sent with no reference carries its entry's, and must not be taken for that order. */
function wireIdOf({ ExternalReference, OrderRelation }: JsonObject): string | null {
  const reference = optional(asString, ExternalReference, 'ExternalReference') || null;
  const isWaitingLeg = OrderRelation === 'IfDoneSlave' || OrderRelation === 'IfDoneSlaveOco';
  return isWaitingLeg && ENTRY_WIRE_ID.test(reference ?? '') ? null : reference;
}

/** Saxo gives related orders no common id, so the lowest of their own stands for them. */
function listIdOf(id: string, row: JsonObject): string | undefined {
  if (row.OrderRelation === 'StandAlone') return undefined;
  const related = asArray(row.RelatedOpenOrders ?? row.RelatedOrders ?? [], 'the related orders');
  const ids = related.map((other) => asId(isObject(other) ? other.OrderId : other, 'OrderId'));
  return ids.length === 0 ? undefined : [id, ...ids].sort((a, b) => a.length - b.length || a.localeCompare(b))[0];
}

/** Rows and events name the same things differently. A stop's trigger is its `Price`. */
function toOrder(symbol: string, row: JsonObject, status: OrderStatus, time: number): OrderReport {
  const id = asId(row.OrderId, 'OrderId');
  const venueType = optional(asString, row.OpenOrderType ?? row.OrderType, 'OrderType') ?? undefined;
  const type = lookUp(TYPES, venueType);
  const price = nonZero(amountIn(row.Price ?? row.OrderPrice));
  const stops = type === 'stop' || type === 'stopLimit';
  const { DurationType } = groupOf(row, 'Duration' in row ? 'Duration' : 'OrderDuration');
  const timeInForce =
    (Object.keys(DURATIONS) as TimeInForce[]).find((name) => DURATIONS[name] === DurationType) ?? null;
  return {
    id,
    symbol,
    wireId: wireIdOf(row),
    side: lookUp(SIDES, row.BuySell),
    type,
    status,
    quantity: nonZero(amountIn(row.Amount)),
    filled: amountIn(row.FilledAmount),
    price: stops ? nonZero(amountIn(row.StopLimitPrice)) : type === 'market' ? null : price,
    stopPrice: stops ? price : null,
    averagePrice: nonZero(amountIn(row.AveragePrice)),
    timeInForce: type === 'market' ? null : timeInForce,
    reason: null,
    createdAt: asTime(row.OrderTime, 'OrderTime'),
    venueType,
    listId: listIdOf(id, row),
    trailing: venueType?.startsWith('TrailingStop'),
    time,
    raw: row,
  };
}

/** A row of the open orders. It has no time of change, so one that has not just changed is stamped with its creation. */
export function rowOrder(symbol: string, row: JsonObject, now: number, justChanged = false): OrderReport {
  const status = row.Status === 'Filled' ? 'filled' : row.Status === 'LockedPlacementPending' ? 'pending' : 'open';
  return toOrder(symbol, structuredClone(row), status, justChanged ? now : (asTime(row.OrderTime, 'OrderTime') ?? now));
}

/** Null for an event that changes nothing: a change or cancel that is only asked for, or was refused. */
export function eventOrder(symbol: string, event: JsonObject, now: number): OrderReport | null {
  const { Status, SubStatus } = event;
  const refused = SubStatus === 'Rejected';
  const asked = UNCONFIRMED.includes(SubStatus as string);
  if ((refused || asked) && Status !== 'Placed') return null;
  const status = refused ? 'rejected' : asked ? 'pending' : lookUp(EVENT_STATUSES, Status);
  if (status === null) return null;
  const order = toOrder(symbol, event, status, asTime(event.ActivityTime, 'ActivityTime') ?? now);
  if (Status === 'DoneForDay' && order.timeInForce === 'day') order.status = 'expired';
  return order;
}

/** Events and history have ids of their own for one fill, so it is named by the total that it brought the order to. */
export function eventFill(order: OrderReport, event: JsonObject, filledBefore?: Decimal): FillReport | null {
  const total = order.filled ?? (order.status === 'filled' ? order.quantity : null);
  if ((event.Status !== 'Fill' && event.Status !== 'FinalFill') || total === null) return null;
  const quantity = nonZero(amountIn(event.FillAmount) ?? (filledBefore && decimal(big(total).minus(filledBefore))));
  if (quantity === null) return null;
  const { id: orderId, symbol, side, time } = order;
  const price = amountIn(event.ExecutionPrice) ?? (big(quantity).eq(total) ? order.averagePrice : null);
  return {
    id: `${orderId}:${total}`,
    orderId,
    symbol,
    side,
    quantity,
    price,
    fee: null,
    feeAsset: null,
    time,
    raw: event,
  };
}

export type Stamp = Pick<BalanceReport, 'time' | 'sequence'>;

export function toBalance(balance: JsonObject, stamp: Stamp): BalanceReport {
  return {
    asset: asString(balance.Currency, 'Currency'),
    total: asDecimal(balance.CashBalance, 'CashBalance'),
    available: amountIn(balance.CashAvailableForTrading ?? balance.MarginAvailableForTrading),
    ...stamp,
    raw: structuredClone(balance),
  };
}

/** One instrument can have several rows. With none, the position is closed. */
export function toPosition(symbol: string, rows: readonly JsonObject[], stamp: Stamp): PositionReport {
  const parts = rows
    .map((row) => ({
      amount: big(amountIn(groupOf(row, 'NetPositionBase').Amount) ?? 0),
      view: groupOf(row, 'NetPositionView'),
    }))
    .filter(({ amount }) => !amount.eq(0));
  const sum = (term: (part: (typeof parts)[number]) => Decimal | null): Decimal | null => {
    const terms = parts.map(term);
    return terms.length === 0 || terms.includes(null)
      ? null
      : decimal(terms.reduce((total, next) => total.plus(next ?? 0), big(0)));
  };
  const quantity = sum(({ amount }) => decimal(amount)) ?? '0';
  const cost = sum(({ amount, view }) =>
    view.AverageOpenPrice ? decimal(amount.times(amountIn(view.AverageOpenPrice) ?? 0)) : null,
  );
  const averagePrice = cost && nonZero(quantity) && decimal(big(cost).div(quantity).prec(15));
  const unrealizedPnl = sum(({ view }) => amountIn(view.ProfitLossOnTrade));
  return {
    symbol,
    quantity,
    averagePrice,
    unrealizedPnl,
    ...stamp,
    raw: structuredClone(rows.length === 1 ? rows[0] : rows),
  };
}
