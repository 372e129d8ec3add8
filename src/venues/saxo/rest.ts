import type { Attempt } from '../../model/broker';
import { sleep } from '../../model/clock';
import { TickwireError } from '../../model/errors';
import { requireTokens, type VenueContext } from '../../model/venue';
import { isObject, parseJson, WireError, type JsonObject } from '../../model/wire';
import { HttpClient, type HttpReply, type HttpRequest } from '../../transport/http';
import { Pacer } from '../../transport/pacer';
import { answerError, type Answer } from './errors';
import { VenueClock } from './venue-clock';
import { rowsOf } from './wire';

/** Of Saxo's 120 a minute for each service group, so that orders have room. */
const READS_A_MINUTE = 100;
/** Work in bulk leaves the rest to single reads, such as an order's. In `trade` it also leaves an order a second. */
const BACKGROUND_READS_A_MINUTE = 80;
const BACKGROUND_PRICE_READS_A_MINUTE = 60;
const MINUTE_MS = 61_000;
const HISTORY_READS_A_MINUTE = 10;
export const ORDER_GAP_MS = 1100;
const LONGEST_PAUSE_S = 3600;
const MAX_PAGES = 200;

export type Query = Readonly<Record<string, string | number | undefined>>;

export interface Call {
  method?: HttpRequest['method'];
  /** Below the REST base, or a whole address that has been checked. */
  path: string;
  /** A function is called only when the call's turn has come. */
  query?: Query | (() => Query);
  body?: unknown;
  /** One of many, for which no order is waiting. */
  background?: boolean;
}

/** With no `signal`, the call waits for its turn as long as the session lasts. */
export type CallHold = Pick<Attempt, 'sending'> & Partial<Pick<Attempt, 'signal'>>;

/** By gateway, in elapsed time. Saxo counts orders by login, and that outlasts a deploy. */
const lastOrderAt = new Map<string, number>();

const serviceGroup = (path: string): string => /\/([a-z]+)\/v\d\//.exec(path)?.[1] ?? 'other';

/** Saxo's gateway: bearer tokens, its rate limits and its paging. */
export class Rest {
  readonly time: VenueClock;
  private readonly base: string;
  private readonly http: HttpClient;
  private readonly groups = new Map<string, Pacer>();
  private readonly backgrounds = new Map<string, Pacer>();
  private readonly orderPacer: Pacer;
  private orderQueue: Promise<unknown> = Promise.resolve();
  private cancelsWaiting = 0;

  constructor(private readonly context: VenueContext) {
    this.base = context.addresses.apiUrl ?? '';
    this.time = new VenueClock(context.clock);
    this.http = new HttpClient(context.clock, context.trace);
    this.orderPacer = new Pacer(context.clock, 1, ORDER_GAP_MS);
    const sinceLastOrder = context.clock.elapsed() - (lastOrderAt.get(this.base) ?? -Infinity);
    if (sinceLastOrder >= 0) this.orderPacer.pause(ORDER_GAP_MS - sinceLastOrder);
  }

  /** Fails for any status but 2xx. It is repeated once with a new token after a 401, and after a short 429. */
  async call(call: Call): Promise<Answer> {
    const tokens = requireTokens(this.context);
    const pacer = this.pacerOf(call.path);
    await tokens.current();
    if (call.background) await this.backgroundOf(call.path).take(this.context.signal);
    await pacer.take(this.context.signal);
    const fixed = { ...call, query: typeof call.query === 'function' ? call.query() : call.query };
    const token = await tokens.current();
    let answer = await this.send(fixed, token);
    if (answer.status === 401 || (answer.status === 429 && pacer.wait() <= 5000)) {
      const next = answer.status === 401 ? await tokens.refused(token) : token;
      await pacer.take(this.context.signal);
      answer = await this.send(fixed, next);
    }
    if (answer.status < 200 || answer.status >= 300) throw answerError(answer, false);
    return answer;
  }

  async get(path: string, query?: Call['query'], background = false): Promise<unknown> {
    return (await this.call({ path, query, background })).body;
  }

  async list(path: string, query?: Call['query'], background = false): Promise<JsonObject[]> {
    return (await this.pages(await this.get(path, query, background), MAX_PAGES, background)) ?? this.tooLong();
  }

  /** All rows from that first page on; null if there are more than `most` pages. */
  async pages(first: unknown, most = MAX_PAGES, background = false): Promise<JsonObject[] | null> {
    const rows: JsonObject[] = [];
    let page = first;
    for (let count = 1; ; count++) {
      if (isObject(page) && page.Data === undefined && page.__count !== 0) throw new WireError('a list has no Data');
      const more = rowsOf(page);
      for (const row of more) rows.push(row);
      if (!isObject(page) || typeof page.__next !== 'string' || more.length === 0) return rows;
      if (count >= most) return null;
      const next = this.onGateway(page.__next);
      if (!next) throw new WireError('the next page is on another host, which is not followed');
      page = await this.get(next, undefined, background);
    }
  }

  /** The token goes to the gateway alone, whatever address a reply names. */
  onGateway(address: string): string | undefined {
    const url = URL.canParse(address, `${this.base}/`) ? new URL(address, `${this.base}/`) : undefined;
    return url?.origin === new URL(this.base).origin && !url.username ? url.href : undefined;
  }

  isFree(path: string, background = false): boolean {
    return this.pacerOf(path).wait() === 0 && (!background || this.backgroundOf(path).wait() === 0);
  }

