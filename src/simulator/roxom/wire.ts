import type { Clock } from '../../model/clock';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { FrontContext } from '../front';
import type { Injections, Switches } from './switches';

export const ACCOUNT_ID = '5c0a7e19-42d6-4b83-9f10-8d3e6a2c71b4';
export const NS_PER_MS = 1_000_000n;

export type Unit = 'btc' | 'sats';

/** What the parts of the front share. */
export interface Stage extends Omit<FrontContext, 'switches'> {
  switches: Switches;
  inject: Injections;
  stamps: Stamps;
  /** Records a rule that a client broke. */
  violation(words: string): void;
}

/** A REST call is answered with an error. */
export class CallError extends Error {
  constructor(
    readonly status: number,
    message: string,
    /** True where no correct client would have made the call. */
    readonly clientFault = false,
  ) {
    super(message);
  }
}

export function malformed(message: string): never {
  throw new CallError(400, message, true);
}

/** Rising nanosecond stamps, so close together within a millisecond that doubles cannot tell them apart. */
export class Stamps {
  private last = 0n;

  constructor(private readonly clock: Clock) {}

  next(): bigint {
    const now = nanoseconds(this.clock.now());
    this.last = now > this.last ? now : this.last + 2n;
    return this.last;
  }
}

export function nanoseconds(ms: number): bigint {
  return BigInt(Math.floor(ms)) * NS_PER_MS + 101n;
}

/** JSON in which a bigint is a bare integer. */
export function encode(value: unknown): string {
  if (typeof value === 'bigint') return String(value);
  if (Array.isArray(value)) return `[${value.map(encode).join(',')}]`;
  if (typeof value !== 'object' || value === null) return JSON.stringify(value);
  const members = Object.entries(value).filter(([, member]) => member !== undefined);
  return `{${members.map(([name, member]) => `${JSON.stringify(name)}:${encode(member)}`).join(',')}}`;
}

function padded(value: Decimal | Big, places: number): string {
  return big(value).round(places).eq(value) ? big(value).toFixed(places) : decimal(value);
}

export function money(btc: Decimal | Big, unit: Unit = 'btc'): string {
  return unit === 'btc' ? padded(btc, 8) : decimal(big(btc).times(1e8));
}

export function contracts(quantity: Decimal | Big): string {
  return padded(quantity, 2);
}

/** A UUID of version 7. `series` keeps apart the serial numbers of different things. */
export function uuid(ms: number, series: number, serial: number): string {
  const hex = (value: number, digits: number): string => Math.floor(value).toString(16).padStart(digits, '0');
  const time = hex(ms, 12);
  return `${time.slice(0, 8)}-${time.slice(8)}-7${hex(series, 3)}-8000-${hex(serial, 12)}`;
}
