import type { Attempt, BrokerReply } from '../../model/broker';
import type { Clock, Release } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import { TransportError } from '../../transport/errors';

export const SEND_WITHIN_MS = 5000;

/** Whatever stops a call before it leaves has sent nothing. */
export function denial(error: unknown): TickwireError {
  const { code, message, cause } = toTickwireError(error, 'denied');
  return code === 'denied' || code === 'unsupported'
    ? new TickwireError(code, message, cause)
    : new TickwireError('denied', message, { ...cause, code });
}

/** One order call's way out: it leaves once, within its deadline, or not at all. */
export class OrderAttempt implements Attempt {
  /** On the `elapsed` clock; undefined until it has left. */
  sentAt: number | undefined;
  /** Runs right before the bytes leave, and stops them by throwing. */
  beforeSending: () => void = () => undefined;
  observed: (reply: BrokerReply) => void = () => undefined;
  private readonly deadline = new AbortController();
  private readonly cancelTimer: Release;

  /** `why` says what the connection is waiting for. */
  constructor(
    private readonly clock: Clock,
    private readonly why: () => string,
  ) {
    this.cancelTimer = clock.after(SEND_WITHIN_MS, () => this.end());
  }

  get signal(): AbortSignal {
    return this.deadline.signal;
  }

  readonly sending = (): void => {
    if (this.signal.aborted || this.sentAt !== undefined) throw this.tooLate();
    this.beforeSending();
    this.sentAt = this.clock.elapsed();
    this.cancelTimer();
  };

  /** Stops waiting for the work when the deadline passes with nothing sent. */
  inTime<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const late = (): void => reject(this.tooLate());
      if (this.signal.aborted) late();
      this.signal.addEventListener('abort', late);
      work.finally(() => this.signal.removeEventListener('abort', late)).then(resolve, reject);
    });
  }

  /** What a failure of the call means: `denied`, `rejected`, or else `unknown`. */
  judge(thrown: unknown): TickwireError {
    const error = toTickwireError(thrown);
    const unsent = this.sentAt === undefined || (error instanceof TransportError && !error.facts.sent);
    if (unsent) return this.signal.aborted && error.code === 'offline' ? this.tooLate() : denial(error);
    return error.code === 'rejected' ? error : new TickwireError('unknown', error.message, error.cause);
  }

  end(): void {
    this.cancelTimer();
    if (this.sentAt === undefined) this.deadline.abort();
  }

  private tooLate(): TickwireError {
    const message = `It could not go out within ${SEND_WITHIN_MS / 1000} s, so nothing was sent. ${this.why()}`;
    return new TickwireError('denied', message.trim());
  }
}
