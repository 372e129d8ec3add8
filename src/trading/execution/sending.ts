import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import type { OrderState } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Attempt, BrokerReply } from '../../model/broker';
import type { Clock, Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import type { Journal } from '../journal/journal';
import { describePlacement, type Placement } from '../journal/placement';
import type { RiskCheck } from '../risk/risk-check';
import { searchTime } from './confirmation';
import { denial, type Deadline } from './deadline';
import type { ExecutionReports } from './execution-reports';
import type { OrderLookup } from './lookup';
import { NEVER_PLACED, type LostOrders } from './lost-orders';
import { makeCall } from './order-call';

const NO_ORDER_NAMED = 'The reply named no order.';

export interface SenderContext {
  journal: Journal;
  risk: RiskCheck;
  reports: ExecutionReports;
  lostOrders: LostOrders;
  lookup: OrderLookup;
  orders: OrderTable;
  changes: Account['changes'];
  clock: Clock;
}

/** One call that makes orders. */
export interface Dispatch {
  venue: BrokerSession;
  deadline: Deadline;
  /** As `record` returned them. */
  placements: readonly [Placement, ...Placement[]];
  call(attempt: Attempt): Promise<BrokerReply>;
  /** May still stop it, by throwing, as it leaves. */
  lastCheck?(): void;
}

/** Carries orders from the journal to their true outcome, whatever becomes of the reply. */
export class Sender {
  constructor(private readonly context: SenderContext) {}

  /** From here on the order counts against the limits and the holding. Returns the ledger's own copy. */
  record(placement: Placement): Placement {
    const { journal, risk } = this.context;
    journal.note(placement);
    if (placement.legOf === undefined) risk.countSent(placement);
    return journal.ledger.placements.get(placement.ref) ?? placement;
  }

  /** Resolves once the placement is on the disk. If it cannot be, or not in time, it is denied. */
  async awaitDisk(placements: readonly Placement[], deadline: Deadline): Promise<void> {
    try {
      await deadline.inTime(this.context.journal.requireSynced());
    } catch (error) {
      for (const placement of placements) this.fail(placement, denial(error));
      throw error;
    }
  }

  leaving(placement: Placement): void {
    this.context.risk.checkHalt(placement);
    this.context.risk.countSent(placement);
  }

  fail(placement: Placement, { code, message }: TickwireError): void {
    const { risk, reports, changes } = this.context;
    if (code !== 'rejected') risk.countUnsent(placement);
    reports.settle(placement, code === 'rejected' ? 'rejected' : 'denied', message);
    changes.changedSoon();
  }

  /** Resolves with the first placement's order, or fails as `denied`, `rejected` or `unknown`. */
  async send(dispatch: Dispatch): Promise<OrderState> {
    const { reports, changes, lookup } = this.context;
    const { deadline, placements } = dispatch;
    const [first] = placements;
    await this.awaitDisk(placements, deadline);

    const replies: BrokerReply[] = [];
    let stopExpecting: Release | undefined;
    try {
      const failure = await makeCall(deadline, changes, {
        leaving: () => {
          dispatch.lastCheck?.();
          this.leaving(first);
          // No sooner, or someone else's sale would be held back as possibly ours, and escape the last check.
          stopExpecting ??= reports.expect(placements);
        },
        send: (attempt) => dispatch.call(attempt),
        observed: (reply) => {
          replies.push(reply);
          reports.reply(reply, first);
        },
        hasLegs: placements.length > 1 || (first.exitOf !== undefined && first.type === 'stop'),
        shown: () => placements.every((placement) => (lookup.madeBy(placement)?.status ?? 'pending') !== 'pending'),
      });
      if (failure && failure.code !== 'unknown') throw this.refused(placements, failure, replies);
      await this.search(dispatch, failure);
      const order = this.conclude(first, failure);
      requireAllLegs(order, placements, replies);
      return order;
    } finally {
      stopExpecting?.();
    }
  }

  /** The reply is believed over an event that only showed the order as asked for. */
  private refused(placements: readonly Placement[], failure: TickwireError, replies: BrokerReply[]): TickwireError {
    const { orders } = this.context;
    const inReply = new Set(replies.flatMap((reply) => reply.orders.map(({ id }) => id)));
    for (const placement of placements) {
      const order = placement.id === undefined ? undefined : orders.find(placement.symbol, placement.id);
      const wasOnlyRequested = order?.state.status === 'pending' && !inReply.has(order.state.id);
      if (wasOnlyRequested) orders.reject(order, failure.message);
      else if (placement.outcome === undefined) this.fail(placement, failure);
    }
    const id = placements[0]?.id;
    return id === undefined ? failure : new TickwireError(failure.code, failure.message, { ...failure.cause, id });
  }

  private async search({ venue, deadline, placements }: Dispatch, failure: TickwireError | undefined): Promise<void> {
    const { journal, lostOrders, changes, clock } = this.context;
    const isOpen = (placement: Placement): boolean => journal.ledger.unsettled.has(placement);
    const lost = placements.filter(isOpen);
    if (lost.length === 0 || changes.closed) return;
    const sentAt = deadline.metAt ?? clock.elapsed();
    for (const placement of lost) lostOrders.start(placement, sentAt, failure?.message ?? NO_ORDER_NAMED);
    await changes.until(() => !lost.some(isOpen), searchTime(venue, sentAt, clock));
    for (const placement of lost) lostOrders.leaveUnattended(placement);
  }

  private conclude(placement: Placement, failure: TickwireError | undefined): OrderState {
    const { id, clientOrderId, outcome } = placement;
    const details = { ...failure?.cause, clientOrderId };
    const order = this.context.lookup.madeBy(placement);
    if (order?.status === 'rejected') {
      const message = `The venue rejected the order: ${order.reason ?? 'it gave no reason.'}`;
      throw new TickwireError('rejected', message, { venueMessage: order.reason, ...details, id });
    }
    const fault = this.context.lostOrders.faults.get(placement);
    if (fault) throw new TickwireError(fault.code, fault.message, { ...fault.cause, clientOrderId });
    if (order) return order;
    const cause = failure?.message ?? NO_ORDER_NAMED;
    if (outcome === 'rejected')
      throw new TickwireError('rejected', `${NEVER_PLACED} ${cause}`, { ...details, neverPlaced: true });
    const advice =
      'The search goes on. An identical order is denied until it is found or a control node gets "release".';
    throw new TickwireError(
      'unknown',
      `The order ${describePlacement(placement)} may be live. ${cause} ${advice}`,
      details,
    );
  }
}

/** An order without a leg that it was sent with is no success, though it is live. */
function requireAllLegs(order: OrderState, [, ...legs]: readonly Placement[], replies: BrokerReply[]): void {
  const missing = legs.find(({ id, outcome }) => id === undefined || outcome === 'rejected');
  if (!missing) return;
  const refusal = replies.flatMap(({ refusedLegs = [] }) => refusedLegs).find(({ wireId }) => wireId === missing.ref);
  const isRefused = missing.outcome === 'rejected';
  const leg = `${missing.type} ${missing.side} at ${missing.stopPrice ?? missing.price}`;
  const fate = isRefused ? `was refused. ${refusal?.error.message ?? NEVER_PLACED}` : 'has not been found.';
  throw new TickwireError(
    isRefused ? 'rejected' : 'unknown',
    `The order ${order.id} was placed and is ${order.status}, but its leg (${leg}) ${fate} Do not send the order again.`,
    { ...refusal?.error.cause, id: order.id, status: order.status, missingLeg: missing.clientOrderId },
  );
}
