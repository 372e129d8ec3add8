import { every, type Clock, type Release } from '../../model/clock';
import { isObject, lookUp, parseJson, type JsonObject } from '../../model/wire';
import type { Faults } from '../faults';
import type { Bearer, Identity } from '../identity';
import type { Peer, Upgrade } from '../server';
import type { Violate } from '../violations';
import { dateTime, type Switches } from './switches';

const PING_MS = 30_000;
const ENVELOPE = ['Controller', 'Topic', 'Action', 'TransactionID', 'Confirm', 'Data'];

/** Sent as an `Error` frame. */
export class ZenithError extends Error {
  constructor(
    text: string,
    readonly blamesClient = false,
  ) {
    super(text);
  }
}

export interface CallContext {
  session: Session;
  reply: (data: unknown, topic?: string) => void;
  fail: (text: string) => void;
  /** An error that the ordinary reply will follow. */
  warn: (text: string) => void;
}

export interface Service {
  /** By `Controller/Topic`, each with the scope that it needs. Returning undefined leaves the reply to the handler. */
  calls: Record<string, [scope: string, handle: (data: JsonObject, context: CallContext) => unknown]>;
  /** By `Controller/Name`. Each gives the snapshot for a topic's argument. */
  topics: Record<string, [scope: string, snapshot: (argument: string) => unknown]>;
}

export interface Host {
  clock: Clock;
  faults: Faults;
  violate: Violate;
  switches: Switches;
}

export interface Session {
  peer: Peer;
  token: string;
  /** How many references each `Controller/Topic` holds. */
  subscriptions: Map<string, number>;
}

/** Zenith's envelope, login and subscriptions, over a table of calls and topics. */
export class Protocol {
  readonly sessions = new Set<Session>();
  /** Frames so far, by action or, for calls, by topic. */
  readonly counts: Record<string, number> = {};
  /** Scopes that logins no longer get. */
  readonly withheld = new Set<string>();
  private readonly service: Service = { calls: {}, topics: {} };
  private readonly stopPings: Release;

  constructor(
    private readonly identity: Identity,
    private readonly host: Host,
  ) {
    this.stopPings = every(host.clock, PING_MS, () => this.sessions.forEach(({ peer }) => peer.ping()));
    this.serve({ calls: { 'Auth/AuthToken': ['', (data, context) => this.logIn(data, context)] }, topics: {} });
  }

  serve({ calls, topics }: Service): void {
    Object.assign(this.service.calls, calls);
    Object.assign(this.service.topics, topics);
  }

  upgrade(upgrade: Upgrade): void {
    const { url, headers } = upgrade;
    const faults = [
      url.searchParams.get('version') !== '2.0' && 'The version is not pinned to 2.0.',
      !headers['sec-websocket-protocol']?.includes('ZenithJson') && 'ZenithJson is not offered.',
      !/^\S+\/\d/.test(headers['user-agent'] ?? '') && 'The User-Agent has no name and version.',
    ].filter((fault) => fault !== false);
    faults.forEach(this.host.violate);
    if (url.pathname !== '/Zenith' || faults.length > 0) return upgrade.refuse(400);
    if (headers.authorization && !this.identity.check(headers.authorization)) return upgrade.refuse(403);
    upgrade.accept((peer) => this.open({ peer, token: headers.authorization ?? '', subscriptions: new Map() }));
  }

  /** A login that has expired gets nothing, and no word of that. */
  publish(controller: string, topic: string, Data: unknown): void {
    const text = JSON.stringify({ Controller: controller, Topic: topic, Data });
    for (const { peer, token, subscriptions } of this.sessions) {
      if (subscriptions.has(`${controller}/${topic}`) && this.identity.check(token)) peer.send(text);
    }
  }

  /** Sends every subscribed topic's reset and snapshot again. */
  resync(): void {
    for (const key of new Set([...this.sessions].flatMap(({ subscriptions }) => [...subscriptions.keys()]))) {
      const [controller = '', topic = ''] = key.split('/');
      this.publish(controller, topic, this.topicOf(key)?.[1](topic.split('!')[1] ?? ''));
    }
  }

  /** Ends the subscriptions whose `Controller/Topic` fits, as Zenith does: an error, then an `Unsub` for each reference. */
  evict(fits: (key: string) => boolean, reason: string): void {
    for (const { peer, subscriptions } of this.sessions) {
      for (const [key, count] of [...subscriptions].filter(([name]) => fits(name))) {
        const [Controller, Topic] = key.split('/');
        subscriptions.delete(key);
        peer.send(JSON.stringify({ Controller, Topic, Action: 'Error', Data: reason }));
        for (let left = count; left > 0; left--)
          peer.send(JSON.stringify({ Controller, Topic, Action: 'Unsub', Confirm: true }));
      }
    }
  }

  close(): void {
    this.stopPings();
  }

  private open(session: Session): void {
    const { peer } = session;
    const { clock, faults, violate } = this.host;
    let heardAt = clock.elapsed();
    const heard = (): number => (heardAt = clock.elapsed());
    const stopWatch = every(clock, PING_MS, () => {
      if (faults.silent) heard();
      if (clock.elapsed() - heardAt <= 2 * PING_MS) return;
      violate('Sent nothing for 60 s.');
      peer.socket.close(1008);
    });
    this.sessions.add(session);
    peer.socket.on('ping', heard).on('pong', heard).on('message', heard);
    peer.socket.on('close', () => {
      stopWatch();
      this.sessions.delete(session);
    });
    peer.onMessage((text) => {
      const frame = parseJson(text);
      if (!isObject(frame) || Object.keys(frame).some((name) => !ENVELOPE.includes(name)))
        violate('A frame is no Zenith envelope.');
      else this.receive(session, frame);
    });
  }

