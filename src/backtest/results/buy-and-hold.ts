import { SeriesRecorder } from '../report/recorder';
import type { TimeSeries } from '../report/types';

export interface HeldPrices {
  firstOpen: number;
  closes: TimeSeries;
}

/** The start value in equal shares, never rebalanced. A share is cash until its symbol's first candle. */
export function buyAndHold(held: readonly HeldPrices[], startTime: number, startValue: number): TimeSeries {
  const points = held.flatMap(({ firstOpen, closes: { times, values } }, share) =>
    values.map((close, index) => ({ time: times[index] as number, share, growth: close / firstOpen })),
  );
  points.sort((a, b) => a.time - b.time);
  const growths = held.map(() => 1);
  const recorder = new SeriesRecorder();
  recorder.add(startTime, startValue);
  for (const [index, { time, share, growth }] of points.entries()) {
    growths[share] = growth;
    if (points[index + 1]?.time === time) continue;
    recorder.add(time, (startValue * growths.reduce((sum, one) => sum + one)) / held.length);
  }
  return recorder.series();
}
