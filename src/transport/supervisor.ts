import { closedError, type Clock, type Release } from '../model/clock';
import { TickwireError, toTickwireError } from '../model/errors';
import { jittered, Retry } from '../model/retry';
import type { Link } from '../model/venue';
import type { Trace } from '../model/wire';
import { isCertificateError, TransportError } from './errors';
import { Socket, type SocketHandlers, type SocketRequest } from './socket';

const SLOW_RETRY_MS = 5 * 60_000;
const THROTTLED_RETRY_MS = 30_000;
/** A socket that lasted less does not reset the back-off: some servers accept and drop in a loop. */
const STABLE_MS = 30_000;
const READY_WAIT_MS = 10_000;

export interface Verdict {
  /** `slow` is for refusals that only a person can mend; `never` waits for the flow's `connect`. */
  retry: 'soon' | 'slow' | 'never';
  /** Replaces the error with one that says what to do. */
  error?: TickwireError;
}

/** The venue's part of a supervised socket. */
export interface SocketPlan extends SocketHandlers {
  /** Called before each attempt, so it can sign afresh or wait for a turn. */
  request(): SocketRequest | Promise<SocketRequest>;
  /** Logs in and subscribes. The link is up when it resolves; if it rejects, the socket is dropped. */
  opened(socket: Socket): Promise<void>;
  /** A socket has ended. `replaced` is true if another one carries on, so that nothing was missed. */
  ended?(socket: Socket, cause: TickwireError, replaced: boolean): void;
  /** Undefined leaves it to the default: slow after `auth`, `config`, 401, 403, 451 and bad certificates. */
  judge?(cause: TickwireError): Verdict | undefined;
  /** Replace each socket at this age. */
  maxAgeMs?: number;
  /** How long a replaced socket stays open, for replies and events that are still on their way. */
  overlapMs?: number;
}

function defaultVerdict(cause: TickwireError): Verdict {
  const hopeless =
    cause.code === 'auth' ||
    cause.code === 'config' ||
    [401, 403, 451].includes(cause.cause.httpStatus ?? 0) ||
    isCertificateError(cause);
  return { retry: hopeless ? 'slow' : 'soon' };
}

/** Keeps one socket up from construction to `close`, and tells its link how that goes. */
export class SupervisedSocket {
  private readonly retry: Retry;
  private readonly sockets = new Map<Socket, Release>();
  private readonly waiters = new Set<(outcome: Socket | TickwireError) => void>();
  private active: Socket | undefined;
  private attempting = false;
  private closed = false;
  private lastFailure: TickwireError | undefined;
  private givenUp = false;
  /** Between a failure and the next attempt, if one is to come at all. */
  private resting = false;

  constructor(
    private readonly plan: SocketPlan,
    private readonly link: Link,
    private readonly clock: Clock,
    private readonly trace?: Trace,
  ) {
    this.retry = new Retry(clock, jittered());
    void this.attempt();
  }

  /** The socket that is logged in and subscribed, if there is one. */
  get current(): Socket | undefined {
    return this.active?.isOpen ? this.active : undefined;
  }

  /** Waits for `current`. Fails with the link's own error: at once if no retry is near, else after 10 s or the signal. */
  ready(signal?: AbortSignal): Promise<Socket> {
    if (this.current) return Promise.resolve(this.current);
    if (this.closed || this.givenUp || signal?.aborted) return Promise.reject(this.notReady());
    return new Promise((resolve, reject) => {
      const settle = (outcome: Socket | TickwireError): void => {
        cancel();
        signal?.removeEventListener('abort', stop);
        this.waiters.delete(settle);
        if (outcome instanceof Socket) resolve(outcome);
        else reject(outcome);
      };
      const stop = (): void => settle(this.notReady());
      const cancel = this.clock.after(READY_WAIT_MS, stop);
      signal?.addEventListener('abort', stop);
      this.waiters.add(settle);
    });
  }

  /** Opens a new socket, and closes the present one only once the new one is ready. */
  replace(): void {
    if (!this.resting) void this.attempt();
  }