  private topicOf(key: string): Service['topics'][string] | null {
    return lookUp(this.service.topics, key.split('!')[0]);
  }

  private requireScope({ token }: Session, scope: string): void {
    if (scope === '') return;
    const granted = this.scopesOf(this.identity.check(token));
    if (scope === 'Zenith/OrderPad' && this.host.switches.tradingNeedsTls) throw new ZenithError('Connection');
    if (scope === 'login' ? !this.identity.check(token) : !granted.includes(scope)) throw new ZenithError('Authority');
  }

  private scopesOf(bearer: Bearer | null): string[] {
    return (bearer?.login.scopes ?? []).filter((scope) => !this.withheld.has(scope));
  }

  private receive(
    session: Session,
    { Controller, Topic, Action = 'Publish', TransactionID, Confirm, Data }: JsonObject,
  ): void {
    const { switches, violate } = this.host;
    const key = `${String(Controller)}/${String(Topic)}`;
    const send = (fields: JsonObject): void =>
      session.peer.send(JSON.stringify({ Controller, Topic, TransactionID, ...fields }));
    const warn = (text: string): void => send({ Action: 'Error', Data: switches.errorData === 'list' ? [text] : text });
    const fail = (text: string): void => {
      warn(text);
      if (Action === 'Sub') send({ Action });
      else if (switches.afterError === 'null-reply') send({ Data: null });
    };
    const counted = String(Action === 'Publish' ? Topic : Action);
    this.counts[counted] = (this.counts[counted] ?? 0) + 1;
    try {
      if (Action === 'Sub') return this.subscribe(session, key, Confirm === true, send);
      if (Action === 'Unsub') {
        const left = (session.subscriptions.get(key) ?? 0) - 1;
        if (left > 0) session.subscriptions.set(key, left);
        else session.subscriptions.delete(key);
        return Confirm === true ? send({ Action }) : undefined;
      }
      const [scope, handle] = lookUp(this.service.calls, key) ?? [];
      if (scope === undefined || !handle) throw new ZenithError('Operation.Unknown');
      if (typeof TransactionID !== 'number') throw new ZenithError('Operation.NoResult', true);
      this.requireScope(session, scope);
      const reply: CallContext['reply'] = (data, topic) => send({ Data: data, Topic: topic ?? Topic });
      const result = handle(isObject(Data) ? Data : {}, { session, reply, fail, warn });
      if (result !== undefined) reply(result);
    } catch (error) {
      if (!(error instanceof ZenithError)) throw error;
      if (error.blamesClient) violate(`${key}: ${error.message}`);
      fail(error.message);
    }
  }

  private subscribe(session: Session, key: string, confirm: boolean, send: (fields: JsonObject) => void): void {
    const [scope, snapshotOf] = this.topicOf(key) ?? [];
    if (scope === undefined || !snapshotOf) throw new ZenithError('Operation.Unknown', true);
    this.requireScope(session, scope);
    const { refuseStreams } = this.host.faults;
    if (refuseStreams !== null && scope === 'Zenith/Market') throw new ZenithError(refuseStreams);
    const frames: JsonObject[] = [
      { Data: snapshotOf(key.split('!')[1] ?? '') },
      ...(confirm ? [{ Action: 'Sub', Confirm: true }] : []),
    ];
    const held = session.subscriptions.get(key) ?? 0;
    if (held > 0) this.host.violate(`Subscribed to ${key} a second time.`);
    session.subscriptions.set(key, held + 1);
    (this.host.switches.confirmation === 'before-data' ? frames.reverse() : frames).forEach(send);
  }

  private logIn({ Provider, AccessToken }: JsonObject, { session, reply }: CallContext): void {
    const { switches, clock } = this.host;
    if (Provider !== 'Bearer' || typeof AccessToken !== 'string') throw new ZenithError('Data', true);
    const bearer = this.identity.check(AccessToken);
    if (!bearer && switches.refusedLogin === 'error-frame') throw new ZenithError('Authority');
    if (!bearer) return reply({ Result: switches.refusedLogin }, switches.authReplyTopic);
    const left = Math.floor(bearer.remainingMs);
    const ExpiresIn = `${Math.floor(left / 86_400_000)}.${new Date(left).toISOString().slice(11, -1)}0000`.replace(
      /^0\./,
      '',
    );
    const expiry = {
      ExpiresIn: switches.expiry === 'ExpiryDate' ? undefined : ExpiresIn,
      ExpiryDate: switches.expiry === 'ExpiresIn' ? undefined : dateTime(clock.now() + left, switches),
    };
    const Scope = this.scopesOf(bearer);
    session.token = AccessToken;
    reply(
      { Result: 'Success', UserID: 'demo-user', DisplayName: 'Demo user', ...expiry, Scope },
      switches.authReplyTopic,
    );
    this.evict((key) => this.withheld.has(this.topicOf(key)?.[0] ?? ''), 'Authority');
  }
}
