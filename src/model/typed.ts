/** Readers for what people type and what flows pass on. Each gives the clean value or an error that names the cause. */
import type { Decimal } from './decimal';
import { excerpt, TickwireError } from './errors';
import { describeReadings, interpretNumber } from './numbers';
import { isObject, MAX_NESTING, parseJson, type JsonObject } from './wire';

/** What a decoder puts in place of bytes that it cannot read. */
const LOST_LETTER = '\uFFFD';
const PLAIN_WORD = /^[\w.:-]+$/;
const LONGEST_SEARCHED_JSON = 1_000_000;

function refuse(message: string): never {
  throw new TickwireError('config', message);
}

export function quoted(value: unknown): string {
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  return `"${excerpt(String(value), 60)}"`;
}

function encodingOf(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'UTF-16LE';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'UTF-16BE';
  // With no byte-order mark, UTF-16 shows in the zero half of its first letter.
  if (bytes.length % 2 === 0 && bytes[0] && bytes[1] === 0) return 'UTF-16LE';
  if (bytes.length % 2 === 0 && bytes[0] === 0 && bytes[1]) return 'UTF-16BE';
  return 'UTF-8';
}

/**
 * MQTT and file nodes deliver Buffers, and Windows tools write UTF-16. A legacy code page is refused: which one it is
 * cannot be told, and with its letters lost two different ids would become one.
 */
export function decodeText(bytes: Buffer, name = 'The text'): string {
  const encoding = encodingOf(bytes);
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch {
    const text = new TextDecoder(encoding).decode(bytes);
    const cause = encoding === 'UTF-8' ? 'It may be in a legacy code page such as Windows-1252' : 'It may be cut off';
    const place = placeIn(text, text.indexOf(LOST_LETTER));
    return refuse(`${name} is not valid ${encoding} at ${place}. ${cause}: send it in the UTF-8 encoding.`);
  }
}

function placeIn(text: string, index: number): string {
  const lines = text.slice(0, index).split(/\r\n?|\n/);
  return `line ${lines.length}, column ${(lines.at(-1) ?? '').length + 1}`;
}

/** Text with no surrounding space or invisible marks. Absent values give `""`. */
export function readText(value: unknown, name: string): string {
  const text = readLooseText(value, name);
  if (!text.includes(LOST_LETTER)) return text;
  return refuse(`${name} has lost a letter to a legacy code page such as Windows-1252: send it in the UTF-8 encoding.`);
}

/** As `readText`, for text that is of use even if a node before ours has garbled a letter of it. */
export function readLooseText(value: unknown, name: string): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  const source = Buffer.isBuffer(value) ? decodeText(value, name) : value;
  if (typeof source !== 'string') refuse(`${name} must be text, not ${quoted(value)}.`);
  if (PLAIN_WORD.test(source)) return source;
  const text = source.replace(/[\uFEFF\u200B\u200E\u200F\u2060]/g, '').trim();
  // Node-RED leaves the reference as it is when the variable does not exist.
  const variable = /^\$\{([^{}]+)\}$/.exec(text)?.[1];
  if (variable) refuse(`${name} refers to the environment variable ${variable}, which is not set.`);
  return text;
}

export function isBlank(value: unknown): boolean {
  return value === undefined || value === null || (typeof value === 'string' && value.trim() === '');
}

/** One of `choices` in any letter case; `stop-limit` and `STOP_LIMIT` both give `stopLimit`. */
export function readChoice<T extends string>(value: unknown, name: string, choices: readonly T[], fallback?: T): T {
  if (choices.includes(value as T)) return value as T;
  const text = readText(value, name);
  if (text === '' && fallback !== undefined) return fallback;
  const fold = (word: string): string => word.toLowerCase().replace(/[\s_-]/g, '');
  return (
    choices.find((choice) => fold(choice) === fold(text)) ??
    refuse(`${name} ${text === '' ? 'is missing' : `cannot be ${quoted(text)}`}: use ${choices.join(', ')}.`)
  );
}

export function readFlag(value: unknown, name: string, fallback = false): boolean {
  if (value === undefined || typeof value === 'boolean') return value ?? fallback;
  const text = readText(value, name).toLowerCase();
  if (text === '') return fallback;
  if (['true', 'yes', 'on', '1'].includes(text)) return true;
  if (['false', 'no', 'off', '0'].includes(text)) return false;
  return refuse(`${name} cannot be ${quoted(text)}: use true or false.`);
}

/** An exact amount. `"0,5"` is one half, and `"70 000"` and `"70k"` are alike; `"1,000"` has two readings and is refused. */
export function readAmount(value: unknown, name: string): Decimal {
  const text = readText(value, name);
  if (text === '') refuse(`${name} is missing.`);
  const reading = interpretNumber(text);
  if (reading?.value) return reading.value;
  if (reading?.readings) refuse(`${name} ${quoted(text)} is ambiguous: ${describeReadings(text, reading.readings)}.`);
  return refuse(`${name} ${quoted(text)} is not a plain number: write it like 1234.5 or 70k, with no unit.`);
}

export interface NumberRange {
  min: number;
  max: number;
  whole?: boolean;
  /** It is a percentage, so it may be typed with its sign. */
  percent?: boolean;
  fallback?: number;
}

