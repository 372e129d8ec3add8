import type { Attempt } from '../../model/broker';
import { every, sleep, type Release } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { VenueContext } from '../../model/venue';
import { asNumber, asObject, isObject, parseJson, type JsonObject } from '../../model/wire';
import { requirePrivate } from '../../transport/address';
import { Calls } from '../../transport/calls';
import type { Socket, SocketRequest } from '../../transport/socket';
import { SupervisedSocket, type SocketPlan } from '../../transport/supervisor';
import { Budget, type Priority } from './budget';
import { takeConnection } from './dialling';
import {
  CLOCK_REFUSED,
  hasCode,
  judgeRefusedUpgrade,
  OTHER_STATUS,
  refusalError,
  TOO_MANY_ORDERS,
  UNKNOWN_SYMBOL,
} from './errors';
import { SideSocket } from './side-socket';
import { readSigner, textToSign, type Signer } from './signing';
import { readReply, type Params, type RateLimit, type Reply } from './wire';

/** Binance cuts every connection at 24 hours. */
export const MAX_SOCKET_AGE_MS = 23 * 3_600_000;
/** Longer than the 10 s after which Binance's own backend gives up. */
const REPLY_MS = 15_000;
/** The unfiltered symbol list is 17 MB and growing. A frame on its way keeps pongs back, so pings must be rare. */
const HUGE_FRAMES = { deflate: true, maxFrameBytes: 64 * 1024 * 1024, pingEveryMs: 150_000 };
const SIDE_REPLY_MS = { large: 60_000, huge: 300_000 };
const LONGEST_WAIT_MS = 4000;
/** Until the next minute's weight, but not through a ban. */
export const LONGEST_BACKGROUND_WAIT_MS = 65_000;
const RESYNC_MS = 30 * 60_000;
const SLOW_ROUND_TRIP_MS = 1000;
const LONGEST_BAN_MS = 3 * 86_400_000;

export interface Call {
  method: string;
  params?: Params;
  /** Params that Binance.US may not know. The call is made without them there: see `Api.takes`. */
  newerParams?: Params;
  weight: number;
  /** A reply that may be many kilobytes, or megabytes, comes on a socket for its size, and so delays no order. */
  size?: keyof typeof SIDE_REPLY_MS;
  /** `key` signs even on a socket that is logged on. */
  signed?: true | 'key';
  priority?: Priority;
  /** Marks a call that changes orders. */
  attempt?: Attempt;
  newOrders?: number;
  /** Gets the `data` of a refusal. */
  refused?(data: JsonObject): void;
}

export interface ApiListener {
  /** A new socket is being prepared. It must not reject. */
  opened(socket: Socket): Promise<void>;
  lost(error: TickwireError): void;
  event(event: JsonObject, socket: Socket): void;
  revoked(error: TickwireError): void;
  /** A read that was signed with the key was refused for it. */
  readRefused(error: TickwireError): void;
  unreadable(): void;
}

interface Line {
  calls: Calls<Reply>;
  logon?: Promise<void>;
  loggedOn: boolean;
}

/** The WebSocket API: requests within Binance's limits, on Binance's clock, signed or logged on. */
export class Api {
  readonly budget: Budget;
  listener: ApiListener | undefined;
  private readonly url: string;
  private readonly supervised: SupervisedSocket;
  private readonly sideSockets: Record<keyof typeof SIDE_REPLY_MS, SideSocket>;
  private readonly refusedParams = new Set<string>();
  private readonly lines = new WeakMap<Socket, Line>();
  private readonly stopResync: Release;
  private knownSigner: Signer | undefined;

  constructor(private readonly context: VenueContext) {
    const { clock, addresses } = context;
    this.url = addresses.apiUrl ?? '';
    this.budget = Budget.of(this.url, clock);
    this.supervised = new SupervisedSocket(
      {
        ...this.plan('order'),
        opened: (socket) => this.prepare(socket),
        ended: (_socket, cause, replaced) => (replaced ? undefined : this.listener?.lost(cause)),
        maxAgeMs: MAX_SOCKET_AGE_MS,
        overlapMs: REPLY_MS,
      },
      context.link('api'),
      clock,
      context.trace,
    );
    this.sideSockets = {
      large: new SideSocket(this.plan('read'), context),
      huge: new SideSocket(this.plan('read', HUGE_FRAMES), context),
    };
    this.stopResync = every(clock, RESYNC_MS, () => this.resync());
  }

  /** Throws `auth` or `config` if the credentials cannot be used. Prices do not need them. */
  get signer(): Signer {
    if (this.knownSigner) return this.knownSigner;
    const signer = readSigner(this.context.credentials);
    requirePrivate(this.url);
    return (this.knownSigner = signer);
  }

