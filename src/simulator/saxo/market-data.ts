import type { Clock } from '../../model/clock';
import { big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Bar } from '../exchange/types';
import { invalid, page, Refused, type Request, type Route } from './gateway';
import { instrumentsOf, type Instrument } from './listings';
import { listDelta } from './deltas';
import { listSource, objectSource, type Resource, type Source } from './subscriptions';

const HORIZONS = [1, 2, 3, 5, 10, 15, 30, 60, 120, 180, 240, 300, 360, 480, 1440, 10_080, 43_200, 129_600, 518_400];
const MOST_BARS = 1200;
const DAY_MS = 86_400_000;
const DURATIONS = ['DayOrder', 'GoodTillCancel', 'ImmediateOrCancel', 'FillOrKill'];

export const stamp = (time: number): string => new Date(time).toISOString().replace('Z', '000Z');
const listOf = (value: unknown): string[] =>
  Array.isArray(value) ? value.map(String) : typeof value === 'string' ? value.split(',') : [];

export function orderTypesOf({ AssetType }: Instrument): string[] {
  return ['Market', 'Limit', AssetType === 'FxSpot' ? 'Stop' : 'StopIfTraded', 'StopLimit'];
}

/** Instruments, prices and charts in Saxo's shapes. */
export class MarketData {
  readonly instruments: Instrument[];
  /** Shares are delayed unless the session holds the real-time trade level. */
  tradeLevel = 'OrdersOnly';
  marketState = 'Open';

  constructor(
    private readonly exchange: Exchange,
    private readonly clock: Clock,
    private readonly pageSize: number,
  ) {
    this.instruments = instrumentsOf(exchange.listings.values());
  }

  get routes(): Route[] {
    return [
      ['GET', /^\/ref\/v1\/instruments$/, (request) => this.search(request)],
      [
        'GET',
        /^\/ref\/v1\/instruments\/details\/(\d+)\/(\w+)$/,
        ({ parts: [Uic, AssetType] }) => this.details(this.find({ Uic, AssetType })),
      ],
      ['GET', /^\/ref\/v1\/instruments\/details$/, (request) => this.manyDetails(request)],
      ['GET', /^\/trade\/v1\/infoprices$/, ({ query }) => this.price(this.find(query), query)],
      ['GET', /^\/chart\/v3\/charts$/, ({ query }) => this.chart(query)],
    ];
  }

  get resources(): Record<string, Resource> {
    const one = (args: JsonObject): Source => {
      const instrument = this.find(args);
      return objectSource(() => this.price(instrument, args));
    };
    const many = (args: JsonObject): Source => {
      const uics = typeof args.Uics === 'string' ? listOf(args.Uics) : [];
      if (uics.length === 0 || new Set(uics).size < uics.length)
        throw invalid('Uics', 'must be one string of different Uics');
      const instruments = uics.map((Uic) => this.find({ ...args, Uic }));
      return listSource('Uic', () => instruments.map((instrument) => this.price(instrument, args)));
    };
    return {
      '/trade/v1/prices': { open: one, leastRefreshMs: 100, schema: 'PriceResponse' },
      '/trade/v1/infoprices': { open: many, leastRefreshMs: 1000, schema: 'CollectionEnvelope' },
      '/chart/v3/charts': { open: (args) => this.chartSource(args), leastRefreshMs: 300, schema: 'ChartResponse' },
    };
  }

  find({ Uic, AssetType }: JsonObject): Instrument {
    const instrument = this.instruments.find((one) => one.Uic === Number(Uic) && one.AssetType === AssetType);
    if (!instrument)
      throw new Refused(404, { ErrorCode: 'IllegalInstrumentId', Message: 'The instrument does not exist.' });
    return instrument;
  }

  of(symbol: string): Instrument {
    return this.instruments.find(({ listing }) => listing.symbol === symbol) as Instrument;
  }

  private delayOf({ AssetType }: Instrument): number {
    return AssetType === 'FxSpot' || this.tradeLevel === 'FullTradingAndChat' ? 0 : 15;
  }

  private search(request: Request): JsonObject {
    const { Keywords = '', AssetTypes } = request.query;
    const rows = this.instruments
      .filter(({ Symbol, listing }) => `${Symbol} ${listing.name}`.toLowerCase().includes(Keywords.toLowerCase()))
      .filter(({ AssetType }) => AssetTypes === undefined || listOf(AssetTypes).includes(AssetType))
      .map(({ Symbol, Uic, AssetType, listing }) => {
        return {
          Identifier: Uic,
          AssetType,
          Symbol,
          Description: listing.name,
          CurrencyCode: listing.currency,
          SummaryType: 'Instrument',
        };
      });
    return page(request, rows, this.pageSize);
  }

  private manyDetails(request: Request): JsonObject {
    const [uics, types] = [listOf(request.query.Uics), listOf(request.query.AssetTypes)];
    const found = this.instruments.filter(
      ({ Uic, AssetType }) => uics.includes(String(Uic)) && types.includes(AssetType),
    );
    return page(
      request,
      found.map((instrument) => this.details(instrument)),
      this.pageSize,
    );
  }

