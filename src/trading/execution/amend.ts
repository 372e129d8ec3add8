import { clientIdOf, expectAmendment, isLive, sameAmount, toOrder, type OrderState } from '../../account/order-state';
import type { BrokerReply, LiveOrder } from '../../model/broker';
import { big, decimal, type Decimal } from '../../model/decimal';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { OrderAttempt } from './attempt';
import type { Admitted, Gate } from './gate';
import { findOrder, latestOf, notFound, refresh, stateOf } from './lookup';
import type { DeskParts, OrderAnswer } from './parts';
import type { Placement } from '../journal/records';
import { deny, readAmendment, type Changes, type OrderRequest } from '../request/read';
import { awaitCall, confirmChange, recordOutcome, sendOrder } from './sending';
import { worthOf } from '../request/valuation';

/** How long a change that the venue has acknowledged gets to show in the order. */
export const SHOW_MS = 5000;

function amendedRequest({ journal }: DeskParts, order: OrderState, changes: Changes): OrderRequest {
  const { symbol, side, type, id } = order;
  if (!isLive(order)) deny(`The order ${id} is ${order.status}, so it cannot be amended.`);
  if (!side || !type || type === 'market')
    deny(`The order ${id} is not a limit or stop order. It can only be cancelled.`);
  const placement = journal.ledger.placements.get(order.ref ?? '');
  const timeInForce = changes.timeInForce ?? (type === 'stop' ? placement : order)?.timeInForce ?? null;
  return {
    symbol,
    side,
    type,
    quantity: changes.quantity ?? order.quantity ?? deny(`The quantity of the order ${id} is not known. Give one.`),
    value: null,
    price: changes.price ?? (type === 'stop' ? null : (order.price ?? null)),
    stopPrice: changes.stopPrice ?? (type === 'limit' ? null : (order.stopPrice ?? null)),
    timeInForce,
    postOnly: placement?.postOnly ?? order.postOnly ?? false,
    round: changes.round,
    native: { ...placement?.native, ...changes.native },
    clientOrderId: clientIdOf(order) ?? '',
  };
}

function liveOrder({ terms: { instrument } }: Admitted, order: OrderState): LiveOrder {
  const { id, filled, wireId = null, quantity = null, price = null, stopPrice = null, timeInForce = null } = order;
  return { instrument, id, filled, wireId, quantity, price, stopPrice, timeInForce };
}

/** Only the rise counts against the day: the rest was counted when the order was placed. */
function addedWorth({ terms, market, placement }: Admitted, { quantity, price, stopPrice }: LiveOrder): Decimal {
  const rise = big(placement.worth ?? 0).minus(worthOf({ ...terms, quantity, price, stopPrice }, market) ?? 0);
  return rise.gt(0) ? decimal(rise) : '0';
}

function hasTerms(
  order: Pick<OrderState, 'quantity' | 'price' | 'stopPrice' | 'timeInForce'> | undefined,
  wanted: Placement,
): boolean {
  return (
    order !== undefined &&
    (['quantity', 'price', 'stopPrice'] as const).every(
      (field) => !wanted[field] || sameAmount(order[field], wanted[field]),
    ) &&
    (wanted.timeInForce ?? order.timeInForce) === (order.timeInForce ?? wanted.timeInForce)
  );
}

async function amendInPlace(
  parts: DeskParts,
  attempt: OrderAttempt,
  admitted: Admitted,
  before: OrderState,
  call: Promise<BrokerReply>,
): Promise<OrderState> {
  const { line, terms, placement } = admitted;
  const current = (): OrderState => stateOf(parts, before.symbol, before.id) ?? before;
  const changed = (): boolean => hasTerms(current(), placement);
  const failure = await awaitCall(parts, attempt, call, changed);
  if (attempt.sentAt === undefined) throw toTickwireError(failure);
  if (failure && failure.code !== 'unknown') {
    recordOutcome(parts, placement.ref, failure.code === 'rejected' ? 'rejected' : 'denied', failure.message);
    throw failure;
  }
  const target = { instrument: terms.instrument, id: before.id, sentAt: attempt.sentAt };
  const result = await confirmChange(
    parts,
    line,
    target,
    () => changed() || !isLive(current()),
    failure ? undefined : SHOW_MS,
  );
  if (changed() || !failure) {
    recordOutcome(parts, placement.ref, 'accepted');
    return current();
  }
  const outcome = result === 'unknown' ? 'unknown' : 'rejected';
  const words =
    result === 'unknown' ? 'may or may not have been amended' : `was not amended, and is ${current().status}`;
  recordOutcome(parts, placement.ref, outcome, failure.message);
  throw new TickwireError(outcome, `The order ${before.id} ${words}. ${failure.message}`, failure.cause);
}

