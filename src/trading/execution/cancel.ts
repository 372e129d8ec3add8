/** Cancels pass every limit and `halt`, and do not depend on the journal. */
import type { Line } from '../../account/line';
import { isLive, orderKey, toOrder, type OrderState } from '../../account/order-state';
import type { BrokerReply } from '../../model/broker';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { Order } from '../../model/payloads';
import { SHOW_MS } from './amend';
import type { OrderAttempt } from './attempt';
import { ADMISSION } from './gate';
import { findOrder, notFound, refresh, stateOf } from './lookup';
import type { DeskParts, OrderAnswer } from './parts';
import { deny, readCancel, readCancelAll } from '../request/read';
import { awaitCall, confirmChange } from './sending';

/** How long `cancelAll` waits for orders that were sent just before it. */
const IN_FLIGHT_MS = 1500;
const LIST_MS = 2000;

const currentOf = (parts: DeskParts, order: OrderState): OrderState => stateOf(parts, order.symbol, order.id) ?? order;

/** The truth about one order after a cancel call that did not fail outright. */
async function confirm(
  parts: DeskParts,
  line: Line,
  order: OrderState,
  sentAt: number,
  failure?: TickwireError,
): Promise<OrderState> {
  const ended = (): boolean => !isLive(currentOf(parts, order));
  const target = { instrument: await line.session.resolve(order.symbol), id: order.id, sentAt };
  const result = await confirmChange(parts, line, target, ended, failure ? undefined : SHOW_MS);
  if (result === 'done' || !failure) return currentOf(parts, order);
  const [code, words] =
    result === 'unknown' ? (['unknown', 'may still be live'] as const) : (['rejected', 'is still live'] as const);
  const message = `The order ${order.id} ${words}. ${failure.message} It is safe to cancel it again.`;
  throw new TickwireError(code, message, { ...failure.cause, id: order.id });
}

async function cancelOne(parts: DeskParts, line: Line, order: OrderState, attempt: OrderAttempt): Promise<OrderState> {
  const { journal, intake, account, clock } = parts;
  const { symbol, id } = order;
  const instrument = await attempt.inTime(line.session.resolve(symbol));
  const tracked = account.orders.find(symbol, id);
  const wasLive = isLive(currentOf(parts, order));
  if (tracked && wasLive) account.orders.follow(tracked);
  attempt.beforeSending = () => journal.note({ event: 'cancel', time: clock.now(), symbol, id });
  attempt.observed = (reply) => intake.reply(reply);
  const cancelled = (): boolean => wasLive && currentOf(parts, order).status === 'cancelled';
  const failure = await awaitCall(parts, attempt, line.broker.cancel({ instrument, id }, attempt), cancelled);
  if (failure?.code === 'rejected') {
    // The usual cause is that it has just filled.
    if (isLive(currentOf(parts, order))) await refresh(parts, line, instrument, id).catch(() => false);
    const { status } = currentOf(parts, order);
    const fate = status === 'unknown' ? '' : ` The order ${id} is ${status}.`;
    throw new TickwireError('rejected', failure.message + fate, { ...failure.cause, id, status });
  }
  if (attempt.sentAt === undefined || failure?.code === 'denied') throw toTickwireError(failure);
  const after = await confirm(parts, line, order, attempt.sentAt, failure);
  if (after.status !== 'filled') return after;
  throw new TickwireError('rejected', `The order ${id} filled before it could be cancelled.`, { id, status: 'filled' });
}

export function cancel(parts: DeskParts, payload: unknown): Promise<OrderAnswer> {
  return parts.attempt(async (attempt) => {
    const reference = readCancel(payload);
    const find = async (): Promise<[Line, OrderState]> => {
      await parts.turns.idle(`id ${reference.clientOrderId}`);
      const line = await parts.line();
      const { id, symbol } = reference;
      if (id === '' || symbol === '')
        return [line, (await findOrder(parts, line, reference)) ?? deny(notFound(parts, reference))];
      // A cancel that names its order fully must not depend on a query.
      const named: OrderState = {
        symbol: (await line.session.resolve(symbol)).symbol,
        id,
        status: 'unknown',
        filled: '0',
        time: parts.clock.now(),
      };
      return [line, currentOf(parts, named)];
    };
    const [line, order] = await attempt.inTime(find());
    return { order: toOrder(await cancelOne(parts, line, order, attempt), parts.paper), duplicate: false };
  });
}

