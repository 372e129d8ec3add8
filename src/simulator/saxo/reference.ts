import type { JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import { listOf, page, Refused, type Request, type Route } from './gateway';
import { instrumentsOf, type Instrument } from './listings';

const RESTING_DURATIONS = ['DayOrder', 'GoodTillCancel', 'GoodTillDate', 'ImmediateOrCancel', 'FillOrKill'];

export function orderTypesOf({ AssetType, listing }: Instrument): string[] {
  const stops = AssetType === 'FxSpot' ? ['Stop', 'TrailingStop'] : ['StopIfTraded', 'TrailingStopIfTraded'];
  return [...(listing.marketOrders === false ? [] : ['Market']), 'Limit', 'StopLimit', ...stops];
}

/** Shares state four decimals whether or not the account may trade fractions. */
function amountRules({ AssetType, listing }: Instrument): JsonObject {
  const lots = Number(listing.step) > 1 && { LotSizeType: 'OddLotsNotAllowed', LotSize: Number(listing.step) };
  if (AssetType === 'Stock') {
    return {
      AmountDecimals: 4,
      LotSizeType: 'OddLotsNotAllowed',
      MinimumLotSize: 1,
      MinimumTradeSize: 1,
      FractionalMinimumLotSize: 0.0001,
      ...lots,
    };
  }
  return {
    AmountDecimals: listing.step.split('.')[1]?.length ?? 0,
    MinimumTradeSize: AssetType === 'FxSpot' ? 1000 : 1,
    ...lots,
  };
}

/** New names outlive a front, as the exchange's orders do. */
const stores = new WeakMap<Exchange, Instrument[]>();

/** Saxo's instruments: the search, and each one's details. */
export class Reference {
  readonly instruments: Instrument[];
  /** By symbol: details that differ from the usual, such as `IsOcoOrderSupported`. Orders are held to them. */
  readonly exceptions = new Map<string, JsonObject>();

  constructor(
    exchange: Exchange,
    private readonly pageSize: number,
  ) {
    this.instruments = stores.get(exchange) ?? instrumentsOf(exchange.listings.values());
    stores.set(exchange, this.instruments);
  }

  get routes(): Route[] {
    return [
      ['GET', /^\/ref\/v1\/instruments$/, (request) => this.search(request)],
      [
        'GET',
        /^\/ref\/v1\/instruments\/details\/(\d+)\/(\w+)$/,
        ({ parts: [Uic, AssetType], query }) => this.shown(this.find({ Uic, AssetType }), query),
      ],
      ['GET', /^\/ref\/v1\/instruments\/details$/, (request) => this.manyDetails(request)],
    ];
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

  /** Empty for a type that the instrument lacks. */
  durations(instrument: Instrument, type: unknown): string[] {
    const settings = this.details(instrument).SupportedOrderTypeSettings as JsonObject[];
    return listOf(settings.find(({ OrderType }) => OrderType === type)?.DurationTypes);
  }

  details(instrument: Instrument): JsonObject {
    const { Uic, AssetType, Symbol, listing } = instrument;
    const exceptions = this.exceptions.get(listing.symbol);
    const types = listOf(exceptions?.SupportedOrderTypes ?? orderTypesOf(instrument));
    const tick = Number(listing.tick);
    const ticks =
      AssetType === 'FxSpot'
        ? { TickSize: tick }
        : { TickSizeScheme: { DefaultTickSize: tick, Elements: [{ HighPrice: 0.9999, TickSize: 0.0001 }] } };
    return {
      Uic,
      AssetType,
      Symbol,
      Description: listing.name,
      CurrencyCode: listing.currency,
      IsTradable: !listing.cancelOnly,
      IsOcoOrderSupported: true,
      SupportedOrderTypes: types,
      SupportedOrderTypeSettings: types.map((OrderType) => ({
        OrderType,
        DurationTypes: OrderType === 'Market' ? ['DayOrder'] : RESTING_DURATIONS,
      })),
      ...amountRules(instrument),
      ...ticks,
      ...exceptions,
    };
  }

  private shown(instrument: Instrument, { FieldGroups }: JsonObject): JsonObject {
    const details = this.details(instrument);
    if (!listOf(FieldGroups).includes('SupportedOrderTypeSettings')) delete details.SupportedOrderTypeSettings;
    return details;
  }

  private search(request: Request): JsonObject {
    const { Keywords = '', AssetTypes } = request.query;
    const rows = this.instruments
      .filter(({ Symbol, listing }) => `${Symbol} ${listing.name}`.toLowerCase().includes(Keywords.toLowerCase()))
      .filter(({ AssetType }) => AssetTypes === undefined || listOf(AssetTypes).includes(AssetType))
      .map(({ Symbol, Uic, AssetType, listing }) => ({
        Identifier: Uic,
        AssetType,
        Symbol,
        Description: listing.name,
        CurrencyCode: listing.currency,
        SummaryType: 'Instrument',
      }));
    return page(request, rows, this.pageSize);
  }

  /** A Uic's other asset types come too, and here they come first. */
  private manyDetails(request: Request): JsonObject {
    const uics = listOf(request.query.Uics);
    const isAsked = ({ AssetType }: Instrument): boolean => listOf(request.query.AssetTypes).includes(AssetType);
    const rows = this.instruments
      .filter(({ Uic }) => uics.includes(String(Uic)))
      .sort((a, b) => Number(isAsked(a)) - Number(isAsked(b)))
      .map((instrument) => this.shown(instrument, request.query));
    return page(request, rows, this.pageSize);
  }
}
