import type { BrokerSession } from '../../account/broker-session';
import { partsOf, wholeState } from '../../account/order-history';
import { expectAmendment, isLive, sameAmount, type OrderState, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Waiters } from '../../account/waiters';
import type { Attempt, BrokerReply, LiveOrder, OrderTerms } from '../../model/broker';
import { big, decimal } from '../../model/decimal';
import type { VenueDeclaration } from '../../model/declaration';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { OrderAnswer } from '../answers';
import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import { checkShape } from '../request/fit';
import type { Amendment } from '../request/read';
import type { Limits } from '../risk/limits';
import type { RiskCheck } from '../risk/risk-check';
import { addedWorth, amendedRequest, checkRest, hasTerms, liveOrder, showsAmendment } from './amended-terms';
import type { Cancels } from './cancel';
import type { Confirmations } from './confirmation';
import type { Deadline, UnderDeadline } from './deadline';
import type { Drafts } from './drafts';
import type { ExecutionReports } from './execution-reports';
import { KeyedQueue } from './keyed-queue';
import type { OrderLookup } from './lookup';
import { makeCall } from './order-call';
import type { Placing } from './place';
import type { Sender } from './sending';

export interface AmendingContext {
  declaration: VenueDeclaration;
  underDeadline: UnderDeadline;
  openVenue(): Promise<BrokerSession>;
  placing: Pick<Placing, 'settled'>;
  cancels: Pick<Cancels, 'isCancelling'>;
  lookup: OrderLookup;
  orders: OrderTable;
  drafts: Drafts;
  risk: RiskCheck;
  journal: Journal;
  sender: Sender;
  reports: ExecutionReports;
  confirmations: Confirmations;
  changes: Waiters;
}

/** An amendment that is in the journal. `terms` and `live` speak of the venue's latest order alone. */
interface Admitted {
  venue: BrokerSession;
  deadline: Deadline;
  order: TrackedOrder;
  live: LiveOrder;
  terms: OrderTerms;
  placement: Placement;
}

/** Changes a live order: in place, or where the venue cannot, by putting another in its place. */
export class Amending {
  private readonly byOrder = new KeyedQueue();

  constructor(private readonly context: AmendingContext) {}

  amend(changes: Amendment, limits: Limits): Promise<OrderAnswer> {
    const { lookup, placing, journal } = this.context;
    return this.context.underDeadline(async (deadline) => {
      journal.requireSound();
      await deadline.inTime(placing.settled(changes.clientOrderId));
      const venue = await deadline.inTime(this.context.openVenue());
      const found = (await deadline.inTime(lookup.find(venue, changes))) ?? deny(lookup.notFound(changes));
      const tracked =
        lookup.tracked(found) ?? deny(`The order ${found.id} is ${found.status}, so it cannot be amended.`);
      const change = async (): Promise<void> => {
        const admitted = await this.admit(venue, found, changes, limits, deadline);
        if (admitted) await (admitted.placement.replaces ? this.replace(admitted) : this.changeInPlace(admitted));
      };
      await deadline.inTime(this.byOrder.run(partsOf(tracked)[0], change));
      return { order: lookup.payload(found), duplicate: false };
    });
  }

  /** Undefined if the order has those terms already. */
  private async admit(
    venue: BrokerSession,
    found: OrderState,
    changes: Amendment,
    limits: Limits,
    deadline: Deadline,
  ): Promise<Admitted | undefined> {
    const { declaration, lookup, drafts, risk, sender, orders } = this.context;
    const instrument = await deadline.inTime(venue.session.resolve(found.symbol));
    const order = lookup.tracked(found) ?? deny(lookup.notFound(changes));
    await deadline.inTime(this.requireKnownPast(venue, instrument, order));
    const earlier = lookup.placementOf(order.state);
    const request = amendedRequest(wholeState(order), earlier, changes);
    checkShape(request, declaration);
    risk.checkHalt({ reduceOnly: earlier?.reduceOnly });
    const facts = await deadline.inTime(drafts.gather(request, venue, instrument, limits));

    deadline.requireOpen();
    const whole = wholeState(order);
    const draft = drafts.draft(amendedRequest(whole, earlier, changes), facts, limits);
    if (hasTerms(whole, draft.terms) && Object.keys(changes.native).length === 0) return undefined;
    if (venue.broker.attachedLegs?.({ ...draft.terms, native: changes.native }).length) {
      deny('An amendment cannot attach further orders. Amend each leg by its own id.');
    }
    const rest = big(draft.terms.quantity ?? 0).minus(whole.filled);
    if (rest.lte(0)) deny(`${whole.filled} has already filled. The quantity is the new total, so it must be more.`);
    const terms = { ...draft.terms, quantity: decimal(rest.plus(order.state.filled)) };
    const live = liveOrder(instrument, order.state);
    const replaces = venue.broker.amendReplaces?.(live, terms) || undefined;
    if (replaces) checkRest(terms, decimal(rest));

    const line: Placement = {
      ...draft.placement,
      event: 'amend',
      amends: live.id,
      replaces,
      quantity: replaces ? decimal(rest) : terms.quantity,
      worth: earlier?.reduceOnly ? '0' : addedWorth(draft, whole),
      reduceOnly: earlier?.reduceOnly,
      by: earlier?.by,
    };
    risk.check(line, draft.worth, limits);
    this.requireNoCancel(order);
    const placement = sender.record(line);
    orders.follow(order);
    if (replaces) orders.expectReplacement(order);
    else expectAmendment(order, terms);
    return { venue, deadline, order, live, terms, placement };
  }

