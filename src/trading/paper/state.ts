/** What a paper account stores. */
import type { Trail } from '../../model/broker';
import type { Decimal } from '../../model/decimal';
import type { OrderStatus, OrderType, Side, TimeInForce } from '../../model/payloads';
import { StateFile } from '../../model/state-file';
import {
  asDecimal,
  asArray,
  asNumber,
  asObject,
  asObjects,
  asString,
  optional,
  type JsonObject,
} from '../../model/wire';

/** Format 2 adds lines of changes after the state. */
const FORMAT = 2;

export interface PaperOrder {
  id: string;
  wireId: string;
  symbol: string;
  /** Null where a buy opens a position. */
  base: string | null;
  currency: string;
  multiplier: Decimal;
  side: Side;
  type: OrderType;
  status: OrderStatus;
  quantity: Decimal;
  price: Decimal | null;
  stopPrice: Decimal | null;
  timeInForce: TimeInForce | null;
  postOnly: boolean;
  triggered: boolean;
  /** Both are set once it has filled, which it does whole. */
  fillPrice: Decimal | null;
  fee: Decimal | null;
  reason: string | null;
  createdAt: number;
  time: number;
  /** Absent where the fee is in `currency`. */
  feeAsset?: string;
  /** A market order for this much of `currency`. Its quantity is an estimate until it fills. */
  spend?: { value: Decimal; step: Decimal };
  /** The price at which a market order that has to wait holds its funds. */
  expectedPrice?: Decimal;
  /** It only closes what is held. */
  exit?: boolean;
  /** Shared by a stop and a target of which only one can fill. */
  listId?: string;
  /** Cancelling it leaves the other leg of its pair. */
  endsAlone?: boolean;
  /** It shrinks with the position, and ends with it. */
  tied?: boolean;
  trail?: Trail;
}

export interface PaperPosition {
  symbol: string;
  quantity: Decimal;
  averagePrice: Decimal;
  currency: string;
  multiplier: Decimal;
}

export interface PaperState {
  /** Rises with each change, and gives ids and the order of reports. */
  serial: number;
  balances: { asset: string; total: Decimal }[];
  positions: PaperPosition[];
  orders: PaperOrder[];
}

/** Early files name a position's currency and multiplier only in its orders. */
function completePositions({ positions, orders, balances }: PaperState): void {
  for (const position of positions) {
    const order = orders.find(({ symbol }) => symbol === position.symbol);
    position.currency ??= order?.currency ?? balances[0]?.asset ?? 'CASH';
    position.multiplier ??= order?.multiplier ?? '1';
  }
}

/** A change has the rows that it touched, the ids of orders that are `dropped`, and the `stops` that have trailed. */
function withChanges(saved: JsonObject, changes: JsonObject[]): JsonObject {
  const latest = (name: string, key: string): Map<unknown, JsonObject> =>
    new Map([saved, ...changes].flatMap((part) => asObjects(part[name], name)).map((row) => [row[key], row]));
  const orders = new Map<unknown, JsonObject>();
  for (const { orders: rows, stops = {}, dropped = [] } of [saved, ...changes]) {
    for (const row of asObjects(rows, 'orders')) orders.set(row.id, row);
    for (const [id, stopPrice] of Object.entries(asObject(stops, 'stops')))
      orders.set(id, { ...orders.get(id), stopPrice });
    for (const id of asArray(dropped, 'dropped')) orders.delete(id);
  }
  return {
    serial: (changes.at(-1) ?? saved).serial,
    balances: [...latest('balances', 'asset').values()],
    positions: [...latest('positions', 'symbol').values()],
    orders: [...orders.values()],
  };
}

export function readPaperState(saved: JsonObject, changes: JsonObject[]): PaperState {
  const file = withChanges(saved, changes);
  const rows = <T>(name: string, key: string, amounts: string[], optionalAmounts: string[] = []): T[] =>
    asObjects(file[name], name).map((row) => {
      asString(row[key], key);
      for (const field of amounts) asDecimal(row[field], field);
      for (const field of optionalAmounts) optional(asDecimal, row[field], field);
      return row as T;
    });
  const state: PaperState = {
    serial: asNumber(file.serial, 'serial'),
    balances: rows('balances', 'asset', ['total']),
    positions: rows('positions', 'symbol', ['quantity', 'averagePrice'], ['multiplier']),
    orders: rows('orders', 'id', ['quantity', 'multiplier'], ['price', 'stopPrice', 'fillPrice', 'fee']),
  };
  for (const { trail } of state.orders) {
    if (!trail) continue;
    asDecimal(trail.distance, 'distance');
    optional(asDecimal, trail.percent, 'percent');
  }
  completePositions(state);
  return state;
}

export function openPaperFile(path: string): StateFile {
  return new StateFile({ path, format: FORMAT, hasChanges: true, remedy: 'Restore it, or reset the paper account.' });
}
