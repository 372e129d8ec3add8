/** The envelopes of the WebSocket API. */
import { asNumber, asObject, asObjects, asString, isObject, lookUp, optional, type JsonObject } from '../../model/wire';

const INTERVAL_MS = { SECOND: 1000, MINUTE: 60_000, HOUR: 3_600_000, DAY: 86_400_000 };

export type Params = Readonly<Record<string, string | number | boolean | readonly string[] | undefined>>;

export interface RateLimit {
  type: string;
  windowMs: number;
  limit: number;
  count: number | null;
}

export interface Refusal {
  code: number;
  msg: string;
  data: JsonObject;
}

export interface Reply {
  status: number;
  result: unknown;
  error: Refusal | null;
  rateLimits: RateLimit[];
}

export function readRateLimits(value: unknown): RateLimit[] {
  return (optional(asObjects, value, 'rateLimits') ?? [])
    .map((entry) => ({
      type: asString(entry.rateLimitType, 'rateLimitType'),
      windowMs: (lookUp(INTERVAL_MS, entry.interval) ?? 0) * asNumber(entry.intervalNum, 'intervalNum'),
      limit: asNumber(entry.limit, 'limit'),
      count: optional(asNumber, entry.count, 'count'),
    }))
    .filter(({ windowMs, limit }) => windowMs > 0 && limit > 0);
}

export function readRefusal(value: unknown, name: string): Refusal {
  const { code, msg, data } = asObject(value, name);
  return { code: asNumber(code, 'code'), msg: typeof msg === 'string' ? msg : '', data: isObject(data) ? data : {} };
}

export function readReply(frame: JsonObject): Reply {
  return {
    status: asNumber(frame.status, 'status'),
    result: frame.result,
    error: optional(readRefusal, frame.error, 'error'),
    rateLimits: readRateLimits(frame.rateLimits),
  };
}
