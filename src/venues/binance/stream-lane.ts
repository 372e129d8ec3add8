import { ByteTable } from '../../market/byte-table';
import { toTickwireError } from '../../model/errors';
import type { VenueContext } from '../../model/venue';
import { asObject, isObject, parseJson, type JsonObject } from '../../model/wire';
import { Calls } from '../../transport/calls';
import { Pacer } from '../../transport/pacer';
import type { Socket } from '../../transport/socket';
import { SupervisedSocket } from '../../transport/supervisor';
import { MAX_SOCKET_AGE_MS } from './api';
import { takeConnection } from './dialling';
import { judgeRefusedUpgrade, subscriptionRefused } from './errors';
import { frameData } from './market-mappers';
import { readRefusal } from './wire';

export const STREAMS_PER_SOCKET = 1024;
/** A command of over 4,088 bytes gets no answer. This leaves room for its method and id. */
const NAME_BYTES_PER_COMMAND = 3900;
/** Binance allows five messages a second, and a ping and a pong can fall into any second. */
const COMMANDS_PER_WINDOW = 3;
const WINDOW_MS = 1100;
const ANSWER_MS = 10_000;
const OVERLAP_MS = 1000;
const MAX_OVERLAP_FRAMES = 100_000;
const PREFIX = '{"stream":"';

export interface StreamHandler {
  /** One whole combined frame, unparsed. It may throw. */
  frame(text: string): void;
  /** Takes the place of `frame` for a handler that may never read it. */
  bytes?(frame: Buffer, receivedAt: number): void;
  /** Frames flow from now on, and some may have been missed. */
  started(): void;
  stopped(): void;
  /** A frame could not be read. */
  spoiled?(): void;
}

interface Entry {
  handler: StreamHandler;
  last: string | Buffer | undefined;
  /** After a change of socket: the position up to which the old one had delivered. */
  delivered: number | undefined;
}

interface Wire {
  socket: Socket;
  calls: Calls<void>;
  pacer: Pacer;
  subscribed: Set<string>;
  syncing: Promise<void> | undefined;
  /** A replacement's frames wait here until the old socket has ended, so that neither gap nor repeat can arise. */
  early: string[];
}

/** The update id, trade id or event time, whichever the stream has. */
function positionOf(frame: string): number {
  const { u, t, E } = frameData(frame);
  return Number(u ?? t ?? E);
}

/** As many of the names as one command can carry. */
function firstCommandOf(names: string[]): string[] {
  let bytes = 0;
  const firstLeftOut = names.findIndex((name) => {
    bytes += Buffer.byteLength(`${JSON.stringify(name)},`);
    return bytes > NAME_BYTES_PER_COMMAND;
  });
  return firstLeftOut === -1 ? names : names.slice(0, Math.max(1, firstLeftOut));
}

/** One market stream socket and its share of the streams. */
export class StreamLane {
  private readonly entries = new Map<string, Entry>();
  /** The entries whose handlers take bytes. */
  private readonly undecoded = new ByteTable<Entry>(PREFIX);
  private readonly wires = new Map<Socket, Wire>();
  private readonly supervised: SupervisedSocket;
  /** The socket whose frames are passed on. */
  private primary: Socket | undefined;

  constructor(private readonly context: VenueContext) {
    const url = `${context.addresses.streamUrl?.replace(/\/(ws|stream)$/, '')}/stream`;
    this.supervised = new SupervisedSocket(
      {
        request: () => {
          takeConnection(url, 'read', context);
          return { url };
        },
        opened: (socket) => this.opened(socket),
        message: (data, socket) => this.receive(data, socket),
        controlFrameSent: (socket) => this.wires.get(socket)?.pacer.spend(),
        ended: (socket, _cause, replaced) => this.ended(socket, replaced),
        judge: judgeRefusedUpgrade,
        maxAgeMs: MAX_SOCKET_AGE_MS,
        overlapMs: OVERLAP_MS,
      },
      context.link('streams'),
      context.clock,
      context.trace,
    );
  }

  get size(): number {
    return this.entries.size;
  }

  add(name: string, handler: StreamHandler): void {
    const entry: Entry = { handler, last: undefined, delivered: undefined };
    this.entries.set(name, entry);
    if (handler.bytes) this.undecoded.set(name, entry);
    if (this.primary && this.wires.get(this.primary)?.subscribed.has(name)) queueMicrotask(() => this.start([name]));
    this.syncAll();
  }

  remove(name: string): void {
    this.entries.delete(name);
    this.undecoded.delete(name);
    this.syncAll();
  }

  close(): Promise<void> {
    this.entries.clear();
    return this.supervised.close();
  }

  private opened(socket: Socket): Promise<void> {
    const { clock } = this.context;
    const pacer = new Pacer(clock, COMMANDS_PER_WINDOW, WINDOW_MS);
    const wire = {
      socket,
      calls: new Calls<void>(socket, clock),
      pacer,
      subscribed: new Set<string>(),
      syncing: undefined,
      early: [],
    };
    this.wires.set(socket, wire);
    this.primary ??= socket;
    return this.sync(wire);
  }

