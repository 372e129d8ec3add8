import { formatTime, Tally } from './flaws';
import type { Bar } from './types';

/** How far the market may have moved besides, overnight. */
const DRIFT = 0.05;
/** Falls of a third happen without a split, so 3-for-2 must be closer. */
const THREE_FOR_TWO = { ratio: 1.5, drift: 0.02 };
const SMALLEST_RATIO = THREE_FOR_TWO.ratio * (1 - THREE_FOR_TWO.drift);

/** New and old shares, where a ratio above one is near that of a usual split. */
function sharesOf(ratio: number): [number, number] | null {
  if (Math.abs(ratio / THREE_FOR_TWO.ratio - 1) <= THREE_FOR_TWO.drift) return [3, 2];
  const whole = Math.round(ratio);
  return whole > 1 && Math.abs(ratio / whole - 1) <= DRIFT ? [whole, 1] : null;
}

/** Looks for opens that are a half, a third or a multiple of the close before. */
export class SplitWatch {
  readonly found = new Tally();

  /** Passes the candles on, so that one reading of them serves another check too. */
  async *watch(chunks: AsyncIterable<Bar[]>): AsyncGenerator<Bar[]> {
    let before = NaN;
    for await (const bars of chunks) {
      for (const bar of bars) {
        if (before > bar.open * SMALLEST_RATIO || bar.open > before * SMALLEST_RATIO) this.note(before, bar);
        before = bar.close;
      }
      yield bars;
    }
  }

  private note(before: number, { open, time }: Bar): void {
    const shares = before > open ? sharesOf(before / open) : sharesOf(open / before)?.toReversed();
    if (shares) this.found.add(`${shares.join('-for-')} at ${formatTime(time)}, from ${before} to ${open}`);
  }
}
