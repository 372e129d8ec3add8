/** Finds out how a file is written, before any candle is read from it. */
import { setImmediate as nextTurn } from 'node:timers/promises';
import { excerpt } from '../../model/errors';
import { timeText } from './columns';
import { decimalMarkOf, type DecimalMark } from './numbers';
import { rowsOf } from './rows';
import { findTable, refuse, type Table, type TableRequest } from './table';
import { dateOrderOf, orderOfMonths, type DateOrder } from './times';

/** Of each batch, the rows that are asked for the decimal mark. */
const MARK_SAMPLE_ROWS = 100;
/** A century of months. */
const MOST_MONTHS = 1200;

export interface Layout extends Table {
  /** Null where the rows that were looked at have the year first. */
  dateOrder: DateOrder | null;
  decimalMark: DecimalMark;
  /** What was taken for granted. Each follows the file's name in a warning. */
  guesses: string[];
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
export async function detectLayout(request: TableRequest): Promise<Layout> {
  const { path, signal } = request;
  const table = await findTable(request);
  const { columns, format, firstLine } = table;
  const doubtfulDates: string[] = [];
  const amounts = [columns.open, columns.high, columns.low, columns.close, columns.volume];
  const dates = new Poll<DateOrder>();
  const marks = new Poll<DecimalMark>();
  let sawComma = false;
  for await (const batch of rowsOf(path, format, signal)) {
    const rows = batch.rows.filter(({ line }) => line >= firstLine);
    for (const { cells, line } of rows) {
      const text = timeText(cells, columns);
      const order = dateOrderOf(text);
      dates.add(order, text, line);
      if (order === 'either' && doubtfulDates.length < MOST_MONTHS) doubtfulDates.push(text);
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
    const commaMayCome = format !== ',' && typeof format === 'string' && marks.doubt === null && !marks.winner;
    const markIsOpen = commaMayCome || (marks.undecided && sawComma);
    if (rows.length > 0 && !dates.undecided && !markIsOpen) break;
  }
  const monthsOrder = dates.undecided ? orderOfMonths(doubtfulDates) : null;
  if (dates.undecided && monthsOrder === null) {
    const advice = 'Write the dates year first, like 2020-01-31';
    refuse(
      path,
      `has ambiguous dates: ${dates.doubt} could be day first or month first, and no row decides it. ${advice}.`,
    );
  }
  // Spreadsheets use semicolons just where the comma is the decimal mark.
  if (marks.undecided && sawComma && format !== ';') {
    const advice = 'Save the numbers with a decimal point and no grouping';
    refuse(path, `has ambiguous numbers: the comma of ${marks.doubt} could mark decimals or thousands. ${advice}.`);
  }
  const decimalMark = marks.winner ?? (marks.undecided && sawComma ? ',' : '.');
  const guesses = table.guess === undefined ? [] : [table.guess];
  if (monthsOrder !== null && doubtfulDates.length <= 12) {
    guesses.push('has dates that were read as the firsts of months, though they could be days of January.');
  }
  return { ...table, dateOrder: dates.winner ?? monthsOrder, decimalMark, guesses };
}
