import type { Waiters } from '../../account/waiters';
import type { Attempt, BrokerReply } from '../../model/broker';
import { TickwireError, toTickwireError } from '../../model/errors';
import { TransportError } from '../../transport/errors';
import { denial, type Deadline } from './deadline';

/** A reply has the fills, so it gets this long to follow an event that has already shown the order. */
const REPLY_GRACE_MS = 2000;
const LEGS_GRACE_MS = 12_000;
const LONGEST_CALL_MS = 120_000;

export interface CallSteps {
  /** Runs right before the bytes leave, and stops them by throwing. */
  leaving(): void;
  send(attempt: Attempt): Promise<BrokerReply>;
  /** Takes the reply, and what a failing call still showed. */
  observed(reply: BrokerReply): void;
  /** Whether events have already shown what the call was to do. */
  shown(): boolean;
  /** The venue's code may check how legs were placed before it answers, and its word is needed. */
  hasLegs?: boolean;
}

/** What a failure of the call means: `denied`, `rejected`, or else `unknown`. */
function judge(thrown: unknown, deadline: Deadline): TickwireError {
  const error = toTickwireError(thrown);
  const unsent = deadline.metAt === undefined || (error instanceof TransportError && !error.facts.sent);
  if (unsent) return deadline.passed && error.code === 'offline' ? deadline.tooLate() : denial(error);
  return error.code === 'rejected' ? error : new TickwireError('unknown', error.message, error.cause);
}

/** Makes one order call, which leaves once or not at all. Resolves with its failure, if it has one. */
export async function makeCall(
  deadline: Deadline,
  changes: Waiters,
  steps: CallSteps,
): Promise<TickwireError | undefined> {
  const attempt: Attempt = {
    signal: deadline.signal,
    observed: (reply) => steps.observed(reply),
    sending(): void {
      deadline.requireOpen();
      steps.leaving();
      deadline.meet();
    },
  };
  let answered = false;
  let failure: TickwireError | undefined;
  const call = async (): Promise<void> => steps.observed(await steps.send(attempt));
  void deadline
    .inTime(call())
    .catch((error: unknown) => (failure = judge(error, deadline)))
    .then(() => {
      answered = true;
      changes.changed();
    });
  await changes.until(() => answered || (deadline.metAt !== undefined && steps.shown()), LONGEST_CALL_MS);
  if (await changes.until(() => answered, steps.hasLegs ? LEGS_GRACE_MS : REPLY_GRACE_MS)) return failure;
  deadline.end();
  return judge(new Error(changes.closed ? 'The connection was closed.' : 'No reply came.'), deadline);
}
