/** Readers of the limits. The form checks with them too, so this file imports nothing of Node. */
import { big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { readAmount, readText, type NumberRange } from '../../model/typed';

export const ORDERS_PER_MINUTE: NumberRange = { min: 0, max: 1_000_000, whole: true, fallback: 10 };
/** How many days a finished order's `clientOrderId` stays taken. */
export const ID_DAYS: NumberRange = { min: 1, max: 400, fallback: 1 };

/** Null for no limit. */
export function readValueLimit(value: unknown, name: string): Decimal | null {
  if (readText(value, name) === '') return null;
  const limit = readAmount(value, name);
  if (big(limit).lt(0)) throw new TickwireError('config', `${name} cannot be negative. Leave it blank for no limit.`);
  return limit;
}

/** In percent. Null for no limit. */
export function readPriceDeviation(value: unknown): Decimal | null {
  return readValueLimit(readText(value, 'maxPriceDeviation').replace(/\s*%$/, ''), 'maxPriceDeviation');
}