  private details(instrument: Instrument): JsonObject {
    const { Uic, AssetType, Symbol, listing } = instrument;
    const [tick, types] = [Number(listing.tick), orderTypesOf(instrument)];
    return {
      ...{ Uic, AssetType, Symbol, Description: listing.name, CurrencyCode: listing.currency, IsTradable: true },
      SupportedOrderTypes: types,
      SupportedOrderTypeSettings: types.map((OrderType) => ({
        OrderType,
        DurationTypes: OrderType === 'Market' ? ['DayOrder'] : DURATIONS,
      })),
      AmountDecimals: listing.step.split('.')[1]?.length ?? 0,
      MinimumTradeSize: AssetType === 'FxSpot' ? 1000 : 1,
      ...(AssetType === 'FxSpot'
        ? { TickSize: tick }
        : { TickSizeScheme: { DefaultTickSize: tick, Elements: [{ HighPrice: 0.9999, TickSize: 0.0001 }] } }),
    };
  }

  private price(instrument: Instrument, { FieldGroups = 'Quote' }: JsonObject): JsonObject {
    const { Uic, AssetType, listing } = instrument;
    const market = this.exchange.market(listing.symbol);
    const [Bid, BidSize, Ask, AskSize] = [...market.bid, ...market.ask].map(Number);
    const day = (): Bar => market.history.bar(DAY_MS);
    const change = (): number => big(market.last).minus(day().open).toNumber();
    const depth = (side: 'bids' | 'asks', index: 0 | 1): number[] =>
      market.depth(side, 10).map((level) => Number(level[index]));
    const facts = {
      ErrorCode: 'None',
      MarketState: this.marketState,
      PriceTypeBid: 'Tradable',
      PriceTypeAsk: 'Tradable',
    };
    const groups: Record<string, () => JsonObject> = {
      Quote: () => ({
        Bid,
        BidSize,
        Ask,
        AskSize,
        Mid: big(market.bid[0]).plus(market.ask[0]).div(2).toNumber(),
        DelayedByMinutes: this.delayOf(instrument),
        ...facts,
      }),
      PriceInfo: () => ({
        High: +day().high,
        Low: +day().low,
        NetChange: change(),
        PercentChange: +((100 * change()) / +day().open).toFixed(2),
      }),
      PriceInfoDetails: () => ({
        Open: +day().open,
        ...(AssetType !== 'FxSpot' && { LastTraded: +market.last, Volume: +day().volume }),
      }),
      MarketDepth: () => ({
        Bid: depth('bids', 0),
        BidSize: depth('bids', 1),
        Ask: depth('asks', 0),
        AskSize: depth('asks', 1),
        NoOfBids: 10,
        NoOfOffers: 10,
      }),
    };
    const asked = listOf(FieldGroups).map((name): [string, JsonObject] => {
      if (!groups[name]) throw invalid('FieldGroups', `has no ${name}`);
      return [name, groups[name]()];
    });
    return {
      Uic,
      AssetType,
      LastUpdated: stamp(market.recentTrades.at(-1)?.time ?? this.clock.now()),
      ...Object.fromEntries(asked),
    };
  }

  private chart(args: JsonObject): JsonObject & { Data: JsonObject[] } {
    const instrument = this.find(args);
    const [Horizon, count] = [Number(args.Horizon), Number(args.Count ?? MOST_BARS)];
    if (!HORIZONS.includes(Horizon)) throw invalid('Horizon', 'is not offered');
    if (!(count >= 1 && count <= MOST_BARS)) throw invalid('Count', `must be from 1 to ${MOST_BARS}`);
    const range =
      args.Mode === undefined ? {} : { [args.Mode === 'From' ? 'from' : 'to']: Date.parse(args.Time as string) };
    const { symbol, tick } = instrument.listing;
    const sample = ({ start, volume, ...prices }: Bar): JsonObject => {
      const named = (suffix: string, shift: Decimal): [string, number][] =>
        Object.entries(prices).map(([name, price]) => [
          name[0]?.toUpperCase() + name.slice(1) + suffix,
          big(price).plus(shift).toNumber(),
        ]);
      const fields =
        instrument.AssetType === 'FxSpot'
          ? [...named('Bid', `-${tick}`), ...named('Ask', tick)]
          : [...named('', '0'), ['Volume', +volume]];
      return { Time: stamp(start), ...(Object.fromEntries(fields) as JsonObject) };
    };
    const Data = this.exchange
      .market(symbol)
      .history.bars(Horizon * 60_000, { count, ...range })
      .map(sample);
    return { Data, DataVersion: 1, ChartInfo: { Horizon, DelayedByMinutes: this.delayOf(instrument) } };
  }

  /** An updated bar holds only what changed. */
  private chartSource(args: JsonObject): Source {
    const snapshot = this.chart(args);
    let bars = snapshot.Data;
    const poll = (): unknown => {
      const Data = listDelta(bars, (bars = this.chart({ ...args, Count: 2 }).Data), 'Time')?.filter(
        (bar) => !bar.__meta_deleted,
      );
      return Data?.length ? { Data } : undefined;
    };
    return { snapshot, poll };
  }
}
