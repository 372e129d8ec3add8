import type { Clock, Release } from '../model/clock';
import { toTickwireError } from '../model/errors';
import { uncounted } from './fills';
import { oldestFirst, type Line, type ReportIntake } from './line';
import { isLive, type TrackedOrder } from './order-state';
import type { OrderTable } from './order-table';

/** The waits before each look at an order. Events nearly always settle it before the first. */
const WAITS_MS = [2000, 4000, 8000, 15_000, 30_000, 60_000];

export interface FollowerContext {
  clock: Clock;
  orders: OrderTable;
  intake: ReportIntake;
  line(): Line | undefined;
}

/** True where an event is owed: fills and order disagree, or the order is of a kind that does not rest. */
function isUnsettled(order: TrackedOrder): boolean {
  const { status, type, timeInForce } = order.state;
  if (uncounted(order).gt(0)) return true;
  if (!isLive(order.state)) return false;
  if (order.missing || uncounted(order).lt(0)) return true;
  const fleeting = type === 'market' || timeInForce === 'ioc' || timeInForce === 'fok';
  return order.journaled && (fleeting || status === 'pending' || status === 'unknown');
}

/** Asks the venue about single orders whose events did not come. */
export class Follower {
  private readonly timers = new Map<TrackedOrder, Release>();

  constructor(private readonly context: FollowerContext) {}

  /** Call it after each change of an order. */
  consider(order: TrackedOrder): void {
    if (!this.timers.has(order) && this.context.line() && isUnsettled(order)) this.schedule(order, 0);
  }

  /** Fetches the order, unless it was just listed, and the fills that are missing. Rejects if a later try may help. */
  async look(order: TrackedOrder, { session, broker }: Line, listed = false): Promise<void> {
    const { intake } = this.context;
    const { symbol, id } = order.state;
    let found = listed || !isLive(order.state);
    const stateBefore = order.state;
    try {
      const instrument = await session.resolve(symbol);
      const report = found ? null : await broker.order({ instrument, id });
      if (report) intake.order(report, 'query');
      found ||= report !== null;
      if (broker.fills && (!found || uncounted(order).gt(0))) {
        for (const fill of oldestFirst(await broker.fills({ instrument, orderId: id }))) {
          if (fill.orderId === id) intake.fill(fill, 'query');
        }
      }
    } catch (thrown) {
      const error = toTickwireError(thrown);
      if (error.code === 'offline' || error.code === 'auth') throw error;
    }
    if (!found && order.state === stateBefore) order.missing = true;
    this.consider(order);
  }

  stop(): void {
    for (const cancel of this.timers.values()) cancel();
    this.timers.clear();
  }

  private schedule(order: TrackedOrder, answers: number, wait = WAITS_MS[answers] ?? 0): void {
    const cancel = this.context.clock.after(wait, () => void this.retry(order, answers, wait, cancel));
    this.timers.set(order, cancel);
  }

  private async retry(order: TrackedOrder, answers: number, waited: number, turn: Release): Promise<void> {
    const { orders } = this.context;
    const line = this.context.line();
    const wanted = (): boolean => isUnsettled(order) && orders.find(order.state.symbol, order.state.id) === order;
    let answered = true;
    if (line && wanted()) await this.look(order, line).catch(() => (answered = false));
    if (this.timers.get(order) !== turn) return;
    if (line && wanted()) {
      if (!answered) return this.schedule(order, answers, Math.min(2 * waited, Math.max(...WAITS_MS)));
      if (answers + 1 < WAITS_MS.length) return this.schedule(order, answers + 1);
      orders.giveUpOnFills(order);
      if (order.missing) orders.lose(order, 'The venue no longer knows this order.');
    }
    this.timers.delete(order);
  }
}
