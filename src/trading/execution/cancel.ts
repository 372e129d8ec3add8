/** Cancels pass every limit and `halt`, go even if the journal cannot be written, and wait behind no other call. */
import type { Account } from '../../account/account';
import type { BrokerSession } from '../../account/broker-session';
import { NO_LONGER_KNOWN } from '../../account/follower';
import { hasEndedShort, isLive, LISTED_WITHIN_MS, type OrderState, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Clock } from '../../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import { isFinal } from '../../model/payloads';
import type { Notify } from '../../model/venue';
import type { OrderAnswer } from '../answers';
import type { Journal } from '../journal/journal';
import { describePlacement, type Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import type { Reference } from '../request/read';
import { searchTime, type Confirmations } from './confirmation';
import { SEND_WITHIN_MS, type Deadline, type UnderDeadline } from './deadline';
import type { ExecutionReports } from './execution-reports';
import type { OrderLookup, OrderName } from './lookup';
import type { LostOrders } from './lost-orders';
import { makeCall } from './order-call';
import type { PendingOrder } from './place';
import type { VenueAccess } from './venue-access';

export interface CancelsContext {
  underDeadline: UnderDeadline;
  access: VenueAccess;
  account: Pick<Account, 'changes' | 'reconcileWith'>;
  pending: ReadonlySet<PendingOrder>;
  lookup: OrderLookup;
  orders: OrderTable;
  journal: Journal;
  reports: ExecutionReports;
  lostOrders: LostOrders;
  confirmations: Confirmations;
  clock: Clock;
  notify: Notify;
}

export class Cancels {
  /** The cancels under way. */
  private readonly running = new Map<Promise<unknown>, TrackedOrder | undefined>();
  /** Cancels of orders that turned up after their cancel was asked for, by `ref`. */
  private readonly belated = new Map<string, Promise<OrderState>>();

  constructor(private readonly context: CancelsContext) {
    context.orders.listen({ order: (order) => queueMicrotask(() => this.cancelIfWanted(order)) });
    context.account.reconcileWith({ after: () => Promise.resolve(this.retryWanted()) });
  }

  isCancelling(order: TrackedOrder): boolean {
    return (
      [...this.running.values()].includes(order) || this.context.lookup.placementOf(order.state)?.cancelWanted === true
    );
  }

  async cancel(reference: Reference): Promise<OrderAnswer> {
    const { journal, underDeadline } = this.context;
    const isOwnOrder = (pending: PendingOrder): boolean => pending.clientOrderId === reference.clientOrderId;
    if (reference.id === '') await this.untilJournaled([...this.context.pending].filter(isOwnOrder));
    const placement = reference.id === '' ? journal.ledger.byClientOrderId(reference.clientOrderId) : undefined;
    if (placement && placement.id === undefined) {
      const order = await this.cancelWhenFound(placement);
      if (!order) deny(`The order ${describePlacement(placement)} was never placed, so there is nothing to cancel.`);
      return this.answer(order);
    }
    const order = await underDeadline(async (deadline) =>
      this.cancelUnder(await deadline.inTime(this.find(reference)), deadline),
    );
    return this.answer(order);
  }

  /** Resolves once the venue shows the order as ended without filling. `onSent` is told when the call has left. */
  cancelOrder(name: OrderName, onSent?: () => void): Promise<OrderState> {
    return this.context.underDeadline((deadline) => this.cancelUnder(name, deadline, onSent));
  }

  /** A cancel cannot overtake its own order. */
  async untilJournaled(pending: readonly PendingOrder[]): Promise<void> {
    const isJournaled = (): boolean => pending.every(({ placement, over }) => placement ?? over);
    await this.context.account.changes.until(isJournaled, SEND_WITHIN_MS);
  }

  /** For an order that the venue has not named yet. The wish is journaled. Undefined if it was never placed. */
  async cancelWhenFound(placement: Placement): Promise<OrderState | undefined> {
    const { journal, lostOrders, access, account, lookup, clock } = this.context;
    this.want(placement);
    const venue = await access.atOnce();
    lostOrders.lookNow(placement);
    const isSettled = (): boolean => !journal.ledger.unsettled.has(placement);
    if (!(await account.changes.until(isSettled, searchTime(venue, clock.elapsed(), clock)))) {
      const message = `The order ${describePlacement(placement)} may be live. It is cancelled as soon as it is found.`;
      throw new TickwireError('unknown', message, { clientOrderId: placement.clientOrderId });
    }
    const order = lookup.madeBy(placement);
    if (!order) return undefined;
    return hasEndedShort(order) ? order : this.cancelBelatedly(placement.ref, order);
  }

  want(placement: Placement): void {
    const { journal } = this.context;
    if (placement.cancelWanted) return;
    journal.note({ event: 'cancel', time: journal.now(), symbol: placement.symbol, ref: placement.ref });
    void journal.synced();
  }

  /** A flow may place the rest anew, so it is never given a `filled` that may be too small. Throws `unknown`. */
  async untilFillsKnown(order: OrderState): Promise<void> {
    const { access, confirmations, lookup, clock } = this.context;
    const { symbol, id } = order;
    const isDone = (): boolean => !lookup.state(order)?.endWithheld;
    if (isDone()) return;
    const venue = await access.atOnce();
    const instrument = await venue.session.resolve(symbol);
    await confirmations.await({ venue, instrument, id, sentAt: clock.elapsed(), failure: undefined, isDone });
    if (isDone()) return;
    const lack = 'but the venue has not said how much of it had filled. An account node gets the order when it does.';
    throw new TickwireError('unknown', `The order ${id} is ${order.status}, ${lack}`, { id, status: order.status });
  }

  private async answer(order: OrderState): Promise<OrderAnswer> {
    await this.untilFillsKnown(order);
    return { order: this.context.lookup.payload(order), duplicate: false };
  }

  private async find(reference: Reference): Promise<OrderName> {
    const { access, lookup } = this.context;
    const venue = await access.atOnce();
    const { id, symbol } = reference;
    // A cancel that names its order fully must not depend on a query.
    if (id !== '' && symbol !== '') return { id, symbol: (await venue.session.resolve(symbol)).symbol };
    return (await lookup.find(venue, reference)) ?? deny(lookup.notFound(reference));
  }

  private async cancelUnder(name: OrderName, deadline: Deadline, onSent?: () => void): Promise<OrderState> {
    const work = this.cancelHistory(name, deadline, onSent);
    this.running.set(work, this.context.lookup.tracked(name));
    try {
      return await work;
    } finally {
      this.running.delete(work);
    }
  }

  /** An amendment whose outcome is open may have put another order in its place. That one must go too. */
  private async cancelHistory(name: OrderName, deadline: Deadline, onSent?: () => void): Promise<OrderState> {
    const { lookup, journal, orders, access } = this.context;
    const order = lookup.tracked(name);
    const latest = { symbol: name.symbol, id: order?.state.id ?? name.id };
    const isReplacement = (other: Placement): boolean => other.symbol === latest.symbol && other.amends === latest.id;
    const replacement = [...journal.ledger.unsettled].findLast(isReplacement);
    if (replacement) this.want(replacement);
    else if (order?.state.type === 'market' && order.state.replacing) {
      // Between two tries of a market order, there is nothing at the venue to cancel.
      orders.abandonReplacement(order);
      if (hasEndedShort(order.state)) return this.stateOf(latest);
    }
    const venue = await deadline.inTime(access.atOnce());
    try {
      const cancelledByUs = await this.cancelPart(venue, latest, deadline, onSent);
      // The amendment cannot have cancelled it too, and so has placed nothing.
      if (order && cancelledByUs) orders.abandonReplacement(order);
      if (cancelledByUs || !replacement) return this.stateOf(latest);
    } catch (error) {
      const hasNewId = order !== undefined && order.state.id !== latest.id && isLive(order.state);
      if (hasNewId && toTickwireError(error).code === 'rejected') return this.cancelOrder(order.state);
      const hasGivenWay = replacement?.id !== undefined || (replacement && order && hasEndedShort(order.state));
      if (!hasGivenWay) return this.cancelIfReplaced(order, replacement, error);
    }
    return (replacement && (await this.cancelWhenFound(replacement))) ?? this.stateOf(latest);
  }

  /** A venue that refuses to cancel an order which still seems live may have replaced it. Else it throws `error`. */
  private async cancelIfReplaced(
    order: TrackedOrder | undefined,
    replacement: Placement | undefined,
    error: unknown,
  ): Promise<OrderState> {
    const mayBeReplaced = replacement && order && isLive(order.state) && toTickwireError(error).code === 'rejected';
    const cancelled = mayBeReplaced ? await this.cancelWhenFound(replacement) : undefined;
    if (!cancelled) throw error;
    return cancelled;
  }

  /** Resolves with whether the venue's own reply confirmed it. */
  private async cancelPart(
    venue: BrokerSession,
    name: OrderName,
    deadline: Deadline,
    onSent?: () => void,
  ): Promise<boolean> {
    const { journal, reports, orders, lookup, confirmations, account } = this.context;
    const { symbol, id } = name;
    const instrument = await deadline.inTime(venue.session.resolve(symbol));
    const ref = orders.find(symbol, id)?.state.ref;
    if (ref !== undefined) await journal.awaitIds(ref);
    const statusNow = (): OrderState['status'] => orders.find(symbol, id)?.state.status ?? 'unknown';
    const hasEnded = (): boolean => isFinal(statusNow());
    const wasLive = !hasEnded();
    const failure = await makeCall(deadline, account.changes, {
      leaving: () => {
        journal.note({ event: 'cancel', time: journal.now(), symbol, id });
        confirmations.begin(symbol, id);
        onSent?.();
      },
      send: (attempt) => venue.broker.cancel({ instrument, id }, attempt),
      observed: (reply) => reports.reply(reply),
      shown: () => wasLive && statusNow() === 'cancelled',
    });
    if (failure?.code === 'rejected') {
      // The usual cause is that it has just filled.
      const isFound = hasEnded() || (await lookup.refresh(venue, instrument, id).catch(() => undefined));
      if (isFound === false && venue.broker.isNoSuchOrder?.(failure)) this.takeAsForgotten(name);
      const unknownFate = orders.find(symbol, id)?.state.lost ? ` ${NO_LONGER_KNOWN}` : '';
      const fate = statusNow() === 'unknown' ? unknownFate : ` The order ${id} is ${statusNow()}.`;
      throw new TickwireError('rejected', failure.message + fate, { ...failure.cause, id, status: statusNow() });
    }
    if (failure && failure.code !== 'unknown') throw failure;
    await this.confirm(venue, name, deadline.metAt ?? 0, failure);
    if (statusNow() !== 'filled') return failure === undefined;
    throw new TickwireError('rejected', `The order ${id} filled before it could be cancelled.`, {
      id,
      status: 'filled',
    });
  }

  /** Two answers agree that the venue does not know it. That proves nothing of an order too young to be listed. */
  private takeAsForgotten({ symbol, id }: OrderName): void {
    const { orders, lookup, journal } = this.context;
    const order = orders.find(symbol, id);
    if (!order || order.state.replacing) return;
    const placedAt = lookup.placementOf(order.state)?.time ?? order.state.time;
    if (journal.now() - placedAt >= LISTED_WITHIN_MS) orders.lose(order, NO_LONGER_KNOWN);
  }

  /** Throws unless the order ends, after a cancel call that did not fail outright. */
  async confirm(
    venue: BrokerSession,
    { symbol, id }: OrderName,
    sentAt: number,
    failure?: TickwireError,
  ): Promise<void> {
    const { orders, confirmations } = this.context;
    const instrument = await venue.session.resolve(symbol);
    const isDone = (): boolean => isFinal(orders.find(symbol, id)?.state.status ?? 'unknown');
    const doubt = await confirmations.await({ venue, instrument, id, sentAt, failure, isDone });
    if (!doubt) return;
    const words = doubt.code === 'unknown' ? 'may still be live' : 'is still live';
    const message = `The order ${id} ${words}. ${doubt.message} It is safe to cancel it again.`;
    throw new TickwireError(doubt.code, message, { ...doubt.cause, id });
  }

  private stateOf(name: OrderName): OrderState {
    const { lookup, clock } = this.context;
    return lookup.state(name) ?? { ...name, status: 'unknown', filled: '0', time: clock.now() };
  }

  private cancelBelatedly(ref: string, order: OrderName): Promise<OrderState> {
    const cancelling = this.belated.get(ref) ?? this.cancelOrder(order);
    this.belated.set(ref, cancelling);
    return cancelling;
  }

  private cancelIfWanted({ state }: TrackedOrder): void {
    const { lookup, account, notify } = this.context;
    const placement = lookup.placementOf(state);
    if (!placement?.cancelWanted || !isLive(state) || this.belated.has(placement.ref) || account.changes.closed) return;
    this.cancelBelatedly(placement.ref, state).catch((error: unknown) => {
      if (toTickwireError(error).cause.status === 'filled') return;
      const message = `The order ${describePlacement(placement)} was to be cancelled once found. ${messageOf(error)}`;
      notify('notice', message, { symbol: state.symbol });
    });
  }

  private retryWanted(): void {
    if (this.running.size > 0) return;
    this.belated.clear();
    for (const order of this.context.orders.open()) this.cancelIfWanted(order);
  }
}
