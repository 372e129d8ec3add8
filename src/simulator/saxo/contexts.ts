import type { Clock, Release } from '../../model/clock';
import type { Bearer, Identity } from '../identity';
import type { Peer, Upgrade } from '../server';

export const STREAM_PATH = '/sim/oapi/streaming/ws';
export const CONTEXT_ID = /^[\w-]{1,50}$/;
const MOST_SOCKETS = 4;
const BUFFERED_MESSAGES = 50;
const DROPPED_CONTEXT_MS = 60_000;

export function envelope(id: bigint, referenceId: string, payload: unknown): Buffer {
  const binary = Buffer.isBuffer(payload);
  const bytes = binary ? payload : Buffer.from(JSON.stringify(payload));
  const head = Buffer.alloc(16 + referenceId.length);
  head.writeBigUInt64LE(id);
  head[10] = head.write(referenceId, 11, 'ascii');
  head[11 + referenceId.length] = binary ? 1 : 0;
  head.writeUInt32LE(bytes.length, 12 + referenceId.length);
  return Buffer.concat([head, bytes]);
}

export interface StreamSwitches {
  /** Control messages are bare objects, as the guide prints them. */
  controlAsObject: boolean;
  /** Each message is split over continuation frames. */
  fragments: boolean;
  firstMessageId: bigint;
}

/** One context id: its socket, if it has one, and the messages that a resumed socket can still get. */
export class StreamContext {
  peer: Peer | undefined;
  cancelTimer: Release | undefined;
  private nextId: bigint;
  private buffer: { id: bigint; bytes: Buffer }[] = [];
  private unsent: Buffer[] = [];

  constructor(
    readonly id: string,
    readonly loginId: string,
    private readonly switches: StreamSwitches,
  ) {
    this.nextId = switches.firstMessageId;
  }

  /** Envelopes of one turn share a WebSocket message. */
  send(referenceId: string, payload: unknown): void {
    const message = { id: this.nextId, bytes: envelope(this.nextId, referenceId, payload) };
    this.nextId = BigInt.asUintN(64, this.nextId + 1n);
    if (this.buffer.push(message) > BUFFERED_MESSAGES) this.buffer.shift();
    if (this.peer && this.unsent.push(message.bytes) === 1) queueMicrotask(() => this.flush());
  }

  control(referenceId: string, fields: object = {}): void {
    const message = { ReferenceId: referenceId, ...fields };
    this.send(referenceId, this.switches.controlAsObject ? message : [message]);
  }

  attach(peer: Peer, after: string | undefined): void {
    const index = this.buffer.findIndex(({ id }) => String(id) === after);
    const lost = after !== undefined && index < 0;
    this.peer = peer;
    this.unsent = lost ? [] : this.buffer.slice(index + 1).map(({ bytes }) => bytes);
    this.flush();
    if (lost) this.control('_resetsubscriptions', { TargetReferenceIds: [] });
  }

  private flush(): void {
    const message = Buffer.concat(this.unsent.splice(0));
    const cut = this.switches.fragments ? Math.floor(message.length / 2) : 0;
    if (cut > 0) this.peer?.send(message.subarray(0, cut), { binary: true, fin: false });
    if (message.length > 0) this.peer?.send(message.subarray(cut), { binary: true });
  }
}

/** The streaming side: handshakes, token lifetimes and what becomes of a context when its socket ends. */
export class Contexts {
  readonly all = new Map<string, StreamContext>();
  /** The query of each handshake that was accepted. */
  readonly handshakes: Record<string, string>[] = [];
  authorizations = 0;
  onEnded: (context: StreamContext) => void = () => undefined;

  constructor(
    private readonly identity: Identity,
    private readonly clock: Clock,
    private readonly switches: StreamSwitches,
    private readonly violate: (rule: string) => void,
  ) {}

  /** A subscription may come before its socket. */
  obtain(id: string, { login }: Bearer): StreamContext {
    const known = this.all.get(id.toLowerCase());
    if (known) return known;
    const context = new StreamContext(id, login.id, this.switches);
    this.all.set(id.toLowerCase(), context);
    this.endIn(context, DROPPED_CONTEXT_MS);
    return context;
  }

  upgrade(upgrade: Upgrade): void {
    const query = Object.fromEntries([...upgrade.url.searchParams].map(([name, value]) => [name.toLowerCase(), value]));
    const { contextid: id = '', messageid } = query;
    const bearer = this.identity.check(upgrade.headers.authorization ?? query.authorization);
    if (upgrade.url.pathname !== `${STREAM_PATH}/connect`) return upgrade.refuse(404);
    if (!bearer) return upgrade.refuse(401);
    if (!CONTEXT_ID.test(id)) {
      this.violate('The context id is malformed.');
      return upgrade.refuse(400);
    }
    if (this.all.get(id.toLowerCase())?.peer) return upgrade.refuse(409);
    if (
      [...this.all.values()].filter(({ peer, loginId }) => peer && loginId === bearer.login.id).length >= MOST_SOCKETS
    )
      return upgrade.refuse(429);
    if (this.handshakes.push(query) > 1000) this.handshakes.shift();
    upgrade.accept((peer) => {
      const context = this.obtain(id, bearer);
      context.attach(peer, messageid);
      this.authorize(id, bearer);
      peer.onMessage(() => this.violate('Sent a message on the socket.'));
      peer.socket.on('close', (code) => {
        context.peer = undefined;
        if (code === 1006 && this.all.size > 0) this.endIn(context, DROPPED_CONTEXT_MS);
        else this.end(context);
      });
    });
  }

  /** The socket is closed when the last token that it was told of expires. */
  authorize(id: string, { remainingMs }: Bearer): void {
    const context = this.all.get(id.toLowerCase());
    if (!context?.peer) return;
    context.cancelTimer?.();
    context.cancelTimer = this.clock.after(remainingMs, () => context.peer?.socket.close(1002));
  }

  close(): void {
    for (const context of this.all.values()) this.end(context);
  }

  private endIn(context: StreamContext, ms: number): void {
    context.cancelTimer?.();
    context.cancelTimer = this.clock.after(ms, () => this.end(context));
  }

  private end(context: StreamContext): void {
    context.cancelTimer?.();
    this.all.delete(context.id.toLowerCase());
    this.onEnded(context);
  }
}