/** The open orders, as fresh as the venue will give them in a moment. */
async function openOrders(parts: DeskParts, line: Line, instrument: Instrument | null): Promise<OrderState[]> {
  const { account, intake, waiters, journal, turns } = parts;
  let [admitted, listed] = [false, false];
  void turns.idle(ADMISSION).then(() => ((admitted = true), waiters.changed()));
  const landed = (): boolean => admitted && [...journal.ledger.unsettled].every(({ outcome }) => outcome !== undefined);
  await waiters.until(landed, IN_FLIGHT_MS);
  let failure: unknown;
  void line.broker
    .openOrders()
    .then((reports) => reports.forEach((report) => intake.order(report, 'query')))
    .catch((error: unknown) => (failure = error))
    .then(() => ((listed = true), waiters.changed()));
  await waiters.until(() => listed, LIST_MS);
  const orders = account.orders.open().map(({ state }) => state);
  if ((failure || !listed) && !account.isCurrent && orders.length === 0) {
    throw toTickwireError(failure ?? new Error('The venue did not list the open orders in time.'));
  }
  return orders.filter(({ symbol }) => symbol === (instrument?.symbol ?? symbol));
}

/** One after another, each under a deadline of its own, since a venue may allow one call a second. */
async function cancelEach(
  parts: DeskParts,
  line: Line,
  orders: OrderState[],
): Promise<PromiseSettledResult<OrderState>[]> {
  const results: Promise<OrderState>[] = [];
  for (const order of orders) {
    let [sent, over] = [(): boolean => false, false];
    const result = parts.attempt((attempt) => {
      sent = () => attempt.sentAt !== undefined;
      return cancelOne(parts, line, order, attempt);
    });
    results.push(result);
    void result.catch(() => undefined).then(() => ((over = true), parts.waiters.changed()));
    while (!(await parts.waiters.until(() => over || sent(), 100)) && !parts.waiters.closed);
  }
  return Promise.allSettled(results);
}

export function cancelAll(parts: DeskParts, payload: unknown): Promise<Order[]> {
  const { journal, intake, clock, paper } = parts;
  return parts.attempt(async (attempt) => {
    const symbol = readCancelAll(payload);
    const line = await attempt.inTime(parts.line());
    const instrument = symbol === null ? null : await attempt.inTime(line.session.resolve(symbol));
    const targets = new Map(
      (await openOrders(parts, line, instrument)).map((order) => [orderKey(order.symbol, order.id), order]),
    );

    let oneByOne = false;
    attempt.beforeSending = () => journal.note({ event: 'cancel', time: clock.now(), symbol: instrument?.symbol });
    attempt.observed = (reply) => {
      intake.reply(reply);
      for (const { symbol, id } of reply.orders) {
        const order = stateOf(parts, symbol, id);
        if (order) targets.set(orderKey(symbol, id), order);
      }
    };
    const call = async (): Promise<BrokerReply> => {
      const reply = await line.broker.cancelAll?.(instrument, attempt);
      oneByOne = !reply;
      return reply ?? { orders: [] };
    };
    const failure = await awaitCall(parts, attempt, call(), () => false);
    if (failure && failure.code !== 'unknown') throw failure;
    const orders = [...targets.values()];
    const { sentAt = 0 } = attempt;
    const results = await (oneByOne
      ? cancelEach(parts, line, orders)
      : Promise.allSettled(orders.map((order) => confirm(parts, line, order, sentAt, failure))));

    const states = orders.map((order) => currentOf(parts, order));
    const failures = results.flatMap((result, index) =>
      result.status === 'rejected' && isLive(states[index] as OrderState) ? [toTickwireError(result.reason)] : [],
    );
    const worst = failures.find(({ code }) => code === 'unknown') ?? failures[0];
    if (!worst) return states.map((state) => toOrder(state, paper));
    const message = `${failures.length} of ${orders.length} orders are not known to be cancelled. ${worst.message}`;
    throw new TickwireError(worst.code, message, { ...worst.cause, live: states.filter(isLive).map(({ id }) => id) });
  });
}
