import { lookUp, isObject, type JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Market } from '../exchange/market';
import type { BookChange, PriceLevel, PublicTrade } from '../exchange/types';
import { ZenithError, type Host, type Protocol, type Service } from './protocol';
import { dateTime } from './switches';

const SCOPE = 'Zenith/Market';
const DAY_MS = 86_400_000;
const MOST_ROWS = 1000;
const PERIODS = {
  '00:01:00': 60_000,
  '00:05:00': 300_000,
  '00:15:00': 900_000,
  '00:30:00': 1_800_000,
  '1.00:00:00': DAY_MS,
};

export function split(symbol: string): { Code: string; Market: string } {
  return { Code: symbol.slice(0, symbol.lastIndexOf('.')), Market: symbol.slice(symbol.lastIndexOf('.') + 1) };
}

/** Zenith promises no order, so lists are dealt from both ends. */
function shuffled<T>(items: readonly T[]): T[] {
  return [...items.filter((_, index) => index % 2 === 1).reverse(), ...items.filter((_, index) => index % 2 === 0)];
}

/** The `Market` controller. */
export class MarketService {
  tradingState = 'Open';
  private readonly securities = new Map<string, JsonObject>();
  /** The ids of the levels that subscribers hold. */
  private readonly levels = new Map<string, Set<string>>();

  constructor(
    private readonly exchange: Exchange,
    private readonly protocol: Protocol,
    private readonly host: Host,
  ) {
    exchange.on('book', (change) => this.bookChanged(change));
    exchange.on('trade', (trade) => this.traded(trade));
  }

  get service(): Service {
    const markets = [...new Set([...this.exchange.listings.keys()].map((symbol) => split(symbol).Market))];
    const states = [
      { Name: 'Open', Reason: 'Normal', Allows: 'All' },
      { Name: 'PreOpen', Reason: 'Normal', Allows: 'OrderPlace, OrderAmend, OrderCancel' },
    ];
    const steps = [
      { Low: 0, High: 0.1, Size: 0.001 },
      { Low: 0.1, High: 2, Size: 0.005 },
      { Low: 2, High: 99_999, Size: 0.01 },
    ];
    const symbolIn = ({ Code, Market }: JsonObject): string => `${String(Code)}.${String(Market)}`;
    return {
      calls: {
        'Market/QuerySecurity': [SCOPE, (data) => this.security(symbolIn(data))],
        'Market/QueryChartHistory': [SCOPE, (data) => this.chart(this.market(symbolIn(data)), data)],
        'Market/SearchSymbols': [SCOPE, (data) => this.search(data)],
        'Market/QueryMarkets': ['login', () => markets.map((Code) => ({ Code, Feed: 'Active' }))],
        'Market/QueryTradingStates': ['login', () => states],
        'Market/QueryTickTables': ['login', () => [{ Code: 'Equity', Steps: steps }]],
      },
      topics: {
        'Market/Security': [SCOPE, (symbol) => this.securities.set(symbol, this.security(symbol)).get(symbol)],
        'Market/Trades': [SCOPE, (symbol) => [{ O: 'I', ID: this.market(symbol).recentTrades.at(-1)?.id }]],
        'Market/Levels': [SCOPE, (symbol) => this.book(symbol)],
      },
    };
  }

  private market(symbol: string): Market {
    if (!this.exchange.listings.has(symbol)) throw new ZenithError(`Symbol.NotFound ${split(symbol).Code}`);
    return this.exchange.market(symbol);
  }

  private security(symbol: string): JsonObject {
    const { listing, bid, ask, last, history } = this.market(symbol);
    const day = history.bar(DAY_MS);
    const names = split(symbol);
    return {
      ...{ ...names, Name: listing.name, Currency: listing.currency, Class: 'Market', SubscriptionData: 'All' },
      ...{ TradingState: this.tradingState, TradingMarkets: [names.Market], TickTable: 'Equity' },
      ...{ BestBid: +bid[0], BidQuantity: +bid[1], BestAsk: +ask[0], AskQuantity: +ask[1] },
      ...{ Last: +last, Open: +day.open, High: +day.high, Low: +day.low, Close: +listing.price, Volume: +day.volume },
    };
  }