  /** One a second, cancels first. It is never repeated, and resolves for every status. `inTurn` may still add to the call. */
  async trade(call: Call, requestId: string, attempt?: CallHold, inTurn = (): Call => call): Promise<Answer> {
    const tokens = requireTokens(this.context);
    await this.orderTurn(call.method === 'DELETE', attempt?.signal ?? this.context.signal);
    this.pacerOf(call.path).spend();
    const token = await tokens.current();
    const sending = (): void => {
      attempt?.sending();
      this.orderPacer.pause(ORDER_GAP_MS);
      lastOrderAt.set(this.base, this.context.clock.elapsed());
    };
    const answer = await this.send(inTurn(), token, {
      sending,
      signal: attempt?.signal,
      headers: { 'x-request-id': requestId },
    });
    if (answer.status === 401) tokens.refused(token).catch(() => undefined);
    return answer;
  }

  close(): void {
    this.http.close();
  }

  private async orderTurn(isCancel: boolean, signal: AbortSignal): Promise<void> {
    if (isCancel) {
      this.cancelsWaiting++;
      return this.orderPacer.take(signal).finally(() => this.cancelsWaiting--);
    }
    const turn = this.orderQueue.then(async () => {
      while (this.cancelsWaiting > 0 || this.orderPacer.wait() > 0)
        await sleep(this.context.clock, this.orderPacer.wait() + 1, signal);
      await this.orderPacer.take(signal);
    });
    this.orderQueue = turn.catch(() => undefined);
    return turn;
  }

  private tooLong(): never {
    throw new TickwireError('config', `The list has more than ${MAX_PAGES} pages. Ask for less.`);
  }

  private urlOf({ path, query }: Call): string {
    const given = Object.entries((query as Query | undefined) ?? {}).filter(([, value]) => value !== undefined);
    const encode = (text: unknown): string =>
      encodeURIComponent(String(text).replace(/\p{Cs}/gu, '?')).replaceAll('%24', '$');
    const search = given.map((pair) => pair.map(encode).join('=')).join('&');
    return (path.startsWith('/') ? this.base + path : path) + (search && `?${search}`);
  }

  private pacerOf(path: string): Pacer {
    const group = serviceGroup(path);
    return this.pacerIn(this.groups, group, group === 'cs' ? HISTORY_READS_A_MINUTE : READS_A_MINUTE);
  }

  private backgroundOf(path: string): Pacer {
    const group = serviceGroup(path);
    return this.pacerIn(
      this.backgrounds,
      group,
      group === 'trade' ? BACKGROUND_PRICE_READS_A_MINUTE : BACKGROUND_READS_A_MINUTE,
    );
  }

  private pacerIn(pacers: Map<string, Pacer>, group: string, perMinute: number): Pacer {
    const pacer = pacers.get(group) ?? new Pacer(this.context.clock, perMinute, MINUTE_MS);
    if (pacers.size < 100) pacers.set(group, pacer);
    return pacer;
  }

  private async send(call: Call, token: string, extra: Partial<HttpRequest> = {}): Promise<Answer> {
    const { method = 'GET', body } = call;
    const content = body === undefined ? {} : { 'Content-Type': 'application/json; charset=utf-8' };
    const headers = { Authorization: `Bearer ${token}`, ...content, ...extra.headers } as Record<string, string>;
    const reply = await this.http.request({
      ...extra,
      method,
      url: this.urlOf(call),
      headers,
      body: JSON.stringify(body),
    });
    const {
      status,
      headers: { date, location, 'x-correlation': correlation },
    } = reply;
    this.time.heard(date);
    const retryAt = this.obey(reply, call.path, extra.sending !== undefined);
    const environment = `${this.context.environment} environment at ${new URL(this.urlOf(call)).host}`;
    const answer = { path: call.path, environment, status, location, correlation: correlation?.toString(), retryAt };
    try {
      return { ...answer, body: reply.body === '' ? null : parseJson(reply.body) };
    } catch (error) {
      // A refusal may be a proxy's page.
      if (status >= 300) return { ...answer, body: null };
      throw error;
    }
  }

  /** Waits for each dimension that is used up. `Reset` rounds down, so a second is added. */
  private obey({ status, headers }: HttpReply, path: string, isOrder: boolean): number | undefined {
    const spent = Object.keys(headers).flatMap((name) =>
      headers[name] === '0' ? (/^x-ratelimit-(.+)-remaining$/.exec(name)?.[1] ?? []) : [],
    );
    if (status === 429 && spent.length === 0) spent.push(isOrder ? 'sessionorders' : 'session');
    let longest = 0;
    for (const dimension of spent) {
      const reset = Math.min(LONGEST_PAUSE_S, Number(headers[`x-ratelimit-${dimension}-reset`]) || 0);
      const forOrders = dimension.includes('orders');
      const ms = forOrders && status !== 429 ? reset * 1000 : (reset + 1) * 1000;
      if (!forOrders)
        for (const pacer of dimension === 'appday' ? this.groups.values() : [this.pacerOf(path)]) pacer.pause(ms);
      // Any other limit is left to Saxo to apply: a cancel that it might take is never held back.
      if (forOrders) this.orderPacer.pause(ms);
      longest = Math.max(longest, ms);
    }
    if (status !== 429) return undefined;
    this.context.notify(
      'rate-limited',
      `Saxo's rate limit is used up, so calls wait for ${Math.ceil(longest / 1000)} s.`,
    );
    return this.context.clock.now() + longest;
  }
}
