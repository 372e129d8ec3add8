import type { FillReport } from '../model/broker';
import type { Clock } from '../model/clock';
import { big } from '../model/decimal';
import { toTickwireError } from '../model/errors';
import { isFinal } from '../model/payloads';
import { Retry } from '../model/retry';
import { uncounted } from './fills';
import { fillsOf, type BrokerSession, type ReportIntake } from './broker-session';
import { isLive, type TrackedOrder } from './order-state';
import type { OrderTable } from './order-table';

/** The waits before each look at an order. Events nearly always settle it before the first. */
const WAITS = { firstMs: 2000, longestMs: 60_000 };
const MOST_ANSWERS = 6;

export const NO_LONGER_KNOWN = 'The venue no longer knows this order.';

export interface FollowerContext {
  clock: Clock;
  orders: OrderTable;
  reports: ReportIntake;
  venue(): BrokerSession | undefined;
}

/** True where an event is owed: fills and order disagree, or the order is of a kind that does not rest. */
function isUnsettled(order: TrackedOrder): boolean {
  const { ref, status, type, timeInForce, fillsInDoubt, replacedBy } = order.state;
  if (uncounted(order).gt(0) || fillsInDoubt) return true;
  if (!isLive(order.state)) return false;
  if (order.missing || replacedBy !== undefined || uncounted(order).lt(0)) return true;
  const fleeting = type === 'market' || timeInForce === 'ioc' || timeInForce === 'fok';
  return ref !== undefined && (fleeting || status === 'pending' || status === 'unknown');
}

/** Asks the venue about single orders whose events did not come. */
export class Follower {
  private readonly retries = new Map<TrackedOrder, Retry>();

  constructor(private readonly context: FollowerContext) {}

  /** Call it after each change of an order. */
  consider(order: TrackedOrder): void {
    if (this.retries.has(order) || !this.context.venue() || !isUnsettled(order)) return;
    const retry = new Retry(this.context.clock, WAITS);
    this.retries.set(order, retry);
    retry.schedule(() => void this.lookAgain(order, retry, 0));
  }

  /** Fetches the order, unless it was just listed, and the fills that are missing. Rejects if a later try may help. */
  async look(order: TrackedOrder, venue: BrokerSession, listed = false): Promise<void> {
    const { reports, orders } = this.context;
    const stateBefore = order.state;
    const { symbol, id, status, lost, fillsInDoubt } = stateBefore;
    let found = (listed || isFinal(status)) && !fillsInDoubt;
    try {
      const instrument = await venue.session.resolve(symbol);
      const report = found ? null : await venue.broker.order({ instrument, id });
      found ||= report !== null;
      const mayHideFills = fillsInDoubt === true && report?.filled === null;
      const lacksFills = !found || mayHideFills || big(report?.filled ?? order.state.filled).gt(order.tally.counted);
      let fills: FillReport[] = [];
      try {
        if (lacksFills) fills = await fillsOf(venue, instrument, id);
      } finally {
        // Handed in together, so that the order's event can count the fees of its fills.
        if (report) reports.order(report, 'query');
        for (const fill of fills) reports.fill(fill, 'query');
      }
      if (report && isFinal(report.status)) orders.confirmFills(order);
    } catch (thrown) {
      const error = toTickwireError(thrown);
      if (error.code === 'offline' || error.code === 'auth') throw error;
    }
    if (!found && order.state === stateBefore) order.missing = true;
    if (!found && lost) orders.lose(order, NO_LONGER_KNOWN);
    this.consider(order);
  }

  stop(): void {
    for (const retry of this.retries.values()) retry.cancel();
    this.retries.clear();
  }

  private async lookAgain(order: TrackedOrder, retry: Retry, answers: number): Promise<void> {
    const { orders } = this.context;
    const venue = this.context.venue();
    const wanted = (): boolean => isUnsettled(order) && orders.find(order.state.symbol, order.state.id) === order;
    let answered = true;
    if (venue && wanted()) await this.look(order, venue).catch(() => (answered = false));
    if (this.retries.get(order) !== retry) return;
    if (venue && wanted()) {
      // Looks that failed do not lengthen the waits between answers.
      if (answered) retry.failures = ++answers;
      if (answers < MOST_ANSWERS) return retry.schedule(() => void this.lookAgain(order, retry, answers));
      orders.giveUpOnFills(order);
      orders.confirmFills(order);
      if (order.missing) orders.lose(order, NO_LONGER_KNOWN);
    }
    this.retries.delete(order);
  }
}
