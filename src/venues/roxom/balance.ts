import type { Clock } from '../../model/clock';
import type { BalanceEvent, BalanceItem } from './account-mappers';
import { compareStamps, REST_LAG_MS } from './wire';

/** The bitcoin balance, from events and REST replies that come in any order. */
export class BitcoinBalance {
  current: BalanceItem | undefined;
  /** The event that the total last came from, or agreed with. */
  lastEvent: BalanceEvent | undefined;
  private storedAt = -Infinity;

  /** `unsure` is called when only a fresh REST reply can tell the total. */
  constructor(
    private readonly clock: Clock,
    private readonly unsure: () => void,
  ) {}

  /** Returns true if the total has changed. */
  takeEvent(event: BalanceEvent): boolean {
    const { current, lastEvent } = this;
    const follows = !current || event.before === current.total;
    const changes = event.total !== current?.total;
    const againstEvents = lastEvent ? compareStamps(event.stamp, lastEvent.stamp) : 1;
    const order = current ? compareStamps(event.stamp, current.stamp) : 1;
    // What REST's `lastUpdated` stands for is not known, so it does not outrank an event that starts at its total.
    if (againstEvents < 0 || (order < 0 && !follows)) return false;
    const gap = !follows && event.before !== null;
    if (changes && (gap || order <= 0)) this.unsure();
    // With equal stamps, only the chain of totals tells a new event from a late one.
    if (order === 0 && gap && event.stamp !== null && current?.stamp) return false;
    this.lastEvent = event;
    this.storedAt = this.clock.elapsed();
    this.current = changes ? event : { ...event, available: current?.available ?? null };
    return changes;
  }

  /** `heard` is what `lastEvent` was when the call went out. Returns the balance as now believed. */
  takeReply(item: BalanceItem, heard: BalanceEvent | undefined): BalanceItem {
    const { current } = this;
    if (current && current.total !== item.total) {
      const order = compareStamps(item.stamp, current.stamp);
      const raced = this.lastEvent !== heard;
      if (raced) this.unsure();
      if (raced || (order < 0 && this.clock.elapsed() - this.storedAt <= REST_LAG_MS)) return current;
      if (order < 0) this.lastEvent = undefined;
    }
    this.storedAt = this.clock.elapsed();
    return (this.current = item);
  }
}