  private search({ Conditions, StartIndex = 0, Count = MOST_ROWS }: JsonObject): JsonObject[] | null {
    const conditions = Array.isArray(Conditions) ? Conditions.filter(isObject) : [];
    const rows = [...this.exchange.listings.values()]
      .map(({ symbol, name }) => ({ ...split(symbol), Name: name, Class: 'Market' }))
      .filter(({ Code, Name }) =>
        conditions.every(({ Text, Field, Match }) => {
          const position = (Field === 'Code' ? Code : `${Code} ${Name}`)
            .toLowerCase()
            .indexOf(String(Text).toLowerCase());
          return Match === 'FromStart' ? position === 0 : position >= 0;
        }),
      );
    return rows.length === 0
      ? null
      : shuffled(rows.slice(Number(StartIndex)).slice(0, Math.min(MOST_ROWS, Number(Count))));
  }

  private chart(
    { history }: Market,
    { Period = '1.00:00:00', Count = MOST_ROWS, FromDate, ToDate }: JsonObject,
  ): JsonObject[] {
    const { switches } = this.host;
    const length = lookUp(PERIODS, Period);
    if (length === null) throw new ZenithError('Data.Deserialise', true);
    const bound = (date: unknown, inwards: number): number | undefined =>
      typeof date === 'string' ? Date.parse(date) + (switches.chartBounds === 'exclusive' ? inwards : 0) : undefined;
    const bars = history.bars(length, {
      count: Math.min(MOST_ROWS, Number(Count)),
      from: bound(FromDate, 1),
      to: bound(ToDate, -1),
    });
    const dateOf = (start: number): string =>
      length === DAY_MS ? `${new Date(start).toISOString().slice(0, 10)}+00:00` : dateTime(start, switches);
    return shuffled(bars).map((bar) => ({
      Date: dateOf(bar.start),
      Open: +bar.open,
      High: +bar.high,
      Low: +bar.low,
      Close: +bar.close,
      Volume: +bar.volume,
    }));
  }

  private book(symbol: string): JsonObject[] {
    const market = this.market(symbol);
    this.levels.set(symbol, new Set());
    const changes = this.levelChanges(symbol, { bids: market.depth('bids'), asks: market.depth('asks') });
    return [{ O: 'C' }, ...shuffled(changes), { O: 'A', Level: { ID: 'rest', Side: 'Bid', Price: null, Volume: 1e6 } }];
  }

  private levelChanges(symbol: string, { bids, asks }: Pick<BookChange, 'bids' | 'asks'>): JsonObject[] {
    const held = this.levels.get(symbol) ?? new Set<string>();
    const change = (Side: string, [price, size]: PriceLevel): JsonObject => {
      const ID = Buffer.from(Side + price).toString('hex');
      if (size === '0') return (held.delete(ID), { O: 'R', Level: { ID } });
      if (held.has(ID)) return { O: 'U', Level: { ID, Volume: +size } };
      return (held.add(ID), { O: 'A', Level: { ID, Side, Price: +price, Volume: +size, Count: 1 } });
    };
    return [...bids.map((level) => change('Bid', level)), ...asks.map((level) => change('Ask', level))];
  }

  private bookChanged(change: BookChange): void {
    const { symbol } = change;
    if (this.levels.has(symbol)) this.protocol.publish('Market', `Levels!${symbol}`, this.levelChanges(symbol, change));
  }

  private traded({ symbol, id, price, size, takerSide, time }: PublicTrade): void {
    const Trade = {
      ID: id,
      Price: +price,
      Quantity: +size,
      Time: dateTime(time, this.host.switches),
      Side: takerSide === 'buy' ? 'Bid' : 'Ask',
    };
    this.protocol.publish('Market', `Trades!${symbol}`, [{ O: 'A', Trade }]);
    const before = this.securities.get(symbol);
    if (!before) return;
    const after = this.security(symbol);
    this.securities.set(symbol, after);
    const changed = Object.entries(after).filter(
      ([name, value]) => typeof value !== 'object' && value !== before[name],
    );
    this.protocol.publish('Market', `Security!${symbol}`, Object.fromEntries(changed));
  }
}