  private ended(socket: Socket, replaced: boolean): void {
    this.wires.delete(socket);
    if (socket !== this.primary) return;
    const [next] = this.wires.values();
    this.primary = next?.socket;
    for (const entry of this.entries.values()) {
      this.guarded(
        entry,
        () => (entry.delivered = next && entry.last !== undefined ? positionOf(entry.last.toString()) : undefined),
      );
      if (!replaced) entry.handler.stopped();
    }
    if (!next) return;
    this.start([...next.subscribed].filter((name) => !replaced || this.entries.get(name)?.last === undefined));
    for (const frame of next.early.splice(0)) this.route(frame, next.socket);
  }

  private syncAll(): void {
    for (const wire of this.wires.values())
      this.sync(wire).catch((error: unknown) => wire.socket.drop(toTickwireError(error)));
  }

  private sync(wire: Wire): Promise<void> {
    const run = async (): Promise<void> => {
      // Changes that come in one turn share their commands.
      await new Promise(setImmediate);
      while (this.nextCommand(wire)) {
        await wire.pacer.take(wire.socket.signal);
        const command = this.nextCommand(wire);
        if (command) await this.send(wire, ...command);
      }
      wire.syncing = undefined;
    };
    return (wire.syncing ??= run());
  }

  /** Unsubscribing comes first, to stay within the socket's limit. */
  private nextCommand({ subscribed }: Wire): [method: string, names: string[]] | undefined {
    const unwanted = [...subscribed].filter((name) => !this.entries.has(name));
    const missing = [...this.entries.keys()].filter((name) => !subscribed.has(name));
    if (unwanted.length > 0) return ['UNSUBSCRIBE', firstCommandOf(unwanted)];
    return missing.length > 0 ? ['SUBSCRIBE', firstCommandOf(missing)] : undefined;
  }

  private async send({ socket, calls, subscribed }: Wire, method: string, params: string[]): Promise<void> {
    if (method === 'UNSUBSCRIBE') for (const name of params) subscribed.delete(name);
    await calls.send((id) => JSON.stringify({ method, params, id }), ANSWER_MS);
    if (method === 'UNSUBSCRIBE') return;
    for (const name of params) subscribed.add(name);
    if (socket === this.primary) this.start(params);
  }

  private start(names: readonly string[]): void {
    for (const name of names) this.entries.get(name)?.handler.started();
  }

  private receive(frame: Buffer, socket: Socket): void {
    if (socket !== this.primary) return this.keepEarly(frame.toString(), socket);
    const entry = this.undecoded.find(frame);
    if (!entry || entry.delivered !== undefined) return this.route(frame.toString(), socket);
    entry.last = frame;
    try {
      entry.handler.bytes?.(frame, socket.receivedAt);
    } catch (error) {
      this.spoiled(entry, error);
    }
  }

  private keepEarly(frame: string, socket: Socket): void {
    const early = this.wires.get(socket)?.early;
    if (!frame.startsWith(PREFIX)) this.readOther(frame, socket, (whole) => early?.push(whole));
    else if (early && early.push(frame) === MAX_OVERLAP_FRAMES) void this.primary?.close();
  }

  private route(frame: string, socket: Socket): void {
    const entry = frame.startsWith(PREFIX)
      ? this.entries.get(frame.slice(PREFIX.length, frame.indexOf('"', PREFIX.length)))
      : undefined;
    if (entry) this.deliver(entry, frame);
    else
      this.readOther(
        frame,
        socket,
        (whole, name) => this.entries.has(name) && this.deliver(this.entries.get(name) as Entry, whole),
      );
  }

  private deliver(entry: Entry, frame: string): void {
    try {
      if (entry.delivered !== undefined) {
        const position = positionOf(frame);
        // Two candles can share an event time.
        if (position < entry.delivered || frame === entry.last?.toString()) return;
        if (position > entry.delivered) entry.delivered = undefined;
        else if (!frame.includes('"kline"')) return;
      }
      entry.last = frame;
      entry.handler.frame(frame);
    } catch (error) {
      this.spoiled(entry, error);
    }
  }

  private guarded(entry: Entry, work: () => unknown): void {
    try {
      work();
    } catch (error) {
      this.spoiled(entry, error);
    }
  }

  private spoiled(entry: Entry, error: unknown): void {
    this.context.notify('notice', toTickwireError(error).message);
    entry.handler.spoiled?.();
  }

  /** Answers to commands, notices, and stream frames that are not written in the usual way. */
  private readOther(text: string, socket: Socket, stream: (frame: string, name: string) => unknown): void {
    let frame: JsonObject;
    try {
      frame = asObject(parseJson(text), 'a frame');
    } catch (error) {
      return this.context.notify('notice', toTickwireError(error).message);
    }
    const refusal = isObject(frame.error) ? frame.error : frame;
    if ((isObject(frame.data) ? frame.data : frame).e === 'serverShutdown') {
      if (socket === this.supervised.current) this.supervised.replace();
    } else if (typeof frame.stream === 'string')
      stream(JSON.stringify({ stream: frame.stream, data: frame.data }), frame.stream);
    else if (typeof refusal.code === 'number') throw subscriptionRefused(readRefusal(refusal, 'a refusal'));
    else if (typeof frame.id === 'number') this.wires.get(socket)?.calls.answer(frame.id);
  }
}
