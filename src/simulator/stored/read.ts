/** Checks a stored account. Whatever is thrown here means that its file is damaged. */
import type { Decimal } from '../../model/decimal';
import { asDecimal, asNumber, asObject, asObjects, asString, optional, type JsonObject } from '../../model/wire';
import type { ExchangeFill, ExchangePosition } from '../exchange/types';
import type { StoredAccount, StoredOrder } from './account';

type Check = (value: unknown, name: string) => unknown;
type Checks = Readonly<Record<string, Check>>;

function oneOf(...words: string[]): Check {
  return (value, name) => {
    if (!words.includes(asString(value, name))) throw new Error(`${name} is not known.`);
  };
}

function checked<T>(value: unknown, checks: Checks): T {
  const row = asObject(value, 'a row');
  for (const [name, check] of Object.entries(checks)) check(row[name], name);
  return row as T;
}

function maybe(check: Check): Check {
  return (value, name) => optional(check, value, name);
}

function rowOf(checks: Checks): Check {
  return (value) => checked(value, checks);
}

const someDecimal = maybe(asDecimal);
const POSITION: Checks = { symbol: asString, quantity: asDecimal, averagePrice: asDecimal };
const TRADED: Checks = { id: asNumber, symbol: asString, side: oneOf('buy', 'sell'), quantity: asDecimal };
const FILL: Checks = {
  ...TRADED,
  orderId: asNumber,
  price: asDecimal,
  fee: asDecimal,
  feeAsset: asString,
  time: asNumber,
};
const ORDER: Checks = {
  ...TRADED,
  type: oneOf('market', 'limit', 'stop', 'stopLimit'),
  status: oneOf('waiting', 'open', 'filled', 'cancelled', 'expired'),
  timeInForce: asString,
  price: someDecimal,
  stopPrice: someDecimal,
  filled: asDecimal,
  filledValue: asDecimal,
  fees: asDecimal,
  createdAt: asNumber,
  updatedAt: asNumber,
  trail: maybe(rowOf({ percent: someDecimal, distance: someDecimal, step: someDecimal, activationPrice: someDecimal })),
  linkId: maybe(asNumber),
  linkRules: maybe(
    rowOf({
      onFill: oneOf('end', 'shrink'),
      onCancel: oneOf('end', 'keep'),
      loserEndsAs: oneOf('cancelled', 'expired'),
    }),
  ),
  notes: maybe(asObject),
};

function amounts(value: unknown, name: string): Record<string, Decimal> {
  return Object.fromEntries(Object.entries(asObject(value, name)).map(([key, text]) => [key, asDecimal(text, key)]));
}

export function readOrder(value: unknown): StoredOrder {
  return checked(value, ORDER);
}

export function readAccount(file: JsonObject): StoredAccount {
  return {
    lastId: asNumber(file.lastId, 'lastId'),
    prices: amounts(file.prices, 'prices'),
    balances: amounts(file.balances, 'balances'),
    positions: asObjects(file.positions, 'positions').map((row) => checked<ExchangePosition>(row, POSITION)),
    orders: asObjects(file.orders, 'orders').map(readOrder),
    fills: asObjects(file.fills, 'fills').map((row) => checked<ExchangeFill>(row, FILL)),
    front: optional(asObject, file.front, 'front') ?? undefined,
  };
}
