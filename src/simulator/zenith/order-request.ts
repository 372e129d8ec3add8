import { big, decimal, type Decimal } from '../../model/decimal';
import type { TimeInForce } from '../../model/payloads';
import { isObject, lookUp, type JsonObject } from '../../model/wire';
import type { NewOrder } from '../exchange/types';
import type { Ticket } from './order-shapes';
import type { Switches } from './switches';

/** All or none is matched as an ordinary resting order. */
const TIMES_IN_FORCE: Readonly<Record<string, TimeInForce>> = {
  UntilCancel: 'gtc',
  AllOrNone: 'gtc',
  UntilDay: 'day',
  FillAndKill: 'ioc',
  FillOrKill: 'fok',
};

/** An order that no correct client sends. */
export class Malformed extends Error {}

export function demand(holds: unknown, code: string): asserts holds {
  if (!holds) throw new Malformed(code);
}

function amountOf(value: unknown, code: string): Decimal {
  demand(typeof value === 'number' && value > 0, code);
  return decimal(value);
}

function conditionIn({ Condition }: JsonObject, side: unknown, { conditions }: Switches): JsonObject | undefined {
  if (Condition === undefined || conditions === 'ignored') return undefined;
  demand(isObject(Condition) && Condition.Name === 'StopLoss' && side === 'Ask', 'Details');
  return Condition;
}

export function readOrder(data: JsonObject, switches: Switches): { request: NewOrder; ticket: Ticket } {
  const { Details, Route, RequestID } = data;
  demand(isObject(Details), 'Details');
  const { Exchange, Code, Side, Style, Type, LimitPrice, Quantity, HiddenQuantity = 0, Validity } = Details;
  const timeInForce = lookUp(TIMES_IN_FORCE, Validity);
  demand(Style === 'Market', 'Style');
  demand(Side === 'Bid' || Side === 'Ask', 'Side');
  demand(Type === 'Limit' || Type === 'Market', 'OrderType');
  demand(timeInForce, 'Validity');
  demand(Details.ExpiryDate === undefined || Validity === 'UntilCancel', 'ExpiryDate');
  demand(typeof Exchange === 'string' && Exchange.endsWith('[Demo]'), 'Tag');
  demand(Type === 'Limit' || LimitPrice === undefined, 'LimitPrice.Given');
  demand(typeof HiddenQuantity === 'number', 'HiddenQuantity');

  const ticket = { Details, Route, Condition: conditionIn(data, Side, switches) };
  const price = Type === 'Limit' ? amountOf(LimitPrice, 'LimitPrice.Missing') : undefined;
  const stopPrice = ticket.Condition && amountOf(ticket.Condition.Stop, 'Details');
  const plainType = price ? 'limit' : 'market';
  const stopType = price ? 'stopLimit' : 'stop';
  const request: NewOrder = {
    symbol: `${String(Code)}.${Exchange}`,
    side: Side === 'Bid' ? 'buy' : 'sell',
    type: stopPrice ? stopType : plainType,
    quantity: decimal(big(amountOf(Quantity, 'VisibleQuantity')).plus(HiddenQuantity)),
    price,
    stopPrice,
    timeInForce,
    // A repeated RequestID makes a second order.
    clientId: typeof RequestID === 'string' ? RequestID : undefined,
    notes: { ticket },
  };
  return { request, ticket };
}