/** Half a cancel-replace can succeed, so a failure also says what became of the old order. */
async function replace(
  parts: DeskParts,
  attempt: OrderAttempt,
  admitted: Admitted,
  before: OrderState,
  call: () => Promise<BrokerReply>,
): Promise<OrderState> {
  const { line, terms, placement } = admitted;
  const old = (): OrderState => stateOf(parts, before.symbol, before.id) ?? before;
  const askForOld = (): Promise<unknown> =>
    refresh(parts, parts.account.line ?? line, terms.instrument, before.id).catch(() => false);
  try {
    const order = await sendOrder(parts, line, attempt, placement.ref, call);
    if (isLive(old())) void askForOld();
    return order;
  } catch (thrown) {
    const error = toTickwireError(thrown);
    if (error.code !== 'rejected') throw error;
    if (isLive(old())) await askForOld();
    const { status } = old();
    const fate = status === 'cancelled' ? 'was cancelled, and nothing has replaced it' : `is ${status}`;
    throw new TickwireError('rejected', `${error.message} The order ${before.id} ${fate}.`, {
      ...error.cause,
      id: before.id,
      status,
    });
  }
}

export function amend(parts: DeskParts, gate: Gate, payload: unknown): Promise<OrderAnswer> {
  const { turns, account, intake, search, paper } = parts;

  async function change(attempt: OrderAttempt, found: OrderState, changes: Changes): Promise<OrderState> {
    const order = latestOf(parts, found);
    if (search.doubtful.some(({ symbol, amends }) => symbol === order.symbol && amends === order.id)) {
      deny(
        `An earlier amendment of the order ${order.id} has an unknown outcome. Check at the venue, then send "resume".`,
      );
    }
    const admitted = await gate.admit(amendedRequest(parts, order, changes), attempt);
    const { line, terms, placement } = admitted;
    const before = stateOf(parts, order.symbol, order.id) ?? order;
    if (hasTerms(before, placement) && Object.keys(changes.native).length === 0) return before;
    const live = liveOrder(admitted, before);
    const rest = big(terms.quantity ?? 0).minus(before.filled);
    if (rest.lte(0)) deny(`${before.filled} has already filled. The quantity is the new total, so it must be more.`);
    const replaces = line.broker.amendReplaces?.(live, terms) || undefined;
    const quantity = replaces ? decimal(rest) : placement.quantity;
    const entry = { event: 'amend', amends: order.id, replaces, quantity, worth: addedWorth(admitted, live) } as const;
    gate.guard(attempt, { ...placement, ...entry }, placement.worth ?? null);
    const tracked = account.orders.find(order.symbol, order.id);
    if (tracked) account.orders.follow(tracked);
    if (tracked && !replaces) expectAmendment(tracked);
    attempt.observed = (reply) => intake.reply(reply);
    const call = async (): Promise<BrokerReply> =>
      (await line.broker.amend?.(live, terms, attempt)) ?? deny('The venue cannot amend.');
    return replaces
      ? replace(parts, attempt, admitted, before, call)
      : amendInPlace(parts, attempt, admitted, before, call());
  }

  return parts.attempt(async (attempt) => {
    const request = readAmendment(payload);
    const find = async (): Promise<OrderState> => {
      await turns.idle(`id ${request.clientOrderId}`);
      return (await findOrder(parts, await parts.line(), request)) ?? deny(notFound(parts, request));
    };
    const found = await attempt.inTime(find());
    const key = `id ${clientIdOf(found) ?? `${found.symbol} ${found.id}`}`;
    const order = await attempt.inTime(turns.take(key, () => change(attempt, found, request)));
    return { order: toOrder(order, paper), duplicate: false };
  });
}
