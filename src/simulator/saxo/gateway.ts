import type { Clock } from '../../model/clock';
import { isObject, parseJson, type JsonObject } from '../../model/wire';
import type { Bearer, Identity } from '../identity';
import type { HttpCall } from '../server';

export const BASE = '/sim/openapi';
const CALLS_A_MINUTE = 120;

export const stamp = (time: number): string => new Date(time).toISOString().replace('Z', '000Z');

/** A list is an array in a body, and text with commas in a query. */
export function listOf(value: unknown): string[] {
  if (Array.isArray(value)) return value.map(String);
  return typeof value === 'string' ? value.split(',') : [];
}

/** A reply that ends a call early. */
export class Refused extends Error {
  constructor(
    readonly status: number,
    readonly body: unknown = '',
    /** The rule that the client broke, if it is to blame. */
    readonly rule?: string,
  ) {
    super(rule ?? `HTTP ${status}`);
  }
}

export function invalid(field: string, problem: string): Refused {
  const body = {
    ErrorCode: 'InvalidModelState',
    Message: 'One or more properties of the request are invalid!',
    ModelState: { [field]: [problem] },
  };
  return new Refused(400, body, `${field} ${problem}`);
}

export interface Request {
  call: HttpCall;
  bearer: Bearer;
  /** What the path's groups matched. */
  parts: string[];
  query: Record<string, string>;
  body: JsonObject;
  reply: (status: number, body?: unknown, headers?: Record<string, string>) => void;
}

/** What it returns is sent with 200, unless that is undefined. */
export type Route = [method: string, path: RegExp, handle: (request: Request) => unknown];

/** One page of a list, with the address of the next. */
export function page({ call, query }: Request, rows: readonly unknown[], pageSize: number): JsonObject {
  const skip = Number(query.$skip ?? 0);
  const top = Math.min(pageSize, Number(query.$top ?? Infinity));
  const next = new URL(call.url);
  next.searchParams.set('$skip', String(skip + top));
  return {
    __count: rows.length,
    __next: skip + top < rows.length ? next.href : undefined,
    Data: rows.slice(skip, skip + top),
  };
}

/** The REST side: tokens and rate limits around a table of routes. */
export class Gateway {
  /** `METHOD path` of the latest calls. */
  readonly calls: string[] = [];
  /** Every call is answered with a 301 to this address, as a retired one is. */
  movedTo: string | null = null;
  /** Prices have a limit of their own, and it is used up. The name of its dimension is made up. */
  pricesUsedUp = false;
  private readonly used = new Map<string, number[]>();

  constructor(
    private readonly routes: readonly Route[],
    private readonly identity: Identity,
    private readonly clock: Clock,
    private readonly violate: (rule: string) => void,
  ) {}

  serve(call: HttpCall): void {
    const path = call.url.pathname.replace(BASE, '');
    const limits: Record<string, string> = {
      Date: new Date(this.clock.now()).toUTCString(),
      'X-Correlation': 'simulator',
    };
    const reply: Request['reply'] = (status, body, headers) => call.reply(status, body, { ...limits, ...headers });
    if (this.calls.push(`${call.method} ${path}`) > 5000) this.calls.shift();
    if (this.movedTo) return reply(301, '', { Location: this.movedTo });
    try {
      const bearer = this.identity.check(call.headers.authorization);
      if (!bearer) throw new Refused(401);
      this.count(`${bearer.login.id} ${path.split('/')[1]}`, limits);
      if (this.pricesUsedUp && path.startsWith('/trade/v1/'))
        return reply(429, '', { 'X-RateLimit-PricesMinute-Remaining': '0', 'X-RateLimit-PricesMinute-Reset': '50' });
      const [, pattern, handle] =
        this.routes.find(([method, shape]) => method === call.method && shape.test(path)) ?? [];
      if (!pattern || !handle) throw new Refused(404);
      const parts = (pattern.exec(path) ?? []).slice(1).map((part) => decodeURIComponent(part ?? ''));
      const result = handle({
        call,
        bearer,
        parts,
        query: Object.fromEntries(call.url.searchParams),
        body: this.bodyOf(call),
        reply,
      });
      if (result !== undefined) reply(200, result);
    } catch (error) {
      if (!(error instanceof Refused)) throw error;
      if (error.rule) this.violate(`${call.method} ${path}: ${error.rule}`);
      reply(error.status, error.body);
    }
  }

  private bodyOf({ body, headers }: HttpCall): JsonObject {
    if (body === '') return {};
    const parsed = headers['content-type']?.startsWith('application/json') ? parseJson(body) : null;
    if (!isObject(parsed)) throw invalid('body', 'must be a JSON object');
    return parsed;
  }

  private count(key: string, headers: Record<string, string>): void {
    const now = this.clock.elapsed();
    const times = (this.used.get(key) ?? []).filter((time) => now - time < 60_000);
    const full = times.length >= CALLS_A_MINUTE;
    this.used.set(key, full ? times : [...times, now]);
    headers['X-RateLimit-Session-Limit'] = String(CALLS_A_MINUTE);
    headers['X-RateLimit-Session-Remaining'] = String(Math.max(0, CALLS_A_MINUTE - times.length - 1));
    headers['X-RateLimit-Session-Reset'] = String(Math.floor(((times[0] ?? now) + 60_000 - now) / 1000));
    if (full) throw new Refused(429, '', `made more than ${CALLS_A_MINUTE} calls in a minute`);
  }
}
