import { randomBytes } from 'node:crypto';
import type { Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import { requireTokens, type TokenSource, type VenueContext } from '../../model/venue';
import { asArray, asObjects, asString, optional, parseJson } from '../../model/wire';
import { PendingLink } from '../../transport/pending-link';
import { keepTrying } from '../../transport/keep-trying';
import type { Socket, SocketRequest } from '../../transport/socket';
import { SupervisedSocket, type Verdict } from '../../transport/supervisor';
import { Formats } from './formats';
import type { Resource } from './resource';
import type { Rest } from './rest';
import { Subscription, type Carrier } from './subscription';
import { readEnvelopes, type Envelope } from './wire';

/** Saxo's buffer is small, and how long it keeps a dropped context is not known. */
const RESUMABLE_MS = 30_000;

/** One at once, and one more should a subscription still meet a 409. */
const DELETIONS_OF_A_CONTEXT = 2;
const KEPT_ABANDONED = 4;

const ADVICE: Readonly<Record<number, string>> = {
  301: 'That is a redirect, which is never followed. Check streamUrl: Saxo may have retired the address.',
  400: 'Saxo did not accept the context id. Check streamUrl.',
  401: 'Saxo did not accept the token.',
  409: 'Saxo still holds the old socket, so a new context is opened.',
  426: 'Something on the way has changed the WebSocket version. Check any proxy.',
  429: 'This login has too many sockets. Close other programs that use it.',
  500: 'If it lasts, check that the login is not one of the other environment.',
};

const newContextId = (): string => `tw-${randomBytes(8).toString('hex')}`;

/** One streaming context: its socket, and the subscriptions that it carries. */
export class Stream implements Carrier {
  contextId: string | undefined;
  received = 0;
  swept: Promise<unknown> = Promise.resolve();
  readonly formats: Formats;
  readonly pending = new PendingLink(() => this.context.link('subscriptions'));
  readonly routes = new Map<string, Subscription>();
  private readonly subscriptions = new Set<Subscription>();
  private readonly supervised: SupervisedSocket;
  private readonly tokens: TokenSource;
  private readonly stopListening: Release | undefined;
  private readonly stopRenewals: Release;
  private readonly adopted = new WeakSet<Socket>();
  /** Abandoned context ids, with how often each may still be deleted. */
  private readonly abandoned = new Map<string, number>();
  private sweeping = false;
  private socket: Socket | undefined;
  private dialling = { contextId: '', token: '', refused: false };
  /** The last envelope to arrive, after which a broken stream resumes. */
  private last: Envelope | undefined;
  private lostAt = Infinity;
  private cancelAuthorize: Release | undefined;

  constructor(
    readonly context: VenueContext,
    readonly rest: Rest,
  ) {
    this.tokens = requireTokens(context);
    this.formats = new Formats(context);
    this.supervised = new SupervisedSocket(
      {
        request: () => this.request(),
        opened: (socket) => this.opened(socket),
        message: (data, socket, binary) => {
          this.adopt(socket);
          if (binary && socket === this.socket) readEnvelopes(data, this.receive);
        },
        ended: (socket, cause) => this.ended(socket, cause),
        judge: (cause) => this.judge(cause),
      },
      context.link('stream'),
      context.clock,
      context.trace,
    );
    // Resuming would replay the prices of the time in which the process stood still.
    this.stopListening = context.clock.freezes?.listen(() => (this.last = undefined));
    this.stopRenewals = this.tokens.onRenewed(() => this.authorize());
  }

  get isOpen(): boolean {
    return this.socket?.isOpen ?? false;
  }

  ready(): Promise<unknown> {
    return this.supervised.ready();
  }

  subscribe(resource: Resource): Subscription {
    const subscription = new Subscription(this, resource, () => this.subscriptions.delete(subscription));
    this.subscriptions.add(subscription);
    if (this.isOpen) subscription.renew();
    return subscription;
  }

  sweep(): void {
    if (this.sweeping || this.abandoned.size === 0) return;
    this.sweeping = true;
    const deletions = [...this.abandoned].map(async ([contextId, left]) => {
      await this.rest.call({ method: 'DELETE', path: `/root/v1/subscriptions/${contextId}` });
      if (left > 1) this.abandoned.set(contextId, left - 1);
      else this.abandoned.delete(contextId);
    });
    this.swept = Promise.allSettled(deletions).then(() => (this.sweeping = false));
  }

  /** Ends the socket with no close frame, which would delete its subscriptions. */
  reconnect(reason: string): void {
    this.socket?.drop(new TickwireError('offline', reason));
  }

  /** A clean close makes Saxo delete the context's subscriptions. */
  async close(): Promise<void> {
    this.stopRenewals();
    this.stopListening?.();
    this.cancelAuthorize?.();
    this.contextId = undefined;
    for (const subscription of this.subscriptions) subscription.close();
    await this.supervised.close();
  }

  private async request(): Promise<SocketRequest> {
    const { refused, token: before } = this.dialling;
    this.dialling.refused = false;
    const token = await (refused ? this.tokens.refused(before) : this.tokens.current());
    if (this.context.clock.elapsed() - this.lostAt > RESUMABLE_MS) this.last = undefined;
    const resumed = this.last === undefined || this.isOpen ? undefined : this.contextId;
    this.dialling = { contextId: resumed ?? newContextId(), token, refused: false };
    const query = `contextId=${this.dialling.contextId}${resumed ? `&messageid=${this.last?.messageId}` : ''}`;
    return {
      url: `${this.context.addresses.streamUrl}/connect?${query}`,
      headers: { Authorization: `Bearer ${token}` },
    };
  }

  private async opened(socket: Socket): Promise<void> {
    this.adopt(socket);
    if ((await this.tokens.current()) !== this.dialling.token) this.authorize();
  }

  /** Buffered messages can come in one packet with the handshake, before `opened` is called. */
  private adopt(socket: Socket): void {
    if (this.adopted.has(socket)) return;
    this.adopted.add(socket);
    const { contextId } = this.dialling;
    const resumed = this.contextId === contextId;
    if (this.contextId && !resumed) this.abandoned.set(this.contextId, DELETIONS_OF_A_CONTEXT);
    if (this.abandoned.size > KEPT_ABANDONED) this.abandoned.delete(this.abandoned.keys().next().value as string);
    // The subscriptions of a socket that is still open end with its close frame.
    if (!resumed && !this.isOpen) this.sweep();
    this.socket = socket;
    this.contextId = contextId;
    this.lostAt = Infinity;
    if (!resumed) this.last = undefined;
    for (const subscription of this.subscriptions) subscription.reconnected(resumed);
  }

  private ended(socket: Socket, cause: TickwireError): void {
    if (socket !== this.socket) return;
    this.socket = undefined;
    this.lostAt = this.context.clock.elapsed();
    // Answering the server's close frame, for whatever reason it came, deletes the subscriptions.
    if (typeof cause.cause.closeCode === 'number' && cause.cause.closeCode !== 1006) this.last = undefined;
    for (const subscription of this.subscriptions) subscription.interrupted(cause);
  }

  private judge(cause: TickwireError): Verdict | undefined {
    const status = cause.code === 'offline' ? cause.cause.httpStatus : undefined;
    if (status === undefined || status > 500) return undefined;
    if (status === 401) this.dialling.refused = true;
    else if (status !== 429 && status !== 500) this.last = undefined;
    const advice = `${ADVICE[status] ?? ''} This is Saxo's ${this.context.environment} environment.`.trim();
    const error = new TickwireError('offline', `${cause.message} ${advice}`, cause.cause);
    return { retry: [403, 426, 451].includes(status) ? 'slow' : 'soon', error };
  }

  /** The socket knows only the token that it was opened with, and is closed when that expires. */
  private authorize(): void {
    const { contextId } = this;
    const path = `${this.context.addresses.streamUrl?.replace(/^ws/, 'http')}/authorize`;
    this.cancelAuthorize?.();
    if (!contextId) return;
    const call = (): Promise<unknown> => this.rest.call({ method: 'PUT', path, query: { contextid: contextId } });
    this.cancelAuthorize = keepTrying(this.context.clock, call, () => undefined);
  }

  private readonly receive = (envelope: Envelope): void => {
    const { referenceId } = envelope;
    this.received++;
    if (referenceId !== '_connectionheartbeat') this.last = envelope;
    const subscription = this.routes.get(referenceId) ?? this.routeOf(referenceId);
    if (subscription) subscription.receive(envelope);
    else if (referenceId.startsWith('_')) this.control(envelope);
  };

  private routeOf(referenceId: unknown): Subscription | undefined {
    return this.routes.get(asString(referenceId, 'a reference id').toLowerCase());
  }

  /** The guide shows each control message as an object. On the wire it can be a list of them. */
  private control({ referenceId, payload }: Envelope): void {
    const messages = (): Record<string, unknown>[] => asObjects([parseJson(payload)].flat(), referenceId);
    switch (referenceId.toLowerCase()) {
      case '_heartbeat':
        for (const beat of messages().flatMap(({ Heartbeats }) => asObjects(Heartbeats, 'Heartbeats'))) {
          this.routeOf(beat.OriginatingReferenceId)?.heartbeat(beat.Reason);
        }
        return;
      case '_resetsubscriptions': {
        const lists = messages().map(
          ({ TargetReferenceIds }) => optional(asArray, TargetReferenceIds, 'TargetReferenceIds') ?? [],
        );
        const all = lists.length === 0 || lists.some(({ length }) => length === 0);
        for (const target of new Set(all ? this.subscriptions : lists.flat().map((id) => this.routeOf(id)))) {
          target?.restart('Saxo has reset the subscription.');
        }
        return;
      }
      case '_reconnect':
        return this.supervised.replace();
      case '_disconnect': {
        const reason = 'Saxo has ended the login, as it does after a change of password. Log in again.';
        this.last = undefined;
        this.tokens.revoked(reason);
        return this.socket?.drop(new TickwireError('auth', reason));
      }
      default:
    }
  }
}
