import { setMaxListeners } from 'node:events';
import type { IncomingMessage } from 'node:http';
import WebSocket from 'ws';
import { every, frozenWords, type Clock, type Release } from '../model/clock';
import { excerpt, TickwireError, toTickwireError } from '../model/errors';
import type { Trace } from '../model/wire';
import { proxyAgent, requirePrivate } from './address';
import { networkError, retryAfter, TransportError, type TransportFacts } from './errors';
import { USER_AGENT } from './user-agent';

export const MAX_FRAME_BYTES = 16 * 1024 * 1024;
const HANDSHAKE_MS = 15_000;
const CLOSE_MS = 1000;

export interface SocketRequest {
  url: string;
  /** Headers count as credentials: they need TLS or loopback. */
  headers?: Readonly<Record<string, string>>;
  protocol?: string;
  deflate?: boolean;
  maxFrameBytes?: number;
  /** 20 s by default. The socket is dropped when two pings in a row bring nothing at all. */
  pingEveryMs?: number;
}

export interface SocketHandlers {
  /** One whole message. If it throws, the socket is dropped, so that state is rebuilt rather than wrong. */
  message(data: Buffer, socket: Socket, binary: boolean): void;
  /** A ping or pong of ours went out, for venues that count them. */
  controlFrameSent?(socket: Socket): void;
}

/** One WebSocket from dialling to its end. It can be closed at any moment. */
export class Socket {
  /** Resolves with false if the socket ended first. */
  readonly opened: Promise<boolean>;
  /** Resolves with the cause once nothing is left of it. Never rejects. */
  readonly ended: Promise<TickwireError>;
  /** Epoch ms of the latest read. One read can bring hundreds of messages, which so share one look at the clock. */
  receivedAt = 0;
  private readonly lifetime = new AbortController();
  private readonly url: URL;
  /** Its name in the trace. */
  private readonly where: string;
  private webSocket: WebSocket | undefined;
  private cause: TickwireError | undefined;
  private heard = true;
  private cancelTimer: Release;
  private readonly stopListening: Release | undefined;
  private settleOpened!: (open: boolean) => void;
  private settleEnded!: (cause: TickwireError) => void;

  constructor(
    private readonly request: SocketRequest,
    private readonly handlers: SocketHandlers,
    private readonly clock: Clock,
    private readonly trace?: Trace,
  ) {
    this.url = new URL(request.url);
    this.where = this.url.host + this.url.pathname;
    trace?.record('dialling', this.where, this.url.search);
    // Each request that waits for its turn listens to it.
    setMaxListeners(0, this.signal);
    if (request.headers) requirePrivate(this.url);
    this.opened = new Promise((resolve) => (this.settleOpened = resolve));
    this.ended = new Promise((resolve) => (this.settleEnded = resolve));
    this.cancelTimer = clock.after(HANDSHAKE_MS, () =>
      this.fail(`${this.url.host} did not finish the handshake within ${HANDSHAKE_MS / 1000} s.`),
    );
    this.stopListening = clock.freezes?.listen((ms) => this.abandonBacklog(ms));
    this.dial().catch((error: unknown) => this.drop(toTickwireError(error, 'config')));
  }

  get isOpen(): boolean {
    return this.cause === undefined && this.webSocket?.readyState === WebSocket.OPEN;
  }

  /** Aborts when the socket has ended. */
  get signal(): AbortSignal {
    return this.lifetime.signal;
  }

  /** Throws rather than lose a message in silence. */
  send(text: string): void {
    if (!this.isOpen) throw new TransportError(`The connection to ${this.url.host} is down.`, { sent: false });
    this.trace?.record('sent', this.where, text);
    this.webSocket?.send(text);
  }

  /** Ends it at once, with no close frame. */
  drop(cause: TickwireError): void {
    this.cause ??= cause;
    if (this.webSocket) this.webSocket.terminate();
    else this.finish(this.cause);
  }

