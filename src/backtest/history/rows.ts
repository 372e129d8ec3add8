/** Cuts a file into rows of cells, a batch at a time. */
import { basename } from 'node:path';
import { parse } from 'papaparse';
import { TickwireError } from '../../model/errors';
import { readText } from './text-file';

const LONGEST_ROW = 100_000;

export interface Row {
  cells: string[];
  /** Its line, or in JSON its place in the list. */
  line: number;
}

export interface RowBatch {
  rows: Row[];
  share: number;
}

function countOf(character: string, text: string): number {
  let count = 0;
  for (let at = text.indexOf(character); at >= 0; at = text.indexOf(character, at + 1)) count++;
  return count;
}

export function splitCsv(text: string, delimiter: string, firstLine: number): Row[] {
  const settings = { delimiter, newline: '\n' } as const;
  const { data, errors } = parse<string[]>(text, settings);
  if (errors.length > 0) {
    // A stray quotation mark must spoil its own line only.
    const cellsOf = (line: string): string[] => parse<string[]>(line, settings).data[0] ?? [];
    return text.split('\n').map((line, index) => ({ cells: cellsOf(line), line: firstLine + index }));
  }
  const cellsSpanLines = data.length <= countOf('\n', text);
  let line = firstLine;
  return data.map((cells) => {
    const row = { cells, line };
    line += cellsSpanLines ? 1 + countOf('\n', cells.join()) : 1;
    return row;
  });
}

function refuseLongRow(path: string, rest: string, where: string): void {
  if (rest.length <= LONGEST_ROW) return;
  throw new TickwireError('config', `${basename(path)}, ${where}: it is too long to be a candle.`);
}

export async function* csvRows(path: string, delimiter: string, signal: AbortSignal): AsyncGenerator<RowBatch> {
  let rest = '';
  let line = 1;
  let waited = false;
  for await (const { text, share, last } of readText(path, signal)) {
    rest += text;
    const cut = last ? rest.length : rest.lastIndexOf('\n');
    if (cut < 0) {
      refuseLongRow(path, rest, `line ${line}`);
      continue;
    }
    const lines = rest.slice(0, cut);
    // A quoted cell may go on in the next piece. If it does not end there, the mark was a stray one.
    waited = !last && !waited && countOf('"', lines) % 2 === 1;
    if (waited) continue;
    yield { rows: splitCsv(lines, delimiter, line), share };
    line += countOf('\n', lines) + 1;
    rest = rest.slice(cut + 1);
  }
}

function jsonCells(list: string): string[] {
  try {
    return (JSON.parse(list) as unknown[]).map(String);
  } catch {
    return [list];
  }
}

/** The inner lists of `[[time, open, ...], ...]`. The whole may be too large to parse at once. */
export async function* jsonRows(path: string, signal: AbortSignal): AsyncGenerator<RowBatch> {
  let rest = '';
  let line = 1;
  for await (const { text, share, last } of readText(path, signal)) {
    rest += text;
    const cut = last ? rest.length : rest.lastIndexOf(']') + 1;
    // An entry that lacks its closing bracket is matched too, so that it is reported.
    const lists = rest.slice(0, cut).match(/\[\s*[^\s[\]][^[\]]*\]?/g) ?? [];
    yield { rows: lists.map((list) => ({ cells: jsonCells(list), line: line++ })), share };
    rest = rest.slice(cut);
    refuseLongRow(path, rest, `entry ${line}`);
  }
}
