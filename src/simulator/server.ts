import { once } from 'node:events';
import {
  createServer,
  STATUS_CODES,
  type IncomingHttpHeaders,
  type IncomingMessage,
  type ServerResponse,
} from 'node:http';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { WebSocketServer, type WebSocket } from 'ws';
import type { Faults } from './faults';
import { Holdback } from './holdback';

const MAX_REQUEST_BYTES = 1024 * 1024;

export interface Incoming {
  method: string;
  /** Path and query exactly as sent. */
  target: string;
  url: URL;
  headers: IncomingHttpHeaders;
}

export interface HttpCall extends Incoming {
  body: string;
  /** Text is sent as it is, anything else as JSON. */
  reply(status: number, body?: unknown, headers?: Record<string, string>): void;
  breakConnection(): void;
}

export interface Upgrade extends Incoming {
  refuse(status: number, body?: string): void;
  /** The first subprotocol that the client offers is taken. */
  accept(opened: (peer: Peer) => void): void;
}

/** One client socket. Send through it, so that the `silent` fault holds. */
export class Peer {
  constructor(
    readonly socket: WebSocket,
    readonly url: URL,
    private readonly faults: Faults,
    private readonly holdback: Holdback,
  ) {
    socket.on('error', () => socket.terminate());
    socket.on('ping', (data) => (faults.silent ? undefined : socket.pong(data)));
  }

  send(data: string | Buffer, options: { binary?: boolean; fin?: boolean } = {}): void {
    this.holdback.pass(() => {
      if (!this.faults.silent && this.socket.readyState === this.socket.OPEN) this.socket.send(data, options);
    });
  }

  ping(payload?: string): void {
    if (!this.faults.silent) this.socket.ping(payload);
  }

  /** A handler that throws ends this socket, not the process that hosts the simulator. */
  onMessage(handle: (text: string, binary: boolean) => void): void {
    this.socket.on('message', (data: Buffer, binary) => {
      try {
        if (!this.faults.silent) handle(data.toString(), binary);
      } catch (error) {
        this.socket.close(1011, Buffer.from(String(error)).subarray(0, 100));
      }
    });
  }
}

/** HTTP and WebSocket on one loopback port. A front sets the two handlers. */
export class LoopbackServer {
  readonly peers = new Set<Peer>();
  readonly holdback = new Holdback();
  /** Upgrade requests so far, refused ones included. */
  upgradeCount = 0;
  onRequest: (call: HttpCall) => void | Promise<void> = (call) => call.reply(404);
  onUpgrade: (upgrade: Upgrade) => void = (upgrade) => upgrade.refuse(404);
  private readonly http = createServer();
  private readonly webSockets: WebSocketServer;
  private readonly connections = new Set<Socket>();
  private host = '';

  constructor(
    private readonly faults: Faults,
    deflate = false,
  ) {
    const options = { noServer: true, autoPong: false, maxPayload: MAX_REQUEST_BYTES, perMessageDeflate: deflate };
    this.webSockets = new WebSocketServer(options);
    this.http.on('connection', (socket) => {
      this.connections.add(socket);
      socket.on('error', () => socket.destroy()).on('close', () => this.connections.delete(socket));
    });
    this.http.on('request', (request, response) => {
      this.serve(request, response).catch((error: unknown) => {
        if (!response.headersSent) response.writeHead(500).end(String(error));
      });
    });
    this.http.on('upgrade', (request, socket, head) => {
      try {
        this.upgrade(request, socket, head);
      } catch {
        socket.destroy();
      }
    });
  }

  get httpUrl(): string {
    return `http://${this.host}`;
  }

  get socketUrl(): string {
    return `ws://${this.host}`;
  }

  async listen(port: number): Promise<void> {
    await once(this.http.listen(port, '127.0.0.1'), 'listening');
    this.host = `127.0.0.1:${(this.http.address() as AddressInfo).port}`;
  }

  /** Ends every WebSocket with no close frame. */
  dropSockets(): void {
    for (const peer of this.peers) peer.socket.terminate();
  }

  /** Sends any bytes to every client. */
  broadcast(data: string | Buffer): void {
    for (const peer of this.peers) peer.send(data);
  }

  async close(): Promise<void> {
    const closing = [this.http, ...[...this.peers].map(({ socket }) => socket)].map(
      (emitter) => new Promise((resolve) => emitter.once('close', resolve)),
    );
    this.http.close();
    this.dropSockets();
    for (const socket of this.connections) socket.destroy();
    await Promise.all(closing);
  }

  private describe({ method = 'GET', url: target = '/', headers }: IncomingMessage): Incoming {
    return { method, target, url: new URL(target, this.httpUrl), headers };
  }

  private async serve(request: IncomingMessage, response: ServerResponse): Promise<void> {
    let body = '';
    for await (const chunk of request.setEncoding('utf8')) {
      body += chunk as string;
      if (body.length > MAX_REQUEST_BYTES) throw new Error('The request is too large.');
    }
    const incoming = this.describe(request);
    const reply: HttpCall['reply'] = (status, content = '', headers = {}) => {
      if (response.headersSent || this.faults.silent) return;
      const text = typeof content === 'string' ? content : JSON.stringify(content);
      response.writeHead(status, { 'Content-Type': 'application/json', ...headers });
      const sent = this.faults.rewriteReply?.(text, incoming.url.pathname) ?? text;
      this.holdback.pass(() => response.end(sent));
    };
    if (this.faults.refuseWith !== null) reply(this.faults.refuseWith);
    else if (!this.faults.silent) {
      await this.onRequest({ ...incoming, body, reply, breakConnection: () => request.socket.destroy() });
    }
  }

  private upgrade(request: IncomingMessage, socket: Duplex, head: Buffer): void {
    this.upgradeCount++;
    const incoming = this.describe(request);
    const refuse: Upgrade['refuse'] = (status, body = '') => {
      const length = Buffer.byteLength(body);
      socket.end(`HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\nContent-Length: ${length}\r\n\r\n${body}`, () =>
        socket.destroy(),
      );
    };
    const accept: Upgrade['accept'] = (opened) =>
      this.webSockets.handleUpgrade(request, socket, head, (webSocket) => {
        const peer = new Peer(webSocket, incoming.url, this.faults, this.holdback);
        this.peers.add(peer);
        webSocket.on('close', () => this.peers.delete(peer));
        opened(peer);
      });
    if (this.faults.refuseWith !== null) refuse(this.faults.refuseWith);
    else if (this.faults.silent) socket.resume().on('end', () => socket.destroy());
    else this.onUpgrade({ ...incoming, refuse, accept });
  }
}
