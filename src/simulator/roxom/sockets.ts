import { randomUUID } from 'node:crypto';
import { isObject, type JsonObject } from '../../model/wire';
import type { Peer, Upgrade } from '../server';
import { accessProblem, type ApiKey } from './access';
import { encode, type Stage } from './wire';

const MARKET_CHANNELS = ['level1', 'trade', 'depth', 'ticker'];
const ACCOUNT_CHANNELS = ['orders', 'positions', 'balance', 'account'];

const CHANNEL_OF = { order: 'orders', position: 'positions', balance: 'balance', account: 'account' };

interface Client {
  peer: Peer;
  connId: string;
  topics: Set<string>;
}

/** The WebSocket side: who is connected, and to what they have subscribed. */
export class Sockets {
  /** The frame that follows a subscription to a market channel, if there is one. */
  firstFrame: (channel: string, symbol: string) => JsonObject | null = () => null;
  private readonly clients = new Set<Client>();

  constructor(
    private readonly stage: Stage,
    private readonly key: ApiKey,
  ) {}

  /** Of all clients together, such as `level1.GOLD-BTC` and `orders`. */
  topics(): string[] {
    return [...this.clients].flatMap(({ topics }) => [...topics]);
  }

  upgrade(upgrade: Upgrade): void {
    if (upgrade.target !== '/ws') {
      this.stage.violation('The socket address is not /ws.');
      return upgrade.refuse(404);
    }
    if (upgrade.headers['sec-websocket-protocol']) this.stage.violation('A subprotocol was requested.');
    const { keyRevoked } = this.stage.inject;
    const problem = keyRevoked ? 'API key is invalid' : accessProblem(this.key, upgrade, null);
    if (problem === null) return upgrade.accept((peer) => this.admit(peer));
    if (!keyRevoked) this.stage.violation(`Upgrade refused: ${problem}.`);
    if (this.stage.switches.refusal === 'status') return upgrade.refuse(401, encode({ error: 401, message: problem }));
    upgrade.accept((peer) => {
      peer.send(encode({ event: 'error', code: '600010', msg: 'Authentication failed', connId: randomUUID() }));
      peer.socket.close();
    });
  }

  publish(topic: string, frame: () => JsonObject): void {
    const listeners = [...this.clients].filter(({ topics }) => topics.has(topic));
    const text = listeners.length > 0 ? encode(frame()) : '';
    for (const { peer } of listeners) peer.send(text);
  }

  /** `account` events always need a subscription. */
  accountEvent(type: keyof typeof CHANNEL_OF, items: JsonObject[]): void {
    const { envelope, eventData, unaskedEvents } = this.stage.switches;
    const asList = eventData === 'array' || (eventData === 'documented' && type === 'position');
    for (const data of asList ? [items] : items) {
      const beside = Array.isArray(data) ? data.map((item) => ({ type, ...item })) : { type, ...data };
      const text = encode(
        { flat: { type, data }, nested: { data: beside }, nestedData: { data: { type, data } } }[envelope],
      );
      const unasked = unaskedEvents && type !== 'account';
      const listeners = [...this.clients].filter(({ topics }) => unasked || topics.has(CHANNEL_OF[type]));
      this.stage.faults.deliverEvent(() => listeners.forEach(({ peer }) => peer.send(text)));
    }
  }

  private admit(peer: Peer): void {
    const client: Client = { peer, connId: randomUUID(), topics: new Set() };
    this.clients.add(client);
    peer.socket.on('close', () => this.clients.delete(client));
    peer.onMessage((text, binary) => {
      if (binary) return this.scold(client, '60018', 'Binary messages are not supported');
      const request = readRequest(text);
      if (!request) return this.scold(client, '60017', 'Invalid request');
      for (const argument of request.args) this.serve(client, request.op, argument);
    });
  }

  private serve(client: Client, op: string, { channel, symbol }: JsonObject): void {
    const { exchange, switches, inject, faults } = this.stage;
    if (typeof channel !== 'string' || ![...MARKET_CHANNELS, ...ACCOUNT_CHANNELS].includes(channel)) {
      return this.scold(client, '60014', 'Invalid channel');
    }
    if (channel === 'account' && !switches.accountChannel) return this.fail(client, '60014', 'Invalid channel');
    const market = MARKET_CHANNELS.includes(channel);
    const instId = typeof symbol === 'string' && exchange.listings.has(symbol) ? symbol : undefined;
    if (market === (symbol === undefined)) return this.scold(client, '60015', 'Invalid symbol');
    if (market && instId === undefined) return this.fail(client, '60015', 'Invalid symbol');

    const topic = market ? `${channel}.${instId}` : channel;
    if (op === 'subscribe') {
      if (market && faults.refuseStreams !== null) return this.fail(client, '60019', faults.refuseStreams);
      const errors = market ? inject.subscribeErrors : inject.accountSubscribeErrors;
      const injected = channel === 'account' ? undefined : errors.shift();
      if (injected !== undefined) return this.fail(client, injected, 'Subscription failed');
      if (client.topics.has(topic)) this.stage.violation(`${topic} was subscribed to twice.`);
      if (client.topics.size >= inject.maxSubscriptions) return this.fail(client, '60016', 'Too many subscriptions');
      client.topics.add(topic);
    } else client.topics.delete(topic);

    const success = switches.acknowledgement === 'bare' ? {} : { code: '0', msg: '', connId: client.connId };
    const answer = switches.acknowledgement === 'none' ? null : { event: op, arg: { channel, instId }, ...success };
    const first = op === 'subscribe' && instId !== undefined ? this.firstFrame(channel, instId) : null;
    for (const frame of switches.acknowledgement === 'afterData' ? [first, answer] : [answer, first]) {
      if (frame) client.peer.send(encode(frame));
    }
  }

  private scold(client: Client, code: string, msg: string): void {
    this.stage.violation(`Socket request refused: ${msg}.`);
    this.fail(client, code, msg);
  }

  private fail({ peer, connId }: Client, code: string, msg: string): void {
    peer.send(encode({ event: 'error', code, msg, connId }));
  }
}

function readRequest(text: string): { op: string; args: JsonObject[] } | null {
  try {
    const request: unknown = JSON.parse(text);
    if (!isObject(request) || (request.op !== 'subscribe' && request.op !== 'unsubscribe')) return null;
    const { op, args } = request;
    return Array.isArray(args) && args.length > 0 && args.every(isObject) ? { op, args } : null;
  } catch {
    return null;
  }
}
