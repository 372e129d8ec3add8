import { TickwireError } from '../../model/errors';
import { quoted, readList, readObject, readText, refuseUnknownFields } from '../../model/typed';
import { lookUp, type JsonObject } from '../../model/wire';
import type { Call } from './api';
import { plainParams } from './order-params';
import type { Params } from './wire';

/** The methods that only read, each with the most that it usually weighs. The reply corrects the count. */
const PUBLIC: Readonly<Record<string, number>> = {
  ping: 1,
  time: 1,
  exchangeInfo: 20,
  executionRules: 40,
  referencePrice: 2,
  'referencePrice.calculation': 2,
  depth: 50,
  klines: 2,
  uiKlines: 2,
  avgPrice: 2,
  'trades.recent': 25,
  'trades.historical': 25,
  'blockTrades.historical': 25,
  'trades.aggregate': 4,
  ticker: 80,
  'ticker.24hr': 80,
  'ticker.tradingDay': 80,
  'ticker.price': 4,
  'ticker.book': 4,
  'session.status': 2,
  'session.subscriptions': 2,
};
const SIGNED: Readonly<Record<string, number>> = {
  'account.status': 20,
  'account.commission': 20,
  'account.rateLimits.orders': 40,
  myFilters: 40,
  'order.status': 4,
  'order.amendments': 4,
  'openOrders.status': 80,
  allOrders: 20,
  myTrades: 20,
  'orderList.status': 4,
  'openOrderLists.status': 6,
  allOrderLists: 20,
  myPreventedMatches: 20,
  myAllocations: 20,
};

/** Their replies are short, and the first two are about the socket that carries the orders. */
const SMALL = [
  'session.status',
  'session.subscriptions',
  'ping',
  'time',
  'avgPrice',
  'referencePrice',
  'referencePrice.calculation',
  'order.status',
  'orderList.status',
];

function replySize(method: string, { symbol, symbols }: Params): Call['size'] {
  const listsSymbols = method === 'exchangeInfo' || method === 'executionRules' || method.startsWith('ticker');
  if (!listsSymbols) return SMALL.includes(method) ? undefined : 'large';
  if (symbol !== undefined) return undefined;
  return symbols === undefined ? 'huge' : 'large';
}

/** Reads `{method, params}`. */
export function readNativeCall(call: JsonObject): Call {
  const method = readText(call.method, 'method').replace(/^v3\//, '');
  if (method === '') throw new TickwireError('config', 'A native query needs a method, such as ticker.24hr.');
  const open = lookUp(PUBLIC, method);
  const signed = lookUp(SIGNED, method);
  if (open === null && signed === null) {
    const known = Object.keys({ ...PUBLIC, ...SIGNED }).join(', ');
    throw new TickwireError('denied', `The native query only reads, and ${quoted(method)} is not one of ${known}.`);
  }
  refuseUnknownFields(call, ['method', 'params'], 'A native query');
  const { symbols, permissions, ...plain } = readObject(call.params ?? {}, 'params');
  const list = (value: unknown): string[] | undefined => (value === undefined ? undefined : readList(value, 'params'));
  const params = { ...plainParams(plain, 'params'), symbols: list(symbols), permissions: list(permissions) };
  return {
    method,
    params,
    weight: open ?? signed ?? 0,
    signed: open === null || undefined,
    size: replySize(method, params),
  };
}