  async close(): Promise<void> {
    this.closed = true;
    this.retry.cancel();
    this.link.release();
    this.wake(closedError());
    await Promise.all([...this.sockets.keys()].map((socket) => socket.close()));
  }

  private notReady(): TickwireError {
    if (this.closed) return closedError();
    const failure = this.lastFailure;
    if (failure instanceof TransportError)
      return new TransportError(failure.message, { ...failure.facts, sent: false });
    return failure ?? new TickwireError('offline', 'The venue is not connected yet.');
  }

  private wake(outcome: Socket | TickwireError): void {
    for (const settle of this.waiters) settle(outcome);
  }

  private async attempt(): Promise<void> {
    if (this.attempting || this.closed) return;
    this.attempting = true;
    this.givenUp = false;
    this.resting = false;
    // Lets the owner finish its constructor before the plan is first called.
    await Promise.resolve();
    if (!this.active && !this.closed) this.link.connecting();
    const outcome = await this.establish().catch(toTickwireError);
    this.attempting = false;
    if (this.closed) return;
    if (outcome instanceof Socket && outcome.isOpen) this.promote(outcome);
    else this.failed(outcome instanceof Socket ? await outcome.ended : outcome);
  }

  private async establish(): Promise<Socket> {
    const request = this.closed ? undefined : await this.plan.request();
    if (!request || this.closed) throw closedError();
    const socket = new Socket(request, this.plan, this.clock, this.trace);
    this.sockets.set(socket, () => undefined);
    void socket.ended.then((cause) => this.socketEnded(socket, cause));
    if (await socket.opened) {
      const prepared = (async () => this.plan.opened(socket))();
      await Promise.race([prepared.catch((error: unknown) => socket.drop(toTickwireError(error))), socket.ended]);
    }
    if (!socket.isOpen) throw await socket.ended;
    return socket;
  }

  private promote(socket: Socket): void {
    const { maxAgeMs, overlapMs = 0 } = this.plan;
    const previous = this.active;
    if (previous) {
      this.sockets.get(previous)?.();
      this.sockets.set(
        previous,
        this.clock.after(overlapMs, () => void previous.close()),
      );
    }
    const cancelStable = this.clock.after(STABLE_MS, () => (this.retry.failures = 0));
    const cancelAge = maxAgeMs === undefined ? undefined : this.clock.after(maxAgeMs, () => this.replace());
    this.sockets.set(socket, () => {
      cancelStable();
      cancelAge?.();
    });
    this.active = socket;
    this.lastFailure = undefined;
    this.link.up();
    this.wake(socket);
  }

  private socketEnded(socket: Socket, cause: TickwireError): void {
    this.sockets.get(socket)?.();
    this.sockets.delete(socket);
    const wasActive = socket === this.active;
    if (wasActive) this.active = undefined;
    this.plan.ended?.(socket, cause, this.active !== undefined);
    if (wasActive && !this.closed) this.failed(cause);
  }

  private failed(cause: TickwireError): void {
    if (this.closed) return;
    const { retry, error = cause } = this.plan.judge?.(cause) ?? defaultVerdict(cause);
    if (!this.active) {
      this.lastFailure = error;
      this.link.down(error);
    }
    if (this.attempting || this.closed) return;
    this.retry.cancel();
    this.givenUp = retry !== 'soon';
    if (this.givenUp && !this.active) this.wake(this.notReady());
    this.resting = true;
    if (retry !== 'never') this.retry.schedule(() => void this.attempt(), this.leastWait(retry, error));
  }

  private leastWait(retry: 'soon' | 'slow', { cause: { retryAt, httpStatus } }: TickwireError): number {
    const throttled = httpStatus === 429 || httpStatus === 418;
    const asked = retryAt === undefined ? (throttled ? THROTTLED_RETRY_MS : 0) : retryAt - this.clock.now();
    return Math.max(asked, retry === 'slow' ? SLOW_RETRY_MS : 0);
  }
}
