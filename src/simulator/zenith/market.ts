import { lookUp, isObject, type JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Market } from '../exchange/market';
import type { BookChange, PriceLevel, PublicTrade } from '../exchange/types';
import { ZenithError, type CallContext, type Host, type Protocol, type Service } from './protocol';
import { dateTime } from './switches';

const SCOPE = 'Zenith/Market';
const DAY_MS = 86_400_000;
const DELAY_MS = 20 * 60_000;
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

const tickTableOf = (tick: string): string => (tick === '0.01' ? 'Equity' : `Equity ${tick}`);

/** Zenith promises no order, so lists are dealt from both ends. */
function shuffled<T>(items: readonly T[]): T[] {
  return [...items.filter((_, index) => index % 2 === 1).reverse(), ...items.filter((_, index) => index % 2 === 0)];
}

/** The `Market` controller. */
export class MarketService {
  tradingState = 'Open';
  /** The operator's limit. More are answered with `Limited`. */
  chartsPerSecond = Infinity;
  /** The market's zone, in which a daily bar's date is midnight. */
  dailyOffset = '+00:00';
  private chartTimes: number[] = [];
  /** The markets whose feed is not `Active`. */
  private readonly feeds = new Map<string, string>();
  private readonly overrides = new Map<string, JsonObject>();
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
    exchange.on('quote', (symbol) => this.securityChanged(symbol));
    exchange.on('rules', ({ symbol }) => this.securityChanged(symbol));
  }

  get service(): Service {
    const states = [
      { Name: 'Open', Reason: 'Normal', Allows: 'All' },
      { Name: 'PreOpen', Reason: 'Normal', Allows: 'OrderPlace, OrderAmend, OrderCancel' },
      { Name: 'Suspended', Reason: 'Suspend', Allows: 'OrderCancel' },
    ];
    const steps = (tick: string): JsonObject[] => [
      { Low: 0, High: 0.1, Size: 0.001 },
      { Low: 0.1, High: 2, Size: 0.005 },
      { Low: 2, High: 99_999, Size: +tick },
    ];
    const tickTables = (): JsonObject[] =>
      [...new Set([...this.exchange.listings.values()].map(({ tick }) => tick))].map((tick) => ({
        Code: tickTableOf(tick),
        Steps: steps(tick),
      }));
    const symbolIn = ({ Code, Market }: JsonObject): string => `${String(Code)}.${String(Market)}`;
    return {
      calls: {
        'Market/QuerySecurity': [SCOPE, (data) => this.security(symbolIn(data))],
        'Market/QueryChartHistory': [SCOPE, (data) => this.chart(this.market(symbolIn(data)), data)],
        'Market/SearchSymbols': [SCOPE, (data, context) => this.search(data, context)],
        'Market/QueryMarkets': ['login', () => this.markets()],
        'Market/QueryTradingStates': ['login', () => states],
        'Market/QueryTickTables': ['login', tickTables],
      },
      topics: {
        'Market/Markets': ['login', () => this.markets()],
        'Market/Security': [SCOPE, (symbol) => this.securities.set(symbol, this.security(symbol)).get(symbol)],
        'Market/Trades': [SCOPE, (symbol) => [{ O: 'I', ID: this.market(symbol).recentTrades.at(-1)?.id }]],
        'Market/Levels': [SCOPE, (symbol) => this.book(symbol)],
      },
    };
  }

  /** While a feed is down its topics stay subscribed and say nothing, and queries give what was last known. */
  setFeed(market: string, Feed: string): void {
    this.feeds.set(market, Feed);
    this.protocol.publish(
      'Market',
      'Markets',
      this.markets().filter(({ Code }) => Code === market),
    );
  }

  /** Sets fields of a security over the exchange's own, such as those of an auction or `LotSize`. Null ends that. */
  override(symbol: string, fields: JsonObject | null): void {
    this.overrides.set(symbol, fields ?? {});
    this.securityChanged(symbol);
  }

  /** A trade that was agreed elsewhere and is only reported. */
  reportTrade(symbol: string, Price: number, Quantity: number): void {
    const Time = dateTime(this.host.clock.now(), this.host.switches);
    const Trade = { ID: this.host.clock.now(), Price, Quantity, Time, Flags: 'OffMarket', Affects: 'Volume' };
    this.publish('Trades', symbol, [{ O: 'A', Trade }]);
  }

  /** Where an order can be routed. Their order means nothing, and the dark one comes first. */
  boardsOf(symbol: string): string[] {
    const { Market } = split(symbol);
    const usual = [Market.replace(/^\w+/, '$&::CP'), Market];
    return (this.overrides.get(symbol)?.TradingMarkets as string[] | undefined) ?? usual;
  }

  private markets(): JsonObject[] {
    const codes = new Set([...this.exchange.listings.keys()].map((symbol) => split(symbol).Market));
    return [...codes].map((Code) => {
      const delay = Code.endsWith('[Delayed]') ? DELAY_MS : 0;
      const MarketTime = dateTime(this.host.clock.now() - delay, this.host.switches);
      return { Code, Feed: this.feeds.get(Code) ?? 'Active', MarketTime, Status: this.tradingState };
    });
  }

  private isDown(market: string): boolean {
    return !['Active', 'Closed'].includes(this.feeds.get(market) ?? 'Active');
  }

  private publish(name: string, symbol: string, data: unknown): void {
    if (!this.isDown(split(symbol).Market)) this.protocol.publish('Market', `${name}!${symbol}`, data);
  }

  private market(symbol: string): Market {
    if (!this.exchange.listings.has(symbol)) throw new ZenithError(`Symbol.NotFound ${split(symbol).Code}`);
    return this.exchange.market(symbol);
  }

  private security(symbol: string): JsonObject {
    const { listing, bid, ask, last, history } = this.market(symbol);
    const day = history.bar(DAY_MS);
    return {
      ...split(symbol),
      Name: listing.name,
      Currency: listing.currency,
      Class: 'Market',
      CFI: 'ESVUFR',
      SubscriptionData: 'All',
      TradingState: listing.cancelOnly
        ? 'Suspended'
        : this.exchange.outOfHours.has(symbol)
          ? 'PreOpen'
          : this.tradingState,
      TradingMarkets: this.boardsOf(symbol),
      TickTable: tickTableOf(listing.tick),
      LotSize: listing.step === '1' ? null : +listing.step,
      BestBid: +bid[0],
      BidQuantity: +bid[1],
      BestAsk: +ask[0],
      AskQuantity: +ask[1],
      AuctionPrice: null,
      Last: +last,
      Open: +day.open,
      High: +day.high,
      Low: +day.low,
      Close: +listing.price,
      Volume: +day.volume,
      ...this.overrides.get(symbol),
    };
  }

  private search(
    { Conditions, StartIndex = 0, Count = MOST_ROWS }: JsonObject,
    { warn }: CallContext,
  ): JsonObject[] | null {
    for (const market of this.feeds.keys()) if (this.isDown(market)) warn(`Market.Unavailable ${market}`);
    const conditions = Array.isArray(Conditions) ? Conditions.filter(isObject) : [];
    const rows = [...this.exchange.listings.values()]
      .map(({ symbol, name }) => ({
        ...split(symbol),
        Name: name,
        Class: 'Market',
        CFI: 'ESVUFR',
        SubscriptionData: 'All',
        TradingMarkets: this.boardsOf(symbol),
      }))
      .filter(({ Market }) => !this.isDown(Market))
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
    const { switches, clock } = this.host;
    this.chartTimes = this.chartTimes.filter((time) => clock.elapsed() - time < 1000);
    if (this.chartTimes.length >= this.chartsPerSecond) throw new ZenithError('Limited');
    this.chartTimes.push(clock.elapsed());
    const length = lookUp(PERIODS, Period);
    if (length === null) throw new ZenithError('Data.Deserialise', true);
    const bound = (date: unknown, inwards: number): number | undefined => {
      if (typeof date !== 'string') return undefined;
      const time = length === DAY_MS ? this.dayOf(date) : Date.parse(date);
      return time + (switches.chartBounds === 'exclusive' ? inwards : 0);
    };
    const bars = history.bars(length, {
      count: Math.min(MOST_ROWS, Number(Count)),
      from: bound(FromDate, 1),
      to: bound(ToDate, -1),
    });
    const dateOf = (start: number): string =>
      length === DAY_MS
        ? `${new Date(start).toISOString().slice(0, 10)}${this.dailyOffset}`
        : dateTime(start, switches);
    return shuffled(bars).map((bar) => ({
      Date: dateOf(bar.start),
      Open: +bar.open,
      High: +bar.high,
      Low: +bar.low,
      Close: +bar.close,
      Volume: +bar.volume,
    }));
  }

  /** A daily bound names a date, and its time should be midnight. */
  private dayOf(bound: string): number {
    if (!/^[\d-]{10}(T00:00:00(\.0+)?)?(Z|[+-]\d\d:\d\d)?$/.test(bound))
      this.host.violate(`A bound of daily history is not midnight: ${bound}`);
    return Date.parse(bound.slice(0, 10));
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
      if (size === '0') {
        held.delete(ID);
        return { O: 'R', Level: { ID } };
      }
      if (held.has(ID)) return { O: 'U', Level: { ID, Volume: +size } };
      held.add(ID);
      return { O: 'A', Level: { ID, Side, Price: +price, Volume: +size, Count: 1 } };
    };
    return [...bids.map((level) => change('Bid', level)), ...asks.map((level) => change('Ask', level))];
  }

  private bookChanged(change: BookChange): void {
    const { symbol } = change;
    if (this.levels.has(symbol)) this.publish('Levels', symbol, this.levelChanges(symbol, change));
  }

  private traded({ symbol, id, price, size, takerSide, time }: PublicTrade): void {
    const Trade = {
      ID: id,
      Price: +price,
      Quantity: +size,
      Time: dateTime(time, this.host.switches),
      Side: takerSide === 'buy' ? 'Bid' : 'Ask',
    };
    this.publish('Trades', symbol, [{ O: 'A', Trade }]);
    this.securityChanged(symbol);
  }

  private securityChanged(symbol: string): void {
    const before = this.securities.get(symbol);
    if (!before) return;
    const after = this.security(symbol);
    this.securities.set(symbol, after);
    const changed = Object.entries(after).filter(([name, value]) => !Array.isArray(value) && value !== before[name]);
    this.publish('Security', symbol, Object.fromEntries(changed));
  }
}
