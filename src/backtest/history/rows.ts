/** Cuts a file into rows of cells, a batch at a time. */
import { basename } from 'node:path';
import { parse } from 'papaparse';
import { TickwireError } from '../../model/errors';
import { isObject, type JsonObject } from '../../model/wire';
import { missingPrices } from './names';
import { readText } from './text-file';

const LONGEST_ROW = 100_000;

/** An innermost list or object. One that lacks its closing bracket is matched too, so that it is reported. */
const LIST = /\[\s*[^\s[\]][^[\]]*\]?/g;
const OBJECT = /\{[^{}]*\}?/g;

/** What parts the cells; or JSON, whose rows are objects with those keys, or lists if there are none. */
export type Format = string | { keys: string[] | null };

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

async function* csvRows(path: string, delimiter: string, signal: AbortSignal): AsyncGenerator<RowBatch> {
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

function parsed(entry: string): unknown {
  try {
    return JSON.parse(entry);
  } catch {
    return undefined;
  }
}

/** The keys of the candles in the start of a JSON text. Null if it has no object with a price. */
export function objectKeys(head: string): string[] | null {
  const objects = (head.match(OBJECT) ?? []).slice(0, 100).map(parsed).filter(isObject);
  const candles = objects.map((object) => Object.keys(object)).filter((keys) => missingPrices(keys).length < 4);
  const fewestMissing = Math.min(...candles.map((keys) => missingPrices(keys).length));
  const keys = candles.filter((keys) => missingPrices(keys).length === fewestMissing).flat();
  return keys.length === 0 ? null : [...new Set(keys)];
}

function cellOf(value: JsonObject[string]): string {
  return typeof value === 'string' ? value : (JSON.stringify(value) ?? '');
}

/** Null for what only surrounds the candles, such as the start of a reply or its paging. */
function jsonCells(entry: string, keys: string[] | null): string[] | null {
  const value = parsed(entry);
  if (keys === null) return Array.isArray(value) ? value.map(String) : [entry];
  if (isObject(value)) return keys.some((key) => key in value) ? keys.map((key) => cellOf(value[key])) : null;
  const isBrokenCandle = !entry.trimEnd().endsWith('[') && keys.some((key) => entry.includes(`"${key}"`));
  return isBrokenCandle ? [entry] : null;
}

/** The whole may be too large to parse at once. */
async function* jsonRows(path: string, keys: string[] | null, signal: AbortSignal): AsyncGenerator<RowBatch> {
  let rest = '';
  let line = 1;
  for await (const { text, share, last } of readText(path, signal)) {
    rest += text;
    const cut = last ? rest.length : rest.lastIndexOf(keys ? '}' : ']') + 1;
    const entries = rest.slice(0, cut).match(keys ? OBJECT : LIST) ?? [];
    const rows = entries.map((entry) => jsonCells(entry, keys)).filter((cells) => cells !== null);
    yield { rows: rows.map((cells) => ({ cells, line: line++ })), share };
    rest = rest.slice(cut);
    refuseLongRow(path, rest, `entry ${line}`);
  }
}

export function rowsOf(path: string, format: Format, signal: AbortSignal): AsyncGenerator<RowBatch> {
  return typeof format === 'string' ? csvRows(path, format, signal) : jsonRows(path, format.keys, signal);
}
