const SLOTS = 256;

export type Point = [time: number, price: number];

/** The best price of a sliding window: a queue from which each new price removes those that it beats. */
class Extreme {
  constructor(
    private readonly sign: 1 | -1,
    readonly points: Point[],
  ) {}

  add(time: number, price: number, windowMs: number): number {
    const { points, sign } = this;
    while (points.length > 0 && ((points.at(-1) as Point)[1] - price) * sign <= 0) points.pop();
    while (points.length > 0 && time - (points[0] as Point)[0] > windowMs) points.shift();
    // One point a slot bounds the queue, at the cost of forgetting a price up to one slot early.
    if (time - (points.at(-1)?.[0] ?? -Infinity) >= windowMs / SLOTS) points.push([time, price]);
    return (points[0] as Point)[1];
  }
}

/** The lowest and highest price of the last `windowMs`, in constant time a price and bounded memory. */
export class PriceWindow {
  private readonly lows: Extreme;
  private readonly highs: Extreme;

  constructor(
    private readonly windowMs: number,
    [lows, highs]: [Point[], Point[]] = [[], []],
  ) {
    this.lows = new Extreme(-1, lows);
    this.highs = new Extreme(1, highs);
  }

  add(time: number, price: number): { low: number; high: number } {
    return { low: this.lows.add(time, price, this.windowMs), high: this.highs.add(time, price, this.windowMs) };
  }

  toJSON(): [Point[], Point[]] {
    return [this.lows.points, this.highs.points];
  }
}
