import { every, type Clock, type Release } from '../../model/clock';
import { isObject, type JsonObject } from '../../model/wire';
import type { Faults } from '../faults';
import { CONTEXT_ID, type Contexts, type StreamContext } from './contexts';
import { listDelta, objectDelta } from './deltas';
import { BASE, invalid, Refused, type Request, type Route } from './gateway';
import { encode, schemaOf } from './protobuf';

const HEARTBEAT_MS = 20_000;
const PROTOBUF = 'application/x-protobuf';

/** One subscription's data. */
export interface Source {
  snapshot: unknown;
  /** What has changed since the last call, if anything has. */
  poll(): unknown;
}

export interface Resource {
  open(args: JsonObject): Source;
  leastRefreshMs: number;
  /** The root message, where it can be sent as protobuf. */
  schema?: string;
  /** Its updates are account events, which faults can repeat, reorder or drop. */
  events?: boolean;
}

export function objectSource(read: () => JsonObject): Source {
  let state = read();
  return { snapshot: state, poll: () => objectDelta(state, (state = read())) };
}

export function listSource(key: string, read: () => JsonObject[]): Source {
  let rows = read();
  return { snapshot: { Data: rows }, poll: () => listDelta(rows, (rows = read()), key) };
}

export interface Subscription {
  path: string;
  args: JsonObject;
  context: StreamContext;
  referenceId: string;
  /** The reason that its heartbeats give. With any but `NoNewData` it sends no data; with null, nothing at all. */
  state: string | null;
  flush(): void;
  refreshMs: number;
  quiet: boolean;
  cancelFlush?: Release;
}

export interface SubscriptionSwitches {
  /** Delays each 201, so that updates overtake their snapshot. */
  snapshotDelayMs: number;
  protobuf: 'offered' | 'refused' | 'bad-schema';
  /** The price subscriptions that a login may hold, those of dropped contexts included. */
  mostPrices: number;
}

export class Subscriptions {
  readonly all = new Set<Subscription>();
  /** Each new subscription whose path fits the first of these is refused with its status, which uses it up. */
  readonly refusals: { path: RegExp; status: number }[] = [];
  private readonly stopHeartbeats: Release;

  constructor(
    private readonly resources: Readonly<Record<string, Resource>>,
    private readonly contexts: Contexts,
    private readonly host: { clock: Clock; faults: Faults },
    private readonly switches: SubscriptionSwitches,
  ) {
    contexts.onEnded = (context) => this.remove((subscription) => subscription.context === context);
    this.stopHeartbeats = every(host.clock, HEARTBEAT_MS, () => this.beat());
  }

  get routes(): Route[] {
    const remove = ({ parts: [path, id = '', referenceId], reply }: Request): void => {
      this.remove(
        (one) =>
          one.context.id === id &&
          (path === '/root/v1' || one.path === path) &&
          one.referenceId === (referenceId || one.referenceId),
      );
      reply(202);
    };
    return [
      ['POST', /^(.+)\/subscriptions$/, (request) => this.create(request)],
      ['DELETE', /^(.+)\/subscriptions\/([^/]+)(?:\/([^/]+))?$/, remove],
    ];
  }

  /** Something may have changed. Changes within a subscription's refresh rate are sent as one. */
  changed(): void {
    for (const subscription of this.all) {
      if (subscription.refreshMs === 0) subscription.flush();
      else {
        subscription.cancelFlush ??= this.host.clock.after(subscription.refreshMs, () => {
          subscription.cancelFlush = undefined;
          subscription.flush();
        });
      }
    }
  }

  /** Their state is void: they send nothing more, and the client is told to replace them. */
  reset(isVoid: (subscription: Subscription) => boolean): void {
    for (const subscription of [...this.all].filter(isVoid)) {
      subscription.state = null;
      subscription.context.control('_resetsubscriptions', { TargetReferenceIds: [subscription.referenceId] });
    }
  }

  beat(): void {
    for (const context of this.contexts.all.values()) {
      const own = [...this.all].filter((subscription) => subscription.context === context);
      const Heartbeats = own
        .filter(({ quiet, state }) => quiet && state)
        .map(({ referenceId, state }) => ({ OriginatingReferenceId: referenceId, Reason: state }));
      if (Heartbeats.length > 0) context.control('_heartbeat', { Heartbeats });
      for (const subscription of own) subscription.quiet = true;
    }
  }

