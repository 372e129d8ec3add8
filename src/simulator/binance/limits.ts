import type { Clock } from '../../model/clock';
import type { Violate } from '../violations';
import { ApiError } from './errors';

const UNIT_MS = { SECOND: 1000, MINUTE: 60_000, DAY: 86_400_000 };
const FIRST_BAN_MS = 120_000;
const LONGEST_BAN_MS = 3 * UNIT_MS.DAY;
/** Requests that were under way when the first 429 went out are not held against the client. */
const GRACE = { ms: 1000, requests: 100 };

export interface RateLimit {
  rateLimitType: string;
  interval: keyof typeof UNIT_MS;
  intervalNum: number;
  limit: number;
  count?: number;
}

/** A count that returns to zero at fixed times of the clock. */
export class Window {
  private used = 0;
  private usedUntil = 0;

  constructor(
    readonly rule: RateLimit,
    private readonly clock: Clock,
  ) {}

  get end(): number {
    const length = UNIT_MS[this.rule.interval] * this.rule.intervalNum;
    return (Math.floor(this.clock.now() / length) + 1) * length;
  }

  get count(): number {
    return this.usedUntil === this.end ? this.used : 0;
  }

  get left(): number {
    return this.rule.limit - this.count;
  }

  add(amount: number): void {
    this.used = Math.max(0, this.count + amount);
    this.usedUntil = this.end;
  }

  report(): RateLimit {
    return { ...this.rule, count: this.count };
  }
}

export function connectionWindow(clock: Clock): Window {
  return new Window({ rateLimitType: 'CONNECTIONS', interval: 'MINUTE', intervalNum: 5, limit: 300 }, clock);
}

/** Request weight and order counts. All clients share one address and one account. */
export class Limits {
  readonly weight: Window;
  readonly orders: readonly [tenSeconds: Window, day: Window];
  private warning = { until: 0, at: 0, ignored: 0 };
  private bannedUntil = 0;
  private nextBanMs = FIRST_BAN_MS;
  /** The end of the window in which another program used weight, which a client cannot foresee. */
  private sharedUntil = 0;

  constructor(
    private readonly clock: Clock,
    private readonly violate: Violate,
    { weightLimit = 6000, orderLimit = 50 }: { weightLimit?: number; orderLimit?: number } = {},
  ) {
    const window = (
      rateLimitType: string,
      interval: RateLimit['interval'],
      intervalNum: number,
      limit: number,
    ): Window => new Window({ rateLimitType, interval, intervalNum, limit }, clock);
    this.weight = window('REQUEST_WEIGHT', 'MINUTE', 1, weightLimit);
    this.orders = [window('ORDERS', 'SECOND', 10, orderLimit), window('ORDERS', 'DAY', 1, 160_000)];
  }

  get rules(): RateLimit[] {
    return [this.weight, ...this.orders, connectionWindow(this.clock)].map(({ rule }) => rule);
  }

  useWeight(weight = this.weight.left): void {
    this.weight.add(weight);
    this.sharedUntil = this.weight.end;
  }

  ban(ms: number): void {
    this.bannedUntil = this.clock.now() + ms;
  }

  /** Throws 429 or 418 unless a request of that weight may pass. It charges nothing. */
  admit(weight: number): void {
    const now = this.clock.now();
    const warned = now < this.warning.until;
    if (warned && now >= this.bannedUntil) this.judgeIgnoredWarning(now);
    if (now < this.bannedUntil) {
      const words = `Way too much request weight used; IP banned until ${this.bannedUntil}.`;
      throw new ApiError(-1003, words, 418, { serverTime: now, retryAfter: this.bannedUntil });
    }
    if (!warned && weight <= this.weight.left) return;
    const { end, rule } = this.weight;
    if (!warned) {
      this.warning = { until: end, at: now, ignored: 0 };
      if (this.sharedUntil !== end) this.violate(`Used more than ${rule.limit} request weight in a minute.`);
    }
    const words = `Too much request weight used; current limit is ${rule.limit} request weight per 1 MINUTE.`;
    throw new ApiError(-1003, words, 429, { serverTime: now, retryAfter: end });
  }

  /** The documented form of this refusal has no `retryAfter`. */
  orderRefusal(): ApiError | null {
    const full = this.orders.find((window) => window.left < 1);
    if (!full) return null;
    const { limit, intervalNum, interval } = full.rule;
    return new ApiError(
      -1015,
      `Too many new orders; current limit is ${limit} orders per ${intervalNum} ${interval}.`,
      429,
    );
  }

  countOrders(amount: number): void {
    for (const window of this.orders) window.add(amount);
  }

  private judgeIgnoredWarning(now: number): void {
    if (++this.warning.ignored <= GRACE.requests && now - this.warning.at < GRACE.ms) return;
    this.violate('Carried on after a 429, before its retryAfter.');
    this.ban(this.nextBanMs);
    this.nextBanMs = Math.min(LONGEST_BAN_MS, 2 * this.nextBanMs);
  }
}
