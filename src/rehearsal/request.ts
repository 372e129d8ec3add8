import type { Decimal } from '../model/decimal';
import { isBlank, readFlag, readObject, readText, refuseUnknownFields } from '../model/typed';
import { readPositive } from '../trading/request/amounts';

/** A `RehearsalRequest` that has been read. */
export interface Wish {
  /** Empty for the venue's example. */
  symbol: string;
  orders: boolean;
  maxValue: Decimal | null;
}

export function readWish(request: unknown): Wish {
  // An Inject node sends the time unless it is told otherwise.
  const saysNothing = isBlank(request) || typeof request === 'number' || typeof request === 'boolean';
  const fields = saysNothing ? {} : readObject(request, 'The rehearsal');
  refuseUnknownFields(fields, ['symbol', 'orders', 'maxValue'], 'A rehearsal');
  return {
    symbol: readText(fields.symbol, 'symbol'),
    orders: readFlag(fields.orders, 'orders'),
    maxValue: isBlank(fields.maxValue) ? null : readPositive(fields.maxValue, 'maxValue'),
  };
}
