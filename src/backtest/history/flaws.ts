/** What is wrong with candles, and the words for it. */
import { DAY_MS, HOUR_MS, WEEK_MS, type Interval } from './intervals';
import type { Bar } from './types';

const EXAMPLES = 10;
/** Prices that were adjusted by arithmetic can miss their own high or low by this share. */
const ROUNDING = 1e-9;
const FIRST_SATURDAY_NOON = 2.5 * DAY_MS;

/** `1 gap`, `1,200 gaps`. */
export function counted(count: number, noun: string): string {
  return `${String(count).replace(/\B(?=(\d{3})+$)/g, ',')} ${noun}${count === 1 ? '' : 's'}`;
}

export function formatTime(time: number): string {
  return `${new Date(time).toISOString().slice(0, 16).replace('T', ' ')} UTC`;
}

/** Counts the flaws of one kind, and remembers the first few. */
export class Tally {
  count = 0;
  private readonly first: string[] = [];

  add(example: string): void {
    if (this.count++ < EXAMPLES) this.first.push(example);
  }

  get examples(): string {
    return this.first.join('; ') + (this.count > EXAMPLES ? '; and more' : '');
  }
}

/** Why no market could have made this candle, or null if one could. */
export function impossibility({ open, high, low, close, volume }: Bar): string | null {
  if (Math.min(open, high, low, close) <= 0) return 'a price is not above zero';
  if (high < low) return 'the high is below the low';
  if (Math.max(open, close) > high * (1 + ROUNDING)) return 'the open or close is above the high';
  if (Math.min(open, close) < low * (1 - ROUNDING)) return 'the open or close is below the low';
  return volume !== null && volume < 0 ? 'the volume is below zero' : null;
}

function spansSaturdayNoon(from: number, to: number): boolean {
  return Math.ceil((from - FIRST_SATURDAY_NOON) / WEEK_MS) * WEEK_MS + FIRST_SATURDAY_NOON < to;
}

/** A warning, or null if there are no gaps. Weekends are none in a market that never trades on a Saturday. */
export async function describeGaps(
  name: string,
  chunks: AsyncIterable<Bar[]>,
  interval: Interval,
): Promise<string | null> {
  let gaps = 0;
  let weekends = 0;
  let tradesOnSaturday = false;
  let longest = { from: 0, to: 0 };
  let previousEnd = Infinity;
  for await (const bars of chunks) {
    for (const { time, end } of bars) {
      const missing = time - previousEnd;
      tradesOnSaturday ||= spansSaturdayNoon(time, end);
      if (missing >= interval.ms / 2) {
        const lastsTwoDays = Math.abs(missing - 2 * DAY_MS) <= 2 * HOUR_MS;
        if (lastsTwoDays && spansSaturdayNoon(previousEnd, time)) weekends++;
        else gaps++;
        if (missing > longest.to - longest.from) longest = { from: previousEnd, to: time };
      }
      previousEnd = end;
    }
  }
  const count = tradesOnSaturday ? gaps + weekends : gaps;
  if (count === 0) return null;
  return (
    `${name} has ${counted(count, 'gap')} in its ${interval.name} candles, where the market was closed or data is ` +
    `missing. The longest is from ${formatTime(longest.from)} to ${formatTime(longest.to)}.`
  );
}
