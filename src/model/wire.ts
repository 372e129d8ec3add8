/** Readers that turn what a venue sent into typed values, or fail naming the field. Nothing is cast unchecked. */
import { decimal, type Decimal } from './decimal';
import { TickwireError } from './errors';

export type JsonObject = Record<string, unknown>;

export type TraceEvent = 'dialling' | 'opened' | 'sent' | 'received' | 'ended';

/** Where the transport notes its traffic, for diagnostics. */
export interface Trace {
  record(event: TraceEvent, where: string, data?: string | Buffer): void;
}

export const MAX_NESTING = 64;

/** The message never quotes the data, which may hold a token. */
export class WireError extends TickwireError {
  constructor(problem: string) {
    super('offline', `The venue sent unreadable data: ${problem}.`);
  }
}

/** Checked on the text: parsing, merging or copying a very deep value costs memory or overflows the stack. */
function nestsTooDeep(text: string): boolean {
  let depth = 0;
  let inString = false;
  for (let index = 0; index < text.length; index++) {
    const char = text[index];
    if (inString) {
      if (char === '\\') index++;
      else if (char === '"') inString = false;
    } else if (char === '"') inString = true;
    else if (char === ']' || char === '}') depth--;
    else if ((char === '[' || char === '{') && ++depth > MAX_NESTING) return true;
  }
  return false;
}

/** Counting brackets is much quicker than following them, and clears nearly every frame. */
function hasManyBrackets(text: string): boolean {
  let count = 0;
  for (const bracket of ['{', '[']) {
    for (let at = text.indexOf(bracket); at >= 0; at = text.indexOf(bracket, at + 1))
      if (++count > MAX_NESTING) return true;
  }
  return false;
}

export function parseJson(data: string | Buffer): unknown {
  const text = data.toString();
  if (text.length > 2 * MAX_NESTING && hasManyBrackets(text) && nestsTooDeep(text))
    throw new WireError(`nested deeper than ${MAX_NESTING}`);
  try {
    return JSON.parse(text);
  } catch {
    throw new WireError('not JSON');
  }
}

export function isObject(value: unknown): value is JsonObject {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}

export function asObject(value: unknown, name: string): JsonObject {
  if (!isObject(value)) throw new WireError(`${name} is not an object`);
  return value;
}

export function asArray(value: unknown, name: string): unknown[] {
  if (!Array.isArray(value)) throw new WireError(`${name} is not a list`);
  return value;
}

export function asObjects(value: unknown, name: string): JsonObject[] {
  return asArray(value, name).map((item) => asObject(item, `an item of ${name}`));
}

export function asString(value: unknown, name: string): string {
  if (typeof value !== 'string') throw new WireError(`${name} is not text`);
  return value;
}

export function asBoolean(value: unknown, name: string): boolean {
  if (typeof value !== 'boolean') throw new WireError(`${name} is not true or false`);
  return value;
}

/** Text or a whole number, as text. */
export function asId(value: unknown, name: string): string {
  if (Number.isSafeInteger(value) || (typeof value === 'string' && value !== '')) return String(value);
  throw new WireError(`${name} is not an id`);
}

const DECIMAL_TEXT = /^-?\d{1,30}(\.\d{1,40})?([eE][+-]?\d{1,2})?$/;

/** Far above any amount, and low enough that sums and products of amounts stay finite. */
const LARGEST = 1e30;

/** A number, sent as one or as decimal text. `Number` alone would read `""` and `null` as zero. */
export function asNumber(value: unknown, name: string): number {
  const number = typeof value === 'string' && DECIMAL_TEXT.test(value) ? Number(value) : value;
  if (typeof number === 'number' && Math.abs(number) < LARGEST) return number;
  throw new WireError(`${name} is not a number`);
}

export function asDecimal(value: unknown, name: string): Decimal {
  const number = asNumber(value, name);
  return decimal(typeof value === 'string' ? value : number);
}

/** Null for a field that is absent or null; anything else must pass `read`. */
export function optional<T>(read: (value: unknown, name: string) => T, value: unknown, name: string): T | null {
  return value === undefined || value === null ? null : read(value, name);
}

/** Looks a venue's word up in a table, safe from keys such as `constructor`. */
export function lookUp<T>(table: Readonly<Record<string, T>>, key: unknown): T | null {
  return typeof key === 'string' && Object.hasOwn(table, key) ? (table[key] ?? null) : null;
}
