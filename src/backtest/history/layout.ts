/** Finds out how a file is written, before any candle is read from it. */
import { basename } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { excerpt, TickwireError } from '../../model/errors';
import { isNumber, missingPrices, namedColumns, positionalColumns, timeText, type Columns } from './columns';
import { decimalMarkOf, type DecimalMark } from './numbers';
import { csvRows, jsonRows, splitCsv, type Row, type RowBatch } from './rows';
import { readText } from './text-file';
import { dateOrderOf, type DateOrder } from './times';

const DELIMITERS = [',', ';', '\t', '|', ' '];
const SAMPLE_LINES = 60;
/** Of each batch, the rows that are asked for the decimal mark. */
const MARK_SAMPLE_ROWS = 100;

interface Table {
  /** Null for JSON. */
  delimiter: string | null;
  columns: Columns;
  header: string[] | null;
  /** Titles and the header come before this line. */
  firstLine: number;
  /** A row with more cells than this has slipped. */
  width: number;
}

export interface Layout extends Table {
  /** Null where the rows that were looked at have the year first. */
  dateOrder: DateOrder | null;
  decimalMark: DecimalMark;
}

function refuse(path: string, problem: string): never {
  throw new TickwireError('config', `${basename(path)} ${problem}`);
}

export function rowsOf(path: string, delimiter: string | null, signal: AbortSignal): AsyncGenerator<RowBatch> {
  return delimiter === null ? jsonRows(path, signal) : csvRows(path, delimiter, signal);
}

function tableWithHeader(rows: Row[], delimiter: string): Table | null {
  const at = rows.findIndex(({ cells }) => cells.length >= 4 && missingPrices(cells).length === 0);
  const header = rows[at];
  if (!header) return null;
  const below = rows.slice(at + 1, at + 21).map(({ cells }) => cells);
  const columns = namedColumns(header.cells, below);
  return { delimiter, columns, header: header.cells, firstLine: header.line + 1, width: header.cells.length };
}

function tableWithoutHeader(path: string, rows: Row[], delimiter: string | null): Table | null {
  for (const [index, { cells }] of rows.entries()) {
    const columns = positionalColumns(cells);
    if (!columns) continue;
    const first = rows.find((row) => row.cells.filter(isNumber).length >= 3) as Row;
    const names = rows[rows.indexOf(first) - 1]?.cells.filter((cell) => /\p{L}/u.test(cell)) ?? [];
    // Guessing the order under names that are not understood could swap two prices unseen.
    if (names.length >= 4 && delimiter !== ' ') refuseHeader(path, names);
    const widths = rows.slice(index).map((row) => row.cells.length);
    const usualWidth = Math.max(cells.length, widths.sort((a, b) => a - b)[widths.length >> 1] ?? 0);
    const width = columns.symbol < 0 ? usualWidth : Infinity;
    return { delimiter, columns, header: null, firstLine: first.line, width };
  }
  return null;
}

function refuseHeader(path: string, header: string[]): never {
  const missing = missingPrices(header).join(', ');
  const names = excerpt(header.join(', '), 120);
  return refuse(
    path,
    `has no column named ${missing}. Its columns are: ${names}. Name them time, open, high, low, close.`,
  );
}

