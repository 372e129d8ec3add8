/** Rows whose time is when the candle closes. */
import type { Calendar } from './calendar';
import { DAY_MS, HOUR_MS, type Interval } from './intervals';
import type { Bar } from './types';

const MINUTE_MS = 60_000;

/** A close is often written as the candle's last millisecond, second or minute. */
function closeAt(stamp: number, { ms }: Interval): number {
  const second = Math.ceil(stamp / 1000) * 1000;
  if (ms >= MINUTE_MS && (second + 1000) % MINUTE_MS === 0) return second + 1000;
  return ms >= HOUR_MS && (second + MINUTE_MS) % (HOUR_MS / 2) === 0 ? second + MINUTE_MS : second;
}

/** Days and longer candles open at midnight, so that one which closes at 16:00 is of that day. */
function openAt(end: number, { ms, months }: Interval, calendar: Calendar): number {
  if (ms < DAY_MS) return end - ms;
  const zone = calendar.zoneAt(end);
  const lastDay = new Date(Math.floor(zone.toWall(end - 1) / DAY_MS) * DAY_MS);
  if (months === 0) return zone.latest(lastDay.getTime() + DAY_MS - ms);
  return zone.latest(Date.UTC(lastDay.getUTCFullYear(), lastDay.getUTCMonth() + 1 - months));
}

export async function* fromCloseStamps(
  chunks: AsyncIterable<Bar[]>,
  interval: Interval,
  calendar: Calendar,
): AsyncGenerator<Bar[]> {
  let previousEnd = -Infinity;
  for await (const bars of chunks) {
    for (const bar of bars) {
      bar.end = closeAt(bar.time, interval);
      bar.time = Math.max(previousEnd, openAt(bar.end, interval, calendar));
      previousEnd = bar.end;
    }
    yield bars;
  }
}
