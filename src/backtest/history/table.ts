/** Finds the table in the first lines of a file: what parts its cells, where it starts, and which column is which. */
import { basename } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { excerpt, TickwireError } from '../../model/errors';
import { isNumber, isTime, namedColumns, positionalColumns, timeText, type Columns } from './columns';
import { missingPrices, PRICES } from './names';
import { objectKeys, rowsOf, splitCsv, type Format, type Row } from './rows';
import { readText } from './text-file';
import { chooseSymbol, headerAt, isSameSymbol } from './tickers';
import { DATE_ORDERS, TimeReader } from './times';
import { inferPrices } from './unknown-columns';
import { Zone } from './zone';

/** The comma comes late, as it may be the decimal mark. */
const DELIMITERS = [';', '\t', '|', ',', ' '];
const SAMPLE_LINES = 60;
const MOST_SEARCHED_COLUMNS = 20;

export interface TableRequest {
  path: string;
  symbol: string;
  signal: AbortSignal;
}

export interface Table {
  format: Format;
  columns: Columns;
  header: string[] | null;
  /** Titles and the header come before this line. */
  firstLine: number;
  /** A row with more cells than this has slipped. */
  width: number;
  /** Where the header names tickers: all of them, and the one whose columns are read. */
  tickers?: { all: string[]; chosen: string };
  /** How columns were read that have no known name, to follow the file's name in a warning. */
  guess?: string;
}

/** The first rows, as one format cuts them. */
interface Sample {
  format: Format;
  rows: Row[];
}

export function refuse(path: string, problem: string): never {
  throw new TickwireError('config', `${basename(path)} ${problem}`);
}

function refuseHeader(path: string, header: string[]): never {
  const missing = missingPrices(header).join(', ');
  const names = excerpt(header.join(', '), 120);
  return refuse(
    path,
    `has no column named ${missing}. Its columns are: ${names}. Name them time, open, high, low, close.`,
  );
}

const holdsData = ({ cells }: Row): boolean => cells.some(isNumber) || cells.some(isTime);
const startsData = ({ cells }: Row): boolean => cells.some(isTime) && cells.some(isNumber) && cells.length > 1;

function tableUnder({ format, rows }: Sample, at: number, { path, symbol }: TableRequest): Table {
  const { names, tickers } = headerAt(rows, at);
  const all = [...new Set(tickers)].filter((ticker) => ticker !== '');
  const chosen = all.length > 0 ? chooseSymbol(all, symbol, path) : '';
  const own = names.map((name, index) => (['', chosen].includes(tickers[index] ?? '') ? name : ''));
  const { cells: header } = rows[at] as Row;
  // Tickers, units and the name of pandas' index may follow.
  const isHeader = (row: Row): boolean =>
    row.cells.length === header.length && (!holdsData(row) || row.cells[1] === tickers[1]);
  let last = at;
  while (last + 1 < rows.length && isHeader(rows[last + 1] as Row)) last++;
  const below = rows.slice(last + 1, last + 21).map(({ cells }) => cells);
  return {
    format,
    columns: namedColumns(own, below),
    header,
    firstLine: (rows[last] as Row).line + 1,
    width: header.length,
    ...(all.length > 0 && { tickers: { all, chosen } }),
  };
}

function withKnownHeader(sample: Sample, request: TableRequest): Table | null {
  const { rows, format } = sample;
  const at = rows.findIndex(
    ({ cells }, index) => cells.length >= 4 && missingPrices(headerAt(rows, index).names).length === 0,
  );
  if (at < 0) return null;
  const table = tableUnder(sample, at, request);
  // Of dumps that were pasted together, only the later ones may have a header.
  const above = rows.slice(0, at).find(({ cells }) => cells.length === table.width && positionalColumns(cells));
  if (table.columns.time >= 0) return { ...table, firstLine: above?.line ?? table.firstLine };
  // With spaces, a title such as "open high low close of ORCL" would pass for a header.
  return format === ' '
    ? null
    : refuse(request.path, 'has no column of times. Name it time or date, and give it rows.');
}

/** By the order of day and month that reads most of the dates, or else puts them closest together. */
function oldestFirst(rows: string[][], columns: Columns): string[][] {
  const readings = DATE_ORDERS.map((order) => {
    const reader = new TimeReader(new Zone('UTC'), order);
    const timed = rows.map((cells) => ({ cells, time: reader.read(timeText(cells, columns)) }));
    const sorted = timed.filter(({ time }) => !Number.isNaN(time)).sort((a, b) => a.time - b.time);
    return { sorted, span: (sorted.at(-1)?.time ?? 0) - (sorted[0]?.time ?? 0) };
  });
  const [likeliest] = readings.sort((a, b) => b.sorted.length - a.sorted.length || a.span - b.span);
  return likeliest?.sorted.map(({ cells }) => cells) ?? [];
}

function withOnePrice(table: Table, close: number): Table {
  return {
    ...table,
    columns: { ...table.columns, open: close, high: close, low: close, close },
    guess: 'has one price a row, which was taken as its open, high, low and close. Stops and limits see only that.',
  };
}

