/** Times as history files spell them. What cannot be read gives NaN. */
import { DAY_MS } from './intervals';
import { readPlainNumber } from './numbers';
import { monthNamed, splitWords, zoneNamed } from './time-words';
import { readOffset, type Zone } from './zone';

export const DATE_ORDERS = ['dayFirst', 'monthFirst'] as const;
export type DateOrder = (typeof DATE_ORDERS)[number];

const CLOCK =
  /(?:T|[\s,_]+)(\d\d?):(\d\d)(?::(\d\d)([.,]\d+)?)?\s*(?:([ap])\.?m\.?)?\s*((?:Z|UTC|GMT)?\s*(?:[+-][\d:]+)?)(?: \(.*\))?$/i;
const COMPACT = /^((?:19|20)\d{6})[T ]?(\d\d)(\d\d)(\d\d)?(Z?)$/;
const YEAR_FIRST = /^(\d{4})(?:[-/.年] ?(\d\d?)[-/.月] ?(\d\d?)[.日]?|(\d\d)(\d\d))$/;
const YEAR_LAST = /^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)$/;
const DAY_THEN_NAME = /^(\d\d?)(?:st|nd|rd|th)?[-/. ]*(\p{L}{3,})[-/., ]*(\d{4}|\d\d)$/u;
const NAME_THEN_DAY = /^(\p{L}{3,})[-/. ]*(\d\d?)(?:st|nd|rd|th)?[-/., ]+(\d{4}|\d\d)$/u;
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*[.,]? +/i;
const MONTH_ALONE = /^(\d{4})-(\d\d)$/;
/** Spreadsheets count days from 30 December 1899. */
const SERIAL_OF_1970 = 25_569;

function startOfDay(yearText = '', month: number, day: number): number {
  const century = Number(yearText) < 69 ? 2000 : 1900;
  const year = Number(yearText) + (yearText.length === 2 ? century : 0);
  const time = Date.UTC(year, month - 1, day);
  const exists = month >= 1 && month <= 12 && new Date(time).getUTCDate() === day;
  return exists && year >= 1800 && year < 2200 ? time : NaN;
}

function readDate(text: string, order: DateOrder): number {
  const date = text.replace(WEEKDAY, '');
  let match = YEAR_FIRST.exec(date);
  if (match) return startOfDay(match[1], Number(match[2] ?? match[4]), Number(match[3] ?? match[5]));
  match = YEAR_LAST.exec(date);
  if (match && order === 'dayFirst') return startOfDay(match[3], Number(match[2]), Number(match[1]));
  if (match) return startOfDay(match[3], Number(match[1]), Number(match[2]));
  match = MONTH_ALONE.exec(date);
  if (match) return startOfDay(match[1], Number(match[2]), 1);
  match = DAY_THEN_NAME.exec(date);
  if (match) return startOfDay(match[3], monthNamed(match[2]), Number(match[1]));
  match = NAME_THEN_DAY.exec(date);
  return match ? startOfDay(match[3], monthNamed(match[1]), Number(match[2])) : NaN;
}

const datePart = (text: string): string => splitWords(text).plain.replace(CLOCK, '').replace(WEEKDAY, '');

/** What one time says of the file's order: `either` for `01/02/2020`, and null where the order does not matter. */
export function dateOrderOf(text: string): DateOrder | 'either' | null {
  if (/^\d{4}/.test(text)) return null;
  const date = datePart(text);
  if (!YEAR_LAST.test(date)) return null;
  const dayFirst = readDate(date, 'dayFirst');
  const monthFirst = readDate(date, 'monthFirst');
  if (Number.isNaN(dayFirst)) return Number.isNaN(monthFirst) ? null : 'monthFirst';
  return Number.isNaN(monthFirst) ? 'dayFirst' : 'either';
}

/**
 * Of dates that fit both orders: the one that makes each the first of a month. The other makes them the first days of
 * January, which is believed only of a few in one year.
 */
export function orderOfMonths(texts: string[]): DateOrder | null {
  const makesMonths = (order: DateOrder): boolean => {
    const dates = [...new Set(texts.map((text) => readDate(datePart(text), order)))].map((time) => new Date(time));
    const years = new Set(dates.map((date) => date.getUTCFullYear())).size;
    const isLong = dates.length >= 12 || years > 1;
    return isLong && dates.every((date) => date.getUTCDate() === 1);
  };
  return DATE_ORDERS.find(makesMonths) ?? null;
}

