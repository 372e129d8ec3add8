import type { Clock } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import type { Exchange } from '../exchange/exchange';
import type { Catalog } from './catalog';
import { ApiError, badCombination } from './errors';
import { padded } from './market-data';
import type { Methods } from './method';
import type { Params } from './params';

const SELECTION = ['symbol', 'symbols', 'symbolStatus'];
const MOST_WEIGHT = 40;

/** A taker trades only between these multiples of the reference price. */
export interface PriceRange {
  reference: Decimal;
  down: Decimal;
  up: Decimal;
}

function rulesWeight(params: Params): number {
  const count = params.has('symbol') ? 1 : (params.texts('symbols')?.length ?? Infinity);
  return Math.min(MOST_WEIGHT, 2 * count);
}

/** The price-range rule. Its reference price is set by hand, as an operator can. */
export class ExecutionRules {
  private readonly ranges = new Map<string, PriceRange>();

  constructor(
    private readonly exchange: Exchange,
    private readonly catalog: Catalog,
    private readonly clock: Clock,
  ) {}

  set(symbol: string, range: PriceRange): void {
    const at = (multiple: Decimal): Decimal => decimal(big(range.reference).times(multiple));
    this.ranges.set(symbol, range);
    this.exchange.takerRanges.set(symbol, { low: at(range.down), high: at(range.up) });
  }

  methods(): Methods {
    return {
      executionRules: {
        params: SELECTION,
        weight: rulesWeight,
        run: (params) => {
          if (SELECTION.filter((name) => params.has(name)).length > 1) throw badCombination();
          return { symbolRules: this.catalog.some(params).map((symbol) => ({ symbol, rules: this.rulesOf(symbol) })) };
        },
      },
      referencePrice: {
        params: ['symbol'],
        weight: 2,
        run: (params) => {
          const symbol = this.catalog.one(params);
          const range = this.ranges.get(symbol);
          return { symbol, referencePrice: range ? padded(range.reference) : null, timestamp: this.clock.now() };
        },
      },
      'referencePrice.calculation': {
        params: ['symbol', 'symbolStatus'],
        weight: 2,
        run: (params) => {
          const symbol = this.catalog.one(params);
          if (!this.ranges.has(symbol)) throw new ApiError(-2043, "This symbol doesn't have a reference price.");
          return { symbol, calculationType: 'EXTERNAL', externalCalculationId: 0 };
        },
      },
    };
  }

  private rulesOf(symbol: string): object[] {
    const range = this.ranges.get(symbol);
    if (!range) return [];
    const { up, down } = range;
    return [
      {
        ruleType: 'PRICE_RANGE',
        bidLimitMultUp: up,
        bidLimitMultDown: down,
        askLimitMultUp: up,
        askLimitMultDown: down,
      },
    ];
  }
}
