import type { Clock } from '../../model/clock';
import { isFinal } from '../../model/payloads';
import { EVENTS, type Portfolio, type Story } from './portfolio';
import { remember } from './remember';
import type { Rest } from './rest';
import { SharedRead } from './shared-read';

/** For the lag of the open list, and the error of the clock. */
const MARGIN_MS = 60_000;
/** Saxo does not say how long it keeps events. Open orders are listed every five minutes. */
const WINDOW_MS = 10 * 60_000;

/**
 * Finds out from Saxo's recent events that orders have ended with no fill, which a cancel's event does not say.
 * One read serves them all, where the history takes a call for each and allows ten a minute.
 */
export class RecentEnds {
  private readonly unfilled = new Map<string, Story>();
  private readonly events: SharedRead<Story[]>;

  constructor(
    private readonly rest: Rest,
    private readonly portfolio: Portfolio,
    clock: Clock,
  ) {
    this.events = new SharedRead(clock, () => this.read());
  }

  /** With no call. */
  known(id: string): Story | undefined {
    return this.unfilled.get(id);
  }

  /** What the events show of that order, which may be only the last part of its story. */
  async ask(id: string): Promise<Story | undefined> {
    return (await this.events.get().catch(() => [])).find(({ order }) => order.id === id);
  }

  private async read(): Promise<Story[]> {
    const since = this.rest.time.nowOrOurs() - WINDOW_MS;
    const FromDateTime = new Date(since - MARGIN_MS).toISOString();
    const stories = await this.portfolio.stories(EVENTS, { Activities: 'Orders', FromDateTime });
    for (const story of stories) {
      const { order, fills, hasStart } = story;
      const isWhole = hasStart || this.portfolio.listedUnfilledAt(order.id) >= since;
      const hasFills = order.status === 'filled' || fills.length > 0 || Number(order.filled) > 0;
      if (isWhole && isFinal(order.status) && !hasFills)
        remember(this.unfilled, order.id, { ...story, order: { ...order, filled: '0' } });
    }
    return stories;
  }
}
