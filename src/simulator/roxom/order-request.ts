import { big, decimal, type Decimal } from '../../model/decimal';
import type { OrderType } from '../../model/payloads';
import type { JsonObject } from '../../model/wire';
import type { NewOrder } from '../exchange/types';
import { CallError, malformed, type Stage, type Unit } from './wire';

const FIELDS = [
  'symbol',
  'instType',
  'orderType',
  'side',
  'qty',
  'px',
  'triggerPx',
  'timeInForce',
  'cancelAt',
  'unit',
  'postOnly',
  'clientOrderId',
];

export function oneOf<T extends string>(value: unknown, name: string, choices: readonly T[], fallback?: T): T {
  const given = value ?? fallback;
  return choices.find((choice) => choice === given) ?? malformed(`${name} must be one of ${choices.join(', ')}`);
}

export function amount(value: unknown, name: string): Decimal {
  if (typeof value === 'string' && /^\d{1,30}(\.\d{1,40})?$/.test(value)) return decimal(value);
  return malformed(`${name} must be a decimal string`);
}

export function refuseStrayFields(body: JsonObject, known: readonly string[]): void {
  const stray = Object.keys(body).find((name) => !known.includes(name));
  if (stray !== undefined) malformed(`Unknown field ${stray.slice(0, 40)}`);
}

/** What turns a price in that unit into BTC. */
export function priceScale(unit: unknown, fallback: Unit): Decimal {
  return oneOf(unit, 'unit', ['btc', 'sats'], fallback) === 'sats' ? '0.00000001' : '1';
}

/** Checks the body of a placement. Whether the amounts fit the market is left to the exchange. */
export function readOrderRequest(body: JsonObject, { switches }: Stage): NewOrder {
  refuseStrayFields(body, FIELDS);
  const { symbol, postOnly = false, cancelAt, clientOrderId } = body;
  // A server that signs only the fields that it knows would see another text.
  if (clientOrderId !== undefined && switches.clientOrderId === 'refused') {
    throw new CallError(401, 'API signature is invalid', true);
  }
  if (typeof symbol !== 'string') malformed('symbol is required');
  if (typeof postOnly !== 'boolean') malformed('postOnly must be a boolean');
  oneOf(body.instType, 'instType', ['perpetual']);

  const orderType = oneOf(body.orderType, 'orderType', ['market', 'limit', 'stop', 'stoplimit']);
  const type: OrderType = orderType === 'stoplimit' ? 'stopLimit' : orderType;
  const timeInForce = oneOf(body.timeInForce, 'timeInForce', ['gtc', 'ioc', 'gtd'], 'gtc');
  if (timeInForce === 'gtd' ? !Number.isInteger(cancelAt) || String(cancelAt).length !== 13 : cancelAt !== undefined) {
    malformed('cancelAt goes with gtd, in Unix milliseconds');
  }
  const scale = priceScale(body.unit, 'btc');
  const price = (name: string, needed: boolean): Decimal | undefined => {
    if (needed) return decimal(big(amount(body[name], name)).times(scale));
    return (body[name] ?? null) === null ? undefined : malformed(`${name} does not go with ${orderType}`);
  };
  return {
    symbol,
    type,
    side: oneOf(body.side, 'side', ['buy', 'sell']),
    quantity: amount(body.qty, 'qty'),
    price: price('px', type === 'limit' || type === 'stopLimit'),
    stopPrice: price('triggerPx', type === 'stop' || type === 'stopLimit'),
    timeInForce: timeInForce === 'gtd' ? 'gtc' : timeInForce,
    postOnly,
    clientId: switches.clientOrderId === 'echoed' && typeof clientOrderId === 'string' ? clientOrderId : undefined,
    notes: { cancelAt },
  };
}
