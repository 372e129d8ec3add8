import { ApiError, badCombination, invalidSymbol } from './errors';
import { missing, type Params } from './params';

export type SymbolStatus = 'TRADING' | 'END_OF_DAY' | 'HALT' | 'BREAK' | 'CANCEL_ONLY';

/** The listed symbols with their status, and the params that pick among them. */
export class Catalog {
  /** Symbols with no stops that become market orders, no trailing stops and no lists. */
  readonly withoutExits = new Set<string>();

  constructor(readonly statuses: Map<string, string>) {}

  one(params: Params): string {
    const symbol = this.known(params.text('symbol') ?? missing('symbol'));
    if (!this.hasWantedStatus(symbol, params))
      throw new ApiError(-1220, "The symbol's status does not match the requested symbolStatus.");
    return symbol;
  }

  /** By `symbol`, by `symbols`, or all. One unknown name fails the whole request. */
  some(params: Params): string[] {
    const symbols = params.texts('symbols');
    if (params.has('symbol') && symbols) throw badCombination();
    if (params.has('symbol')) return [this.one(params)];
    const named = symbols?.map((symbol) => this.known(symbol)) ?? [...this.statuses.keys()];
    return named.filter((symbol) => this.hasWantedStatus(symbol, params));
  }

  /** A single object for `symbol`, else a list. */
  describe<T>(params: Params, describe: (symbol: string) => T): T | T[] {
    const symbols = this.some(params);
    return params.has('symbol') ? describe(this.one(params)) : symbols.map(describe);
  }

  private known(symbol: string): string {
    if (!this.statuses.has(symbol)) throw invalidSymbol();
    return symbol;
  }

  private hasWantedStatus(symbol: string, params: Params): boolean {
    const wanted = params.choice('symbolStatus', ['TRADING', 'HALT', 'BREAK']);
    return wanted === undefined || wanted === this.statuses.get(symbol);
  }
}
