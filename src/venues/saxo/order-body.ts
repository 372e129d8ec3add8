/** The bodies of new orders, and the rules that they must pass before they are sent. */
import { createHash } from 'node:crypto';
import type { AttachedLeg, OrderTerms } from '../../model/broker';
import { decimal, exactNumber, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { isObject, lookUp, type JsonObject } from '../../model/wire';
import { DURATIONS, SIDES, TYPES } from './account-mappers';
import type { SaxoInstrument } from './instruments';

const OURS =
  /^(AccountKey|Uic|AssetType|BuySell|Amount|AmountType|OrderType|OrderPrice|StopLimitPrice|OrderDuration|ManualOrder|ExternalReference|OrderId|PositionId)$/i;
/** They would be a way round `allowedSymbols` and the chosen account, or hide the leg from the journal. */
const OURS_IN_A_LEG = /^(AccountKey|Uic|AssetType|Orders|ExternalReference|OrderId|PositionId)$/i;
const VALUE_NEUTRAL = ['ToOpenClose', 'IsForceOpen'];

export function deny(message: string): never {
  throw new TickwireError('denied', message);
}

export function durationOf({ instrument, type, timeInForce }: OrderTerms): JsonObject {
  const { durations, wireType, symbol } = instrument as SaxoInstrument;
  const offered = durations(wireType(type));
  const rests = type !== 'market';
  const usual = rests ? [DURATIONS.gtc, DURATIONS.day] : [DURATIONS.day, DURATIONS.ioc];
  const choices = timeInForce && (rests || timeInForce !== 'gtc') ? [DURATIONS[timeInForce]] : usual;
  const DurationType =
    choices.find((name) => offered?.includes(name) ?? true) ??
    deny(`A ${type} order on ${symbol} cannot be ${choices[0]}. Saxo offers ${offered?.join(', ')}.`);
  return { DurationType };
}

/** It asks for a limit that trades at once, on an instrument that has neither such limits nor market orders. */
export function lacksImmediateOrders({ instrument, type, timeInForce }: OrderTerms): boolean {
  const { orderTypes, durations, wireType } = instrument as SaxoInstrument;
  const isOffered = durations(wireType(type))?.includes(DURATIONS.ioc) ?? true;
  return type === 'limit' && timeInForce === 'ioc' && !isOffered && !orderTypes.includes('market');
}

/** For an order that must net against the position. Left unsaid, the account's default could make a hedge of it. */
export function nettingFields({ isOption, canForceOpen }: SaxoInstrument): JsonObject {
  return isOption ? { ToOpenClose: 'ToClose' } : canForceOpen ? { IsForceOpen: false } : {};
}

/** What every order has, but for its duration. For a stop-limit order, `OrderPrice` is the trigger. */
export function termsBody(instrument: SaxoInstrument, terms: AttachedLeg, AccountKey: string): JsonObject {
  return {
    AccountKey,
    Uic: instrument.uic,
    AssetType: instrument.assetType,
    BuySell: terms.side === 'buy' ? 'Buy' : 'Sell',
    Amount: exactNumber(terms.quantity),
    OrderType: instrument.wireType(terms.type),
    OrderPrice: exactNumber(terms.stopPrice ?? terms.price),
    StopLimitPrice: terms.type === 'stopLimit' ? exactNumber(terms.price) : undefined,
    ManualOrder: false,
    ExternalReference: terms.wireId,
  };
}

export function orderBody(terms: OrderTerms, AccountKey: string): JsonObject {
  const instrument = terms.instrument as SaxoInstrument;
  const { native } = terms;
  const body = termsBody(instrument, terms, AccountKey);
  const { Uic, AssetType } = body;
  const Orders = nativeLegs(terms).map((leg, index) => ({
    ManualOrder: false,
    ...(native.IsForceOpen !== true && nettingFields(instrument)),
    ...leg,
    AccountKey,
    Uic,
    AssetType,
    ExternalReference: legWireId(terms.wireId, index),
  }));
  const netting = instrument.canForceOpen && native.PositionId === undefined && nettingFields(instrument);
  return {
    ...netting,
    ...native,
    ...body,
    OrderDuration: durationOf(terms),
    Orders: Orders.length > 0 ? Orders : undefined,
  };
}

/** The legs of `native.Orders`. One of a type that has no name here, such as a guaranteed stop, counts as a stop. */
export function attachedLegs(terms: OrderTerms): AttachedLeg[] {
  return nativeLegs(terms).map((leg, index) => {
    const type = lookUp(TYPES, leg.OrderType) ?? 'stop';
    const first = legAmount(leg, 'OrderPrice');
    const stops = type === 'stop' || type === 'stopLimit';
    return {
      wireId: legWireId(terms.wireId, index),
      side: lookUp(SIDES, leg.BuySell) ?? (terms.side === 'buy' ? 'sell' : 'buy'),
      type,
      quantity: legAmount(leg, 'Amount') ?? terms.quantity,
      price: stops ? legAmount(leg, 'StopLimitPrice') : first,
      stopPrice: stops ? first : null,
    };
  });
}

export function vetOrder(terms: OrderTerms): string[] {
  const names = Object.keys(terms.native);
  const ours = names.find((name) => OURS.test(name));
  if (ours) deny(`native cannot set ${ours}: Tickwire sets it.`);
  const misspelt = names.find((name) => name !== 'Orders' && name.toLowerCase() === 'orders');
  if (misspelt) deny(`Write native.${misspelt} as native.Orders, so that its orders are followed.`);
  const foreign = nativeLegs(terms)
    .flatMap(Object.keys)
    .find((name) => OURS_IN_A_LEG.test(name));
  if (foreign) deny(`A related order cannot set ${foreign}: it is a new order on the same instrument and account.`);
  attachedLegs(terms);
  if (terms.native.IsForceOpen === true && !(terms.instrument as SaxoInstrument).canForceOpen)
    deny(`native.IsForceOpen is for FX and CFDs. Saxo refuses it on ${terms.instrument.symbol}.`);
  // Whether a day order may stand in depends on the position, which is read as the order leaves.
  orderBody(lacksImmediateOrders(terms) ? { ...terms, timeInForce: 'day' } : terms, '');
  return names.filter((name) => !VALUE_NEUTRAL.includes(name));
}

function nativeLegs({ native }: OrderTerms): JsonObject[] {
  const legs = native.Orders ?? [];
  return Array.isArray(legs) && legs.every(isObject) ? legs : deny('native.Orders must be a list of orders.');
}

/** With none of its own, a leg inherits the entry's reference, and its events would be taken for the entry's. */
function legWireId(entryWireId: string, index: number): string {
  return `tl${createHash('sha256').update(`${entryWireId} ${index}`).digest('hex').slice(0, 20)}`;
}

function legAmount(leg: JsonObject, name: string): Decimal | null {
  const value = leg[name] ?? null;
  if (value === null) return null;
  const number = typeof value === 'string' && value.trim() !== '' ? Number(value) : value;
  return Number.isFinite(number) ? decimal(number as number) : deny(`The ${name} of a related order must be a number.`);
}
