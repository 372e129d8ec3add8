import { excerpt, TickwireError } from '../../model/errors';
import { DAY_MS, WEEK_MS } from './intervals';

/** `Z`, `UTC`, `+02:00`, `GMT-0500` or `UTC+2`, in ms ahead of UTC. Null for other text. */
export function readOffset(text: string): number | null {
  const match = /^(?:Z|UTC|GMT)?\s*(?:([+-])(\d\d?)(?::?([0-5]\d))?(?::(\d\d))?)?$/i.exec(text);
  if (!match) return null;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = match;
  const ms = ((Number(hours) * 60 + Number(minutes)) * 60 + Number(seconds)) * 1000;
  if (Number(hours) > 15) return null;
  return sign === '-' ? -ms : ms;
}

function offsetFormat(name: string): Intl.DateTimeFormat {
  try {
    return new Intl.DateTimeFormat('en-US', { timeZone: name.replaceAll(' ', '_'), timeZoneName: 'longOffset' });
  } catch {
    const advice = 'write it like UTC, Europe/Berlin, America/New_York or +02:00';
    throw new TickwireError('config', `historyZone "${excerpt(name, 60)}" is not a time zone: ${advice}.`);
  }
}

/** A time zone. A "wall" time is what its clocks show, counted in ms as if that were UTC. */
export class Zone {
  private readonly fixedOffset: number | null;
  private readonly format: Intl.DateTimeFormat | null;
  /** Asking `Intl` is slow, so it is asked once for each week, and more only in a week when the clocks change. */
  private readonly weeks = new Map<number, { before: number; after: number; changesAt: number }>();

  /** A name, or a fixed offset in ms. */
  constructor(zone: string | number) {
    this.fixedOffset = typeof zone === 'number' ? zone : readOffset(zone.trim());
    this.format = this.fixedOffset === null ? offsetFormat(String(zone).trim()) : null;
  }

  toWall(time: number): number {
    return time + this.offsetAt(time);
  }

  /** In the hour that the clocks show twice, the first time. */
  earliest(wall: number): number {
    const time = wall - this.offsetAt(wall - DAY_MS);
    return this.toWall(time) === wall ? time : wall - this.offsetAt(wall + DAY_MS);
  }

  /** In the hour that the clocks show twice, the second time. */
  latest(wall: number): number {
    const time = wall - this.offsetAt(wall + DAY_MS);
    return this.toWall(time) === wall ? time : wall - this.offsetAt(wall - DAY_MS);
  }

  private offsetAt(time: number): number {
    if (this.fixedOffset !== null) return this.fixedOffset;
    const start = Math.floor(time / WEEK_MS) * WEEK_MS;
    let week = this.weeks.get(start);
    if (!week) {
      const before = this.lookUp(start);
      const after = this.lookUp(start + WEEK_MS);
      week = { before, after, changesAt: before === after ? start : this.findChange(start, before) };
      this.weeks.set(start, week);
    }
    return time < week.changesAt ? week.before : week.after;
  }

  private findChange(startOfWeek: number, before: number): number {
    let low = startOfWeek;
    let high = startOfWeek + WEEK_MS;
    while (high - low > 60_000) {
      const middle = low + Math.floor((high - low) / 120_000) * 60_000;
      if (this.lookUp(middle) === before) low = middle;
      else high = middle;
    }
    return high;
  }

  private lookUp(time: number): number {
    const text = this.format?.format(time) ?? '';
    return readOffset(text.slice(text.indexOf('GMT'))) ?? 0;
  }
}
