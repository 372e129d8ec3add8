import { big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Bar } from '../exchange/types';
import { invalid, listOf, Refused, stamp, type Route } from './gateway';
import { CLIENT_KEY, type Instrument } from './listings';
import { listDelta } from './deltas';
import type { Reference } from './reference';
import { listSource, objectSource, type Resource, type Source } from './subscriptions';

const HORIZONS = [1, 2, 3, 5, 10, 15, 30, 60, 120, 180, 240, 300, 360, 480, 1440, 10_080, 43_200, 129_600, 518_400];
export const CHARTS = '/chart/v3/charts';
const MOST_BARS = 1200;
const DAY_MS = 86_400_000;
const NO_ACCESS = { ErrorCode: 'NoAccess', PriceTypeBid: 'NoAccess', PriceTypeAsk: 'NoAccess' };

/** Prices and charts in Saxo's shapes. */
export class MarketData {
  /** Shares are delayed unless the session holds the real-time trade level. */
  tradeLevel = 'OrdersOnly';
  marketState = 'Open';
  /** Until the user accepts the market-data terms, there are prices and charts for FX alone. */
  termsAccepted = true;
  /** By symbol, when its session ended. */
  readonly closedAt = new Map<string, number>();
  private readonly chartVersions = new Map<string, number>();

  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
  ) {}

  get routes(): Route[] {
    const user = (): JsonObject => ({
      UserId: '9000000',
      ClientKey: CLIENT_KEY,
      MarketDataViaOpenApiTermsAccepted: this.termsAccepted,
    });
    return [
      ['GET', /^\/port\/v1\/users\/me$/, user],
      ['GET', /^\/trade\/v1\/infoprices$/, ({ query }) => this.price(this.reference.find(query), query)],
      [
        'GET',
        /^\/trade\/v1\/infoprices\/list$/,
        ({ query }) => ({ Data: this.listed(query).map((one) => this.price(one, query)) }),
      ],
      ['GET', /^\/chart\/v3\/charts$/, ({ query }) => this.chart(query)],
    ];
  }

  get resources(): Record<string, Resource> {
    const one = (args: JsonObject): Source => {
      const instrument = this.reference.find(args);
      return objectSource(() => this.price(instrument, args));
    };
    const many = (args: JsonObject): Source => {
      const instruments = this.listed(args);
      return listSource('Uic', () => instruments.map((instrument) => this.price(instrument, args)));
    };
    return {
      '/trade/v1/prices': { open: one, leastRefreshMs: 100, schema: 'PriceResponse' },
      '/trade/v1/infoprices': { open: many, leastRefreshMs: 1000, schema: 'CollectionEnvelope' },
      [CHARTS]: { open: (args) => this.chartSource(args), leastRefreshMs: 300, schema: 'ChartResponse' },
    };
  }

  /** A split restates every past bar in the new shares. */
  revise(symbol: string, ratio: Decimal): void {
    this.exchange.market(symbol).history.rescale(ratio);
    this.chartVersions.set(symbol, this.chartVersion(symbol) + 1);
  }

  private chartVersion(symbol: string): number {
    return this.chartVersions.get(symbol) ?? 1;
  }

  private listed(args: JsonObject): Instrument[] {
    const uics = typeof args.Uics === 'string' ? listOf(args.Uics) : [];
    if (uics.length === 0 || new Set(uics).size < uics.length)
      throw invalid('Uics', 'must be one string of different Uics');
    return uics.map((Uic) => this.reference.find({ ...args, Uic }));
  }

  private isWithheld({ AssetType }: Instrument): boolean {
    return !this.termsAccepted && AssetType !== 'FxSpot';
  }

  private delayOf({ AssetType }: Instrument): number {
    return AssetType === 'FxSpot' || this.tradeLevel === 'FullTradingAndChat' ? 0 : 15;
  }

  private price(instrument: Instrument, { FieldGroups = 'Quote' }: JsonObject): JsonObject {
    const { Uic, AssetType, listing } = instrument;
    const market = this.exchange.market(listing.symbol);
    const [Bid, BidSize] = market.bid.map(Number);
    const [Ask, AskSize] = market.ask.map(Number);
    const day = (): Bar => market.history.bar(DAY_MS);
    const change = (): number => big(market.last).minus(day().open).toNumber();
    const depth = (side: 'bids' | 'asks', index: 0 | 1): number[] =>
      market.depth(side, 10).map((level) => Number(level[index]));
    const closed = this.closedAt.has(listing.symbol);
    const priceType = closed ? 'OldIndicative' : 'Tradable';
    const facts = {
      ErrorCode: 'None',
      MarketState: closed ? 'Closed' : this.exchange.outOfHours.has(listing.symbol) ? 'PostMarket' : this.marketState,
      PriceTypeBid: priceType,
      PriceTypeAsk: priceType,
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
      LastUpdated: stamp(market.updatedAt),
      ...(this.isWithheld(instrument) ? { Quote: NO_ACCESS } : Object.fromEntries(asked)),
    };
  }

  private chart(args: JsonObject): JsonObject & { Data: JsonObject[] } {
    const instrument = this.reference.find(args);
    if (this.isWithheld(instrument)) throw new Refused(403);
    const Horizon = Number(args.Horizon);
    const count = Number(args.Count ?? MOST_BARS);
    if (!HORIZONS.includes(Horizon)) throw invalid('Horizon', 'is not offered');
    if (!(count >= 1 && count <= MOST_BARS)) throw invalid('Count', `must be from 1 to ${MOST_BARS}`);
    const { symbol, tick } = instrument.listing;
    const time = Date.parse(args.Time as string);
    const from = args.Mode === 'From' ? time : undefined;
    const to = Math.min(args.Mode === 'UpTo' ? time : Infinity, this.closedAt.get(symbol) ?? Infinity);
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
      .history.bars(Horizon * 60_000, { count, from, to })
      .map(sample);
    return {
      Data,
      DataVersion: this.chartVersion(symbol),
      ChartInfo: { Horizon, DelayedByMinutes: this.delayOf(instrument) },
    };
  }

  /** An updated bar holds only what changed. */
  private chartSource(args: JsonObject): Source {
    const snapshot = this.chart(args);
    const instrument = this.reference.find(args);
    let bars = snapshot.Data;
    const poll = (): unknown => {
      if (this.isWithheld(instrument)) return undefined;
      const Data = listDelta(bars, (bars = this.chart({ ...args, Count: 2 }).Data), 'Time')?.filter(
        (bar) => !bar.__meta_deleted,
      );
      return Data?.length ? { Data } : undefined;
    };
    return { snapshot, poll };
  }
}
