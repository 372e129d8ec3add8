import { setMaxListeners } from 'node:events';
import type { Attempt } from '../../model/broker';
import { sleep } from '../../model/clock';
import { TickwireError, type ErrorDetails } from '../../model/errors';
import { jittered, Retry } from '../../model/retry';
import type { VenueContext } from '../../model/venue';
import { isObject, WireError } from '../../model/wire';
import { retryAfter } from '../../transport/errors';
import { HttpClient, type HttpReply, type HttpRequest } from '../../transport/http';
import { Pacer } from '../../transport/pacer';
import { orderFailure, readErrorBody, readFailure } from './errors';
import type { Body, Signer } from './signing';
import { parseExact, textOf } from './wire';

/** Roxom publishes no limit. */
const READS_PER_SECOND = 20;
const MAX_WAITING_READS = 1000;
const LONGEST_READ_WAIT_MS = 10_000;
const LONGEST_PAUSE_MS = 3_600_000;
/** A reply's `Date` is cut to the second, so the time is taken to be in the middle of it. */
const HALF_SECOND_MS = 500;
const ACCOUNT_WIDE_PATHS = ['/orders', '/orders/cancel-all'];

export type Query = Readonly<Record<string, string>>;

/** Signed calls. They resolve with the reply's `data`, and none is ever repeated. */
export class Rest {
  /** Roxom's clock less our `elapsed`, to about a second, as of the last reply. */
  private clockLead: number | null = null;
  private readonly http: HttpClient;
  private readonly lifetime = new AbortController();
  private readonly reads: Pacer;
  private readonly throttling: Retry;
  private pausedUntil = -Infinity;
  private waitingReads = 0;

  constructor(
    private readonly context: VenueContext,
    private readonly signer: Signer,
  ) {
    this.http = new HttpClient(context.clock, context.trace);
    this.throttling = new Retry(context.clock, jittered(2000, 60_000));
    this.reads = new Pacer(context.clock, READS_PER_SECOND, 1000);
    setMaxListeners(MAX_WAITING_READS, this.lifetime.signal);
  }

  venueTime(): number | null {
    return this.clockLead === null ? null : Math.round(this.clockLead + this.context.clock.elapsed());
  }

  /** For a report with no time of its own. It errs early, or the report would outrank an event that follows it. */
  reportTime(): number {
    const venueTime = this.venueTime();
    return venueTime === null ? this.context.clock.now() : venueTime - HALF_SECOND_MS;
  }

  /** The default unit differs from call to call, so it is always stated. */
  async get(path: string, query: Query = {}): Promise<unknown> {
    this.reads.pause(this.pauseLeft(LONGEST_READ_WAIT_MS));
    if (this.waitingReads >= MAX_WAITING_READS) {
      throw new TickwireError('offline', `${MAX_WAITING_READS} calls to Roxom are waiting already. Query less often.`);
    }
    this.waitingReads++;
    await this.reads.take(this.lifetime.signal).finally(() => this.waitingReads--);
    this.pauseLeft(0);
    const search = new URLSearchParams({ ...query, unit: query.unit ?? 'btc' }).toString();
    return this.dataOf(await this.http.request(this.signed('GET', `${path}?${search}`)), readFailure);
  }

  /** Order calls never queue behind reads. */
  async post(path: string, body: Body | undefined, attempt: Attempt): Promise<unknown> {
    const { clock } = this.context;
    const pause = this.pausedUntil - clock.elapsed();
    if (pause > 0) {
      await sleep(clock, pause, attempt.signal).catch(() => {
        throw new TickwireError('denied', 'Roxom has asked for a pause in calls, so nothing was sent. Try later.');
      });
    }
    const request = { ...this.signed('POST', path, body), signal: attempt.signal, sending: () => attempt.sending() };
    const reply = await this.http.request(request);
    // On a call about one order or position, a 404 more likely means that one.
    const apiUrl = ACCOUNT_WIDE_PATHS.includes(path) ? this.context.addresses.apiUrl : undefined;
    return this.dataOf(reply, (details) => orderFailure(details, apiUrl));
  }

  close(): void {
    this.lifetime.abort();
    this.http.close();
  }

  /** Throws if the pause that Roxom asked for lasts longer than that. */
  private pauseLeft(bearableMs: number): number {
    const { clock } = this.context;
    const left = this.pausedUntil - clock.elapsed();
    if (left > bearableMs + 1) throw readFailure({ httpStatus: 429, retryAt: Math.ceil(clock.now() + left) });
    return left;
  }

  private signed(method: 'GET' | 'POST', path: string, body?: Body): HttpRequest {
    const url = new URL(`${this.context.addresses.apiUrl}${path}`);
    const headers = {
      ...this.signer.headers(method, url.pathname + url.search, body),
      'Content-Type': 'application/json',
    };
    return { method, url: url.href, headers, body: body && JSON.stringify(body) };
  }

  private dataOf({ status, headers, body }: HttpReply, failure: typeof readFailure): unknown {
    const succeeded = status >= 200 && status < 300;
    const reply = succeeded ? parseExact(body) : parseIfJson(body);
    if (succeeded && !(isObject(reply) && reply.error)) {
      if (!isObject(reply) || (reply.data ?? null) === null) throw new WireError('a reply has no data');
      this.throttling.reset();
      const date = Date.parse(headers.date ?? '');
      if (!Number.isNaN(date)) this.clockLead = date + HALF_SECOND_MS - this.context.clock.elapsed();
      return reply.data;
    }
    const { code, words } = readErrorBody(reply);
    const details: ErrorDetails = {
      venueCode: this.signer.quote(code ?? String(status)),
      venueMessage: this.signer.quote(words),
    };
    if (isObject(reply) && isObject(reply.data) && textOf(reply.data.orderId)) details.orderId = reply.data.orderId;
    if (status === 429) details.retryAt = this.pause(headers['retry-after']);
    throw failure({ ...details, httpStatus: status });
  }

  private pause(header: string | undefined): number {
    const { clock, notify } = this.context;
    const asked = retryAfter(header, clock.now());
    const wanted = asked === undefined ? this.throttling.failed() : asked - clock.now();
    const ms = Math.ceil(Math.min(LONGEST_PAUSE_MS, Math.max(1000, wanted)));
    this.pausedUntil = Math.max(this.pausedUntil, clock.elapsed() + ms);
    if (ms <= LONGEST_READ_WAIT_MS) this.reads.pause(ms);
    const retryAt = clock.now() + ms;
    notify('rate-limited', `Roxom asks for fewer calls. They pause for ${Math.ceil(ms / 1000)} s.`, {
      detail: { retryAt },
    });
    return retryAt;
  }
}

function parseIfJson(body: string): unknown {
  try {
    return parseExact(body);
  } catch {
    return body;
  }
}
