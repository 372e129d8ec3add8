/** Zenith's notation: tags, times, time spans and flag sets. */
import { asObjects, asString, isObject, WireError, type JsonObject } from '../../model/wire';

const TAGS = ['[Demo]', '[Delayed]', '[Sample]'];
const TIME = /^(\d{4})-?(\d\d)-?(\d\d)(?:T(\d\d):?(\d\d)(?::?(\d\d)(?:\.(\d{1,3})\d*)?)?)?(?:Z|([+-])(\d\d):?(\d\d))?$/;
const TIME_SPAN = /^(-)?(?:(\d+)\.)?(\d+):(\d+)(?::(\d+(?:\.\d+)?))?$/;

/** The environment tag of a market, exchange or account. Empty means live money. */
export function tagOf(name: string): string {
  const tag = /\[[^\]]+\]$/.exec(name)?.[0] ?? '';
  return TAGS.find((known) => known.toLowerCase() === tag.toLowerCase()) ?? tag;
}

export function untagged(name: string): string {
  return name.replace(/:?(\[[^\]]*\])?$/, '');
}

/** `ASX`, `ASX:` and `ASX[]` are one market. The tag is put in Zenith's letter case, and never added or dropped. */
export function normalMarket(market: string): string {
  return untagged(market).replace(/^[^#]*/, (codes) => codes.toUpperCase()) + tagOf(market);
}

/** JavaScript's `Date` reads neither the compact form nor a date with an offset. */
export function asTime(value: unknown, name: string): number {
  const parts = TIME.exec(asString(value, name));
  if (!parts) throw new WireError(`${name} is not a time`);
  const at = (index: number): number => Number(parts[index] ?? 0);
  const offset = (parts[8] === '-' ? -1 : 1) * (at(9) * 60 + at(10));
  return Date.UTC(at(1), at(2) - 1, at(3), at(4), at(5) - offset, at(6), Number((parts[7] ?? '').padEnd(3, '0')));
}

/** Milliseconds; null for anything else. */
export function spanOf(value: unknown): number | null {
  const parts = typeof value === 'string' ? TIME_SPAN.exec(value) : null;
  const at = (index: number): number => Number(parts?.[index] ?? 0);
  return parts && (parts[1] ? -1000 : 1000) * (((at(2) * 24 + at(3)) * 60 + at(4)) * 60 + at(5));
}

export function flagsOf(value: unknown): string[] {
  return [value].flat().flatMap((text) => (typeof text === 'string' ? text.split(',').map((flag) => flag.trim()) : []));
}

/** The feed statuses in which data may be frozen. `Closed` and `Inactive` only mean out of hours. */
export function isOutage(feed: unknown): feed is string {
  return feed === 'Impaired' || feed === 'Expired' || feed === 'Initialising';
}

export function sideOf(value: unknown): 'buy' | 'sell' | null {
  return value === 'Bid' || value === 'B' ? 'buy' : value === 'Ask' || value === 'A' ? 'sell' : null;
}

/** A query's rows, which come bare or as change records, and may be missing altogether. */
export function rowsOf(data: unknown, item?: string): JsonObject[] {
  const rows = asObjects(data ?? [], 'Data');
  return item === undefined ? rows : rows.map((row) => ('O' in row ? row[item] : row)).filter(isObject);
}
