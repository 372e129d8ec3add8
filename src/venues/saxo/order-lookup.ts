import type { FillQuery, FillReport, OrderReport } from '../../model/broker';
import { sleep, within } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import { Retry } from '../../model/retry';
import { quoted } from '../../model/typed';
import type { VenueContext } from '../../model/venue';
import { EVENTS, HISTORY, type Portfolio, type Story } from './portfolio';
import { RecentEnds } from './recent-ends';
import { KEPT, remember } from './remember';
import type { Rest } from './rest';
import { SharedRead } from './shared-read';

/** History allows few calls, so one answer serves an order and its fills. */
const STORY_FRESH_MS = 1500;
const CLOCK_MARGIN_MS = 60_000;
const DEFAULT_HISTORY_MS = 30 * 86_400_000;
/** The open list lags behind a placement by some seconds. */
const PAUSES_BETWEEN_LOOKS = { firstMs: 350, longestMs: 2500 };
const LOOKING_MS = 4900;
const SLOWEST_LOOK_MS = 2000;

const timeText = (time: number): string => new Date(time).toISOString();
const ordersOf = (stories: readonly Story[]): OrderReport[] => stories.map(({ order }) => order);

export function checkedId(id: string): string {
  if (!/^[\w-]{1,50}$/.test(id)) throw new TickwireError('config', `${quoted(id)} is not the id of a Saxo order.`);
  return id;
}

/** Finds orders in Saxo's three sources: the open list, the recent events and the history. */
export class OrderLookup {
  private recent = { at: -Infinity, stories: new Map<string, Story>() };
  /** Order ids that came beside an error, by our own id. */
  private readonly hints = new Map<string, string>();
  private readonly openList: SharedRead<OrderReport[]>;
  private readonly ends: RecentEnds;

  constructor(
    private readonly rest: Rest,
    private readonly portfolio: Portfolio,
    private readonly context: Pick<VenueContext, 'clock' | 'signal'>,
  ) {
    this.openList = new SharedRead(context.clock, () => portfolio.openOrders());
    this.ends = new RecentEnds(rest, portfolio, context.clock);
  }

  /** An order call is going out, so what was read before it is out of date. */
  forgetRecent(): void {
    this.recent.at = -Infinity;
  }

  hint(wireId: string, id: string): void {
    remember(this.hints, wireId, id);
  }

  async order(id: string): Promise<OrderReport | null> {
    const known = this.freshStory(id)?.order ?? (await this.listed(id));
    if (known) return known;
    const announced = this.freshStory(id) ?? (await this.ends.ask(id));
    // The history can lag, and an order that the events show to have filled must not pass for forgotten.
    return (await this.story(id))?.order ?? (announced?.order.status === 'filled' ? announced.order : null);
  }

  async listed(id: string): Promise<OrderReport | undefined> {
    return (await this.openList.get()).find((order) => order.id === id);
  }

  /** The open list lags and a quick fill never shows in it, so events and history are read too. */
  async find(wireId: string, since: number): Promise<OrderReport[]> {
    const hint = this.hints.get(wireId);
    const past = hint ? { OrderId: hint } : { FromDateTime: timeText(since - CLOCK_MARGIN_MS) };
    const sources = [
      () => this.announced(since),
      () => this.portfolio.openOrders(),
      async () => (this.rest.isFree(HISTORY) ? ordersOf(await this.history(past)) : []),
    ];
    for (const source of sources) {
      const found = (await source().catch(() => [])).filter((order) => order.wireId === wireId || order.id === hint);
      if (found.length > 0) return found;
    }
    return [];
  }

  /**
   * Looks for orders that were placed just now, until `isEnough` or for five seconds, and gives what it saw last.
   * An order that is in the open list comes as its row. A source that fails shows nothing.
   * The row of `firstId` is tried alone first, since the whole list grows with each bracket.
   */
  async justPlaced(isEnough: (seen: readonly OrderReport[]) => boolean, firstId?: string): Promise<OrderReport[]> {
    const { clock, signal } = this.context;
    const since = this.rest.time.nowOrOurs();
    const listed = async (): Promise<OrderReport[]> => {
      const first = firstId ? await this.portfolio.openOrders({ OrderId: firstId }).catch(() => null) : null;
      // Reads are rationed, and a list that lags behind that order would show no more.
      if (first && (first.length === 0 || isEnough(first))) return first;
      return this.portfolio.openOrders().catch(() => first ?? []);
    };
    const look = async (): Promise<OrderReport[]> => {
      const rows = await listed();
      if (isEnough(rows)) return rows;
      const events = await this.announced(since).catch(() => []);
      return [...rows, ...events.filter(({ id }) => !rows.some((row) => row.id === id))];
    };
    let seen: OrderReport[] = [];
    const end = clock.elapsed() + LOOKING_MS;
    const pauses = new Retry(clock, PAUSES_BETWEEN_LOOKS);
    for (;;) {
      seen = await within(clock, SLOWEST_LOOK_MS, look(), () => new Error('late')).catch(() => seen);
      if (isEnough(seen) || clock.elapsed() >= end) return seen;
      await sleep(clock, pauses.failed(), signal);
    }
  }

  async changedSince(since: number): Promise<OrderReport[]> {
    const stories = await this.history({ FromDateTime: timeText(since) });
    // A cancel alone does not say what had filled. Left out, a known order is looked up by its id.
    return ordersOf(stories.filter(({ hasStart, order }) => hasStart || order.filled !== null));
  }

  async fills({ orderId, since }: FillQuery): Promise<FillReport[]> {
    if (orderId !== undefined) return (await this.story(orderId))?.fills ?? [];
    const from = since ?? this.rest.time.nowOrOurs() - DEFAULT_HISTORY_MS;
    return (await this.history({ FromDateTime: timeText(from) })).flatMap(({ fills }) => fills);
  }

  async story(id: string): Promise<Story | undefined> {
    return this.freshStory(id) ?? (await this.history({ OrderId: checkedId(id) })).find(({ order }) => order.id === id);
  }

  private async announced(since: number): Promise<OrderReport[]> {
    const FromDateTime = timeText(since - CLOCK_MARGIN_MS);
    return ordersOf(await this.portfolio.stories(EVENTS, { Activities: 'Orders', FromDateTime }));
  }

  private freshStory(id: string): Story | undefined {
    const isFresh = this.context.clock.elapsed() - this.recent.at < STORY_FRESH_MS;
    return this.ends.known(id) ?? (isFresh ? this.recent.stories.get(id) : undefined);
  }

  private async history(query: { OrderId: string } | { FromDateTime: string }): Promise<Story[]> {
    const stories = await this.portfolio.stories(HISTORY, { ...query, EntryType: 'All' });
    const whole = stories.filter(({ hasStart }) => hasStart || 'OrderId' in query);
    const kept = [...this.recent.stories].filter(([id]) => this.freshStory(id)).slice(-KEPT);
    this.recent = {
      at: this.context.clock.elapsed(),
      stories: new Map([...kept, ...whole.map((story) => [story.order.id, story] as const)]),
    };
    return stories;
  }
}
