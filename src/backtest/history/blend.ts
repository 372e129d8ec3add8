/** Makes one series of a symbol's long and short candles, where each interval has only a part of the history. */
import type { Interval } from './intervals';
import { PRICES } from './names';
import { StoredCandles } from './series';
import { Sorter } from './sorter';
import { CHUNK_BARS, type Spool } from './spool';
import type { Bar } from './types';

/** An official daily price differs a little from that of the day's minutes. */
const SAME_PRICE = 0.001;

/** For each long candle, the short ones that open within it, joined. */
async function coversOf(long: Bar[], short: StoredCandles): Promise<(Bar | undefined)[]> {
  const covers: (Bar | undefined)[] = [];
  let at = 0;
  for await (const bars of short.between(long[0]?.time ?? 0, long.at(-1)?.end ?? 0)) {
    for (const bar of bars) {
      while ((long[at] as Bar).end <= bar.time) at++;
      if (bar.time < (long[at] as Bar).time) continue;
      const cover = (covers[at] ??= { ...bar });
      cover.high = Math.max(cover.high, bar.high);
      cover.low = Math.min(cover.low, bar.low);
      cover.close = bar.close;
      cover.end = bar.end;
    }
  }
  return covers;
}

/** A part of a long candle, with those of its extremes that the rest of it did not reach. */
function partOf(bar: Bar, part: Omit<Bar, 'high' | 'low' | 'volume'>, rest: Bar): Bar {
  const high = Math.max(part.open, part.close, bar.high > rest.high ? bar.high : 0);
  const low = Math.min(part.open, part.close, bar.low < rest.low ? bar.low : Infinity);
  return { ...part, high, low, volume: null };
}

/**
 * What the short candles leave of a long one: all of it, nothing, or the parts before they start and after they stop.
 * Where they go on in the next long candle, or show all its prices, the market was just closed.
 */
function uncovered(bar: Bar, at: number, covers: (Bar | undefined)[]): Bar[] {
  const cover = covers[at];
  if (!cover) return [bar];
  if (PRICES.every((price) => Math.abs(cover[price] / bar[price] - 1) <= SAME_PRICE)) return [];
  const before = { time: bar.time, end: cover.time, open: bar.open, close: cover.open };
  const after = { time: cover.end, end: bar.end, open: cover.close, close: bar.close };
  const startsLate = cover.time > bar.time && !covers[at - 1];
  const stopsEarly = cover.end < bar.end && !covers[at + 1];
  // An extreme that could be in either part goes in the later, so that it is never seen too soon.
  return [
    ...(startsLate ? [partOf(bar, before, stopsEarly ? bar : cover)] : []),
    ...(stopsEarly ? [partOf(bar, after, cover)] : []),
  ];
}

/** `prefer` says which are taken where there are both. No two candles of the result overlap. */
export async function blend(
  spool: Spool,
  { long, short }: { long: StoredCandles; short: StoredCandles },
  prefer: 'long' | 'short',
  interval: Interval,
): Promise<StoredCandles> {
  const sorter = new Sorter(spool);
  let from = -Infinity;
  for (let start = 0; start < long.count; start += CHUNK_BARS) {
    // With a neighbour on each side.
    const first = Math.max(0, start - 1);
    const bars = await long.slice(first, Math.min(long.count, start + CHUNK_BARS + 1));
    const covers = prefer === 'short' ? await coversOf(bars, short) : [];
    const until = bars[start + CHUNK_BARS - first]?.time ?? Infinity;
    const kept = bars.flatMap((bar, at) => uncovered(bar, at, covers));
    await sorter.add(kept.filter(({ time }) => time >= from && time < until));
    let next = 0;
    const isFree = ({ time, end }: Bar): boolean => {
      while ((kept[next]?.end ?? Infinity) <= time) next++;
      return end <= (kept[next]?.time ?? Infinity);
    };
    for await (const chunk of short.between(from, until)) await sorter.add(chunk.filter(isFree));
    from = until;
  }
  return new StoredCandles(spool, await sorter.finish(), interval);
}
