/** OCO lists: their params, and their shapes in replies and events. */
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder, LinkRules, OrderEvent } from '../exchange/types';
import { ApiError } from './errors';
import { randomClientId, readOrder, type OrderRequest } from './order-request';
import { missing, type Params } from './params';
import { note, ownId } from './reports';

/** Even a partial fill of the limit leg removes the stop. */
export const OCO_RULES: LinkRules = { onFill: 'end', onCancel: 'end', loserEndsAs: 'expired' };

const SHARED_PARAMS = ['side', 'quantity', 'newOrderRespType', 'selfTradePreventionMode'];
/** A leg's params after its prefix, by their names in `order.place`. */
const LEG_PARAMS = {
  type: 'Type',
  newClientOrderId: 'ClientOrderId',
  price: 'Price',
  stopPrice: 'StopPrice',
  trailingDelta: 'TrailingDelta',
  timeInForce: 'TimeInForce',
  icebergQty: 'IcebergQty',
  strategyId: 'StrategyId',
  strategyType: 'StrategyType',
};

export const OCO_PARAMS = [
  'symbol',
  'listClientOrderId',
  ...SHARED_PARAMS,
  ...Object.values(LEG_PARAMS).flatMap((name) => [`above${name}`, `below${name}`]),
];

/** In the order in which they were placed. */
export type Legs = readonly [ExchangeOrder, ExchangeOrder];

function readLeg(symbol: string, params: Params, prefix: 'above' | 'below'): OrderRequest {
  if (!params.has(`${prefix}Type`)) missing(`${prefix}Type`);
  const names = new Map(SHARED_PARAMS.map((name) => [name, name]));
  for (const [name, suffix] of Object.entries(LEG_PARAMS)) names.set(name, prefix + suffix);
  const leg = readOrder(symbol, params.renamed(names));
  const { type, postOnly } = leg.order;
  if (type === 'market' || (type === 'limit' && !postOnly))
    throw new ApiError(-1158, 'Order type not supported in OCO.');
  return leg;
}

/** The leg below the market comes first. */
export function readOco(symbol: string, params: Params): [OrderRequest, OrderRequest] {
  const below = readLeg(symbol, params, 'below');
  const above = readLeg(symbol, params, 'above');
  const isStopLoss = ({ order }: OrderRequest): boolean => order.type !== 'limit' && !order.takeProfit;
  if (isStopLoss(below) === isStopLoss(above)) throw new ApiError(-1168, 'At least one OCO order must be contingent.');
  if (below.order.side === 'sell' && isStopLoss(above))
    throw new ApiError(-1197, 'A stop loss order in a sell OCO must be below.');
  if (below.order.side === 'buy' && isStopLoss(below))
    throw new ApiError(-1196, 'A stop loss order in a buy OCO must be above.');
  const listClientId = params.clientId('listClientOrderId') ?? randomClientId();
  for (const { order } of [below, above]) order.notes = { ...order.notes, listClientId };
  return [below, above];
}

export function legsOf(exchange: Exchange, order: ExchangeOrder): Legs | null {
  const sibling = exchange.sibling(order.id);
  if (!sibling) return null;
  return order.id < sibling.id ? [order, sibling] : [sibling, order];
}

export function listClientId([leg]: Legs): string {
  return note(leg, 'listClientId') ?? `web_list_${leg.linkId}`;
}

export function listRecord(legs: Legs): JsonObject {
  const [{ linkId, symbol }] = legs;
  const executing = legs.some(isLive);
  return {
    orderListId: linkId,
    contingencyType: 'OCO',
    listStatusType: executing ? 'EXEC_STARTED' : 'ALL_DONE',
    listOrderStatus: executing ? 'EXECUTING' : 'ALL_DONE',
    listClientOrderId: listClientId(legs),
    transactionTime: Math.max(...legs.map(({ updatedAt }) => updatedAt)),
    symbol,
    orders: legs.map((leg) => ({ symbol, orderId: leg.id, clientOrderId: ownId(leg) })),
  };
}

/** The `listStatus` event that goes with a leg's event: one as the list starts, and one as its last leg ends. */
export function listStatusEvent(exchange: Exchange, { change, order }: OrderEvent): JsonObject | null {
  const legs = legsOf(exchange, order);
  if (!legs) return null;
  const starts = change === 'new' && order === legs[0];
  if (!starts && legs.some(isLive)) return null;
  const record = listRecord(legs);
  return {
    e: 'listStatus',
    E: order.updatedAt,
    s: order.symbol,
    g: record.orderListId,
    c: record.contingencyType,
    l: record.listStatusType,
    L: record.listOrderStatus,
    r: 'NONE',
    C: record.listClientOrderId,
    T: order.updatedAt,
    O: legs.map((leg) => ({ s: leg.symbol, i: leg.id, c: ownId(leg) })),
  };
}
