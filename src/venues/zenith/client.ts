import type { Attempt } from '../../model/broker';
import type { Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import { requireTokens, type VenueContext } from '../../model/venue';
import { asObject, parseJson, type JsonObject } from '../../model/wire';
import { Calls } from '../../transport/calls';
import { Pacer } from '../../transport/pacer';
import type { Socket, SocketRequest } from '../../transport/socket';
import { SupervisedSocket, type Verdict } from '../../transport/supervisor';
import { errorTexts, refusalError } from './errors';
import { SocketLogin, type Identity } from './login';
import { Topics } from './topics';
import { asTime, rowsOf, tagOf } from './wire';

const VERSION = '2.0';
const PING_MS = 30_000;
/** Zenith itself gives a call 35 s. */
const CALL_MS = 40_000;
const ORDER_CALL_MS = 20_000;
/** An error does not end a call, but a final reply may never follow it. */
const AFTER_ERROR_MS = 1000;
const FIRST_KICK_CODE = 4000;

export interface Call {
  controller: string;
  topic: string;
  data?: unknown;
  /** Marks a call that changes orders. */
  attempt?: Pick<Attempt, 'signal' | 'sending'>;
  /** It neither waits for other calls nor, when it meets a limit, makes them wait. */
  ownPace?: boolean;
  /** Takes the errors that came beside a result, which would otherwise fail the call. */
  incomplete?: (error: TickwireError) => void;
}

interface Line {
  socket: Socket;
  calls: Calls<{ data: unknown; errors: string[] }>;
  errors: Map<number, { texts: string[]; cancel: Release }>;
  login: SocketLogin;
}

/** One Zenith session: the socket, its login, and calls matched by `TransactionID` alone. */
export class Client {
  readonly topics: Topics;
  private readonly supervised: SupervisedSocket;
  /** The vendor's own client sends no more. */
  private readonly pacer: Pacer;
  private line: Line | undefined;
  private token = '';
  private refusals = 0;
  /** Zenith's clock less our `elapsed`, as of the last socket's start. */
  private clockLead: number | null = null;

  constructor(readonly context: VenueContext) {
    this.pacer = new Pacer(context.clock, 100, 500);
    this.topics = new Topics(context, this.pacer);
    this.supervised = new SupervisedSocket(
      {
        request: () => this.request(),
        opened: (socket) => this.opened(socket),
        message: (data) => this.receive(asObject(parseJson(data), 'a frame')),
        ended: (_socket, cause) => this.ended(cause),
        judge: (cause) => this.judge(cause),
      },
      context.link('socket'),
      context.clock,
      context.trace,
    );
  }

  async identity(): Promise<Identity | undefined> {
    await this.supervised.ready();
    return this.line?.login.identity;
  }

  /** To about a second. */
  venueTime(): number | null {
    const lead = this.line?.login.clockLead ?? this.clockLead;
    return lead === null ? null : Math.round(lead + this.context.clock.elapsed());
  }

  /** For a report with no time of its own, which is compared with those that have one. */
  reportTime(): number {
    return this.venueTime() ?? this.context.clock.now();
  }

  async call(call: Call): Promise<unknown> {
    if (call.ownPace) this.pacer.spend();
    else if (!call.attempt) await this.pacer.take(this.context.signal);
    await this.supervised.ready(call.attempt?.signal);
    if (!this.line?.socket.isOpen) throw new TickwireError('offline', 'The connection to Zenith is down.');
    return this.send(this.line, call);
  }

  close(): Promise<void> {
    return this.supervised.close();
  }

  /** A read with an error is refused whole: a partial list would pass for the truth. */
  private async send({ calls }: Pick<Line, 'calls'>, call: Call): Promise<unknown> {
    const { controller, topic, data, attempt } = call;
    attempt?.sending();
    const compose = (id: number): string =>
      JSON.stringify({ Controller: controller, Topic: topic, Action: 'Publish', TransactionID: id, Data: data });
    const reply = await calls.send(compose, attempt ? ORDER_CALL_MS : CALL_MS);
    if (reply.errors.length === 0 || (attempt && reply.data)) return reply.data ?? null;
    if (reply.errors.some((text) => text.startsWith('Limited'))) {
      if (!call.ownPace) this.pacer.pause(AFTER_ERROR_MS);
      this.context.notify('rate-limited', "Zenith's request limit is used up, so calls wait a moment.");
    }
    const error = refusalError(topic, reply.errors, attempt !== undefined);
    if (!call.incomplete || !reply.data) throw error;
    call.incomplete(error);
    return reply.data;
  }

  private async request(): Promise<SocketRequest> {
    const tokens = requireTokens(this.context);
    const url = new URL(this.context.addresses.streamUrl ?? '');
    url.searchParams.set('version', VERSION);
    this.token = await (this.refusals === 1 ? tokens.refused(this.token) : tokens.current());
    return {
      url: url.href,
      protocol: 'ZenithJson',
      deflate: true,
      pingEveryMs: PING_MS,
      headers: { Authorization: `Bearer ${this.token}` },
    };
  }

  /** The header has logged in already, but only `AuthToken` says for how long. */
  private async opened(socket: Socket): Promise<void> {
    const calls: Line['calls'] = new Calls(socket, this.context.clock);
    const authenticate = (AccessToken: string): Promise<unknown> =>
      this.send({ calls }, { controller: 'Auth', topic: 'AuthToken', data: { Provider: 'Bearer', AccessToken } });
    const login = new SocketLogin(this.context, socket, authenticate);
    this.line = { socket, calls, errors: new Map(), login };
    await login.logIn(await requireTokens(this.context).current());
    this.refusals = 0;
    this.clockLead = login.clockLead ?? (await this.leadOfMarkets(calls).catch(() => null)) ?? this.clockLead;
    if (socket.isOpen) this.topics.attach(socket);
  }

  /** Only a live market that is open is sure to tell the present time. */
  private async leadOfMarkets(calls: Line['calls']): Promise<number | null> {
    const markets = rowsOf(await this.send({ calls }, { controller: 'Market', topic: 'QueryMarkets' }));
    const times = markets
      .filter(({ Code, Feed, MarketTime }) => Feed === 'Active' && tagOf(String(Code)) === '' && MarketTime)
      .map(({ MarketTime }) => asTime(MarketTime, 'MarketTime'));
    return times.length === 0 ? null : Math.max(...times) - this.context.clock.elapsed();
  }

  private ended(cause: TickwireError): void {
    for (const { cancel } of this.line?.errors.values() ?? []) cancel();
    this.line = undefined;
    this.topics.detach(cause);
  }

  private judge(cause: TickwireError): Verdict | undefined {
    const { closeCode, httpStatus } = cause.cause;
    if (typeof closeCode === 'number' && closeCode >= FIRST_KICK_CODE) {
      const advice =
        'Another login may have taken over, and reconnecting would start a fight with it. Send "connect" to a control node.';
      return { retry: 'never', error: new TickwireError('offline', `${cause.message} ${advice}`, cause.cause) };
    }
    if (cause.code !== 'offline' || (httpStatus !== 403 && httpStatus !== 401)) return undefined;
    if (++this.refusals === 1) return { retry: 'soon' };
    return {
      retry: 'slow',
      error: new TickwireError('auth', `${cause.message} Check that the login belongs to this server.`, cause.cause),
    };
  }

  private receive(frame: JsonObject): void {
    const { line } = this;
    const { TransactionID: id, Action = 'Publish', Data } = frame;
    if (!line || typeof id !== 'number' || Action === 'Sub' || Action === 'Unsub') return this.topics.receive(frame);
    if (!line.calls.has(id)) return;
    const gathered = line.errors.get(id);
    const finish = (data: unknown): void => {
      line.calls.answer(id, { data, errors: line.errors.get(id)?.texts ?? [] });
      line.errors.get(id)?.cancel();
      line.errors.delete(id);
    };
    if (Action !== 'Error') return finish(Data);
    const texts = [...(gathered?.texts ?? []), ...errorTexts(Data ?? 'Error')].slice(0, 20);
    line.errors.set(id, {
      texts,
      cancel: gathered?.cancel ?? this.context.clock.after(AFTER_ERROR_MS, () => finish(null)),
    });
  }
}
