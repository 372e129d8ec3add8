/** Which column holds what: by the header's names, or by the shape of a row where there is no header. */
import { INTERVAL_NAME } from './intervals';
import { isMissing, readNumber } from './numbers';
import { TimeReader } from './times';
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
}

/** Folded, and the best first. `Adj Close` is not among them: it is on another scale than the other prices. */
const NAMES = {
  date: ['date', 'day', 'tradedate', 'dtyyyymmdd', 'datum', 'fecha', 'data'],
  time: ['opentime', 'time', 'timestamp', 'datetime', 'unix', 'starttime', 'gmttime', 'localtime', 'zeit', 't'],
  open: ['open', 'openprice', 'o', 'eroffnung', 'erster', 'ouverture', 'apertura'],
  high: ['high', 'highprice', 'h', 'hoch', 'haut', 'maximo'],
  low: ['low', 'lowprice', 'l', 'tief', 'bas', 'minimo'],
  close: ['close', 'closeprice', 'closelast', 'c', 'last', 'price', 'schluss', 'schlusskurs', 'cloture', 'cierre'],
  volume: ['volume', 'tickvol', 'tickvolume', 'vol', 'v', 'volumen'],
  symbol: ['symbol', 'ticker'],
  interval: ['interval'],
  closed: ['closed'],
} as const;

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
};
const FLAG = /^(true|false)$/i;
const UNNAMED = { clock: -1, symbol: -1, interval: -1, closed: -1 };
const TIME_OF_DAY = /^(\d\d?:\d\d(:\d\d([.,]\d+)?)?(\s*[ap]\.?m\.?)?|\d{6})$/i;

/** `<OPEN>`, `Open (USD)` and `payload.open` all give `open`. */
function fold(name: string): string {
  const bare = name.normalize('NFKD').toLowerCase().trim();
  return bare.replace(/^payload\.|\(.*\)|\[.*\]|[^a-z]/g, '');
}

export const isNumber = (cell: string): boolean =>
  !Number.isNaN(readNumber(cell, '.')) || !Number.isNaN(readNumber(cell, ','));

function isTime(cell: string): boolean {
  const orders = ['dayFirst', 'monthFirst'] as const;
  return orders.some((order) => !Number.isNaN(new TimeReader(new Zone('UTC'), order).read(cell.trim())));
}

function finder(header: string[]): (names: readonly string[]) => number {
  const folded = header.map(fold);
  return (names) => names.map((name) => folded.indexOf(name)).find((index) => index >= 0) ?? -1;
}

/** Those of the four prices that a header does not name. */
export function missingPrices(header: string[]): string[] {
  const find = finder(header);
  return (['open', 'high', 'low', 'close'] as const).filter((price) => find(NAMES[price]) < 0);
}

/** `below` are some rows under the header, which show whether `Time` is a whole time or goes with `Date`. */
export function namedColumns(header: string[], below: string[][]): Columns {
  const find = finder(header);
  const date = find(NAMES.date);
  const time = find(NAMES.time);
  const timeIsClock = date >= 0 && below.some((cells) => TIME_OF_DAY.test(cells[time]?.trim() ?? ''));
  const holdsTimes = (index: number): boolean => below.some((cells) => isTime(cells[index] ?? ''));
  // pandas leaves the name of its index blank.
  const unnamed = header.findIndex((_name, index) => holdsTimes(index));
  const named = (timeIsClock ? [date] : [time, date]).filter((index) => index >= 0);
  const columns = {
    time: named.find(holdsTimes) ?? named[0] ?? unnamed,
    clock: timeIsClock ? time : -1,
    open: find(NAMES.open),
    high: find(NAMES.high),
    low: find(NAMES.low),
    close: find(NAMES.close),
    volume: find(NAMES.volume),
    symbol: find(NAMES.symbol),
    interval: find(NAMES.interval),
    closed: find(NAMES.closed),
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
  const hasClock = TIME_OF_DAY.test(next) && (next.includes(':') || next.startsWith('0'));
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
