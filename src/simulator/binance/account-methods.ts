import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder } from '../exchange/types';
import type { Faults } from '../faults';
import { freeAndLocked, type Account } from './account';
import type { Catalog } from './catalog';
import { ApiError, badCombination, serverError } from './errors';
import type { Limits } from './limits';
import type { Method, Methods } from './method';
import { listRecord } from './order-lists';
import type { Params } from './params';
import { listLimit } from './public-methods';
import { orderRecord, tradeRecord } from './reports';

const MAX_SPAN_MS = 86_400_000;
const HISTORY_PARAMS = ['symbol', 'orderId', 'startTime', 'endTime', 'limit'];
const ACCOUNT_FACTS = {
  makerCommission: 10,
  takerCommission: 10,
  buyerCommission: 0,
  sellerCommission: 0,
  commissionRates: { maker: '0.00100000', taker: '0.00100000', buyer: '0.00000000', seller: '0.00000000' },
  // Of the account, whatever the key may do.
  canTrade: true,
  canWithdraw: true,
  canDeposit: true,
  brokered: false,
  requireSelfTradePrevention: false,
  preventSor: false,
  accountType: 'SPOT',
  permissions: ['SPOT'],
  uid: 100_200_300,
};

const hasTimes = (params: Params): boolean => params.has('startTime') || params.has('endTime');

/** The oldest items from a start time or an id, else the newest. A start time alone reaches 24 hours on. */
function page<T extends { id: number }>(items: T[], timeOf: (item: T) => number, params: Params, fromId?: number): T[] {
  const start = params.integer('startTime');
  const end = params.integer('endTime') ?? (start ?? Infinity) + MAX_SPAN_MS;
  if (start !== undefined && end - start > MAX_SPAN_MS)
    throw new ApiError(-1127, 'More than 24 hours between startTime and endTime.');
  const found = items.filter((item) => item.id >= (fromId ?? 0) && timeOf(item) >= (start ?? 0) && timeOf(item) <= end);
  return (start ?? fromId) === undefined ? found.slice(-listLimit(params)) : found.slice(0, listLimit(params));
}

export function accountMethods(
  exchange: Exchange,
  account: Account,
  catalog: Catalog,
  limits: Limits,
  faults: Faults,
): Methods {
  const query = (params: string[], weight: Method['weight'], answer: (params: Params) => unknown): Method => ({
    params,
    weight,
    security: 'signed',
    run(sent) {
      if (faults.failQueries) throw serverError();
      return answer(sent);
    },
  });
  const visible = (order: ExchangeOrder): boolean => faults.visibleToQueries(order);
  const record = (order: ExchangeOrder): JsonObject => orderRecord(order, account.shownId(order));
  return {
    'order.status': query(['symbol', 'orderId', 'origClientOrderId'], 4, (params) => {
      const order = account.find(catalog.one(params), params);
      if (!order || !visible(order)) throw new ApiError(-2013, 'Order does not exist.');
      return record(order);
    }),
    'openOrders.status': query(
      ['symbol'],
      (params) => (params.has('symbol') ? 6 : 80),
      (params) => {
        const orders = params.has('symbol') ? account.openOrders(catalog.one(params)) : exchange.openOrders();
        return orders.filter(visible).map(record);
      },
    ),
    'orderList.status': query(['orderListId', 'origClientOrderId'], 4, (params) => {
      const legs = account.findList(params, 'origClientOrderId');
      if (!legs?.every(visible)) throw new ApiError(-2018, 'Order list does not exist.');
      return listRecord(legs);
    }),
    'openOrderLists.status': query([], 6, () =>
      account
        .lists()
        .filter((legs) => legs.some(isLive) && legs.every(visible))
        .map(listRecord),
    ),
    allOrders: query(HISTORY_PARAMS, 20, (params) => {
      const symbol = catalog.one(params);
      const orders = [...exchange.orders.values()].filter((order) => order.symbol === symbol && visible(order));
      const fromId = hasTimes(params) ? undefined : params.integer('orderId');
      return page(orders, ({ updatedAt }) => updatedAt, params, fromId).map(record);
    }),
    myTrades: query(
      [...HISTORY_PARAMS, 'fromId'],
      (params) => (params.has('orderId') ? 5 : 20),
      (params) => {
        const symbol = catalog.one(params);
        const orderId = params.integer('orderId');
        const fromId = params.integer('fromId');
        if (hasTimes(params) && (orderId ?? fromId) !== undefined) throw badCombination();
        const fills = exchange.fills
          .filter((fill) => fill.symbol === symbol && fill.orderId === (orderId ?? fill.orderId))
          .filter((fill) => faults.visibleToQueries(exchange.orders.get(fill.orderId) ?? { createdAt: 0 }));
        return page(fills, ({ time }) => time, params, fromId).map((fill) =>
          tradeRecord(fill, exchange.orders.get(fill.orderId)?.linkId),
        );
      },
    ),
    'account.status': query(['omitZeroBalances'], 20, (params) => {
      const omitZero = params.flag('omitZeroBalances');
      const listed = [...exchange.listings.values()].flatMap(({ base, currency }) => [base ?? currency, currency]);
      const assets = new Set([...exchange.wallet.balances().map(({ asset }) => asset), ...listed]);
      const held = [...assets]
        .map((asset) => exchange.wallet.listedFunds(asset))
        .filter(({ total }) => !omitZero || !big(total).eq(0));
      const balances = held.map((funds) => ({ asset: funds.asset, ...freeAndLocked(funds) }));
      return { ...ACCOUNT_FACTS, updateTime: account.updateTime, balances };
    }),
    'account.rateLimits.orders': query([], 40, () => limits.orders.map((window) => window.report())),
  };
}