export function readNumber(value: unknown, name: string, { min, max, whole, percent, fallback }: NumberRange): number {
  if (isBlank(value) && fallback !== undefined) return fallback;
  const number = Number(readAmount(percent ? readText(value, name).replace(/(?<=\d)\s*[%％]$/, '') : value, name));
  if (number < min || number > max || (whole && !Number.isInteger(number))) {
    refuse(`${name} must be a ${whole ? 'whole ' : ''}number from ${min} to ${max}, not ${number}.`);
  }
  return number;
}

/** Epoch ms from a number, a Date or ISO 8601 text. Text with no zone is UTC. */
export function readTime(value: unknown, name: string): number {
  const text = value instanceof Date ? String(value.getTime()) : readText(value, name);
  const iso = /^\d{4}-\d\d-\d\d([T ]\d\d:\d\d(:\d\d(\.\d+)?)?(Z|[+-]\d\d:?\d\d)?)?$/i.exec(text);
  const time = iso ? Date.parse(iso[1] && !iso[4] ? `${text}Z` : text) : /^(0|\d{12,14})$/.test(text) ? +text : NaN;
  if (Number.isNaN(time)) refuse(`${name} ${quoted(text)} is not a time: use epoch ms or 2026-01-31T09:00Z.`);
  // `Date.parse` runs on into the next month.
  const day = Number(text.slice(8, 10));
  if (iso && new Date(text.slice(0, 10)).getUTCDate() !== day) {
    refuse(`${name} ${quoted(text)} is not a time: that month has no day ${day}.`);
  }
  return time;
}

const JSON_TOKEN =
  /[ \t\r\n]*("(?:[^"\\\p{Cc}]|\\["\\/bfnrt]|\\u[\dA-Fa-f]{4})*"|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?|true|false|null|[{}[\]:,])/uy;

/** Where text stops being JSON; null if it does not. `JSON.parse` gives the place of only some faults. */
function findJsonFault(text: string): number | null {
  let at = 0;
  const take = (fits: RegExp): boolean => {
    JSON_TOKEN.lastIndex = at;
    const taken = fits.test(JSON_TOKEN.exec(text)?.[1] ?? '');
    if (taken) at = JSON_TOKEN.lastIndex;
    return taken;
  };
  const items = (item: () => boolean, end: RegExp): boolean => {
    if (take(end)) return true;
    do {
      if (!item()) return false;
    } while (take(/^,/));
    return take(end);
  };
  const value = (depth: number): boolean => {
    if (depth > MAX_NESTING) return false;
    if (take(/^\[/)) return items(() => value(depth + 1), /^\]/);
    if (take(/^\{/)) return items(() => take(/^"/) && take(/^:/) && value(depth + 1), /^\}/);
    return take(/^["\w-]/);
  };
  return value(1) && at === text.length ? null : text.length - text.slice(at).trimStart().length;
}

function describeJsonFault(text: string): string {
  const at = text.length > LONGEST_SEARCHED_JSON ? null : findJsonFault(text);
  if (at === null) return `: ${excerpt(text, 60)}`;
  if (at === text.length) return `: it ends too early, at ${placeIn(text, at)}.`;
  const afterComma = /^[}\]]/.test(text.slice(at)) && text.slice(0, at).trimEnd().endsWith(',');
  const cause = afterComma ? `remove the comma before ${text.charAt(at)}` : `unexpected ${excerpt(text.slice(at), 20)}`;
  return ` at ${placeIn(text, at)}: ${cause}`;
}

/** Opens JSON that arrives as text or as a Buffer. Other text comes back cleaned, other values as they are. */
export function readPayload(value: unknown, name: string): unknown {
  if (typeof value !== 'string' && !Buffer.isBuffer(value)) return value;
  const text = readLooseText(value, name);
  if (!/^[[{"]/.test(text)) return text;
  try {
    return parseJson(text);
  } catch {
    return refuse(`${name} looks like JSON but cannot be read as JSON${describeJsonFault(text)}`);
  }
}

export function readObject(value: unknown, name: string): JsonObject {
  const payload = readPayload(value, name);
  return isObject(payload) ? payload : refuse(`${name} must be an object, not ${quoted(payload)}.`);
}

/** Words with commas, semicolons, spaces or new lines between them, or a list of such. Repeats are dropped. */
export function readList(value: unknown, name: string): string[] {
  const text = typeof value === 'string' || Buffer.isBuffer(value) ? readText(value, name) : null;
  const source = text === null ? value : text.startsWith('[') ? readPayload(text, name) : text;
  const words = (Array.isArray(source) ? source : [source])
    .flatMap((item) => readText(item, name).split(/[\s,;，；]+/))
    .map((word) => word.replace(/^["'“”‘’]+|["'“”‘’]+$/g, ''));
  return [...new Set(words)].filter((word) => word !== '');
}

/** A misspelt field would otherwise be ignored, and the request would mean something else. */
export function refuseUnknownFields(fields: JsonObject, known: readonly string[], name: string): void {
  const stray = Object.keys(fields).find((field) => !known.includes(field));
  if (stray !== undefined) refuse(`${name} has no field ${quoted(stray)}. Its fields are ${known.join(', ')}.`);
}