  /** Says goodbye, and drops the socket if the answer is slow. */
  async close(): Promise<void> {
    const cause = new TransportError('The connection is closed.', { sent: true });
    if (this.isOpen) {
      this.cause = cause;
      this.cancelTimer();
      // Real time: closing must also finish under a test clock that stands still.
      const timer = setTimeout(() => this.drop(cause), CLOSE_MS);
      this.cancelTimer = () => clearTimeout(timer);
      this.webSocket?.close(1000);
    } else this.drop(cause);
    await this.ended;
  }

  private async dial(): Promise<void> {
    const { headers, protocol, deflate = false, maxFrameBytes = MAX_FRAME_BYTES } = this.request;
    const agent = await proxyAgent(this.url, this.signal);
    if (this.cause) return;
    const webSocket = new WebSocket(this.url, protocol, {
      agent,
      headers: { 'User-Agent': USER_AGENT, ...headers },
      perMessageDeflate: deflate,
      maxPayload: maxFrameBytes,
      // Bad bytes become replacement characters, which no reader takes for a number.
      skipUTF8Validation: true,
    });
    this.webSocket = webSocket;
    webSocket.on('upgrade', ({ socket }) =>
      webSocket.once('open', () => socket.prependListener('data', () => (this.receivedAt = this.clock.now()))),
    );
    webSocket.on('open', () => this.watch());
    webSocket.on('message', (data: Buffer, binary) => this.receive(data, binary));
    webSocket.on('pong', () => (this.heard = true));
    webSocket.on('ping', () => {
      this.heard = true;
      this.handlers.controlFrameSent?.(this);
    });
    webSocket.on('unexpected-response', (_request, response) => this.refused(response));
    webSocket.on('error', (error) =>
      this.drop(error instanceof TickwireError ? error : networkError(this.url.host, error, true)),
    );
    webSocket.on('close', (closeCode, reason) => {
      const words = reason.length > 0 ? `${closeCode}, ${excerpt(reason.toString())}` : closeCode;
      const message = `${this.url.host} closed the connection (${words}).`;
      this.finish(this.cause ?? new TransportError(message, { sent: true, closeCode }));
    });
  }

  private receive(data: Buffer, binary: boolean): void {
    this.clock.freezes?.check();
    if (this.cause) return;
    this.heard = true;
    try {
      this.trace?.record('received', this.where, data);
      this.handlers.message(data, this, binary);
    } catch (error) {
      this.drop(toTickwireError(error));
    }
  }

  /** Frames may not say how old they are, so none that waits is read. Its owner catches up as after any outage. */
  private abandonBacklog(frozenMs: number): void {
    const cause = this.cause ?? new TransportError(frozenWords(frozenMs), { sent: true });
    this.drop(cause);
    this.finish(cause);
  }

  private refused({ statusCode = 0, statusMessage = '', headers }: IncomingMessage): void {
    const status = excerpt(`${statusCode} ${statusMessage}`, 60);
    this.fail(`${this.url.host} refused the connection with HTTP ${status}.`, {
      httpStatus: statusCode,
      retryAt: retryAfter(headers['retry-after'], this.clock.now()),
    });
  }

  /** Counts silent rounds rather than time, so a short stall or a clock jump does not look like a dead link. */
  private watch(): void {
    const { pingEveryMs = 20_000 } = this.request;
    let silentRounds = 0;
    this.cancelTimer();
    this.cancelTimer = every(this.clock, pingEveryMs, () => {
      silentRounds = this.heard ? 0 : silentRounds + 1;
      this.heard = false;
      if (silentRounds >= 2) return this.fail(`${this.url.host} has been silent for ${pingEveryMs / 500} s.`);
      this.webSocket?.ping();
      this.handlers.controlFrameSent?.(this);
    });
    this.trace?.record('opened', this.where);
    this.settleOpened(true);
  }

  private fail(message: string, facts: Partial<TransportFacts> = {}): void {
    this.drop(new TransportError(message, { sent: true, ...facts }));
  }

  private finish(cause: TickwireError): void {
    if (!this.signal.aborted) this.trace?.record('ended', this.where, cause.message);
    this.cause = cause;
    this.cancelTimer();
    this.stopListening?.();
    this.lifetime.abort();
    this.settleOpened(false);
    this.settleEnded(cause);
  }
}
