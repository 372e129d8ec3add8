/** What is wrong with candles, and the words for it. */
import { DAY_MS, HOUR_MS, WEEK_MS, type Interval } from './intervals';
import type { Bar, CandleSeries, Period } from './types';

const EXAMPLES = 10;
/** Prices that were adjusted by arithmetic can miss their own high or low by this share. */
const ROUNDING = 1e-9;
/** An open or close that is outside the range by more than this share is no slip of the source, but a wrong price. */
const NEAR_MISS = 0.02;
const LONG_WEEKEND_MS = 4 * DAY_MS;
const FIRST_SATURDAY_NOON = 2.5 * DAY_MS;
/** In UTC, from the start of Saturday in the far east to the end of Sunday in the far west. */
const WEEKEND = { start: DAY_MS + 11 * HOUR_MS, length: 71 * HOUR_MS };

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

  absorb(other: Tally, prefix: string): void {
    this.first.push(...other.first.slice(0, EXAMPLES - this.first.length).map((example) => prefix + example));
    this.count += other.count;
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

/** The candle with a range that takes in its open and close. Null if they are far outside it, or more is wrong. */
export function widened(bar: Bar): Bar | null {
  const high = Math.max(bar.high, bar.open, bar.close);
  const low = Math.min(bar.low, bar.open, bar.close);
  const isNear = high <= bar.high * (1 + NEAR_MISS) && low >= bar.low * (1 - NEAR_MISS);
  return isNear && low > 0 && bar.high >= bar.low ? { ...bar, high, low } : null;
}

/** A day or two within a weekend, or the two days after a Friday candle that opens late in the day. */
function isWeekend(from: number, to: number): boolean {
  const start = Math.floor((from - WEEKEND.start) / WEEK_MS) * WEEK_MS + WEEKEND.start;
  const lastsTwoDays = Math.abs(to - from - 2 * DAY_MS) <= 2 * HOUR_MS;
  if (lastsTwoDays) return from < start + 1.5 * DAY_MS;
  return to - from >= DAY_MS - 2 * HOUR_MS && to <= start + WEEKEND.length;
}

function spansSaturdayNoon(from: number, to: number): boolean {
  return Math.ceil((from - FIRST_SATURDAY_NOON) / WEEK_MS) * WEEK_MS + FIRST_SATURDAY_NOON < to;
}

class Gaps {
  count = 0;
  longest = { from: 0, to: 0 };

  add(from: number, to: number): void {
    this.count++;
    if (to - from > this.longest.to - this.longest.from) this.longest = { from, to };
  }
}

/** What follows the name in a warning, or null if there are no gaps. Weekends are none where few Saturdays trade. */
export async function describeGaps(chunks: AsyncIterable<Bar[]>, interval: Interval): Promise<string | null> {
  const all = new Gaps();
  const onWeekdays = new Gaps();
  let saturdays = 0;
  let previousEnd = Infinity;
  for await (const bars of chunks) {
    for (const { time, end } of bars) {
      if (spansSaturdayNoon(time, end)) saturdays++;
      if (time - previousEnd >= interval.ms / 2) {
        all.add(previousEnd, time);
        if (!isWeekend(previousEnd, time)) onWeekdays.add(previousEnd, time);
      }
      previousEnd = end;
    }
  }
  const tradesOnSaturdays = saturdays > 1 && saturdays >= 2 * (all.count - onWeekdays.count);
  const { count, longest } = tradesOnSaturdays ? all : onWeekdays;
  if (count === 0) return null;
  return (
    `has ${counted(count, 'gap')} in its ${interval.name} candles, where the market was closed or data is ` +
    `missing. The longest is from ${formatTime(longest.from)} to ${formatTime(longest.to)}.`
  );
}

/** What follows the name in a warning, or null unless the candles cover far less than the period. */
export function describeShortfall({ start, end }: CandleSeries, { from, to }: Period, { ms }: Interval): string | null {
  const asked = Math.max(to ?? end, end) - Math.min(from ?? start, start);
  const missing = Math.max(start - (from ?? start), (to ?? end) - end);
  const isMoreThanHolidays = missing > LONG_WEEKEND_MS + ms && missing > asked / 10;
  if (!isMoreThanHolidays && (end - start > asked / 5 || missing < DAY_MS / 2)) return null;
  return `covers only ${formatTime(start)} to ${formatTime(end)} of the period that "from" and "to" give.`;
}