/** Seconds, ms, µs or ns, told apart by size. That works from 1973 to 2200. */
function readEpoch(count: number): number {
  const ms = count < 1e11 ? count * 1000 : count < 1e14 ? count : count < 1e17 ? count / 1000 : count / 1e6;
  return ms >= 1e11 && ms < 7.3e12 ? Math.round(ms) : NaN;
}

function timeOfDay(hourText = '', minutes = '', seconds = '0', half?: string): number {
  let hours = Number(hourText);
  if (hours > (half ? 12 : 23) || Number(minutes) > 59 || Number(seconds) > 59) return NaN;
  if (half) hours = (hours % 12) + (half.toLowerCase() === 'p' ? 12 : 0);
  return ((hours * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
}

/** Reads the times of one file, row after row. */
export class TimeReader {
  /** How far ahead of UTC the first time that names a zone is. */
  statedOffset: number | null = null;
  private lastDateText = '';
  private lastDate = NaN;
  private previous = -Infinity;
  /** The times given out in hours that the clocks show twice. */
  private readonly taken = new Set<number>();

  constructor(
    private readonly zone: Zone,
    private readonly order: DateOrder | null,
  ) {}

  read(text: string): number {
    let time = this.parse(text, this.zone);
    if (Number.isNaN(time)) time = this.parseUnusual(text);
    if (!Number.isNaN(time)) this.previous = time;
    return time;
  }

  /** Full-width digits and words are rare, and looking for them is slow. */
  private parseUnusual(text: string): number {
    const { plain, zoneName } = splitWords(text.normalize('NFKC'));
    const zone = zoneName === undefined ? this.zone : zoneNamed(zoneName);
    const time = zone ? this.parse(plain, zone) : NaN;
    if (zone && zone !== this.zone && !Number.isNaN(time)) this.statedOffset ??= zone.toWall(time) - time;
    return time;
  }

  private parse(text: string, zone: Zone): number {
    const couldBeCompact = text.length === 12 || text.length === 14;
    const count = text.length >= 10 && !couldBeCompact ? readPlainNumber(text, '.') : NaN;
    if (count >= 1e9) return readEpoch(count);
    const compact = COMPACT.exec(text);
    if (compact) {
      const [, date = '', hours, minutes, seconds, utc] = compact;
      return this.place(zone, this.dateOf(date) + timeOfDay(hours, minutes, seconds), utc);
    }
    if (/^\d{9,19}(\.\d+)?$/.test(text)) return readEpoch(Number(text));
    const clock = CLOCK.exec(text);
    if (clock) {
      const [, hours, minutes, seconds, fraction, half, offset] = clock;
      const ms = fraction ? Math.round(Number(`.${fraction.slice(1)}`) * 1000) : 0;
      const date = this.dateOf(text.slice(0, clock.index));
      return this.place(zone, date + timeOfDay(hours, minutes, seconds, half) + ms, offset);
    }
    if (/^[1-7]\d{4}([.,]\d+)?$/.test(text)) {
      const days = Number(text.replace(',', '.')) - SERIAL_OF_1970;
      return this.place(zone, Math.round((days * DAY_MS) / 1000) * 1000);
    }
    if (/^\d{1,3}([,.'\s]\d{3}){3,}$/.test(text)) return readEpoch(Number(text.replace(/\D/g, '')));
    return this.place(zone, this.dateOf(text));
  }

  private dateOf(text: string): number {
    if (text !== this.lastDateText) {
      this.lastDateText = text;
      const order = this.order ?? dateOrderOf(text) ?? 'dayFirst';
      this.lastDate = order === 'either' ? NaN : readDate(text, order);
    }
    return this.lastDate;
  }

  private place(zone: Zone, wall: number, offset?: string): number {
    if (Number.isNaN(wall)) return NaN;
    if (offset) {
      const ahead = readOffset(offset);
      this.statedOffset ??= ahead;
      return wall - (ahead ?? NaN);
    }
    const earliest = zone.earliest(wall);
    const latest = zone.latest(wall);
    if (earliest >= latest) return latest;
    // The clocks show this time twice. It is the one that is still free, or else the one nearer the row before.
    const laterIsNearer = Math.abs(latest - this.previous) < Math.abs(earliest - this.previous);
    const time = this.taken.has(earliest) || (laterIsNearer && !this.taken.has(latest)) ? latest : earliest;
    this.taken.add(time);
    return time;
  }
}
