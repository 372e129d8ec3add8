import type { Clock } from '../../model/clock';
import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Market } from '../exchange/market';
import type { Catalog } from './catalog';
import { badCombination } from './errors';
import type { Limits } from './limits';
import { barStart, bookTicker, dayTicker, depthSnapshot, INTERVALS, klineAt, padded, turnover } from './market-data';
import type { Method, Methods } from './method';
import { invalid, missing, type Params } from './params';
import { describeSymbol } from './symbol-rules';

const SELECTION = ['symbol', 'symbols', 'symbolStatus'];
const LATEST_DATE = 8.64e15;
const MINI_TICKER = new Set(
  'symbol openPrice highPrice lowPrice lastPrice volume quoteVolume openTime closeTime firstId lastId count'.split(' '),
);

/** Where books and symbols come from: the exchange, or a recording. */
export interface BookSource {
  describeSymbol(symbol: string): JsonObject;
  depth(symbol: string, limit: number): JsonObject;
  bookTicker(symbol: string): JsonObject;
}

const depthLimit = (params: Params): number => params.integer('limit', 1, 5000) ?? 100;
export const listLimit = (params: Params): number => params.integer('limit', 1, 1000) ?? 500;
const selectionWeight = (params: Params): number => (params.has('symbol') ? 2 : 4);

function depthWeight(params: Params): number {
  const limit = depthLimit(params);
  return limit <= 100 ? 5 : limit <= 500 ? 25 : limit <= 1000 ? 50 : 250;
}

function dayTickerWeight(params: Params): number {
  const count = params.has('symbol') ? 1 : (params.texts('symbols')?.length ?? Infinity);
  return count <= 20 ? 2 : count <= 100 ? 40 : 80;
}

export function bookMethods(source: BookSource, catalog: Catalog, limits: Limits, clock: Clock): Methods {
  return {
    exchangeInfo: {
      params: [...SELECTION, 'permissions', 'showPermissionSets'],
      weight: 20,
      run(params) {
        const named = params.has('symbol') || params.has('symbols');
        if (named && (params.has('permissions') || params.has('symbolStatus'))) throw badCombination();
        const hidden = params.flag('showPermissionSets') === false ? { permissionSets: [] } : {};
        const symbols = catalog.some(params).map((symbol) => ({ ...source.describeSymbol(symbol), ...hidden }));
        return { timezone: 'UTC', serverTime: clock.now(), rateLimits: limits.rules, exchangeFilters: [], symbols };
      },
    },
    depth: {
      params: ['symbol', 'limit', 'symbolStatus'],
      weight: depthWeight,
      run: (params) => source.depth(catalog.one(params), depthLimit(params)),
    },
    'ticker.book': {
      params: SELECTION,
      weight: selectionWeight,
      run: (params) => catalog.describe(params, (symbol) => source.bookTicker(symbol)),
    },
  };
}

/** Pads the unfiltered symbol list to the size of Binance's own. */
export function withFullSizeList(methods: Methods): Methods {
  const exchangeInfo = methods.exchangeInfo as Method;
  const run: Method['run'] = (params, session, key) => {
    const info = exchangeInfo.run(params, session, key) as JsonObject;
    if (params.has('symbol') || params.has('symbols')) return info;
    const bytes = params.flag('showPermissionSets') === false ? 6_600_000 : 16_900_000;
    return { ...info, padding: ' '.repeat(bytes) };
  };
  return { ...methods, exchangeInfo: { ...exchangeInfo, run } };
}

function klineRows(market: Market, params: Params, now: number): unknown[][] {
  const interval = params.choice('interval', INTERVALS, -1120) ?? missing('interval');
  if (!/^[+-]?0?0(:00)?$/.test(params.text('timeZone') ?? '0')) throw invalid('timeZone');
  const limit = listLimit(params);
  const from = params.integer('startTime', 0, LATEST_DATE);
  const to = Math.min(now, params.integer('endTime', 0, LATEST_DATE) ?? now);
  const first = from === undefined ? barStart(interval, to, 1 - limit) : barStart(interval, from - 1, 1);
  return Array.from({ length: limit }, (_, index) => barStart(interval, first, index))
    .filter((start) => start >= 0 && start <= to)
    .map((start) => {
      const bar = klineAt(market, interval, start);
      const { quote, count, takerBase, takerQuote } = turnover(bar);
      const amounts = [bar.open, bar.high, bar.low, bar.close, bar.volume].map(padded);
      return [start, ...amounts, bar.end - 1, quote, count, takerBase, takerQuote, '0'];
    });
}

export function publicMethods(exchange: Exchange, catalog: Catalog, limits: Limits, clock: Clock): Methods {
  const source: BookSource = {
    // Listing a symbol must not set its market moving.
    describeSymbol: (symbol) =>
      describeSymbol(
        exchange.listings.get(symbol) ?? exchange.market(symbol).listing,
        catalog.statuses.get(symbol),
        !catalog.withoutExits.has(symbol),
      ),
    depth: (symbol, limit) => depthSnapshot(exchange.market(symbol), limit),
    bookTicker: (symbol) => bookTicker(exchange.market(symbol)),
  };
  return {
    ...bookMethods(source, catalog, limits, clock),
    klines: {
      params: ['symbol', 'interval', 'startTime', 'endTime', 'timeZone', 'limit'],
      weight: 2,
      run: (params) => klineRows(exchange.market(catalog.one(params)), params, clock.now()),
    },
    'ticker.price': {
      params: SELECTION,
      weight: selectionWeight,
      run: (params) => catalog.describe(params, (symbol) => ({ symbol, price: padded(exchange.lastPrice(symbol)) })),
    },
    'ticker.24hr': {
      params: [...SELECTION, 'type'],
      weight: dayTickerWeight,
      run(params) {
        const mini = params.choice('type', ['FULL', 'MINI']) === 'MINI';
        return catalog.describe(params, (symbol) => {
          const fields = Object.entries(dayTicker(exchange.market(symbol), clock.now()));
          return Object.fromEntries(fields.filter(([name]) => !mini || MINI_TICKER.has(name)));
        });
      },
    },
    // Nobody trades blocks here.
    'blockTrades.historical': {
      params: ['symbol', 'fromId', 'limit'],
      weight: 25,
      run(params) {
        catalog.one(params);
        return params.has('fromId') ? [] : missing('fromId');
      },
    },
    'trades.recent': {
      params: ['symbol', 'limit'],
      weight: 25,
      run: (params) =>
        exchange
          .market(catalog.one(params))
          .recentTrades.slice(-listLimit(params))
          .map(({ id, price, size, takerSide, time }) => ({
            id,
            price: padded(price),
            qty: padded(size),
            quoteQty: padded(big(price).times(size)),
            time,
            isBuyerMaker: takerSide === 'sell',
            isBestMatch: true,
          })),
    },
  };
}
