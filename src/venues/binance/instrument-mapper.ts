import { big, decimal, nonZero, type Decimal } from '../../model/decimal';
import type { AmountRules, Instrument } from '../../model/instrument';
import type { OrderType, Side } from '../../model/payloads';
import { asArray, asDecimal, asNumber, asObjects, asString, optional, type JsonObject } from '../../model/wire';

const USUAL_QUOTE_DECIMALS = 8;
const MOST_DECIMALS = 20;

export const WIRE_TYPES = {
  market: 'MARKET',
  limit: 'LIMIT',
  stop: 'STOP_LOSS',
  stopLimit: 'STOP_LOSS_LIMIT',
} as const;

interface Range {
  min: Decimal | null;
  max: Decimal | null;
}

/** For the exits of one side. */
interface ExitRules {
  oco: boolean;
  /** In basis points. Null where nothing trails. */
  trailingDelta: Range | null;
  /** The multiples of the market's price between which a limit price must lie. */
  priceBand: Range;
}

export interface BinanceInstrument extends Instrument {
  readonly canAmend: boolean;
  readonly canReplace: boolean;
  /** How many stops and take-profits may be open at once. */
  readonly maxStops: number | null;
  readonly exitRules: Readonly<Record<Side, ExitRules>>;
}

function stepOf(decimals: number): Decimal {
  return decimal(`1e-${Math.min(MOST_DECIMALS, Math.max(0, Math.floor(decimals)))}`);
}

export function readInstrument(entry: JsonObject): BinanceInstrument {
  const filters = new Map(asObjects(entry.filters ?? [], 'filters').map((filter) => [filter.filterType, filter]));
  // A zero switches a rule off.
  const bound = (filter: string, field: string): Decimal | null =>
    nonZero(optional(asDecimal, filters.get(filter)?.[field], field));
  const stricter = (a: Decimal | null, b: Decimal | null, sign: 1 | -1): Decimal | null =>
    a && b ? (big(a).cmp(b) === sign ? a : b) : (a ?? b);
  const notional = filters.get('NOTIONAL') ?? filters.get('MIN_NOTIONAL');
  const limit = {
    stepSize: bound('LOT_SIZE', 'stepSize'),
    minQuantity: bound('LOT_SIZE', 'minQty'),
    maxQuantity: bound('LOT_SIZE', 'maxQty'),
    minPrice: bound('PRICE_FILTER', 'minPrice'),
    maxPrice: bound('PRICE_FILTER', 'maxPrice'),
    minValue: bound('NOTIONAL', 'minNotional') ?? bound('MIN_NOTIONAL', 'minNotional'),
    maxValue: bound('NOTIONAL', 'maxNotional'),
  };
  const quoteDecimals = optional(asNumber, entry.quoteAssetPrecision ?? entry.quotePrecision, 'quoteAssetPrecision');
  const market: AmountRules = {
    valueStep: stepOf(quoteDecimals ?? USUAL_QUOTE_DECIMALS),
    stepSize: stricter(limit.stepSize, bound('MARKET_LOT_SIZE', 'stepSize'), 1),
    minQuantity: stricter(limit.minQuantity, bound('MARKET_LOT_SIZE', 'minQty'), 1),
    maxQuantity: stricter(limit.maxQuantity, bound('MARKET_LOT_SIZE', 'maxQty'), -1),
    minValue: (notional?.applyMinToMarket ?? notional?.applyToMarket) === true ? limit.minValue : null,
    maxValue: notional?.applyMaxToMarket === true ? limit.maxValue : null,
  };
  const tick = bound('PRICE_FILTER', 'tickSize');
  const base = asString(entry.baseAsset, 'baseAsset');
  const currency = asString(entry.quoteAsset, 'quoteAsset');
  const offered = optional(asArray, entry.orderTypes, 'orderTypes') ?? Object.values(WIRE_TYPES);
  const status = asString(entry.status, 'status');
  const exitRules = (stopLies: 'Above' | 'Below', targetRests: 'bid' | 'ask'): ExitRules => ({
    oco: entry.ocoAllowed === true && offered.includes('LIMIT_MAKER'),
    trailingDelta:
      entry.allowTrailingStop === true
        ? {
            min: bound('TRAILING_DELTA', `minTrailing${stopLies}Delta`),
            max: bound('TRAILING_DELTA', `maxTrailing${stopLies}Delta`),
          }
        : null,
    priceBand: {
      min: bound('PERCENT_PRICE_BY_SIDE', `${targetRests}MultiplierDown`) ?? bound('PERCENT_PRICE', 'multiplierDown'),
      max: bound('PERCENT_PRICE_BY_SIDE', `${targetRests}MultiplierUp`) ?? bound('PERCENT_PRICE', 'multiplierUp'),
    },
  });
  return {
    symbol: asString(entry.symbol, 'symbol'),
    name: `${base}/${currency}`,
    base,
    currency,
    multiplier: '1',
    untradable: status === 'TRADING' ? null : `its status is ${status.slice(0, 20)}.`,
    orderTypes: (Object.keys(WIRE_TYPES) as OrderType[]).filter((type) => offered.includes(WIRE_TYPES[type])),
    rules: (type) => (type === 'market' ? market : limit),
    tickAt: () => tick,
    canAmend: entry.amendAllowed === true,
    canReplace: entry.cancelReplaceAllowed !== false,
    maxStops: optional(asNumber, filters.get('MAX_NUM_ALGO_ORDERS')?.maxNumAlgoOrders, 'maxNumAlgoOrders'),
    exitRules: { sell: exitRules('Below', 'ask'), buy: exitRules('Above', 'bid') },
  };
}
