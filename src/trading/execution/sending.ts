/** Carries a call through to its true outcome, whatever becomes of the reply. */
import type { Line } from '../../account/line';
import type { OrderState } from '../../account/order-state';
import type { BrokerReply } from '../../model/broker';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { OrderAttempt } from './attempt';
import { refresh, stateOf } from './lookup';
import type { DeskParts } from './parts';
import type { Outcome, Placement } from '../journal/records';
import { describePlacement, NEVER_PLACED } from './lost-orders';

/** How long a node waits for the outcome of a call whose reply was lost. */
export const SEARCH_MS = 20_000;
/** A reply has the fills, so it gets this long to follow an event that has already shown the order. */
const REPLY_GRACE_MS = 2000;
const LONGEST_CALL_MS = 120_000;
const POLL_MS = 2000;

export function recordOutcome({ journal, clock }: DeskParts, ref: string, outcome: Outcome, reason?: string): void {
  journal.note({ event: 'outcome', time: clock.now(), ref, outcome, reason });
}

function searchTime({ clock }: DeskParts, { broker }: Line, sentAt: number): number {
  return Math.max(SEARCH_MS, sentAt + (broker.absenceProvesAfter ?? 0) + 3 * POLL_MS - clock.elapsed());
}

/** Resolves with the call's failure, if it has one before `shown` has held for a while. */
export async function awaitCall(
  { waiters }: DeskParts,
  attempt: OrderAttempt,
  call: Promise<BrokerReply>,
  shown: () => boolean,
): Promise<TickwireError | undefined> {
  let outcome: { failure?: TickwireError } | undefined;
  void attempt
    .inTime(call.then((reply) => attempt.observed(reply)))
    .then(
      () => (outcome = {}),
      (error: unknown) => (outcome = { failure: attempt.judge(error) }),
    )
    .then(() => waiters.changed());
  await waiters.until(() => outcome !== undefined || (attempt.sentAt !== undefined && shown()), LONGEST_CALL_MS);
  await waiters.until(() => outcome !== undefined, REPLY_GRACE_MS);
  if (outcome) return outcome.failure;
  attempt.end();
  return attempt.judge(new Error(waiters.closed ? 'The connection was closed.' : 'No reply came.'));
}

/** Sends a call that makes an order. It resolves with that order, or fails as `denied`, `rejected` or `unknown`. */
export async function sendOrder(
  parts: DeskParts,
  line: Line,
  attempt: OrderAttempt,
  ref: string,
  call: () => Promise<BrokerReply>,
): Promise<OrderState> {
  const { journal, intake, search, waiters } = parts;
  const written = (): Placement | undefined => journal.ledger.placements.get(ref);
  const { beforeSending } = attempt;
  let release: (() => void) | undefined;
  attempt.beforeSending = () => {
    beforeSending();
    release = intake.expect(written() as Placement);
  };
  attempt.observed = (reply) => intake.reply(reply, written());
  try {
    const failure = await awaitCall(parts, attempt, call(), () => written()?.outcome === 'accepted');
    const placement = written();
    if (!placement || attempt.sentAt === undefined) throw failure ?? new TickwireError('denied', 'Nothing was sent.');
    if (placement.outcome === undefined && (failure?.code === 'denied' || failure?.code === 'rejected')) {
      recordOutcome(parts, ref, failure.code, failure.message);
      throw failure;
    }
    if (placement.outcome === undefined) {
      void search.start(placement, attempt.sentAt);
      await waiters.until(() => placement.outcome !== undefined, searchTime(parts, line, attempt.sentAt));
    }
    return conclude(parts, placement, failure);
  } finally {
    release?.();
  }
}

function conclude(parts: DeskParts, placement: Placement, failure: TickwireError | undefined): OrderState {
  const { ref, symbol, id, clientOrderId, outcome } = placement;
  const details = { ...failure?.cause, clientOrderId };
  const order = id === undefined ? undefined : stateOf(parts, symbol, id);
  if (order?.status === 'rejected') {
    const message =
      failure?.code === 'rejected'
        ? failure.message
        : `The venue rejected the order: ${order.reason ?? 'it gave no reason.'}`;
    throw new TickwireError('rejected', message, { venueMessage: order.reason, ...details, id });
  }
  if (order) return order;
  const cause = failure?.message ?? 'The reply named no order.';
  if (outcome === 'rejected') throw new TickwireError('rejected', `${NEVER_PLACED} ${cause}`, details);
  recordOutcome(parts, ref, 'unknown', cause);
  const advice = 'The search goes on. An identical order is denied until it is found or a control node gets "resume".';
  throw new TickwireError(
    'unknown',
    `The order ${describePlacement(placement)} may be live. ${cause} ${advice}`,
    details,
  );
}

/**
 * Watches and asks until `done` holds of an order that a call should have changed. `unchanged` means that the call's
 * time has run out and the venue still shows the order as it was.
 */
export async function confirmChange(
  parts: DeskParts,
  line: Line,
  { instrument, id, sentAt }: { instrument: Instrument; id: string; sentAt: number },
  done: () => boolean,
  waitMs = searchTime(parts, line, sentAt),
): Promise<'done' | 'unchanged' | 'unknown'> {
  const { clock, waiters, account } = parts;
  const end = clock.elapsed() + waitMs;
  let proofs = 0;
  let asking = false;
  const ask = async (current: Line): Promise<void> => {
    const conclusive = clock.elapsed() - sentAt >= (line.broker.absenceProvesAfter ?? Infinity);
    asking = true;
    const found = await refresh(parts, current, instrument, id).catch(() => false);
    asking = false;
    if (found && conclusive) proofs++;
  };
  for (let wait = 250; !(await waiters.until(done, wait)); wait = Math.min(POLL_MS, wait * 2)) {
    if (proofs >= 2) return 'unchanged';
    if (waiters.closed || clock.elapsed() >= end) return 'unknown';
    if (account.line && !asking) void ask(account.line);
  }
  return 'done';
}
