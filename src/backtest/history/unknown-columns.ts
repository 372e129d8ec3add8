/** Tells the prices apart by their values, under names that are not understood. */
import { readEitherNumber } from './numbers';
import { PRICES, type Price } from './names';

export type PriceColumns = Record<Price, number>;

const FEWEST_ROWS = 3;
/** Real files have a few rows whose open or close is outside the range. */
const FITTING_SHARE = 0.9;
/** A wider range than this is a sign that the column is no price. */
const WIDEST_RANGE = 3;
/** One reading is clearly better than another if its jumps are below this share of the other's. */
const CLEAR_LEAD = 0.6;

function orderings(items: number[]): number[][] {
  if (items.length <= 1) return [items];
  return items.flatMap((item, at) => orderings(items.toSpliced(at, 1)).map((rest) => [item, ...rest]));
}

function fits(rows: number[][], columns: PriceColumns): boolean {
  const fitting = rows.filter((row) => {
    const [open = NaN, high = NaN, low = NaN, close = NaN] = PRICES.map((price) => row[columns[price]]);
    return high >= Math.max(open, close) && low <= Math.min(open, close) && high < low * WIDEST_RANGE;
  });
  return fitting.length >= rows.length * FITTING_SHARE;
}

/** A candle opens near the close before it, so the right reading has the smallest jumps. */
function jumps(rows: number[][], { open, close }: PriceColumns): number {
  return rows.slice(1).reduce((sum, row, at) => sum + (Math.abs((row[open] ?? 0) - (rows[at]?.[close] ?? 0)) || 0), 0);
}

function readingOf(rows: number[][], four: number[], named: PriceColumns): PriceColumns | undefined {
  const readings = orderings(four)
    .map(([open = -1, high = -1, low = -1, close = -1]) => ({ open, high, low, close }))
    .filter((columns) => PRICES.every((price) => named[price] < 0 || named[price] === columns[price]))
    .filter((columns) => fits(rows, columns))
    .sort((a, b) => jumps(rows, a) - jumps(rows, b));
  const [best, second] = readings;
  if (!best || !second || jumps(rows, best) < jumps(rows, second) * CLEAR_LEAD) return best;
  return readings.find((columns) => PRICES.every((price, at) => columns[price] === four[at]));
}

/**
 * `rows` are oldest first, `candidates` the columns that could be prices, and `named` has -1 for each price that the
 * header does not name. Undefined if the values leave a doubt.
 */
export function inferPrices(rows: string[][], candidates: number[], named: PriceColumns): PriceColumns | undefined {
  if (rows.length < FEWEST_ROWS) return undefined;
  const values = rows.map((cells) => cells.map(readEitherNumber));
  for (let first = 0; first + PRICES.length <= candidates.length; first++) {
    const reading = readingOf(values, candidates.slice(first, first + PRICES.length), named);
    if (reading) return reading;
  }
  return undefined;
}
