/** Which column holds what: by the header's names, or by the shape of a row where there is no header. */
import type { Stamp } from '../fields';
import { INTERVAL_NAME } from './intervals';
import { finder } from './names';
import { isMissing, readEitherNumber } from './numbers';
import { splitWords } from './time-words';
import { DATE_ORDERS, TimeReader } from './times';
import { Zone } from './zone';

/** Each is an index into a row's cells, or -1 where the file has no such column. */
export interface Columns {
  time: number;
  /** The time of day, where `time` holds the date alone. */
  clock: number;
  open: number;
  high: number;
  low: number;
  close: number;
  volume: number;
  symbol: number;
  interval: number;
  closed: number;
  /** `Adj Close`. */
  adjusted: number;
  /** Which end of the candle `time` is, where its name says so. */
  stamp: Stamp | null;
}

/** The fields of a candle payload in their order, which is how Node-RED's csv node writes them with no settings. */
const PAYLOAD_COLUMNS: Columns = {
  symbol: 0,
  interval: 2,
  open: 3,
  high: 4,
  low: 5,
  close: 6,
  volume: 7,
  closed: 8,
  time: 9,
  clock: -1,
  adjusted: -1,
  stamp: 'open',
};
const FLAG = /^(true|false)$/i;
const UNNAMED = { clock: -1, symbol: -1, interval: -1, closed: -1, adjusted: -1, stamp: null };
const TIME_OF_DAY = /^(\d\d?:\d\d(:\d\d([.,]\d+)?)?(\s*[ap]\.?m\.?)?|\d{6})$/i;

const UTC = new Zone('UTC');

export const isNumber = (cell: string): boolean => !Number.isNaN(readEitherNumber(cell));

function isTimeOfDay(cell: string): boolean {
  const { plain } = splitWords(` ${cell.trim()}`);
  return TIME_OF_DAY.test(plain.replace(/\s*(Z|UTC|GMT|[+-]\d\d:?\d\d)$/, '').trim());
}

export function isTime(cell: string): boolean {
  return DATE_ORDERS.some((order) => !Number.isNaN(new TimeReader(UTC, order).read(cell.trim())));
}

/** `below` are some rows under the header, which show whether `Time` is a whole time or goes with `Date`. */
export function namedColumns(header: string[], below: string[][]): Columns {
  const find = finder(header);
  const holdsTimes = (index: number): boolean => below.some((cells) => isTime(cells[index] ?? ''));
  const holdsClocks = (index: number): boolean => below.some((cells) => isTimeOfDay(cells[index] ?? ''));
  const [date, openTime, closeTime] = [find('date'), find('openTime'), find('closeTime')];
  const times = [openTime, find('time')];
  const namedClock = date < 0 ? undefined : times.find(holdsClocks);
  const named = (namedClock === undefined ? [...times, date, closeTime] : [date]).filter((index) => index >= 0);
  // pandas leaves the name of its index blank.
  const time = named.find(holdsTimes) ?? named[0] ?? header.findIndex((_name, index) => holdsTimes(index));
  const isBareDate = !below.some((cells) => cells[time]?.includes(':'));
  const clockFollows = isBareDate && holdsClocks(time + 1) && below.some((cells) => cells[time + 1]?.includes(':'));
  const columns: Columns = {
    time,
    clock: namedClock ?? (clockFollows ? time + 1 : -1),
    open: find('open'),
    high: find('high'),
    low: find('low'),
    close: find('close'),
    // `Volume BTC` comes before `Volume USD`.
    volume:
      find('volume') >= 0 ? find('volume') : header.findIndex((name) => /^\s*[Vv]olume[ _][A-Z]{2,6}$/.test(name)),
    symbol: find('symbol'),
    interval: find('interval'),
    closed: find('closed'),
    adjusted: find('adjusted'),
    stamp: time === openTime ? 'open' : time === closeTime ? 'close' : null,
  };
  // A price such as 45000 reads as a spreadsheet's date.
  const others = [columns.open, columns.high, columns.low, columns.close, columns.volume];
  return others.includes(columns.time) ? { ...columns, time: -1 } : columns;
}

/** Node-RED's csv node may leave out a volume that is null, column and all, so that `closed` takes its place. */
export function withVolumeCell(cells: string[], { volume, closed }: Columns): string[] {
  const hasSlipped = volume >= 0 && closed === volume + 1 && FLAG.test(cells[volume] ?? '');
  return hasSlipped ? cells.toSpliced(volume, 0, '') : cells;
}

function isPayload(cells: string[]): boolean {
  const { interval, closed } = PAYLOAD_COLUMNS;
  return INTERVAL_NAME.test(cells[interval] ?? '') && FLAG.test(withVolumeCell(cells, PAYLOAD_COLUMNS)[closed] ?? '');
}

/** A time, perhaps in two columns, then open, high, low, close and perhaps volume. Null if the row is not that. */
export function positionalColumns(row: string[]): Columns | null {
  const cells = row.map((cell) => cell.trim());
  if (isPayload(cells)) return PAYLOAD_COLUMNS;
  const time = cells.findIndex((cell) => cell !== '');
  const next = cells[time + 1] ?? '';
  const hasClock = isTimeOfDay(next) && (next.includes(':') || next.startsWith('0'));
  const open = time + (hasClock ? 2 : 1);
  const prices = cells.slice(open, open + 4);
  if (prices.length < 4 || !prices.every(isNumber) || !isTime(cells[time] ?? '')) return null;
  const fifth = cells[open + 4];
  const hasVolume = fifth !== undefined && (isNumber(fifth) || isMissing(fifth));
  return {
    ...UNNAMED,
    time,
    clock: hasClock ? time + 1 : -1,
    open,
    high: open + 1,
    low: open + 2,
    close: open + 3,
    volume: hasVolume ? open + 4 : -1,
  };
}

export function timeText(cells: string[], { time, clock }: Columns): string {
  const text = cells[time]?.trim() ?? '';
  return clock < 0 ? text : `${text} ${cells[clock]?.trim() ?? ''}`.trim();
}
