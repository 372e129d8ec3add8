/** The day's change and the drawdown, as time-weighted returns: money that is moved in or out changes neither. */

export interface Performance {
  /** The total that was last taken in, and when. */
  value: number;
  time: number;
  dayChange: number;
  /** What one unit invested at the day's start, and at the peak, is worth now. */
  sinceDayStart: number;
  sincePeak: number;
}

export interface Step {
  value: number;
  time: number;
  netTransfers: number;
  traded: boolean;
  /** Some of its prices are old. */
  stale: boolean;
}

/** A total loss would otherwise leave the drawdown at 100% whatever follows. */
const LEAST_GROWTH = 1e-6;

/** Midnight in this machine's time zone, `days` after the day of `time`. */
export function midnight(time: number, days = 0): number {
  const date = new Date(time);
  return new Date(date.getFullYear(), date.getMonth(), date.getDate() + days).getTime();
}

/** A day starts from the last total of the day before or, if there is none, from its own first. */
export function advance(before: Performance | null, { value, time, netTransfers, traded, stale }: Step): Performance {
  if (!before) return { value, time, dayChange: 0, sinceDayStart: 1, sincePeak: 1 };
  const gain = value - before.value - netTransfers;
  // A deposit that was traded at once has had its part in the gain.
  const invested = before.value + (traded ? Math.max(0, netTransfers) : 0);
  const growth = invested > 0 ? Math.max(LEAST_GROWTH, 1 + gain / invested) : 1;
  // A mix of old and new prices is no peak to measure from.
  const sincePeak = Math.min(stale ? Infinity : 1, before.sincePeak * growth);
  if (before.time < midnight(time, -1)) return { value, time, dayChange: 0, sinceDayStart: 1, sincePeak };
  if (before.time < midnight(time)) return { value, time, dayChange: gain, sinceDayStart: growth, sincePeak };
  return { value, time, dayChange: before.dayChange + gain, sinceDayStart: before.sinceDayStart * growth, sincePeak };
}
