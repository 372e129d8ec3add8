import type { Clock, Release } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';

export const SEND_WITHIN_MS = 5000;

/** Whatever stops a call before it leaves has sent nothing. */
export function denial(error: unknown): TickwireError {
  const { code, message, cause } = toTickwireError(error, 'denied');
  return code === 'denied' || code === 'unsupported'
    ? new TickwireError(code, message, cause)
    : new TickwireError('denied', message, { ...cause, code });
}

/** The time within which one order call must leave. An order is never queued through an outage. */
export class Deadline {
  /** On the `elapsed` clock; undefined until the call has left. */
  metAt: number | undefined;
  passed = false;
  private readonly abort = new AbortController();
  private readonly waiting = new Set<() => void>();
  private readonly cancelTimer: Release;

  /** `trouble` says what the connection is waiting for. */
  constructor(
    private readonly clock: Clock,
    private readonly trouble: () => string,
  ) {
    this.cancelTimer = clock.after(SEND_WITHIN_MS, () => this.end());
  }

  get signal(): AbortSignal {
    return this.abort.signal;
  }

  /** Throws `denied` if it is too late, or the call has left already. */
  requireOpen(): void {
    if (this.passed || this.metAt !== undefined) throw this.tooLate();
  }

  meet(): void {
    this.metAt = this.clock.elapsed();
    this.cancelTimer();
  }

  /** Stops waiting for the work when the deadline passes with nothing sent. */
  inTime<T>(work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const late = (): void => reject(this.tooLate());
      if (this.passed) late();
      this.waiting.add(late);
      work.then(resolve, reject);
    });
  }

  end(): void {
    this.cancelTimer();
    if (this.metAt !== undefined || this.passed) return;
    this.passed = true;
    for (const late of this.waiting) late();
    this.abort.abort();
  }

  tooLate(): TickwireError {
    const message = `It could not go out within ${SEND_WITHIN_MS / 1000} s, so nothing was sent. ${this.trouble()}`;
    return new TickwireError('denied', message.trim());
  }
}

/** Runs one order call under its deadline. A failure that has no order code yet gets the right one. */
export type UnderDeadline = <T>(work: (deadline: Deadline) => Promise<T>) => Promise<T>;

export function deadlinesOn(clock: Clock, trouble: () => string): UnderDeadline {
  return async (work) => {
    const deadline = new Deadline(clock, trouble);
    try {
      return await work(deadline);
    } catch (thrown) {
      const error = toTickwireError(thrown);
      if (['denied', 'rejected', 'unknown'].includes(error.code)) throw error;
      throw deadline.metAt === undefined ? denial(error) : new TickwireError('unknown', error.message, error.cause);
    } finally {
      deadline.end();
    }
  };
}
