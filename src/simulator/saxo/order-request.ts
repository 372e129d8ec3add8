/** Reads the body of an order call, and holds it to the instrument's rules. */
import { big, decimal, type Decimal } from '../../model/decimal';
import type { OrderType, TimeInForce } from '../../model/payloads';
import { isObject, lookUp, type JsonObject } from '../../model/wire';
import type { NewOrder, Trail } from '../exchange/types';
import { invalid } from './gateway';
import { canForceOpen, isListedOption } from './listings';
import type { Reference } from './reference';

const TYPES: Readonly<Record<string, OrderType>> = {
  Market: 'market',
  Limit: 'limit',
  Stop: 'stop',
  StopIfTraded: 'stop',
  TrailingStop: 'stop',
  TrailingStopIfTraded: 'stop',
  StopLimit: 'stopLimit',
};
export const DURATIONS: Readonly<Record<TimeInForce, string>> = {
  gtc: 'GoodTillCancel',
  day: 'DayOrder',
  ioc: 'ImmediateOrCancel',
  fok: 'FillOrKill',
};
/** The exchange's local time, with no zone and no seconds. */
const EXPIRY = /^\d{4}-\d\d-\d\d(T\d\d:\d\d:00)?$/;

/** Saxo's no to one order. Others in the same call may still go live. */
export class OrderRefused extends Error {
  constructor(
    readonly ErrorCode: string,
    readonly Message: string,
  ) {
    super(Message);
  }
}

export interface SaxoOrder extends NewOrder {
  quantity: Decimal;
}

function amountOf(body: JsonObject, field: string): Decimal {
  if (typeof body[field] !== 'number') throw invalid(field, 'must be a number');
  return decimal(body[field]);
}

function priceOf(body: JsonObject, field: string, applies: boolean, tick: Decimal): Decimal | undefined {
  if (!applies && body[field] !== undefined) throw invalid(field, 'does not apply');
  if (!applies) return undefined;
  const price = amountOf(body, field);
  if (big(price).lte(0) || !big(price).mod(tick).eq(0))
    throw new OrderRefused('PriceNotInTickSizeIncrements', `${field} is not in tick size increments.`);
  return price;
}

function trailOf(body: JsonObject, tick: Decimal): Trail | undefined {
  const trails = String(body.OrderType).startsWith('Trailing');
  const distance = priceOf(body, 'TrailingStopDistanceToMarket', trails, tick);
  const step = priceOf(body, 'TrailingStopStep', trails, tick);
  return trails ? { distance, step } : undefined;
}

function durationOf({ OrderDuration }: JsonObject, offered: readonly string[]): JsonObject {
  if (!isObject(OrderDuration)) throw invalid('OrderDuration', 'is required');
  const { DurationType, ExpirationDateTime } = OrderDuration;
  if (!offered.includes(DurationType as string))
    throw new OrderRefused('DurationNotSupported', 'The duration is not supported for this order type.');
  if (DurationType === 'GoodTillDate' && !EXPIRY.test(String(ExpirationDateTime)))
    throw invalid('ExpirationDateTime', 'must be a local time with no seconds');
  return OrderDuration;
}

/** Throws `Refused` for a malformed body, and `OrderRefused` for an order that breaks a rule. */
export function readOrder(body: JsonObject, reference: Reference): SaxoOrder {
  const { ExternalReference: clientId, OrderType, BuySell, IsForceOpen, ToOpenClose, PositionId } = body;
  const instrument = reference.find(body);
  const { symbol, tick } = instrument.listing;
  const type = lookUp(TYPES, OrderType);
  const durations = reference.durations(instrument, OrderType);
  if (!type || durations.length === 0)
    throw new OrderRefused('OrderTypeNotSupported', 'The order type is not supported for this instrument.');
  if (BuySell !== 'Buy' && BuySell !== 'Sell') throw invalid('BuySell', 'must be Buy or Sell');
  if (typeof body.ManualOrder !== 'boolean') throw invalid('ManualOrder', 'is required');
  if (clientId !== undefined && (typeof clientId !== 'string' || clientId.length > 50))
    throw invalid('ExternalReference', 'is too long');
  if (isListedOption(instrument) && ToOpenClose !== 'ToOpen' && ToOpenClose !== 'ToClose')
    throw new OrderRefused('OtherError', 'ToOpenClose is mandatory for options.');
  if (IsForceOpen !== undefined && !canForceOpen(instrument))
    throw new OrderRefused('OtherError', 'IsForceOpen is not supported for this asset type.');
  const Duration = durationOf(body, durations);
  const first = priceOf(body, 'OrderPrice', type !== 'market', tick);
  const limit = priceOf(body, 'StopLimitPrice', type === 'stopLimit', tick);
  return {
    symbol,
    side: BuySell === 'Buy' ? 'buy' : 'sell',
    type,
    quantity: amountOf(body, 'Amount'),
    price: type === 'limit' ? first : limit,
    stopPrice: type === 'limit' ? undefined : first,
    trail: trailOf(body, tick),
    timeInForce:
      (Object.keys(DURATIONS) as TimeInForce[]).find((name) => DURATIONS[name] === Duration.DurationType) ?? 'gtc',
    clientId,
    notes: { Duration, IsForceOpen, ToOpenClose, PositionId },
  };
}