  /** What is left to place follows from what the earlier parts have filled, so all of them must have ended. */
  private async requireKnownPast(venue: BrokerSession, instrument: Instrument, order: TrackedOrder): Promise<void> {
    const { lookup, journal } = this.context;
    const { symbol, id } = order.state;
    const unended = (): TrackedOrder[] => partsOf(order).filter((part) => part !== order && isLive(part.state));
    for (const { state } of unended()) await lookup.refresh(venue, instrument, state.id);
    const isInDoubt = journal.ledger.doubtful.some((other) => other.symbol === symbol && other.amends === id);
    if (isInDoubt || unended().length > 0) {
      deny(`An earlier amendment of the order ${id} has an unknown outcome. Cancel the order, or try again later.`);
    }
  }

  private requireNoCancel(order: TrackedOrder): void {
    if (this.context.cancels.isCancelling(order)) deny(`The order ${order.state.id} is being cancelled.`);
  }

  private async call({ venue, live, terms }: Admitted, attempt: Attempt): Promise<BrokerReply> {
    return (await venue.broker.amend?.(live, terms, attempt)) ?? deny('The venue cannot amend.');
  }

  private async changeInPlace(admitted: Admitted): Promise<void> {
    const { sender, reports, confirmations, changes } = this.context;
    const { venue, deadline, order, live, terms, placement } = admitted;
    const { instrument, id } = live;
    const isChanged = (): boolean => showsAmendment(order.state, live, terms);
    await sender.awaitDisk([placement], deadline);
    const failure = await makeCall(deadline, changes, {
      leaving: () => {
        this.requireNoCancel(order);
        sender.leaving(placement);
        confirmations.begin(instrument.symbol, id);
      },
      send: (attempt) => this.call(admitted, attempt),
      observed: (reply) => reports.reply(reply),
      shown: isChanged,
    });
    if (failure && failure.code !== 'unknown') {
      sender.fail(placement, failure);
      throw failure;
    }

    const isDone = (): boolean => isChanged() || !isLive(order.state);
    const doubt = await confirmations.await({ venue, instrument, id, sentAt: deadline.metAt ?? 0, failure, isDone });
    const { status } = order.state;
    // A new price can make it fill before any report shows that price.
    const hasTraded =
      !failure && !order.refusal && status === 'filled' && sameAmount(order.state.filled, terms.quantity);
    if (isChanged() || hasTraded) return reports.settle(placement, 'accepted');
    const outcome = doubt?.code === 'unknown' ? 'unknown' : 'rejected';
    const words = outcome === 'unknown' ? 'may or may not have been amended' : `was not amended, and is ${status}`;
    const cause = doubt ?? failure;
    reports.settle(placement, outcome, cause?.message);
    throw new TickwireError(outcome, `The order ${id} ${words}. ${cause?.message ?? ''}`.trim(), {
      ...cause?.cause,
      id,
      status,
    });
  }

  /** Half a cancel-replace can succeed, so a failure also says what became of the old order. */
  private async replace(admitted: Admitted): Promise<void> {
    const { sender, lookup } = this.context;
    const { venue, deadline, order, live, placement } = admitted;
    const askForOld = async (): Promise<void> => {
      if (isLive(order.state)) await lookup.refresh(venue, live.instrument, live.id).catch(() => false);
    };
    try {
      await sender.send({
        venue,
        deadline,
        placements: [placement],
        call: (attempt) => this.call(admitted, attempt),
        lastCheck: () => this.requireNoCancel(order),
      });
      await askForOld();
    } catch (thrown) {
      const error = toTickwireError(thrown);
      if (error.code !== 'rejected') throw error;
      await askForOld();
      const { status } = order.state;
      const fate = status === 'cancelled' ? 'was cancelled, and nothing has replaced it' : `is ${status}`;
      throw new TickwireError('rejected', `${error.message} The order ${live.id} ${fate}.`, {
        ...error.cause,
        id: live.id,
        status,
      });
    }
  }
}