  close(): void {
    this.stopHeartbeats();
    this.remove(() => true);
  }

  private remove(unwanted: (subscription: Subscription) => boolean): void {
    for (const subscription of [...this.all].filter(unwanted)) {
      subscription.cancelFlush?.();
      this.all.delete(subscription);
    }
  }

  private admit({ parts: [path = ''], body, bearer }: Request): [StreamContext, string] {
    const { ContextId, ReferenceId, ReplaceReferenceId } = body;
    if (typeof ContextId !== 'string' || !CONTEXT_ID.test(ContextId)) throw invalid('ContextId', 'is malformed');
    if (typeof ReferenceId !== 'string' || !/^(?!_)[\w-]{1,50}$/.test(ReferenceId))
      throw invalid('ReferenceId', 'is malformed');
    const context = this.contexts.obtain(ContextId, bearer);
    const named = (id: unknown) => (one: Subscription) =>
      one.context === context && one.referenceId.toLowerCase() === String(id).toLowerCase();
    this.remove(named(ReplaceReferenceId));
    if ([...this.all].some(named(ReferenceId))) throw invalid('ReferenceId', 'is already in use');
    const prices = [...this.all].filter(
      (one) => one.context.loginId === bearer.login.id && one.path.startsWith('/trade/'),
    );
    if (path.startsWith('/trade/') && prices.length >= this.switches.mostPrices) {
      throw new Refused(409, { ErrorCode: 'SubscriptionLimitExceeded', Message: 'Too many subscriptions.' });
    }
    return [context, ReferenceId];
  }

  private create(request: Request): void {
    const {
      parts: [path = ''],
      body,
      call,
    } = request;
    const resource = this.resources[path];
    if (!resource) throw new Refused(404);
    const { refuseStreams } = this.host.faults;
    if (refuseStreams !== null && resource.schema)
      throw new Refused(400, { ErrorCode: 'InstrumentNotAllowed', Message: refuseStreams });
    if (this.refusals[0]?.path.test(path)) throw new Refused(this.refusals.shift()?.status ?? 500);
    const { Format = 'application/json', Arguments, RefreshRate = 0 } = body;
    const root = Format === PROTOBUF && this.switches.protobuf !== 'refused' ? resource.schema : undefined;
    if (Format !== 'application/json' && !root)
      throw new Refused(400, { ErrorCode: 'UnsupportedSubscriptionFormat', Message: 'Not supported.' });
    const args = isObject(Arguments) ? Arguments : {};
    const source = resource.open(args);
    const [context, referenceId] = this.admit(request);
    const subscription: Subscription = {
      path,
      args,
      context,
      referenceId,
      state: 'NoNewData',
      quiet: true,
      refreshMs: Math.max(resource.leastRefreshMs, Number(RefreshRate)),
      flush: () => {
        const delta = subscription.state === 'NoNewData' ? source.poll() : undefined;
        if (delta === undefined) return;
        const send = (): void => context.send(referenceId, root ? encode(root, delta) : delta);
        subscription.quiet = resource.events === true && this.host.faults.dropEvents;
        if (resource.events) this.host.faults.deliverEvent(send);
        else send();
      },
    };
    this.all.add(subscription);
    const schema = root && {
      SchemaName: root,
      Schema: this.switches.protobuf === 'bad-schema' ? 'message {' : schemaOf(root),
    };
    const facts = {
      ContextId: context.id,
      ReferenceId: referenceId,
      Format,
      InactivityTimeout: 30,
      RefreshRate: subscription.refreshMs,
    };
    const Location = `${call.url.origin}${BASE}${path}/subscriptions/${context.id}/${referenceId}`;
    const answer = (): void =>
      request.reply(201, { ...facts, State: 'Active', ...schema, Snapshot: source.snapshot }, { Location });
    if (this.switches.snapshotDelayMs > 0) this.host.faults.later(this.switches.snapshotDelayMs, answer);
    else answer();
    if (resource.events) subscription.flush();
  }
}
