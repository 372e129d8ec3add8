import type { TimeSeries } from './types';

/** A stretch of consecutive points, of which only the lowest and the highest are kept. */
interface Stretch {
  lowTime: number;
  low: number;
  highTime: number;
  high: number;
}

function widen(stretch: Stretch, time: number, value: number): void {
  if (value < stretch.low) {
    stretch.low = value;
    stretch.lowTime = time;
  } else if (value > stretch.high) {
    stretch.high = value;
    stretch.highTime = time;
  }
}

/** Takes any number of points in bounded memory. It thins them, but keeps the first, the last and the extremes. */
export class SeriesRecorder {
  private stretches: Stretch[] = [];
  private pointsPerStretch = 1;
  private roomInLast = 0;
  private firstTime = NaN;
  private firstValue = NaN;
  private lastTime = NaN;
  private lastValue = NaN;

  /** The series has at most twice `mostStretches` points, and the two ends. It must be even. */
  constructor(private readonly mostStretches = 4000) {}

  /** Times must not fall. */
  add(time: number, value: number): void {
    this.lastTime = time;
    this.lastValue = value;
    if (this.roomInLast > 0) {
      this.roomInLast--;
      widen(this.stretches[this.stretches.length - 1] as Stretch, time, value);
      return;
    }
    if (this.stretches.length === 0) {
      this.firstTime = time;
      this.firstValue = value;
    }
    if (this.stretches.length === this.mostStretches) this.joinPairs();
    this.stretches.push({ lowTime: time, low: value, highTime: time, high: value });
    this.roomInLast = this.pointsPerStretch - 1;
  }

  series(): TimeSeries {
    if (this.stretches.length === 0) return { times: [], values: [] };
    const points = new Map([[this.firstTime, this.firstValue]]);
    for (const { lowTime, low, highTime, high } of this.stretches) points.set(lowTime, low).set(highTime, high);
    points.set(this.lastTime, this.lastValue);
    const times = [...points.keys()].sort((a, b) => a - b);
    return { times, values: times.map((time) => points.get(time) as number) };
  }

  private joinPairs(): void {
    const joined: Stretch[] = [];
    for (let index = 0; index < this.stretches.length; index += 2) {
      const earlier = this.stretches[index] as Stretch;
      const later = this.stretches[index + 1] as Stretch;
      widen(earlier, later.lowTime, later.low);
      widen(earlier, later.highTime, later.high);
      joined.push(earlier);
    }
    this.stretches = joined;
    this.pointsPerStretch *= 2;
  }
}
