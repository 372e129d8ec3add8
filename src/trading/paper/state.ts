/** What a paper account stores. */
import type { Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { readStateFile, writeStateFile } from '../../model/files';
import type { OrderStatus, OrderType, Side, TimeInForce } from '../../model/payloads';
import { asDecimal, asNumber, asObjects, asString, optional } from '../../model/wire';

const FORMAT = 1;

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
}

export interface PaperState {
  /** Rises with each change, and gives ids and the order of reports. */
  serial: number;
  balances: { asset: string; total: Decimal }[];
  positions: { symbol: string; quantity: Decimal; averagePrice: Decimal }[];
  orders: PaperOrder[];
}

export function readPaperState(path: string): PaperState | null {
  const file = readStateFile(path, FORMAT);
  if (!file) return null;
  const rows = <T>(name: string, key: string, amounts: string[], optionalAmounts: string[] = []): T[] =>
    asObjects(file[name], name).map((row) => {
      asString(row[key], key);
      for (const field of amounts) asDecimal(row[field], field);
      for (const field of optionalAmounts) optional(asDecimal, row[field], field);
      return row as T;
    });
  try {
    return {
      serial: asNumber(file.serial, 'serial'),
      balances: rows('balances', 'asset', ['total']),
      positions: rows('positions', 'symbol', ['quantity', 'averagePrice']),
      orders: rows('orders', 'id', ['quantity', 'multiplier'], ['price', 'stopPrice', 'fillPrice', 'fee']),
    };
  } catch {
    throw new TickwireError('config', `${path} is damaged. Restore it, or reset the paper account.`);
  }
}

export function writePaperState(path: string, state: PaperState): void {
  writeStateFile(path, FORMAT, state);
}
