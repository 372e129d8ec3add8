import { closedError, type Release } from '../../model/clock';
import type { Link, VenueContext } from '../../model/venue';
import type { Socket } from '../../transport/socket';
import { SupervisedSocket, type SocketPlan } from '../../transport/supervisor';

const IDLE_MS = 90_000;
/** Enough to keep a fast link busy, and few enough for a query not to wait long behind them on a slow one. */
const BACKGROUND_CALLS_IN_FLIGHT = 4;

const ignore = (): void => undefined;
/** Its failures reach those who call, and do not make the connection `disconnected`. */
const NO_LINK: Link = { connecting: ignore, up: ignore, down: ignore, release: ignore };

/** A further API socket for large replies, which hold up all else on their socket. It is open only while in use. */
export class SideSocket {
  private supervised: SupervisedSocket | undefined;
  private closing: Promise<void> | undefined;
  private closed = false;
  private users = 0;
  private cancelIdle: Release | undefined;
  private freeTurns = BACKGROUND_CALLS_IN_FLIGHT;
  private readonly waiting: (() => void)[] = [];

  constructor(
    private readonly plan: SocketPlan,
    private readonly context: Pick<VenueContext, 'clock' | 'trace'>,
  ) {}

  async use<T>(work: (socket: Socket) => Promise<T>): Promise<T> {
    if (this.closed) throw closedError();
    this.cancelIdle?.();
    const { clock, trace } = this.context;
    this.users++;
    try {
      this.supervised ??= new SupervisedSocket({ ...this.plan, ended: () => this.ended() }, NO_LINK, clock, trace);
      return await work(await this.supervised.ready());
    } finally {
      if (--this.users === 0 && !this.closed) this.cancelIdle = clock.after(IDLE_MS, () => this.hangUp());
    }
  }

  /** Like `use`, for work that can wait for its turn. */
  async useInTurn<T>(work: (socket: Socket) => Promise<T>): Promise<T> {
    if (this.freeTurns > 0) this.freeTurns--;
    else await new Promise<void>((resolve) => this.waiting.push(resolve));
    try {
      return await this.use(work);
    } finally {
      const next = this.waiting.shift();
      if (next) next();
      else this.freeTurns++;
    }
  }

  async close(): Promise<void> {
    this.closed = true;
    this.hangUp();
    await this.closing;
  }

  /** Nobody needs it back yet. */
  private ended(): void {
    if (this.users === 0) this.hangUp();
  }

  private hangUp(): void {
    this.cancelIdle?.();
    const closed = this.supervised?.close();
    this.supervised = undefined;
    this.closing = closed ?? this.closing;
  }
}
