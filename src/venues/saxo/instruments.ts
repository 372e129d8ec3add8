import { decimal, big, nonZero, type Decimal } from '../../model/decimal';
import type { AmountRules, Instrument } from '../../model/instrument';
import { ORDER_TYPES, type OrderType } from '../../model/payloads';
import { asArray, asDecimal, asNumber, asObjects, asString, optional, type JsonObject } from '../../model/wire';
import { DURATIONS } from './account-mappers';
import { groupOf } from './wire';

/** FX has `Stop`; shares usually have `StopIfTraded`. */
const WIRE_TYPES: Readonly<Record<OrderType, readonly string[]>> = {
  market: ['Market'],
  limit: ['Limit'],
  stop: ['Stop', 'StopIfTraded'],
  stopLimit: ['StopLimit'],
};

const TRAILING_TYPES = ['TrailingStop', 'TrailingStopIfTraded'];
const SHARE_TYPES = ['Stock', 'Etf', 'Etc', 'Etn'];
export const OPTION_TYPES = ['StockOption', 'StockIndexOption', 'FuturesOption'];
const FORCE_OPEN_TYPES = /^(Fx(Spot|Forwards)|CfdOn.+)$/;
const MARGINED_TYPES = /^(Fx(Spot|Forwards|Swap)|Cfd(On.+)|ContractFutures)$/;

/** Saxo names an instrument by this pair: one Uic can be tradable as several types. */
export interface InstrumentKey {
  readonly uic: number;
  readonly assetType: string;
}

export interface SaxoInstrument extends Instrument, InstrumentKey {
  /** Saxo's `Symbol`, which other instruments may share. */
  readonly ticker: string;
  readonly wireType: (type: OrderType) => string | undefined;
  /** Null where Saxo does not list them. */
  readonly durations: (wireType: string | undefined) => readonly unknown[] | null;
  readonly trailingType: string | undefined;
  /** Two orders can be placed so that one cancels the other. */
  readonly takesPairs: boolean;
  /** A listed option, whose every order must say whether it opens or closes. */
  readonly isOption: boolean;
  /** Its positions can be kept from netting. Other instruments refuse `IsForceOpen`. */
  readonly canForceOpen: boolean;
}

export const keyText = ({ uic, assetType }: InstrumentKey): string => `${uic}@${assetType}`;

export function keyOf(row: JsonObject): InstrumentKey {
  return { uic: asNumber(row.Uic ?? row.Identifier, 'Uic'), assetType: asString(row.AssetType, 'AssetType') };
}

const amount = (value: unknown): Decimal | null => nonZero(optional(asDecimal, value, 'an amount'));

/** A share states its decimals whether or not the account may use them. */
export function hasFractions(details: JsonObject): boolean {
  const isShare = SHARE_TYPES.includes(details.AssetType as string) || details.FractionalMinimumLotSize !== undefined;
  return isShare && Number(details.AmountDecimals) > 0;
}

function amountRules(details: JsonObject, inFractions: boolean): AmountRules {
  const places = optional(asNumber, details.AmountDecimals, 'AmountDecimals');
  const finest = places === null ? null : decimal(`1e-${Math.min(20, Math.max(0, Math.round(places)))}`);
  const minValue = amount(details.MinimumOrderValue);
  if (inFractions) return { stepSize: finest, minQuantity: amount(details.FractionalMinimumLotSize), minValue };
  const lot =
    details.LotSizeType === 'OddLotsNotAllowed' ? (amount(details.LotSize) ?? amount(details.MinimumLotSize)) : null;
  return {
    stepSize: lot ?? (hasFractions(details) ? '1' : finest),
    minQuantity: amount(details.MinimumTradeSize),
    minValue,
  };
}

/** `fractionsAllowed` is asked for each order, since the account may not be known yet. */
export function readInstrument(
  symbol: string,
  details: JsonObject,
  fractionsAllowed = (): boolean => false,
): SaxoInstrument {
  const settings = asObjects(details.SupportedOrderTypeSettings ?? [], 'SupportedOrderTypeSettings');
  const supported =
    optional(asArray, details.SupportedOrderTypes, 'SupportedOrderTypes') ??
    (settings.length > 0 ? settings.map(({ OrderType }) => OrderType) : null);
  const wireType = (type: OrderType): string | undefined =>
    WIRE_TYPES[type].find((name) => supported?.includes(name) ?? true);
  const durations: SaxoInstrument['durations'] = (type) =>
    optional(asArray, settings.find(({ OrderType }) => OrderType === type)?.DurationTypes, 'DurationTypes');
  const canSend = (type: OrderType): boolean => {
    const offered = durations(wireType(type));
    const usable = type === 'market' ? [DURATIONS.day, DURATIONS.ioc] : Object.values(DURATIONS);
    return wireType(type) !== undefined && usable.some((name) => offered?.includes(name) ?? true);
  };
  const scheme = groupOf(details, 'TickSizeScheme');
  const bands = asObjects(scheme.Elements ?? [], 'Elements')
    .map((band) => ({ top: asDecimal(band.HighPrice, 'HighPrice'), tick: amount(band.TickSize) }))
    .sort((a, b) => big(a.top).cmp(b.top));
  const beyondBands = amount(scheme.DefaultTickSize);
  const ticks = {
    price: amount(details.TickSizeLimitOrder ?? details.TickSize),
    stopPrice: amount(details.TickSizeStopOrder ?? details.TickSize),
  };
  const usual = amountRules(details, false);
  const fractional = hasFractions(details) ? amountRules(details, true) : null;
  return {
    ...keyOf(details),
    symbol,
    permanentId: keyText(keyOf(details)),
    ticker: optional(asString, details.Symbol, 'Symbol') ?? symbol,
    name: optional(asString, details.Description, 'Description'),
    base: null,
    currency: optional(asString, details.CurrencyCode, 'CurrencyCode'),
    multiplier: amount(details.PriceToContractFactor) ?? '1',
    margined: MARGINED_TYPES.test(details.AssetType as string),
    untradable: details.IsTradable === false ? 'Saxo lists it as not tradable for this login.' : null,
    orderTypes: ORDER_TYPES.filter(canSend),
    rules: () => (fractional && fractionsAllowed() ? fractional : usual),
    // The scheme wins over a plain tick.
    tickAt: (price, field) => bands.find(({ top }) => big(top).gte(price))?.tick ?? beyondBands ?? ticks[field],
    wireType,
    durations,
    trailingType: TRAILING_TYPES.find((name) => supported?.includes(name)),
    takesPairs: details.IsOcoOrderSupported !== false,
    isOption: OPTION_TYPES.includes(details.AssetType as string),
    canForceOpen: FORCE_OPEN_TYPES.test(details.AssetType as string),
  };
}
