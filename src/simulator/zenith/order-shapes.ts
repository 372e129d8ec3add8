import { big } from '../../model/decimal';
import { isObject, type JsonObject } from '../../model/wire';
import { averagePrice } from '../exchange/exchange';
import type { ExchangeFill, ExchangeOrder } from '../exchange/types';
import { split } from './market';
import { dateTime, type Switches } from './switches';

export const ACCOUNT = '55501[Demo]';
export const VALIDITIES = { gtc: 'UntilCancel', day: 'UntilDay', ioc: 'FillAndKill', fok: 'FillOrKill' };

const SETTLEMENT_MS = 2 * 86_400_000;

/** Some are unfamiliar on purpose: a client must read their meaning from this list. */
export const STATUSES = [
  { Code: 'OnMarket', Reason: 'Normal', Allows: 'Amend, Cancel, Trade' },
  { Code: 'PartialFill', Reason: 'Normal', Allows: 'All' },
  { Code: 'Armed', Reason: 'Waiting', Allows: 'Amend,Cancel' },
  { Code: 'Referred', Reason: 'Waiting', Allows: 'Cancel' },
  { Code: 'Done', Reason: 'Normal, Completed', Allows: 'Move' },
  { Code: 'Pulled', Reason: 'Manual, Completed', Allows: 'None' },
  { Code: 'TimeExpired', Reason: 'Normal, Completed', Allows: 'None' },
];
const STATUS_CODES = {
  waiting: 'Armed',
  open: 'OnMarket',
  filled: 'Done',
  cancelled: 'Pulled',
  expired: 'TimeExpired',
};

/** An order's terms as its last request gave them. An amendment replaces the details and the condition whole. */
export interface Ticket {
  Details: JsonObject;
  Route: unknown;
  Condition?: JsonObject;
}

export const orderIdOf = (id: number): string => `7d1f0a52-0000-4000-8000-${id}`;

/** NaN for an id that is not one of the exchange's. */
export const exchangeIdOf = (id: unknown): number => Number(/-8000-(\d+)$/.exec(String(id))?.[1]);

/** An order that a test put straight on the exchange has the plainest ticket. */
export function ticketOf(order: ExchangeOrder): Ticket {
  if (order.notes?.ticket) return order.notes.ticket as Ticket;
  const { Code, Market } = split(order.symbol);
  return {
    Details: {
      Exchange: Market,
      Code,
      Side: order.side === 'buy' ? 'Bid' : 'Ask',
      Style: 'Market',
      Type: order.price ? 'Limit' : 'Market',
      Validity: VALIDITIES[order.timeInForce],
    },
    Route: { Algorithm: 'Market', Market },
    Condition: order.stopPrice ? { Name: 'StopLoss', Reference: 'Last', Direction: 'Down' } : undefined,
  };
}

export function orderRow(order: ExchangeOrder, switches: Switches): JsonObject {
  const { Details, Route, Condition } = ticketOf(order);
  const average = averagePrice(order);
  return {
    ID: orderIdOf(order.id),
    Account: ACCOUNT,
    Style: 'Market',
    Exchange: split(order.symbol).Market,
    TradingMarket: (isObject(Route) ? Route.Market : undefined) ?? split(order.symbol).Market,
    Currency: 'AUD',
    Status: order.status === 'open' && average ? 'PartialFill' : STATUS_CODES[order.status],
    ExecutedQuantity: +order.filled,
    AveragePrice: average && +average,
    CurrentValue: +order.filledValue,
    CreatedDate: dateTime(order.createdAt, switches),
    UpdatedDate: dateTime(order.updatedAt, switches),
    Details: {
      ...Details,
      LimitPrice: order.price && +order.price,
      Quantity: +order.quantity - Number(Details.HiddenQuantity ?? 0),
    },
    Route,
    Condition: Condition && { ...Condition, Stop: Number(order.stopPrice) },
  };
}

export function transactionRow(fill: ExchangeFill, switches: Switches): JsonObject {
  const { id, orderId, symbol, side, quantity, price, fee, time } = fill;
  const { Code, Market } = split(symbol);
  const gross = big(quantity).times(price);
  const net = (side === 'buy' ? gross.plus(fee) : gross.minus(fee)).toNumber();
  return {
    ID: `trade-${id}`,
    OrderID: orderIdOf(orderId),
    Account: ACCOUNT,
    Exchange: Market,
    Code,
    TradingMarket: Market,
    Style: 'Market',
    TradeDate: dateTime(time, switches),
    SettlementDate: dateTime(time + SETTLEMENT_MS, switches),
    TotalQuantity: +quantity,
    AveragePrice: +price,
    Currency: 'AUD',
    GrossAmount: gross.toNumber(),
    NetAmount: net,
    SettlementAmount: net,
  };
}
