/** Readers for what people type and what flows pass on. Each gives the clean value or an error that names the cause. */
import { decimal, type Decimal } from './decimal';
import { excerpt, TickwireError } from './errors';
import { isObject, parseJson, type JsonObject } from './wire';

function refuse(message: string): never {
  throw new TickwireError('config', message);
}

export function quoted(value: unknown): string {
  if (typeof value === 'object' && value !== null) return Array.isArray(value) ? 'a list' : 'an object';
  return `"${excerpt(String(value), 60)}"`;
}

/** MQTT and file nodes deliver Buffers; Windows tools write UTF-16 with a byte-order mark. */
export function decodeText(bytes: Buffer): string {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return new TextDecoder('utf-16le').decode(bytes);
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return new TextDecoder('utf-16be').decode(bytes);
  return bytes.toString();
}

/** Text with no surrounding space or invisible marks. Absent values give `""`. */
export function readText(value: unknown, name: string): string {
  if (value === undefined || value === null) return '';
  if (typeof value === 'number' || typeof value === 'boolean') return String(value);
  const source = Buffer.isBuffer(value) ? decodeText(value) : value;
  if (typeof source !== 'string') refuse(`${name} must be text, not ${quoted(value)}.`);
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
  const text = readText(value, name);
  if (text === '' && fallback !== undefined) return fallback;
  const fold = (word: string): string => word.toLowerCase().replace(/[\s_-]/g, '');
  return (
    choices.find((choice) => fold(choice) === fold(text)) ??
    refuse(`${name} ${text === '' ? 'is missing' : `cannot be ${quoted(text)}`}: use ${choices.join(', ')}.`)
  );
}

export function readFlag(value: unknown, name: string, fallback = false): boolean {
  const text = readText(value, name).toLowerCase();
  if (text === '') return fallback;
  if (['true', 'yes', 'on', '1'].includes(text)) return true;
  if (['false', 'no', 'off', '0'].includes(text)) return false;
  return refuse(`${name} cannot be ${quoted(text)}: use true or false.`);
}

/** An exact amount. `"0,5"` is one half; `"1,000"` could be one or a thousand and is refused. */
export function readAmount(value: unknown, name: string): Decimal {
  const text = readText(value, name);
  if (text === '') refuse(`${name} is missing.`);
  if (/^[+-]?[1-9]\d{0,2},\d{3}$/.test(text)) {
    refuse(`${name} ${quoted(text)} is ambiguous: write ${text.replace(',', '')} or ${text.replace(',', '.')}.`);
  }
  if (!/^[+-]?(\d{1,30}([.,]\d{0,30})?|[.,]\d{1,30})(e[+-]?\d{1,2})?$/i.test(text)) {
    refuse(`${name} ${quoted(value)} is not a plain number: write it like 1234.5, with no unit or grouping.`);
  }
  return decimal(text.replace(',', '.').replace(/^\+/, ''));
}

export interface NumberRange {
  min: number;
  max: number;
  whole?: boolean;
  fallback?: number;
}

export function readNumber(value: unknown, name: string, { min, max, whole, fallback }: NumberRange): number {
  if (isBlank(value) && fallback !== undefined) return fallback;
  const number = Number(readAmount(value, name));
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
  return time;
}

/** Opens JSON that arrives as text or as a Buffer. Other text comes back cleaned, other values as they are. */
export function readPayload(value: unknown, name: string): unknown {
  if (typeof value !== 'string' && !Buffer.isBuffer(value)) return value;
  const text = readText(value, name);
  if (!/^[[{"]/.test(text)) return text;
  try {
    return parseJson(text);
  } catch {
    return refuse(`${name} looks like JSON but cannot be read as JSON: ${excerpt(text, 60)}`);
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