async function findTable(path: string, signal: AbortSignal): Promise<Table> {
  let head = '';
  for await (const { text } of readText(path, signal)) {
    head = text;
    break;
  }
  if (head.trim() === '') refuse(path, 'is empty.');
  if (/^\s*\[\s*\[/m.test(head)) {
    for await (const { rows } of jsonRows(path, signal)) {
      const table = tableWithoutHeader(path, rows.slice(0, SAMPLE_LINES), null);
      if (table) return { ...table, firstLine: 1 };
      break;
    }
  }
  const sample = head.split('\n', SAMPLE_LINES).join('\n');
  const readings: Row[][] = [];
  for (const delimiter of DELIMITERS) {
    await nextTurn();
    const rows = splitCsv(sample, delimiter, 1);
    const table = tableWithHeader(rows, delimiter);
    // With spaces, a title such as "open high low close of ORCL" would pass for a header.
    if (table && table.columns.time >= 0) return table;
    if (table && delimiter !== ' ') refuse(path, 'has no column of times. Name it time or date, and give it rows.');
    readings.push(rows);
  }
  // The comma comes last, as it may be the decimal mark.
  for (const delimiter of [';', '\t', '|', ',', ' ']) {
    await nextTurn();
    const table = tableWithoutHeader(path, readings[DELIMITERS.indexOf(delimiter)] ?? [], delimiter);
    if (table) return table;
  }
  const partHeader = readings.flat().find(({ cells }) => cells.length > 1 && missingPrices(cells).length < 4);
  if (partHeader && !/^\s*[[{]/.test(head)) refuseHeader(path, partHeader.cells);
  const expected = 'A row needs a time, then open, high, low and close';
  return refuse(path, `does not look like candles. ${expected}; it starts: ${excerpt(head, 80)}`);
}

/** Counts what the cells of a file say of a convention that has two forms. */
class Poll<Form extends string> {
  private readonly votes = new Map<Form, number>();
  /** The first cell that fits both forms. */
  doubt: string | null = null;

  add(vote: Form | 'either' | null, cell: string, line: number): void {
    if (vote === 'either') this.doubt ??= `"${excerpt(cell, 40)}" on line ${line}`;
    else if (vote !== null) this.votes.set(vote, (this.votes.get(vote) ?? 0) + 1);
  }

  get winner(): Form | undefined {
    return [...this.votes].sort(([, a], [, b]) => b - a)[0]?.[0];
  }

  get undecided(): boolean {
    return this.doubt !== null && this.votes.size === 0;
  }
}

/** It reads on until a row decides how dates and numbers are written, which is mostly in the first batch. */
export async function detectLayout(path: string, signal: AbortSignal): Promise<Layout> {
  const table = await findTable(path, signal);
  const { columns, delimiter, firstLine } = table;
  const amounts = [columns.open, columns.high, columns.low, columns.close, columns.volume];
  const dates = new Poll<DateOrder>();
  const marks = new Poll<DecimalMark>();
  let sawComma = false;
  for await (const batch of rowsOf(path, delimiter, signal)) {
    const rows = batch.rows.filter(({ line }) => line >= firstLine);
    for (const { cells, line } of rows) {
      const text = timeText(cells, columns);
      dates.add(dateOrderOf(text), text, line);
    }
    await nextTurn();
    for (const [index, { cells, line }] of rows.entries()) {
      if (index >= MARK_SAMPLE_ROWS && marks.winner) break;
      for (const cell of amounts.map((column) => cells[column] ?? '')) {
        if (/[.,]/.test(cell)) marks.add(decimalMarkOf(cell), cell, line);
        sawComma ||= cell.includes(',');
      }
    }
    // Whole numbers say nothing, and where commas cannot part the cells a decimal comma may yet come.
    const commaMayCome = delimiter !== ',' && delimiter !== null && marks.doubt === null && !marks.winner;
    const markIsOpen = commaMayCome || (marks.undecided && sawComma);
    if (rows.length > 0 && !dates.undecided && !markIsOpen) break;
  }
  if (dates.undecided) {
    const advice = 'Write the dates year first, like 2020-01-31';
    refuse(
      path,
      `has ambiguous dates: ${dates.doubt} could be day first or month first, and no row decides it. ${advice}.`,
    );
  }
  // Spreadsheets use semicolons just where the comma is the decimal mark.
  if (marks.undecided && sawComma && delimiter !== ';') {
    const advice = 'Save the numbers with a decimal point and no grouping';
    refuse(path, `has ambiguous numbers: the comma of ${marks.doubt} could mark decimals or thousands. ${advice}.`);
  }
  const decimalMark = marks.winner ?? (marks.undecided && sawComma ? ',' : '.');
  return { ...table, dateOrder: dates.winner ?? null, decimalMark };
}
