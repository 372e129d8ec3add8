import { ambiguousSymbol, unknownSymbol } from '../../market/symbols';
import type { OrderTerms } from '../../model/broker';
import { big, nonZero, type Decimal } from '../../model/decimal';
import { toTickwireError, type TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { ORDER_TYPES, type OrderType, type SymbolMatch } from '../../model/payloads';
import { asArray, asDecimal, asObject, asString, optional, type JsonObject } from '../../model/wire';
import { InstrumentCache } from '../instrument-cache';
import type { Client } from './client';
import { isNotFound } from './errors';
import type { MarketStates } from './market-states';
import { flagsOf, normalMarket, rowsOf, tagOf, untagged } from './wire';

const SEARCH_PAGE = 1000;
const MOST_SEARCH_PAGES = 20;

export interface ZenithInstrument extends Instrument {
  readonly code: string;
  readonly market: string;
  /** The issuer, which orders and holdings name in place of the market. */
  readonly exchange: string;
  /** The trading markets to which an order can be routed. */
  readonly boards: readonly string[];
  /** It has a book by order, and none by price. */
  readonly depthOnly: boolean;
}

/** Refusals that a new lot, tick, route or trading state would explain. */
const RULE_BROKEN = /^(TotalQuantity|VisibleQuantity|LimitPrice|Symbol|Route|OrderType)\b/;
const TYPE_NOT_OFFERED = /^OrderType\.(Market|Symbol)$/;

/** The CFI codes of options and futures. A warrant's `ContractSize` is a ratio that its price has in it already. */
const PRICED_PER_UNIT = /^[OF]/;

const cacheKey = (code: string, market: string): string => `${code.toUpperCase()}.${market}`;

const rootOf = (market: string): string => untagged(market).split(':')[0] ?? '';

/** An order names its issuer and its route. It belongs to the issuer's symbol, unless it is routed to another exchange. */
export function orderSymbol(code: string, exchange: string, routed: unknown): string {
  const elsewhere = typeof routed === 'string' && rootOf(routed) !== rootOf(exchange);
  return `${code}.${elsewhere ? rootOf(routed) + tagOf(exchange) : normalMarket(exchange)}`;
}

export function readInstrument(security: JsonObject, tickTables: readonly JsonObject[]): ZenithInstrument {
  const code = asString(security.Code, 'Code');
  const market = normalMarket(asString(security.Market, 'Market'));
  const exchange = optional(asString, security.Exchange, 'Exchange') ?? market;
  const boards = asArray(security.TradingMarkets ?? [], 'TradingMarkets').map((board) => asString(board, 'a market'));
  const board = boards.find((name) => name === market) ?? boards.find((name) => rootOf(name) === rootOf(market));
  const amount = (value: unknown): Decimal | null => optional(asDecimal, value, 'an amount');
  const steps = rowsOf(tickTables.find(({ Code }) => Code === security.TickTable)?.Steps).map(({ Low, High, Size }) => {
    return { low: amount(Low) ?? '0', high: amount(High), size: nonZero(amount(Size)) };
  });
  const offered = flagsOf(security.SubscriptionData);
  const symbol = `${code}.${market}`;
  const tradedAs = orderSymbol(code, exchange, board);
  const obstacles = [
    security.IsIndex === true && 'it is an index.',
    security.Class === 'ManagedFund' && 'managed funds are not supported.',
    tradedAs !== symbol && `its orders are placed as ${tradedAs}.`,
  ];
  return {
    symbol,
    code,
    market,
    exchange,
    boards,
    base: null,
    orderTypes: ORDER_TYPES,
    name: optional(asString, security.Name, 'Name'),
    currency: optional(asString, security.Currency, 'Currency') || null,
    multiplier: (PRICED_PER_UNIT.test(String(security.CFI)) ? nonZero(amount(security.ContractSize)) : null) ?? '1',
    untradable: obstacles.find((obstacle) => obstacle !== false) ?? null,
    depthOnly: offered.includes('DepthFull') && !offered.some((kind) => ['DepthShort', 'Depth', 'All'].includes(kind)),
    rules: () => ({ stepSize: nonZero(amount(security.LotSize)) ?? '1' }),
    tickAt: (price) =>
      steps.find(({ low, high }) => big(price).gte(low) && (high === null || big(price).lt(high)))?.size ?? null,
  };
}

export class Instruments {
  private readonly cache: InstrumentCache<ZenithInstrument>;
  /** No call lists a symbol's order types, so only a refusal shows these. */
  private readonly withoutMarketOrders = new Set<string>();

  constructor(
    private readonly client: Client,
    private readonly states: MarketStates,
    private readonly portfolio: { currencyFor(code: string, exchange: string): Promise<string | null> },
  ) {
    this.cache = new InstrumentCache(client.context.clock);
  }

  resolve(text: string): Promise<ZenithInstrument> {
    const dot = text.lastIndexOf('.');
    const code = dot < 0 ? untagged(text) : text.slice(0, dot);
    const market = dot < 0 ? '' : normalMarket(text.slice(dot + 1));
    return this.cache.get(cacheKey(code, market), async () => {
      const found = code && market ? await this.find(code.toUpperCase(), market) : null;
      return found ?? this.findNear(text, code, market);
    });
  }

  /** Learns what it can from the refusal of an order. */
  refused({ instrument, type, native }: OrderTerms, { cause }: TickwireError): void {
    const { symbol, code, market } = instrument as ZenithInstrument;
    const codes = (cause.venueMessage ?? '').split('; ').map((text) => text.split(' ')[0] ?? '');
    if (!codes.some((one) => RULE_BROKEN.test(one))) return;
    if (type === 'market' && native.Route === undefined && codes.some((one) => TYPE_NOT_OFFERED.test(one)))
      this.withoutMarketOrders.add(symbol);
    void this.cache.reread(cacheKey(code, market), async () => {
      await this.states.rereadTicks(market);
      return (await this.find(code, market)) ?? (instrument as ZenithInstrument);
    });
  }

  search(text: string): Promise<SymbolMatch[]> {
    const code = text.replace(/\.[^.]*$/, '');
    const warn = (error: TickwireError): void =>
      this.client.context.notify('notice', `The search may lack some symbols. ${error.message}`);
    return this.matches(code === '' ? undefined : { Text: code }, code.length < 2 ? 1 : MOST_SEARCH_PAGES, warn);
  }

  security({ code: Code, market: Market }: Pick<ZenithInstrument, 'code' | 'market'>): Promise<unknown> {
    return this.client.call({ controller: 'Market', topic: 'QuerySecurity', data: { Market, Code } });
  }

  /** A code alone is refused with its choices: picking a market could mean picking live money. */
  private async findNear(text: string, code: string, market: string): Promise<ZenithInstrument> {
    const gaps: TickwireError[] = [];
    const condition = { Text: code.slice(0, 2) || '?', Field: 'Code', Match: 'FromStart' };
    const matches = await this.matches(condition, 1, (error) => gaps.push(error)).catch((error: unknown) => {
      gaps.push(toTickwireError(error));
      return [];
    });
    const near = matches.map(({ symbol }) => symbol);
    const wanted = `${code}.${market}`.toUpperCase();
    const same = near.filter((symbol) => symbol.toUpperCase().startsWith(wanted));
    const otherCase = same.find((symbol) => symbol.toUpperCase() === wanted);
    const spelt = otherCase && (await this.find(otherCase.slice(0, code.length), market));
    if (spelt) return spelt;
    if (market !== '') throw unknownSymbol(text, near);
    if (same.length > 0) throw ambiguousSymbol(text, same);
    // It may be listed on the very market that did not answer.
    throw gaps.find((gap) => gap.code === 'offline') ?? unknownSymbol(text, near);
  }

  private async find(code: string, market: string): Promise<ZenithInstrument | null> {
    const data = await this.security({ code, market }).catch((error: unknown) => {
      if (isNotFound(error)) return null;
      throw error;
    });
    if (data === null) return null;
    const security = { Code: code, Market: market, ...asObject(data, 'the security') } as JsonObject;
    const [tickTables] = await Promise.all([
      security.TickTable ? this.states.table('QueryTickTables', market) : [],
      this.states.loadTradingStates(market),
    ]);
    const instrument = readInstrument(security, tickTables);
    if (tagOf(instrument.market) !== tagOf(market)) return null;
    const lacksCurrency = instrument.currency === null && security.IsIndex !== true;
    return {
      ...instrument,
      ...(lacksCurrency && {
        currency: await this.portfolio.currencyFor(instrument.code, instrument.exchange),
        assumesCurrency: true,
      }),
      untradable: instrument.untradable ?? this.states.haltOf(market, security),
      orderTypes: this.orderTypesOf(instrument),
    };
  }

  /** The lit market refuses the type `Market`. A `stop` has that type too, but it is the broker who holds it. */
  private orderTypesOf({ symbol, orderTypes }: ZenithInstrument): readonly OrderType[] {
    if (this.withoutMarketOrders.has(symbol)) return ['limit', 'stopLimit'];
    return orderTypes.filter((type) => type !== 'market' || this.client.context.options.marketOrders === true);
  }

  /** A market that is down gives an error beside the rows of the others. */
  private async matches(
    condition: JsonObject | undefined,
    pages: number,
    incomplete: (error: TickwireError) => void,
  ): Promise<SymbolMatch[]> {
    const found = new Map<string, SymbolMatch>();
    for (let page = 0; page < pages && found.size === page * SEARCH_PAGE; page++) {
      const data = {
        Conditions: condition && [condition],
        FullSymbol: false,
        Count: SEARCH_PAGE,
        StartIndex: found.size || undefined,
      };
      for (const row of rowsOf(
        await this.client.call({ controller: 'Market', topic: 'SearchSymbols', data, incomplete }),
      )) {
        const symbol = `${asString(row.Code, 'Code')}.${normalMarket(asString(row.Market, 'Market'))}`;
        found.set(symbol, { symbol, name: optional(asString, row.Name, 'Name') });
      }
    }
    return [...found.values()].sort((a, b) => a.symbol.localeCompare(b.symbol));
  }
}
