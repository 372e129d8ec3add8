import type { Release } from '../../model/clock';
import { isObject, parseJson, type JsonObject } from '../../model/wire';
import type { Peer, Upgrade } from '../server';
import { admitUpgrade, superviseLife, type Host } from './lifetime';
import { connectionWindow, type Window } from './limits';
import { INTERVALS } from './market-data';

const MAX_STREAMS = 1024;
const MAX_MESSAGES_A_SECOND = 5;
const MAX_COMMAND_BYTES = 4088;
const KINDS = `bookTicker|trade|aggTrade|miniTicker|ticker|kline_(${INTERVALS.join('|')})|depth(5|10|20)?(@100ms)?`;
const STREAM_NAME = new RegExp(`^[^@A-Z/]{1,40}@(${KINDS})$`);

/** Starts one stream's payloads. It is asked once for each stream, however many clients listen. */
export type Feed = (stream: string, emit: (payload: unknown) => void) => Release;

interface Client {
  peer: Peer;
  combined: boolean;
  streams: Set<string>;
  /** When the latest messages came, oldest first. */
  arrivals: number[];
}

class CommandError extends Error {
  constructor(
    readonly code: number,
    message: string,
  ) {
    super(message);
  }
}

const isCommandId = (id: unknown): boolean =>
  id === null || Number.isInteger(id) || (typeof id === 'string' && /^[A-Za-z0-9]{1,36}$/.test(id));

function streamNames(params: unknown): string[] {
  if (Array.isArray(params) && params.every((name) => typeof name === 'string')) return params;
  throw new CommandError(2, 'Invalid request: params must be a list of stream names');
}

/** The market stream service: its commands and its limits, over any feed. */
export class StreamService {
  readonly clients = new Set<Client>();
  private readonly streams = new Map<string, { listeners: Set<Client>; stop: Release }>();
  readonly attempts: Window;

  constructor(
    private readonly feed: Feed,
    private readonly host: Host,
  ) {
    this.attempts = connectionWindow(host.clock);
  }

  upgrade(upgrade: Upgrade): void {
    const { pathname, searchParams } = upgrade.url;
    const combined = pathname === '/stream';
    if (!combined && !/^\/ws(\/|$)/.test(pathname)) return upgrade.refuse(404);
    if (!admitUpgrade(upgrade, this.attempts, this.host)) return;
    const named = combined ? (searchParams.get('streams') ?? '') : decodeURIComponent(pathname.slice('/ws'.length));
    upgrade.accept((peer) => this.subscribe(this.open(peer, combined), named.split('/').filter(Boolean)));
  }

  announceShutdown(): void {
    const data = { e: 'serverShutdown', E: this.host.clock.now() };
    for (const client of this.clients) this.push(client, '!serverShutdown', data);
  }

  private open(peer: Peer, combined: boolean): Client {
    const client: Client = { peer, combined, streams: new Set(), arrivals: [] };
    this.clients.add(client);
    superviseLife(peer, this.host);
    peer.socket.on('ping', () => this.admitMessage(client)).on('pong', () => this.admitMessage(client));
    peer.socket.on('close', () => {
      this.clients.delete(client);
      this.unsubscribe(client, [...client.streams]);
    });
    peer.onMessage((text) => {
      if (!this.admitMessage(client)) return;
      if (Buffer.byteLength(text) <= MAX_COMMAND_BYTES) peer.send(JSON.stringify(this.answer(client, text)));
      else this.host.violate(`Sent a command of over ${MAX_COMMAND_BYTES} bytes, which gets no answer.`);
    });
    return client;
  }

  private admitMessage(client: Client): boolean {
    const now = this.host.clock.elapsed();
    client.arrivals = [...client.arrivals.slice(-MAX_MESSAGES_A_SECOND).filter((time) => now - time < 1000), now];
    if (client.arrivals.length <= MAX_MESSAGES_A_SECOND) return true;
    this.drop(client, `Sent more than ${MAX_MESSAGES_A_SECOND} messages in a second, pings and pongs included.`);
    return false;
  }

  private drop({ peer }: Client, rule: string): void {
    if (peer.socket.readyState !== peer.socket.OPEN) return;
    this.host.violate(rule);
    peer.socket.close(1008, 'Too many requests');
  }

  private answer(client: Client, text: string): JsonObject {
    let command: unknown;
    try {
      command = parseJson(text);
      if (!isObject(command) || !isCommandId(command.id)) throw new CommandError(2, 'Invalid request: bad request ID');
      const { refuseStreams } = this.host.faults;
      if (command.method === 'SUBSCRIBE' && refuseStreams !== null)
        return { code: 2, msg: refuseStreams, id: command.id };
      return { result: this.run(client, command), id: command.id };
    } catch (error) {
      if (command !== undefined && !(error instanceof CommandError)) throw error;
      const { code, message } = error instanceof CommandError ? error : new CommandError(3, 'Invalid JSON');
      this.host.violate(`A stream command: ${message}`);
      return { code, msg: message, id: isObject(command) && code < 2 ? command.id : undefined };
    }
  }

  private run(client: Client, { method, params }: JsonObject): unknown {
    if (method === 'LIST_SUBSCRIPTIONS') return [...client.streams];
    if (method === 'SUBSCRIBE') this.subscribe(client, streamNames(params));
    else if (method === 'UNSUBSCRIBE') this.unsubscribe(client, streamNames(params));
    else if (method === 'GET_PROPERTY' || method === 'SET_PROPERTY') {
      const [property, value] = Array.isArray(params) ? (params as unknown[]) : [];
      if (property !== 'combined') throw new CommandError(0, 'Unknown property');
      if (method === 'GET_PROPERTY') return client.combined;
      if (typeof value !== 'boolean') throw new CommandError(1, 'Invalid value type: expected Boolean');
      client.combined = value;
    } else throw new CommandError(2, 'Invalid request: unknown method');
    return null;
  }

  private subscribe(client: Client, names: string[]): void {
    if (new Set([...client.streams, ...names]).size > MAX_STREAMS)
      return this.drop(client, `Asked for more than ${MAX_STREAMS} streams on one connection.`);
    for (const name of names) {
      client.streams.add(name);
      // Binance takes any name, and stays silent.
      if (STREAM_NAME.test(name)) (this.streams.get(name) ?? this.start(name)).listeners.add(client);
      else this.host.violate(`Subscribed to a stream that cannot exist: ${name}`);
    }
  }

  private start(name: string): { listeners: Set<Client> } {
    const listeners = new Set<Client>();
    const stop = this.feed(name, (data) => listeners.forEach((client) => this.push(client, name, data)));
    this.streams.set(name, { listeners, stop });
    return { listeners };
  }

  private unsubscribe(client: Client, names: string[]): void {
    for (const name of names) {
      const stream = this.streams.get(name);
      client.streams.delete(name);
      stream?.listeners.delete(client);
      if (stream?.listeners.size !== 0) continue;
      stream.stop();
      this.streams.delete(name);
    }
  }

  private push({ peer, combined }: Client, stream: string, data: unknown): void {
    peer.send(JSON.stringify(combined ? { stream, data } : data));
  }
}
