import { setImmediate as nextTurn } from 'node:timers/promises';
import { foldSymbol, SymbolTable } from '../../market/symbols';
import { within, type Clock } from '../../model/clock';
import { big, nonZero, type Decimal } from '../../model/decimal';
import { toTickwireError } from '../../model/errors';
import type { AmountRules, Instrument } from '../../model/instrument';
import type { OrderType, SymbolMatch } from '../../model/payloads';
import { asArray, asDecimal, asObject, asObjects, asString, optional, type JsonObject } from '../../model/wire';
import type { Api } from './api';
import { readRateLimits, type Params } from './wire';

const FRESH_MS = 3_600_000;
/** For an answer that says no: an unknown symbol, or one that is not trading. */
const DOUBTED_MS = 60_000;
const REFRESH_WAIT_MS = 2000;
/** The whole list is megabytes, but costs the same weight as one symbol. */
const MOST_NAMED_SYMBOLS = 100;
const MOST_NAMED_CALLS_A_MINUTE = 4;

export const WIRE_TYPES = {
  market: 'MARKET',
  limit: 'LIMIT',
  stop: 'STOP_LOSS',
  stopLimit: 'STOP_LOSS_LIMIT',
} as const;

export interface BinanceInstrument extends Instrument {
  readonly canAmend: boolean;
  readonly canReplace: boolean;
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
  const market: AmountRules = {
    stepSize: stricter(limit.stepSize, bound('MARKET_LOT_SIZE', 'stepSize'), 1),
    minQuantity: stricter(limit.minQuantity, bound('MARKET_LOT_SIZE', 'minQty'), 1),
    maxQuantity: stricter(limit.maxQuantity, bound('MARKET_LOT_SIZE', 'maxQty'), -1),
    minValue: (notional?.applyMinToMarket ?? notional?.applyToMarket) === true ? limit.minValue : null,
    maxValue: notional?.applyMaxToMarket === true ? limit.maxValue : null,
  };
  const tick = bound('PRICE_FILTER', 'tickSize');
  const [base, currency] = [asString(entry.baseAsset, 'baseAsset'), asString(entry.quoteAsset, 'quoteAsset')];
  const offered = optional(asArray, entry.orderTypes, 'orderTypes') ?? Object.values(WIRE_TYPES);
  const status = asString(entry.status, 'status');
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
  };
}

/** Symbols and their filters, fetched with as little weight and memory as will do. */
export class Instruments {
  private readonly known = new Map<string, { instrument: BinanceInstrument; at: number }>();
  private whole: { table: SymbolTable<BinanceInstrument>; at: number } | undefined;
  private loadingWhole: Promise<SymbolTable<BinanceInstrument>> | undefined;
  private batch: { symbols: Set<string>; done: Promise<void> } | undefined;
  private namedCalls: number[] = [];

  constructor(
    private readonly api: Api,
    private readonly clock: Clock,
  ) {}

  async resolve(text: string): Promise<BinanceInstrument> {
    const symbol = foldSymbol(text);
    const held = this.known.get(symbol);
    if (held && this.age(held) < (held.instrument.untradable ? DOUBTED_MS : FRESH_MS)) return held.instrument;
    // Old filters are better than none: a cancel must go out whatever becomes of this call.
    if (held)
      await within(this.clock, REFRESH_WAIT_MS, this.fetch(symbol), () => new Error('late')).catch(() => undefined);
    else if (this.age(this.whole) > DOUBTED_MS) await this.fetch(symbol);
    return this.known.get(symbol)?.instrument ?? (await this.table(DOUBTED_MS)).find(text);
  }

  /** Delisted pairs stay in Binance's list, and are left out here. */
  async search(text: string): Promise<SymbolMatch[]> {
    const matches = (await this.table(FRESH_MS)).search(text);
    return matches.filter(
      ({ symbol }) => !this.known.get(foldSymbol(symbol))?.instrument.untradable?.includes('BREAK'),
    );
  }

  /** Binance has refused what its filters seemed to allow. */
  doubt({ symbol }: Instrument): void {
    const held = this.known.get(foldSymbol(symbol));
    if (held) held.at = -Infinity;
  }

  private age(entry: { at: number } | undefined): number {
    return this.clock.elapsed() - (entry?.at ?? -Infinity);
  }

  /** The symbols that are asked for in one turn share one call. */
  private fetch(symbol: string): Promise<void> {
    const start = async (symbols: Set<string>): Promise<void> => {
      await nextTurn();
      this.batch = undefined;
      this.namedCalls = this.namedCalls.filter((at) => this.age({ at }) < 60_000);
      const few = symbols.size <= MOST_NAMED_SYMBOLS && this.namedCalls.length < MOST_NAMED_CALLS_A_MINUTE;
      if (few && !this.loadingWhole && [...symbols].every((name) => /^[A-Z0-9]{2,20}$/.test(name))) {
        this.namedCalls.push(this.clock.elapsed());
        try {
          return void (await this.load({ symbols: [...symbols] }));
        } catch (error) {
          // One unknown name fails them all.
          if (toTickwireError(error).code !== 'rejected') throw error;
        }
      }
      await this.table(0);
    };
    const symbols = this.batch?.symbols ?? new Set<string>();
    this.batch ??= { symbols, done: start(symbols) };
    symbols.add(symbol);
    return this.batch.done;
  }

  private async table(maxAge: number): Promise<SymbolTable<BinanceInstrument>> {
    if (this.whole && this.age(this.whole) < maxAge) return this.whole.table;
    const loadWhole = async (): Promise<SymbolTable<BinanceInstrument>> => {
      const instruments = await this.load({ showPermissionSets: false }).catch((error: unknown) => {
        // Binance.US may not know that parameter.
        if (toTickwireError(error).code === 'rejected') return this.load(undefined);
        throw error;
      });
      this.whole = { table: new SymbolTable(instruments), at: this.clock.elapsed() };
      return this.whole.table;
    };
    return (this.loadingWhole ??= loadWhole().finally(() => (this.loadingWhole = undefined)));
  }

  private async load(params: Params | undefined): Promise<BinanceInstrument[]> {
    const info = asObject(await this.api.call({ method: 'exchangeInfo', params, weight: 20 }), 'exchangeInfo');
    const instruments = asObjects(info.symbols, 'symbols').map(readInstrument);
    this.api.learnLimits(readRateLimits(info.rateLimits));
    for (const instrument of instruments)
      this.known.set(foldSymbol(instrument.symbol), { instrument, at: this.clock.elapsed() });
    return instruments;
  }
}