  get current(): Socket | undefined {
    return this.supervised.current;
  }

  /** False once this server has refused that one of the `newerParams`. */
  takes(param: string): boolean {
    return !this.refusedParams.has(param);
  }

  async call(call: Call): Promise<unknown> {
    const newer = Object.keys(call.newerParams ?? {});
    if (newer.length === 0 || !newer.every((param) => this.takes(param))) return this.send(call);
    try {
      return await this.send({ ...call, params: { ...call.params, ...call.newerParams } });
    } catch (error) {
      if (toTickwireError(error).code !== 'rejected' || hasCode(error, UNKNOWN_SYMBOL, OTHER_STATUS)) throw error;
      const result = await this.send(call);
      for (const param of newer) this.refusedParams.add(param);
      return result;
    }
  }

  async callOn(socket: Socket, call: Call): Promise<unknown> {
    const { method, weight, attempt, priority = attempt ? 'order' : 'read' } = call;
    const { budget } = this;
    if (call.signed === true) await this.logOn(socket);
    const newOrders = call.newOrders ? { account: this.signer.apiKey, count: call.newOrders } : undefined;
    const longestWait = priority === 'background' ? LONGEST_BACKGROUND_WAIT_MS : LONGEST_WAIT_MS;
    for (let wait; (wait = budget.wait(weight, priority, newOrders)) > 0;) {
      this.context.notify('rate-limited', "Binance's rate limit is nearly used up, so requests are held back.");
      if (wait > longestWait) throw this.limitError(wait);
      await sleep(this.context.clock, wait, attempt?.signal ?? socket.signal);
    }
    if (!socket.isOpen) throw new TickwireError('offline', 'The connection to Binance is down.');
    attempt?.sending();
    budget.spend(weight, priority, newOrders);
    const sentAt = budget.now;
    const params = call.signed ? this.signed(call, socket) : call.params;
    const replyMs = call.size ? SIDE_REPLY_MS[call.size] : REPLY_MS;
    const reply = await this.lineOf(socket).calls.send((id) => JSON.stringify({ id, method, params }), replyMs);
    budget.learn(reply.rateLimits, sentAt, this.context.credentials.apiKey ?? '');
    if (reply.status === 200 && !reply.error) return reply.result;
    const retryAt = this.obey(reply);
    call.refused?.(reply.error?.data ?? {});
    if (reply.error?.code === -1016) this.supervised.replace();
    throw refusalError(reply.status, reply.error, priority === 'order' && call.signed === true, retryAt);
  }

  /** Resolves with whether the socket is logged on, which only an Ed25519 key can be. */
  async logOn(socket: Socket): Promise<boolean> {
    const line = this.lineOf(socket);
    if (this.signer.type !== 'Ed25519') return false;
    await (line.logon ??= this.callOn(socket, { method: 'session.logon', weight: 2, signed: 'key' }).then(
      () => void (line.loggedOn = true),
      (error: unknown) => {
        // Binance.US has no logon. Each request is signed instead.
        if (toTickwireError(error).code === 'rejected') return;
        line.logon = undefined;
        throw error;
      },
    ));
    return line.loggedOn;
  }

  learnLimits(limits: readonly RateLimit[]): void {
    this.budget.learn(limits, this.budget.now, this.context.credentials.apiKey ?? '');
  }

  replace(): void {
    this.supervised.replace();
  }

  async close(): Promise<void> {
    const { current } = this;
    this.stopResync();
    if (current && this.lineOf(current).loggedOn && this.budget.blockedFor === 0) {
      current.send(JSON.stringify({ id: 0, method: 'session.logout' }));
    }
    await Promise.all([this.supervised.close(), this.sideSockets.large.close(), this.sideSockets.huge.close()]);
  }

  private plan(priority: Priority, more?: Partial<SocketRequest>): SocketPlan {
    return {
      request: () => {
        if (this.budget.blockedFor > 0) throw this.limitError(this.budget.blockedFor);
        takeConnection(this.url, priority, this.context);
        return { url: this.url, ...more };
      },
      opened: () => Promise.resolve(),
      message: (data, socket) => this.receive(data, socket),
      judge: (cause) => this.judge(cause),
    };
  }

  /** A read is repeated once if the clock had drifted. An order call never is. */
  private async send(call: Call): Promise<unknown> {
    if (call.signed) void this.signer;
    const main = await this.supervised.ready(call.attempt?.signal);
    try {
      return await this.route(call, main);
    } catch (error) {
      const keyRefused = error instanceof TickwireError && error.code === 'auth';
      if (keyRefused) this.listener?.readRefused(error);
      if (!hasCode(error, CLOCK_REFUSED)) throw error;
      await this.measureClock(main).catch(() => undefined);
      if (call.attempt) throw error;
      return this.route(call, main);
    }
  }

