import http, { type IncomingHttpHeaders } from 'node:http';
import https from 'node:https';
import { frozenWords, type Clock, type Release } from '../model/clock';
import { messageOf, TickwireError } from '../model/errors';
import type { Trace } from '../model/wire';
import { proxyAgent, requirePrivate, usesTls } from './address';
import { networkError, TransportError } from './errors';
import { USER_AGENT } from './user-agent';

export const MAX_REPLY_BYTES = 16 * 1024 * 1024;
const TIMEOUT_MS = 20_000;
const TRACED_HEADERS = /^(location|retry-after|x-correlation|x-ratelimit-.*)$/;

export interface HttpRequest {
  method: 'GET' | 'POST' | 'PUT' | 'PATCH' | 'DELETE';
  url: string;
  headers?: Readonly<Record<string, string>>;
  body?: string;
  timeoutMs?: number;
  /** Called once the connection stands, right before the request is written. If it throws, nothing is sent. */
  sending?: () => void;
  /** Gives up only while nothing has been written. */
  signal?: AbortSignal;
}

export interface HttpReply {
  status: number;
  headers: IncomingHttpHeaders;
  body: string;
}

/**
 * Resolves for every status and fails with a `TransportError`. It never follows a redirect, which could carry
 * credentials elsewhere, and every call counts as carrying credentials.
 */
export class HttpClient {
  private readonly plain = new http.Agent({ keepAlive: true, timeout: 4000 });
  private readonly secure = new https.Agent({ keepAlive: true, timeout: 4000 });
  private readonly running = new Set<Release>();
  private closed = false;

  constructor(
    private readonly clock: Clock,
    private readonly trace?: Trace,
  ) {}

  async request(request: HttpRequest): Promise<HttpReply> {
    const url = new URL(request.url);
    requirePrivate(url);
    const tunnel = new AbortController();
    const proxy = await proxyAgent(url, tunnel.signal);
    // A pooled socket may die unnoticed, which would leave the outcome of a call that cannot be repeated in doubt.
    const pool = request.sending ? false : usesTls(url) ? this.secure : this.plain;
    const where = `${request.method} ${url.host}${url.pathname}${url.search}`;
    try {
      this.trace?.record('sent', where, request.body);
      const reply = await this.exchange(url, request, proxy ?? pool);
      this.trace?.record('received', where, describeReply(reply));
      return reply;
    } catch (error) {
      this.trace?.record('ended', where, messageOf(error));
      throw error;
    } finally {
      if (proxy) tunnel.abort();
    }
  }

  close(): void {
    this.closed = true;
    for (const abort of this.running) abort();
    this.plain.destroy();
    this.secure.destroy();
  }

  private exchange(url: URL, request: HttpRequest, agent: http.Agent | false): Promise<HttpReply> {
    return new Promise((resolve, reject) => {
      let sent = false;
      const failure = (message: string): TransportError => new TransportError(message, { sent });
      if (this.closed || request.signal?.aborted) return reject(failure('The connection is closed.'));

      const call = open(url, request, agent);
      const finish = (): void => {
        cancelTimer();
        stopListening?.();
        this.running.delete(abort);
        request.signal?.removeEventListener('abort', abortUnsent);
      };
      const fail = (error: unknown): void => {
        finish();
        call.destroy();
        reject(error instanceof TickwireError ? error : networkError(url.host, error, sent));
      };
      const abort = (): void => fail(failure('The connection is closed.'));
      const abortUnsent = (): void => (sent ? undefined : fail(failure(`${url.host} could not be reached in time.`)));
      const timeoutMs = request.timeoutMs ?? TIMEOUT_MS;
      const cancelTimer = this.clock.after(timeoutMs, () =>
        fail(failure(`${url.host} did not answer within ${timeoutMs / 1000} s.`)),
      );
      // The answer to a read would be old. That to a call that cannot be repeated is needed however late it is.
      const stopListening = request.sending
        ? undefined
        : this.clock.freezes?.listen((ms) => fail(failure(frozenWords(ms))));
      this.running.add(abort);
      request.signal?.addEventListener('abort', abortUnsent);

      const write = (): void => {
        if (call.destroyed) return;
        try {
          request.sending?.();
          sent = true;
          call.end(request.body);
        } catch (error) {
          fail(error);
        }
      };
      call.on('error', fail);
      call.on('socket', (socket) => {
        // A tunnel hands over a socket that is connected while its TLS handshake is still running.
        const shaking = 'authorized' in socket && socket.authorized !== true;
        if (shaking) socket.once('secureConnect', write);
        else if (socket.connecting) socket.once('connect', write);
        else write();
      });
      call.on('response', (response) => {
        const chunks: Buffer[] = [];
        let size = 0;
        response.on('error', fail);
        response.on('data', (chunk: Buffer) => {
          size += chunk.length;
          if (size <= MAX_REPLY_BYTES) chunks.push(chunk);
          else fail(failure(`${url.host} sent a reply of more than ${MAX_REPLY_BYTES / 2 ** 20} MiB.`));
        });
        response.on('end', () => {
          this.clock.freezes?.check();
          finish();
          const body = new TextDecoder().decode(Buffer.concat(chunks));
          resolve({ status: response.statusCode ?? 0, headers: response.headers, body });
        });
      });
    });
  }
}

function describeReply({ status, headers, body }: HttpReply): string {
  const shown = Object.entries(headers).filter(([name]) => TRACED_HEADERS.test(name));
  return [`HTTP ${status}`, ...shown.map(([name, value]) => `(${name}: ${String(value)})`), body].join(' ');
}

function open(url: URL, { method, headers }: HttpRequest, agent: http.Agent | false): http.ClientRequest {
  try {
    return (usesTls(url) ? https : http).request(url, {
      method,
      agent,
      headers: { 'User-Agent': USER_AGENT, ...headers },
    });
  } catch {
    throw new TickwireError('config', 'A credential or address holds a character that HTTP does not allow.');
  }
}
