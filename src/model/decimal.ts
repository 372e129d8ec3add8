import BigConstructor from 'big.js';
import { TickwireError } from './errors';

/** An exact amount as plain text with no exponent, such as `"0.0000001"`. Compare by value, with `big`. */
export type Decimal = string;
type Operand = Decimal | number | Big;

/** What is used of `big.js`. It has no types of its own, so the package's types must not name it. */
export interface Big
  extends
    Record<'plus' | 'minus' | 'times' | 'div' | 'mod', (other: Operand) => Big>,
    Record<'eq' | 'gt' | 'gte' | 'lt' | 'lte', (other: Operand) => boolean> {
  cmp(other: Operand): number;
  abs(): Big;
  neg(): Big;
  round(places?: number, mode?: number): Big;
  prec(digits: number, mode?: number): Big;
  toFixed(places?: number): string;
  toNumber(): number;
  toString(): string;
}

// A constructor of our own: other packages in Node-RED may change the shared one's settings.
const Exact = BigConstructor();
Exact.DP = 30;

/** One order reads the same few amounts hundreds of times, and a `Big` is never changed in place. */
const parsed = new Map<Decimal, Big>();
const MOST_PARSED = 256;

export function big(value: Operand): Big {
  if (typeof value !== 'string') return new Exact(value as BigConstructor.BigSource) as Big;
  const known = parsed.get(value);
  if (known) return known;
  const exact = new Exact(value) as Big;
  if (parsed.size >= MOST_PARSED) parsed.clear();
  parsed.set(value, exact);
  return exact;
}

/** The shortest plain form: no exponent and no trailing zeros. */
export function decimal(value: Operand): Decimal {
  return big(value).toFixed();
}

export function toNumber(value: Decimal | null | undefined): number | null {
  return value === null || value === undefined ? null : Number(value);
}

/** For a venue that takes amounts as JSON numbers. Throws `denied` rather than send another amount. */
export function exactNumber(value: Decimal | null): number | undefined {
  if (value === null) return undefined;
  if (big(Number(value)).eq(value)) return Number(value);
  throw new TickwireError('denied', `${value} has more digits than the venue can take.`);
}

/** Null for zero, which venues use for "none" and "no rule". */
export function nonZero(value: Decimal | null | undefined): Decimal | null {
  return value === null || value === undefined || big(value).eq(0) ? null : value;
}

export function smaller(a: Big, b: Big): Big {
  return a.lt(b) ? a : b;
}

export function larger(a: Big, b: Big): Big {
  return a.gt(b) ? a : b;
}

export function sum(amounts: readonly (Big | Decimal)[]): Big {
  return amounts.reduce((total: Big, amount) => total.plus(amount), big(0));
}

/** Rounding to a double keeps the order of two amounts, so only a tie needs their digits. */
export function isLess(a: Decimal, b: Decimal): boolean {
  return Number(a) === Number(b) ? big(a).lt(b) : Number(a) < Number(b);
}

/** In whole units of the finer one's last digit, which is many times cheaper than a decimal division. */
export function isOnStep(value: Decimal, step: Decimal): boolean {
  const [valueWhole = '', valueDecimals = ''] = value.split('.');
  const [stepWhole = '', stepDecimals = ''] = step.split('.');
  const places = Math.max(valueDecimals.length, stepDecimals.length);
  const valueUnits = BigInt(valueWhole + valueDecimals.padEnd(places, '0'));
  return valueUnits % BigInt(stepWhole + stepDecimals.padEnd(places, '0')) === 0n;
}

export function floorToStep(value: Decimal | Big, step: Decimal): Big {
  // Most steps are a power of ten, which takes no division.
  const zeros = /^0\.(0*)10*$/.exec(step)?.[1];
  if (zeros !== undefined) return big(value).round(zeros.length + 1, Exact.roundDown);
  return big(value).minus(big(value).mod(step));
}

export function ceilToStep(value: Decimal | Big, step: Decimal): Big {
  const floor = floorToStep(value, step);
  return floor.eq(value) ? floor : floor.plus(step);
}

/** The middle of two prices without float noise: 0.15 for 0.1 and 0.2. Null unless both are there. */
export function midPrice(bid: number | null, ask: number | null): number | null {
  if (bid === null || ask === null) return null;
  const mid = (bid + ask) / 2;
  // Rounding by arithmetic is many times cheaper than through text, and exact while the digits fit a double.
  const scale = mid < 1e-3 ? 1e17 : mid < 1 ? 1e14 : mid < 1e3 ? 1e11 : mid < 1e5 ? 1e9 : mid < 1e8 ? 1e6 : 1e2;
  return mid < 0 ? Number(mid.toPrecision(14)) : Math.round(mid * scale) / scale;
}
