/** Which day a candle belongs to. */
import { DAY_MS, HOUR_MS } from './intervals';
import type { Period } from './types';
import { Zone } from './zone';

/** Daily rows keep the days that they were stamped with. Shorter candles follow the zone of the settings. */
export class Calendar {
  /** How far the rows' own clocks are ahead of UTC, give or take summer time. Null where they are the zone's. */
  private readonly offset: number | null;

  /** `stated` is the offset that the rows name, if any, and `first` the time of the first of them. */
  constructor(
    readonly zone: Zone,
    stated: number | null,
    first: number,
  ) {
    const isUtcDay = first % DAY_MS === 0 && zone.toWall(first) !== first;
    this.offset = stated || (isUtcDay ? 0 : null);
  }

  /** The zone of the daily row with that time. */
  zoneAt(time: number): Zone {
    if (this.offset === null) return this.zone;
    const toMidnight = Math.round((time + this.offset) / DAY_MS) * DAY_MS - time;
    return new Zone(Math.abs(toMidnight - this.offset) <= HOUR_MS ? toMidnight : this.offset);
  }

  /** For daily rows: a bound that is a date is moved to where that day starts for them. */
  ownPeriod({ from, to }: Period): Period {
    const moved = (bound: number | null): number | null => {
      if (bound === null || this.offset === null) return bound;
      const wall = this.zone.toWall(bound);
      return wall % DAY_MS === 0 ? wall - this.offset - HOUR_MS : bound;
    };
    return { from: moved(from), to: moved(to) };
  }
}
