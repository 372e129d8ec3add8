import { decimal, big, nonZero, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { ORDER_TYPES, type OrderType } from '../../model/payloads';
import { asArray, asDecimal, asNumber, asObjects, asString, optional, type JsonObject } from '../../model/wire';
import { groupOf } from './wire';

/** FX has `Stop`; shares usually have `StopIfTraded`. */
const WIRE_TYPES: Readonly<Record<OrderType, readonly string[]>> = {
  market: ['Market'],
  limit: ['Limit'],
  stop: ['Stop', 'StopIfTraded'],
  stopLimit: ['StopLimit'],
};

/** Saxo names an instrument by this pair: one Uic can be tradable as several types. */
export interface InstrumentKey {
  readonly uic: number;
  readonly assetType: string;
}

export interface SaxoInstrument extends Instrument, InstrumentKey {
  wireType(type: OrderType): string | undefined;
  /** Null where Saxo does not list them. */
  durations(type: OrderType): readonly unknown[] | null;
}

export const keyText = ({ uic, assetType }: InstrumentKey): string => `${uic}@${assetType}`;

export function keyOf(row: JsonObject): InstrumentKey {
  return { uic: asNumber(row.Uic ?? row.Identifier, 'Uic'), assetType: asString(row.AssetType, 'AssetType') };
}

export function readInstrument(symbol: string, details: JsonObject): SaxoInstrument {
  const amount = (value: unknown): Decimal | null => nonZero(optional(asDecimal, value, 'an amount'));
  const supported = optional(asArray, details.SupportedOrderTypes, 'SupportedOrderTypes');
  const settings = asObjects(details.SupportedOrderTypeSettings ?? [], 'SupportedOrderTypeSettings');
  const wireType = (type: OrderType): string | undefined =>
    WIRE_TYPES[type].find((name) => supported?.includes(name) ?? true);
  const scheme = groupOf(details, 'TickSizeScheme');
  const bands = asObjects(scheme.Elements ?? [], 'Elements')
    .map((band) => ({ top: asDecimal(band.HighPrice, 'HighPrice'), tick: amount(band.TickSize) }))
    .sort((a, b) => big(a.top).cmp(b.top));
  const beyondBands = amount(scheme.DefaultTickSize);
  const ticks = {
    price: amount(details.TickSizeLimitOrder ?? details.TickSize),
    stopPrice: amount(details.TickSizeStopOrder ?? details.TickSize),
  };
  const places = optional(asNumber, details.AmountDecimals, 'AmountDecimals');
  const lot = details.LotSizeType === 'OddLotsNotAllowed' ? amount(details.LotSize) : null;
  const rules = {
    stepSize: lot ?? (places === null ? null : decimal(`1e-${Math.min(20, Math.max(0, Math.round(places)))}`)),
    minQuantity: amount(details.MinimumTradeSize),
    minValue: amount(details.MinimumOrderValue),
  };
  return {
    ...keyOf(details),
    symbol,
    name: optional(asString, details.Description, 'Description'),
    base: null,
    currency: optional(asString, details.CurrencyCode, 'CurrencyCode'),
    multiplier: amount(details.PriceToContractFactor) ?? '1',
    untradable: details.IsTradable === false ? 'Saxo lists it as not tradable for this login.' : null,
    orderTypes: ORDER_TYPES.filter(wireType),
    rules: () => rules,
    // The scheme wins over a plain tick.
    tickAt: (price, field) => bands.find(({ top }) => big(top).gte(price))?.tick ?? beyondBands ?? ticks[field],
    wireType,
    durations: (type) =>
      optional(asArray, settings.find(({ OrderType }) => OrderType === wireType(type))?.DurationTypes, 'DurationTypes'),
  };
}
