import { big, type Decimal } from '../../model/decimal';
import { lookUp, type JsonObject } from '../../model/wire';
import type { Market } from '../exchange/market';
import type { ExchangeOrder, Listing, NewOrder } from '../exchange/types';
import { filterFailure } from './errors';
import { padded } from './market-data';

export const ORDER_TYPES = [
  'LIMIT',
  'LIMIT_MAKER',
  'MARKET',
  'STOP_LOSS',
  'STOP_LOSS_LIMIT',
  'TAKE_PROFIT',
  'TAKE_PROFIT_LIMIT',
] as const;
export const PREVENTION_MODES = ['EXPIRE_TAKER', 'EXPIRE_MAKER', 'EXPIRE_BOTH', 'DECREMENT'] as const;
export const MAX_AMENDS = 10;

const MAX_PRICE = '1000000';
const MAX_NOTIONAL = '9000000';
const MAX_ORDERS = 200;
const MAX_STOPS = 5;
const MAX_LISTS = 20;
/** In basis points. */
const TRAILING_DELTA = { min: 10, max: 2000 };
const MAX_ICEBERG_PARTS = 100;
const BAND = { up: '5', down: '0.2' };

const minNotional = ({ currency }: Listing): Decimal => lookUp({ USDT: '5' }, currency) ?? '0.0001';
const maxQuantity = ({ lot }: Listing): Decimal => padded(big(lot).times(90_000));
const maxMarketQuantity = ({ lot, maxMarketQuantity: cap }: Listing): Decimal => padded(cap ?? big(lot).times(1000));
/** Binance has one cap on value, which may apply to market orders too. */
const maxNotional = ({ maxMarketValue }: Listing): Decimal => maxMarketValue ?? MAX_NOTIONAL;

const isStop = ({ type }: NewOrder): boolean => type === 'stop' || type === 'stopLimit';

function filters(listing: Listing): JsonObject[] {
  const [tick, step, zero] = [listing.tick, listing.step, '0'].map(padded);
  return [
    { filterType: 'PRICE_FILTER', minPrice: tick, maxPrice: padded(MAX_PRICE), tickSize: tick },
    { filterType: 'LOT_SIZE', minQty: step, maxQty: maxQuantity(listing), stepSize: step },
    { filterType: 'ICEBERG_PARTS', limit: MAX_ICEBERG_PARTS },
    { filterType: 'MARKET_LOT_SIZE', minQty: zero, maxQty: maxMarketQuantity(listing), stepSize: zero },
    {
      filterType: 'TRAILING_DELTA',
      minTrailingAboveDelta: TRAILING_DELTA.min,
      maxTrailingAboveDelta: TRAILING_DELTA.max,
      minTrailingBelowDelta: TRAILING_DELTA.min,
      maxTrailingBelowDelta: TRAILING_DELTA.max,
    },
    {
      filterType: 'PERCENT_PRICE_BY_SIDE',
      bidMultiplierUp: BAND.up,
      bidMultiplierDown: BAND.down,
      askMultiplierUp: BAND.up,
      askMultiplierDown: BAND.down,
      avgPriceMins: 0,
    },
    {
      filterType: 'NOTIONAL',
      minNotional: padded(minNotional(listing)),
      applyMinToMarket: true,
      maxNotional: padded(maxNotional(listing)),
      applyMaxToMarket: listing.maxMarketValue !== undefined,
      avgPriceMins: 0,
    },
    { filterType: 'MAX_NUM_ORDERS', maxNumOrders: MAX_ORDERS },
    { filterType: 'MAX_NUM_ORDER_LISTS', maxNumOrderLists: MAX_LISTS },
    { filterType: 'MAX_NUM_ALGO_ORDERS', maxNumAlgoOrders: MAX_STOPS },
    { filterType: 'MAX_NUM_ORDER_AMENDS', maxNumOrderAmends: MAX_AMENDS },
  ];
}

/** One entry of `exchangeInfo`. */
export function describeSymbol(listing: Listing, status: string | undefined, hasExits: boolean): JsonObject {
  return {
    symbol: listing.symbol,
    status,
    baseAsset: listing.base,
    baseAssetPrecision: 8,
    quoteAsset: listing.currency,
    quotePrecision: 8,
    quoteAssetPrecision: 8,
    baseCommissionPrecision: 8,
    quoteCommissionPrecision: 8,
    orderTypes: ORDER_TYPES.filter((type) => hasExits || (type !== 'STOP_LOSS' && type !== 'TAKE_PROFIT')).filter(
      (type) => type !== 'MARKET' || listing.marketOrders !== false,
    ),
    icebergAllowed: true,
    ocoAllowed: hasExits,
    otoAllowed: false,
    opoAllowed: false,
    quoteOrderQtyMarketAllowed: true,
    allowTrailingStop: hasExits,
    cancelReplaceAllowed: true,
    amendAllowed: true,
    pegInstructionsAllowed: false,
    isSpotTradingAllowed: true,
    isMarginTradingAllowed: false,
    filters: filters(listing),
    permissions: [],
    permissionSets: [['SPOT']],
    defaultSelfTradePreventionMode: 'EXPIRE_MAKER',
    allowedSelfTradePreventionModes: PREVENTION_MODES,
  };
}

/** Throws the first filter that the order fails. `others` are the symbol's other open orders. */
export function checkFilters(
  order: NewOrder,
  iceberg: Decimal | undefined,
  { listing, last }: Market,
  others: readonly NewOrder[],
): void {
  const { type, quantity, value, price, trail } = order;
  const stopPrice = trail ? trail.activationPrice : order.stopPrice;
  const trailingDelta = big(trail?.percent ?? 0).times(100);
  const fits = (amount: Decimal | undefined, unit: Decimal, max: Decimal): boolean =>
    amount === undefined || (big(amount).gte(unit) && big(amount).lte(max) && big(amount).mod(unit).eq(0));
  const notional = big(value ?? big(quantity ?? 0).times(price ?? stopPrice ?? last));
  const passes = {
    PRICE_FILTER: [price, stopPrice].every((amount) => fits(amount, listing.tick, MAX_PRICE)),
    LOT_SIZE: [quantity, iceberg].every((amount) => fits(amount, listing.step, maxQuantity(listing))),
    ICEBERG_PARTS: iceberg === undefined || big(quantity ?? 0).lte(big(iceberg).times(MAX_ICEBERG_PARTS)),
    MARKET_LOT_SIZE: type !== 'market' || big(quantity ?? 0).lte(maxMarketQuantity(listing)),
    PERCENT_PRICE_BY_SIDE:
      price === undefined || (big(last).times(BAND.down).lte(price) && big(last).times(BAND.up).gte(price)),
    NOTIONAL: notional.gte(minNotional(listing)) && (price === undefined || notional.lte(maxNotional(listing))),
    TRAILING_DELTA: !trail || (trailingDelta.gte(TRAILING_DELTA.min) && trailingDelta.lte(TRAILING_DELTA.max)),
    MAX_NUM_ORDERS: others.length < MAX_ORDERS,
    MAX_NUM_ALGO_ORDERS: !isStop(order) || others.filter(isStop).length < MAX_STOPS,
  };
  for (const [filter, passed] of Object.entries(passes)) if (!passed) throw filterFailure(filter);
}

export function checkRoomForList(open: readonly ExchangeOrder[]): void {
  const lists = new Set(open.flatMap(({ linkId }) => linkId ?? []));
  if (lists.size >= MAX_LISTS) throw filterFailure('MAX_NUM_ORDER_LISTS');
}
