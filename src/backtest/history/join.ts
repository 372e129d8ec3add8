import type { Calendar } from './calendar';
import { DAY_MS, HOUR_MS, WEEK_MS, type Interval } from './intervals';
import type { Bar } from './types';
import type { Zone } from './zone';

const FIRST_MONDAY = 4 * DAY_MS;
/** A daily candle that opens this late in the evening, as in forex, belongs to the next day. */
const EVENING_MS = 4 * HOUR_MS;

/** The long candle that holds a moment. Days, weeks and months follow the zone's calendar; the rest follow UTC. */
function spanAround(moment: number, { ms, months }: Interval, zone: Zone): { time: number; end: number } {
  if (ms % DAY_MS !== 0) {
    const time = Math.floor(moment / ms) * ms;
    return { time, end: time + ms };
  }
  const wall = zone.toWall(moment);
  if (months > 0) {
    const date = new Date(wall);
    const month = Math.floor((date.getUTCFullYear() * 12 + date.getUTCMonth()) / months) * months;
    const startOf = (index: number): number => zone.latest(Date.UTC(Math.floor(index / 12), index % 12));
    return { time: startOf(month), end: startOf(month + months) };
  }
  const origin = ms % WEEK_MS === 0 ? FIRST_MONDAY : 0;
  const start = Math.floor((wall - origin) / ms) * ms + origin;
  return { time: zone.latest(start), end: zone.latest(start + ms) };
}

/** Joins short candles into long ones. A span with none gives none, and nor does a last span that is unfinished. */
export async function* joinCandles(
  chunks: AsyncIterable<Bar[]>,
  long: Interval,
  calendar: Calendar,
): AsyncGenerator<Bar[]> {
  let lead = 0;
  let forming: Bar | null = null;
  let spanEnd = -Infinity;
  let lastEnd = -Infinity;
  for await (const bars of chunks) {
    const finished: Bar[] = [];
    for (const bar of bars) {
      const isDaily = bar.end - bar.time > DAY_MS / 2;
      lead = isDaily ? EVENING_MS : 0;
      if (forming && bar.time + lead < spanEnd) {
        forming.high = Math.max(forming.high, bar.high);
        forming.low = Math.min(forming.low, bar.low);
        forming.close = bar.close;
        if (bar.volume !== null) forming.volume = (forming.volume ?? 0) + bar.volume;
      } else {
        if (forming) finished.push(withoutNoise(forming));
        const span = spanAround(bar.time + lead, long, isDaily ? calendar.zoneAt(bar.time) : calendar.zone);
        // Short candles may straddle the spans. A long one must not close, by the next one's opening, before its last.
        forming = { ...bar, time: Math.min(bar.time, Math.max(span.time, lastEnd)), end: span.end };
        spanEnd = span.end;
      }
      forming.end = Math.max(forming.end, bar.end);
      lastEnd = bar.end;
    }
    yield finished;
  }
  if (forming && lastEnd + lead >= spanEnd) yield [withoutNoise(forming)];
}

function withoutNoise(bar: Bar): Bar {
  return { ...bar, volume: bar.volume === null ? null : Number(bar.volume.toPrecision(14)) };
}
