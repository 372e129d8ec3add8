import { big, decimal, type Decimal } from '../../model/decimal';
import {
  asDecimal,
  asObject,
  asObjects,
  isObject,
  lookUp,
  parseJson,
  WireError,
  type JsonObject,
} from '../../model/wire';

/** The digits of a time since the epoch: 13 for ms, 16 for µs or 19 for ns. */
export type Stamp = string;

export type MarketChannel = 'level1' | 'trade' | 'depth' | 'ticker';
export type AccountChannel = 'orders' | 'positions' | 'balance' | 'account';

/** REST is taken to trail the socket by at most this. Past it, a reply outranks what is held, whatever the stamps. */
export const REST_LAG_MS = 10_000;

const EVENT_TYPES = ['order', 'position', 'balance', 'account'] as const;

export interface ControlFrame {
  kind: 'control';
  event: string;
  /** Null for success. */
  code: string | null;
  words: string;
  /** The subscription that it names, as a topic. Errors name none. */
  topic: string | null;
}

export interface MarketFrame {
  kind: 'market';
  topic: string;
  raw: JsonObject;
}

export interface AccountEvent {
  type: (typeof EVENT_TYPES)[number];
  /** Unchecked: an object or a list of them. */
  data: unknown;
}

export interface AccountFrame {
  kind: 'account';
  events: AccountEvent[];
  raw: JsonObject;
}

/** Only a member's name ends in a word character, an unescaped quote and a colon, so no string's content can match. */
const LONG_INTEGER = /(\w"\s*:\s*)(\d{16,30})(?=\s*[,}])/g;

/** Nanosecond stamps come out as strings, since a double would round them. */
export function parseExact(data: string | Buffer): unknown {
  return parseJson(data.toString().replace(LONG_INTEGER, '$1"$2"'));
}

/** The unit is told by size. Null for anything that is no time in ms, µs or ns. */
export function readStamp(value: unknown): Stamp | null {
  const digits = typeof value === 'string' || typeof value === 'number' ? String(value) : '';
  return /^[1-9](\d{12}|\d{15}|\d{18})$/.test(digits) ? digits : null;
}

export function toMs(stamp: Stamp | null): number | null {
  return stamp === null ? null : Number(stamp.slice(0, 13));
}

/** Zero where the order cannot be told: a stamp is missing, or was sent in ms and the other lies within that ms. */
export function compareStamps(a: Stamp | null, b: Stamp | null): number {
  if (a === null || b === null || a.startsWith(b) || b.startsWith(a)) return 0;
  return a < b ? -1 : 1;
}

/** A reader of prices and BTC amounts in that unit. With none stated it is BTC, which every call asks for. */
export function btcReader(unit: unknown): (value: unknown, name: string) => Decimal {
  const word = unit ?? 'btc';
  const scale = lookUp({ btc: '1', sats: '0.00000001' }, typeof word === 'string' ? word.toLowerCase() : null);
  if (scale === null) throw new WireError('unit is neither btc nor sats');
  return scale === '1' ? asDecimal : (value, name) => decimal(big(asDecimal(value, name)).times(scale));
}

export function asUnsigned(value: unknown, name: string): Decimal {
  const amount = asDecimal(value, name);
  if (big(amount).lt(0)) throw new WireError(`${name} is negative`);
  return amount;
}

export function textOf(value: unknown): string | null {
  return typeof value === 'string' && value !== '' ? value : null;
}

export function blankAsNull(value: unknown): unknown {
  return value === '' ? null : value;
}

/** A reply's list. Some servers write an empty one as null; an absent one is a reply of another shape. */
export function listIn(data: JsonObject, name: string): JsonObject[] {
  return data[name] === null ? [] : asObjects(data[name], name);
}

export function asItems(value: unknown, name: string): JsonObject[] {
  return Array.isArray(value) ? asObjects(value, name) : [asObject(value, name)];
}

export function topicOf(channel: string, symbol: string | null): string {
  return symbol === null ? channel : `${channel}.${symbol}`;
}

function readControl(event: string, { code, msg, arg }: JsonObject): ControlFrame {
  const stated = typeof code === 'string' || typeof code === 'number' ? String(code) : '';
  const failed = event === 'error' || (stated !== '' && stated !== '0');
  const { channel, instId, symbol } = isObject(arg) ? arg : ({} as JsonObject);
  const topic = typeof channel === 'string' ? topicOf(channel, textOf(instId) ?? textOf(symbol)) : null;
  return { kind: 'control', event, code: failed ? stated : null, words: textOf(msg) ?? '', topic };
}

/** The fields may sit beside the type, or in a further `data`. */
function readEvent(holder: unknown): AccountEvent[] {
  if (!isObject(holder)) return [];
  const type = EVENT_TYPES.find((name) => name === holder.type);
  return type ? [{ type, data: holder.data ?? holder }] : [];
}

/** Null for a frame of no known kind. Market frames have a `type` too, so the order of the tests matters. */
export function readFrame(data: string | Buffer): ControlFrame | MarketFrame | AccountFrame | null {
  const raw = asObject(parseExact(data), 'a frame');
  if (typeof raw.event === 'string') return readControl(raw.event, raw);
  if (typeof raw.topic === 'string') return { kind: 'market', topic: raw.topic, raw };
  const flat = readEvent(raw);
  const events = flat.length > 0 ? flat : [raw.data].flat().flatMap(readEvent);
  return events.length > 0 ? { kind: 'account', events, raw } : null;
}
