import type { Candle } from '../../model/payloads';
import { calculatorOf, type Calculator, type Library } from './calculators';
import type { Indicator } from './entries';

/** A candle with a flat field for each indicator value. */
export type IndicatorCandle = Candle & Record<string, unknown>;

/** The indicators of one symbol. Candles are keyed by their start, so one that comes twice counts once. */
export class Series {
  /** The number of closed candles taken, and the start of the latest. */
  length = 0;
  closedUpTo = -Infinity;
  /** The latest closed candle that had a price. */
  last: { time: number; close: number } | undefined;
  private readonly calculators: Calculator[];
  private endsUnfinished = false;

  constructor(library: Library, indicators: readonly Indicator[]) {
    this.calculators = indicators.map((indicator) => calculatorOf(library, indicator));
  }

  /** A copy of the candle, with the values. Null for one that is not new, or in which nothing was traded. */
  take(candle: Candle): IndicatorCandle | null {
    const { close, time, closed } = candle;
    if (time <= this.closedUpTo) return null;
    if (closed) this.closedUpTo = time;
    // One value that is no number would stay in a smoothed average for good.
    if (close === null || !Number.isFinite(close)) return null;
    const bar = {
      high: Math.max(close, Number.isFinite(candle.high) ? Number(candle.high) : close),
      low: Math.min(close, Number.isFinite(candle.low) ? Number(candle.low) : close),
      close,
      number: this.length + 1,
      replace: this.endsUnfinished,
    };
    // A candle that was copied by spreading would get a new hidden class with each field, which is many times slower.
    const fields = Object.assign({}, candle) as IndicatorCandle;
    for (const calculate of this.calculators) calculate(bar, fields);
    this.endsUnfinished = !closed;
    if (closed) this.length++;
    if (closed) this.last = { time, close };
    return fields;
  }
}
