import { excerpt, TickwireError } from '../../model/errors';
import type { Bar } from './types';

export const HOUR_MS = 3_600_000;
export const DAY_MS = 24 * HOUR_MS;
export const WEEK_MS = 7 * DAY_MS;
const MONTH_MS = 30 * DAY_MS;
/** Longest first. */
const UNITS: Readonly<Record<string, number>> = { w: WEEK_MS, d: DAY_MS, h: HOUR_MS, m: 60_000, s: 1000 };
const MOST_DISTINCT_STEPS = 10_000;

export interface Interval {
  name: string;
  /** A month counts as 30 days here. */
  ms: number;
  /** Zero unless the interval follows the calendar. */
  months: number;
}

const ofMonths = (months: number): Interval => ({ name: `${months}M`, ms: months * MONTH_MS, months });

function ofLength(ms: number): Interval {
  const [unit, unitMs] = Object.entries(UNITS).find(([, length]) => ms % length === 0) ?? ['s', 1000];
  return { name: `${ms / unitMs}${unit}`, ms, months: 0 };
}

export const INTERVAL_NAME = /^([1-9]\d{0,3})([smhdwM])$/;

export function readInterval(name: string): Interval {
  const [, count, unit = ''] = INTERVAL_NAME.exec(name) ?? [];
  if (count === undefined) {
    throw new TickwireError('config', `"${excerpt(name, 20)}" is not an interval: write it like 1m, 4h, 1d, 1w or 1M.`);
  }
  return unit === 'M' ? ofMonths(Number(count)) : { name, ms: Number(count) * (UNITS[unit] as number), months: 0 };
}

/** When a candle that opens at `time` closes. */
export function endOf(time: number, { ms, months }: Interval): number {
  if (months === 0) return time + ms;
  // A month's candle may be stamped with its first trading day, or with the evening before in UTC.
  const inMonth = new Date(time + DAY_MS / 2);
  const startOfMonth = Date.UTC(inMonth.getUTCFullYear(), inMonth.getUTCMonth());
  const zoneShift = time - startOfMonth < DAY_MS / 2 ? time - startOfMonth : 0;
  return Date.UTC(inMonth.getUTCFullYear(), inMonth.getUTCMonth() + months) + zoneShift;
}

/** Whether each candle of `long` is a whole number of candles of `short`. */
export function isMultiple(long: Interval, short: Interval): boolean {
  if (short.months > 0) return long.months > 0 && long.months % short.months === 0;
  return (long.months > 0 ? DAY_MS : long.ms) % short.ms === 0;
}

/** Evens out summer time, and the lengths of months. */
function nominalStep(step: number): number {
  const days = Math.round(step / DAY_MS);
  if (days === 0 || Math.abs(step - days * DAY_MS) > HOUR_MS) return Math.round(step / 1000) * 1000;
  const months = Math.round(days / 30.4);
  const isMonths = months > 0 && Math.abs(days - months * 30.4) < 3;
  return isMonths ? months * MONTH_MS : days * DAY_MS;
}

/** The usual step between candles. Null if there are not two of them a second or more apart. */
export async function detectInterval(chunks: AsyncIterable<Bar[]>): Promise<Interval | null> {
  const counts = new Map<number, number>();
  let previous: number | null = null;
  for await (const bars of chunks) {
    for (const { time } of bars) {
      const step = previous === null ? 0 : nominalStep(time - previous);
      previous = time;
      const hasRoom = counts.size < MOST_DISTINCT_STEPS || counts.has(step);
      if (step > 0 && hasRoom) counts.set(step, (counts.get(step) ?? 0) + 1);
    }
  }
  const shortestFirst = [...counts].sort(([a], [b]) => a - b);
  const most = Math.max(...counts.values());
  const [commonest] = shortestFirst.find(([, count]) => count === most) ?? [];
  if (commonest === undefined) return null;
  // In a thin market, or one that opens for a few hours, a gap can be commoner than the interval itself.
  const [step = commonest] = shortestFirst.find(([ms, count]) => commonest % ms === 0 && count >= most / 10) ?? [];
  return step % MONTH_MS === 0 ? ofMonths(step / MONTH_MS) : ofLength(step);
}
