/** Files with a set of columns for each ticker, as yfinance writes them. */
import { basename } from 'node:path';
import { foldSymbol } from '../../market/symbols';
import { excerpt, TickwireError } from '../../model/errors';
import { isNumber } from './columns';
import { fold, missingPrices } from './names';
import type { Row } from './rows';

const FIELD = '([Oo]pen|[Hh]igh|[Ll]ow|[Cc]lose|[Vv]olume|[Aa]dj[ _]?[Cc]lose|Adjusted)';
const TICKER = '([A-Z\\d^][A-Z\\d.=-]*)';
/** `Close_ABC`, `('Close', 'ABC')` and `ABC.Close`. */
const JOINED_NAMES = [
  { form: new RegExp(`^\\W*${FIELD}[_ .',]+${TICKER}\\W*$`), name: '$1', ticker: '$2' },
  { form: new RegExp(`^[(']*${TICKER}[_ .',]+${FIELD}\\W*$`), name: '$2', ticker: '$1' },
];

export interface Header {
  names: string[];
  /** For each column. Blank where it is of no ticker. */
  tickers: string[];
}

/** Whether one is the other, perhaps with an exchange or a market: `ABC.US`, `NYSE:ABC`. */
export function isSameSymbol(a: string, b: string): boolean {
  const bare = (symbol: string): string => foldSymbol(symbol).replace(/[.^]/g, '');
  const holds = (long: string, short: string): boolean => long.split(/[:.=]/).map(bare).includes(bare(short));
  return bare(a) === bare(b) || holds(a, b) || holds(b, a);
}

/** Which of a file's symbols serves the one that was asked for. A file of one symbol serves any. */
export function chooseSymbol(held: string[], symbol: string, path: string): string {
  const exact = held.find((other) => held.length === 1 || foldSymbol(other) === foldSymbol(symbol));
  const alike = held.filter((other) => isSameSymbol(other, symbol));
  const chosen = exact ?? (alike.length === 1 ? alike[0] : undefined);
  if (chosen !== undefined) return chosen;
  const problem = `holds several symbols (${excerpt(held.join(', '))}), but not ${excerpt(symbol, 40)}`;
  throw new TickwireError('config', `${basename(path)} ${problem}.`);
}

function splitJoinedNames(cells: string[]): Header {
  const part = (cell: string, which: 'name' | 'ticker'): string | undefined => {
    const joined = JOINED_NAMES.find(({ form }) => cell.length < 60 && form.test(cell));
    return joined && cell.replace(joined.form, joined[which]);
  };
  return {
    names: cells.map((cell) => part(cell, 'name') ?? cell),
    tickers: cells.map((cell) => part(cell, 'ticker') ?? ''),
  };
}

/** The row at `at` as a header. Its tickers may be in its own cells, or in the row above or below. */
export function headerAt(rows: Row[], at: number): Header {
  const { cells } = rows[at] as Row;
  if (missingPrices(cells).length === 4) {
    const joined = splitJoinedNames(cells);
    if (missingPrices(joined.names).length === 0) return joined;
  }
  const repeatsNames = new Set(cells).size < cells.length;
  const holdsTickers = ([label = '', ...rest]: string[]): boolean =>
    rest.length === cells.length - 1 &&
    rest.every((cell) => cell.trim() !== '') &&
    (/^(ticker|symbol)s?$/.test(fold(label)) || (label === '' && repeatsNames && !rest.some(isNumber)));
  const tickers = [rows[at + 1]?.cells ?? [], rows[at - 1]?.cells ?? []].find(holdsTickers);
  if (!tickers) return { names: cells, tickers: [] };
  // The first column holds the dates, under the labels of the header's rows: `Price`, `Ticker`.
  return { names: cells.with(0, ''), tickers: tickers.with(0, '').map((cell) => cell.trim()) };
}