  private route(call: Call, main: Socket): Promise<unknown> {
    if (!call.size) return this.callOn(main, call);
    const side = this.sideSockets[call.size];
    const work = (socket: Socket): Promise<unknown> => this.callOn(socket, { ...call, signed: call.signed && 'key' });
    return call.priority === 'background' ? side.useInTurn(work) : side.use(work);
  }

  private lineOf(socket: Socket): Line {
    const line = this.lines.get(socket) ?? { calls: new Calls(socket, this.context.clock), loggedOn: false };
    this.lines.set(socket, line);
    return line;
  }

  private async prepare(socket: Socket): Promise<void> {
    await this.measureClock(socket);
    await this.listener?.opened(socket);
  }

  private resync(): void {
    if (this.current) this.measureClock(this.current).catch(() => undefined);
  }

  /** A slow reply gives a reading that is that much behind, so it is taken again. */
  private async measureClock(socket: Socket): Promise<void> {
    const { clock } = this.context;
    for (let tries = 0, took = Infinity; tries < 3 && took > SLOW_ROUND_TRIP_MS; tries++) {
      const start = clock.elapsed();
      const result = asObject(await this.callOn(socket, { method: 'time', weight: 1, priority: 'order' }), 'the time');
      this.budget.now = asNumber(result.serverTime, 'serverTime');
      took = clock.elapsed() - start;
    }
  }

  private signed({ params, signed }: Call, socket: Socket): Params {
    const recvWindow = Number(Number(this.context.options.recvWindow ?? 5000).toFixed(3));
    const timed = { ...params, recvWindow, timestamp: this.budget.now };
    if (signed === true && this.lineOf(socket).loggedOn) return timed;
    const keyed = { ...timed, apiKey: this.signer.apiKey };
    return { ...keyed, signature: this.signer.sign(textToSign(keyed)) };
  }

  private limitError(wait: number): TickwireError {
    const retryAt = Math.ceil(this.context.clock.now() + wait);
    return new TickwireError('offline', `Binance's rate limit is used up for another ${Math.ceil(wait / 1000)} s.`, {
      retryAt,
    });
  }

  /** Returns when a 429 or 418 ends, by this machine's clock. `retryAfter` is a time, not a delay. */
  private obey({ status, error }: Reply): number | undefined {
    if (status !== 429 && status !== 418) return undefined;
    const { retryAfter, serverTime } = error?.data ?? {};
    const now = typeof serverTime === 'number' ? serverTime : this.budget.now;
    const asked =
      typeof retryAfter === 'number'
        ? Math.min(LONGEST_BAN_MS, retryAfter - now)
        : status === 418
          ? 120_000
          : undefined;
    const ordersOnly = status === 429 && error?.code === TOO_MANY_ORDERS;
    const wait = this.budget.block(asked, ordersOnly ? this.context.credentials.apiKey : undefined);
    const retryAt = Math.ceil(this.context.clock.now() + wait);
    const what = status === 418 ? 'has banned this address' : `takes no ${ordersOnly ? 'new orders' : 'requests'}`;
    this.context.notify('rate-limited', `Binance ${what} for ${Math.ceil(wait / 1000)} s.`, { detail: { retryAt } });
    return retryAt;
  }

  private judge(error: TickwireError): ReturnType<typeof judgeRefusedUpgrade> {
    const { httpStatus, retryAt, venueCode } = error.cause;
    if (venueCode === undefined && (httpStatus === 429 || httpStatus === 418)) {
      const asked = retryAt === undefined ? undefined : retryAt - this.context.clock.now();
      this.budget.block(asked ?? (httpStatus === 418 ? 120_000 : undefined));
    }
    return judgeRefusedUpgrade(error);
  }

  /** An unreadable frame does not end the socket, which would put the calls in flight in doubt. */
  private receive(data: Buffer, socket: Socket): void {
    const line = this.lineOf(socket);
    let id: unknown;
    try {
      const frame = asObject(parseJson(data), 'a frame');
      id = frame.id;
      if (isObject(frame.event) && frame.event.e === 'serverShutdown')
        return socket === this.current ? this.replace() : undefined;
      if (frame.event !== undefined) return this.listener?.event(asObject(frame.event, 'event'), socket);
      const reply = readReply(frame);
      if (typeof id === 'number') return line.calls.answer(id, reply);
      this.obey(reply);
      if (reply.status !== 401) return;
      line.loggedOn = false;
      line.logon = undefined;
      this.listener?.revoked(refusalError(reply.status, reply.error, false));
    } catch (thrown) {
      const error = toTickwireError(thrown);
      this.context.notify('notice', error.message);
      if (typeof id === 'number') line.calls.fail(id, error);
      else this.listener?.unreadable();
    }
  }
}