/** Finds by their values the prices that the header does not name. */
function withGuessedPrices(table: Table, sample: Row[], symbol: string): Table | null {
  const { columns, header, firstLine } = table;
  const data = sample.filter(({ line }) => line >= firstLine).map(({ cells }) => cells);
  const rows = columns.time < 0 ? [] : oldestFirst(data, columns);
  const { time, clock, volume, adjusted } = columns;
  const candidates = [...(header ?? []).keys()]
    .slice(0, MOST_SEARCHED_COLUMNS)
    .filter((index) => ![time, clock, volume, adjusted].includes(index))
    .filter((index) => rows.filter((cells) => isNumber(cells[index] ?? '')).length > rows.length / 2);
  const whole = rows.filter((cells) => candidates.filter((index) => isNumber(cells[index] ?? '')).length >= 4);
  const prices = inferPrices(whole, candidates, columns);
  if (prices) {
    const next = Math.max(...Object.values(prices)) + 1;
    const isVolume =
      volume < 0 && candidates.includes(next) && whole.every((row) => /^\s*\d*([.,]0+)?\s*$/.test(row[next] ?? ''));
    const found = { ...columns, ...prices, volume: isVolume ? next : volume };
    const said = [...PRICES, ...(isVolume ? (['volume'] as const) : [])].map(
      (name) => `"${excerpt(header?.[found[name]] ?? '', 30)}" as the ${name}`,
    );
    return { ...table, columns: found, guess: `has unknown column names. By their values it took ${said.join(', ')}.` };
  }
  if (rows.length === 0 || Math.max(columns.open, columns.high, columns.low) >= 0) return null;
  const only = candidates.find((index) => candidates.length === 1 || isSameSymbol(header?.[index] ?? '', symbol));
  const close = [columns.close, adjusted, only ?? -1].find((index) => index >= 0);
  return close === undefined ? null : withOnePrice(table, close);
}

const namesIn = ({ cells }: Row): string[] => cells.filter((cell) => /\p{L}/u.test(cell) && !isTime(cell));

function withUnknownHeader(sample: Sample, request: TableRequest): Table | null {
  const { rows, format } = sample;
  const first = rows.findIndex(startsData);
  if (first < 0 || format === ' ') return null;
  const { cells, line } = rows[first] as Row;
  const fitsData = (row: Row): boolean => row.cells.length === cells.length && namesIn(row).length >= cells.length / 2;
  const above = rows.slice(0, first).filter((row) => fitsData(row) && !row.cells.some(isTime));
  const header = above.find((row) => missingPrices(row.cells.slice(1)).length < 4) ?? above.at(-1);
  if (!header) {
    if (!rows.filter(startsData).every((row) => row.cells.length === 2 && isNumber(row.cells[1] ?? ''))) return null;
    const columns = namedColumns(['time', 'close'], [cells]);
    return withOnePrice({ format, columns, header: null, firstLine: line, width: 2 }, 1);
  }
  const table = withGuessedPrices(tableUnder(sample, rows.indexOf(header), request), rows, request.symbol);
  // Taking the usual order under names that are not understood could swap two prices unseen.
  if (!table && namesIn(header).length >= 4) refuseHeader(request.path, header.cells);
  return table;
}

function withoutHeader({ format, rows }: Sample, { path }: TableRequest): Table | null {
  for (const [index, { cells }] of rows.entries()) {
    const columns = positionalColumns(cells);
    if (!columns) continue;
    const first = rows.find((row) => row.cells.filter(isNumber).length >= 3) as Row;
    const above = rows[rows.indexOf(first) - 1];
    if (above && namesIn(above).length >= 4 && format !== ' ') refuseHeader(path, namesIn(above));
    const widths = rows.slice(index).map((row) => row.cells.length);
    const usualWidth = Math.max(cells.length, widths.sort((a, b) => a - b)[widths.length >> 1] ?? 0);
    const width = columns.symbol < 0 ? usualWidth : Infinity;
    return { format, columns, header: null, firstLine: typeof format === 'string' ? first.line : 1, width };
  }
  return null;
}

async function firstOf<T>(pieces: AsyncIterable<T>): Promise<T | undefined> {
  for await (const piece of pieces) return piece;
  return undefined;
}

async function samplesOf(head: string, { path, signal }: TableRequest): Promise<Sample[]> {
  const samples: Sample[] = [];
  const keys = /^\s*\[?\s*\{/m.test(head) ? objectKeys(head) : null;
  if (keys || /^\s*\[\s*\[/m.test(head)) {
    const format = { keys };
    const rows = (await firstOf(rowsOf(path, format, signal)))?.rows.slice(0, SAMPLE_LINES) ?? [];
    samples.push({ format, rows: keys ? [{ cells: keys, line: 0 }, ...rows] : rows });
  }
  if (/^\s*\{/.test(head) || keys) return samples;
  const text = head.split('\n', SAMPLE_LINES).join('\n');
  return [...samples, ...DELIMITERS.map((format) => ({ format, rows: splitCsv(text, format, 1) }))];
}

export async function findTable(request: TableRequest): Promise<Table> {
  const { path, signal } = request;
  const head = (await firstOf(readText(path, signal)))?.text ?? '';
  if (head.trim() === '') refuse(path, 'is empty.');
  const samples = await samplesOf(head, request);
  const attempts = [
    ...samples.map((sample) => () => withKnownHeader(sample, request)),
    ...samples.map((sample) => () => withUnknownHeader(sample, request) ?? withoutHeader(sample, request)),
  ];
  for (const attempt of attempts) {
    await nextTurn();
    const table = attempt();
    if (table) return table;
  }
  const rows = samples.flatMap((sample) => sample.rows);
  const partHeader = rows.find(({ cells }) => cells.length > 1 && missingPrices(cells).length < 4);
  if (partHeader && !/^\s*[[{]/.test(head)) refuseHeader(path, partHeader.cells);
  const expected = 'A row needs a time, then open, high, low and close';
  return refuse(path, `does not look like candles. ${expected}; it starts: ${excerpt(head, 80)}`);
}
