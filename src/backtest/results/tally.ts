import { excerpt } from '../../model/errors';
import type { Denial } from '../report/types';

const MOST_CAUSES = 100;
const LONGEST_CAUSE = 400;
const OTHER_CAUSES = 'Other causes.';

/** Counts messages by their cause. Those that differ only in numbers and quoted ids are one, shown by the first. */
export class Tally {
  private readonly causes = new Map<string, Denial>();

  add(message: string, time: number): void {
    let cause = excerpt(message, LONGEST_CAUSE);
    let key = cause.replace(/\btw\w{20}\b|\d[\d.,]*/g, '#');
    if (!this.causes.has(key) && this.causes.size >= MOST_CAUSES) key = cause = OTHER_CAUSES;
    const known = this.causes.get(key);
    if (known) known.count++;
    else this.causes.set(key, { cause, count: 1, firstTime: time });
  }

  list(): Denial[] {
    return [...this.causes.values()];
  }
}
