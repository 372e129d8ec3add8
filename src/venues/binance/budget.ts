import type { Clock } from '../../model/clock';
import type { RateLimit } from './wire';

/** Snapshots and candle history leave room for queries, and queries for orders. */
const SHARES = { background: 0.8, read: 0.95, order: 1 };
const BACKGROUND_SHARE = 0.5;
/** Our reading of Binance's clock lags a little, and a request must not arrive in the window that is used up. */
const MARGIN_MS = 100;
const KEPT_HOSTS = 64;
/** Attempts of one address in five minutes. No reply counts them, so any five minutes are held to it. */
export const CONNECTIONS = 300;
const CONNECTIONS_MS = 5 * 60_000;
/** An attempt reaches Binance up to a handshake later than it is counted here. */
const HANDSHAKE_MS = 15_000;

export type Priority = keyof typeof SHARES;

/** The orders that a call makes, and the account that they count against. */
export interface NewOrders {
  account: string;
  count: number;
}

/** A count that returns to zero at fixed times of Binance's clock. */
class Window {
  private used = 0;
  private usedUntil = 0;

  constructor(
    readonly ms: number,
    public limit: number,
  ) {}

  end(now: number): number {
    return (Math.floor(now / this.ms) + 1) * this.ms;
  }

  count(now: number): number {
    return this.usedUntil === this.end(now) ? this.used : 0;
  }

  set(count: number, now: number): void {
    this.used = count;
    this.usedUntil = this.end(now);
  }

  /** A request too heavy for its share still gets an empty window. */
  waitFor(amount: number, share: number, now: number): number {
    const fits = this.count(now) === 0 || this.count(now) + amount <= this.limit * share;
    return fits ? 0 : this.end(now) - now + MARGIN_MS;
  }
}

const budgets = new WeakMap<Clock, Map<string, Budget>>();

/** What Binance counts against this machine and its accounts. All connections to one host share it. */
export class Budget {
  /** Until it is set, `now` is this machine's time. */
  clockMeasured = false;
  private readonly weight = new Window(60_000, 6000);
  private readonly background = new Window(60_000, 6000);
  private readonly orders = new Map<string, Map<number, Window>>();
  /** Binance's time less `clock.elapsed()`, so that a jump of this machine's clock changes nothing. */
  private offset: number;
  private blockedUntil = -Infinity;
  /** On the `elapsed` clock, oldest first. */
  private dials: number[] = [];
  private readonly ordersBlockedUntil = new Map<string, number>();

  private constructor(private readonly clock: Clock) {
    this.offset = clock.now() - clock.elapsed();
  }

  static of(address: string, clock: Clock): Budget {
    const hosts = budgets.get(clock) ?? new Map<string, Budget>();
    const { host } = new URL(address);
    const budget = hosts.get(host) ?? new Budget(clock);
    hosts.delete(host);
    budgets.set(clock, hosts.set(host, budget));
    if (hosts.size > KEPT_HOSTS) hosts.delete(hosts.keys().next().value as string);
    return budget;
  }

  /** Binance's clock. It is never ahead of the real one, which Binance would refuse. */
  get now(): number {
    return Math.floor(this.clock.elapsed() + this.offset);
  }

  set now(serverTime: number) {
    this.offset = serverTime - this.clock.elapsed();
    this.clockMeasured = true;
  }

  /** Counts an attempt to connect and gives zero, or else the milliseconds until that share has room for one. */
  dial(priority: Priority): number {
    const now = this.clock.elapsed();
    const since = now - CONNECTIONS_MS - HANDSHAKE_MS;
    this.dials = this.dials.filter((time) => time > since);
    const inTheWay = this.dials.at(-Math.floor(CONNECTIONS * SHARES[priority]));
    if (inTheWay !== undefined) return inTheWay - since;
    this.dials.push(now);
    return 0;
  }

  /** Milliseconds until a 429 or 418 has run out. */
  get blockedFor(): number {
    return Math.max(0, this.blockedUntil - this.clock.elapsed());
  }

  /** Milliseconds until the request may go. */
  wait(weight: number, priority: Priority, newOrders?: NewOrders): number {
    const { now } = this;
    const waits = [this.blockedFor, this.weight.waitFor(weight, SHARES[priority], now)];
    if (priority === 'background') waits.push(this.background.waitFor(weight, BACKGROUND_SHARE, now));
    if (newOrders) {
      const { account, count } = newOrders;
      waits.push((this.ordersBlockedUntil.get(account) ?? -Infinity) - this.clock.elapsed());
      for (const window of this.orders.get(account)?.values() ?? []) waits.push(window.waitFor(count, 1, now));
    }
    return Math.max(...waits);
  }

  spend(weight: number, priority: Priority, newOrders?: NewOrders): void {
    const { now } = this;
    // Order calls that succeed cost no weight.
    if (priority !== 'order') this.weight.set(this.weight.count(now) + weight, now);
    if (priority === 'background') this.background.set(this.background.count(now) + weight, now);
    if (!newOrders) return;
    for (const window of this.orders.get(newOrders.account)?.values() ?? [])
      window.set(window.count(now) + newOrders.count, now);
  }

  /** Takes the counts of a reply to a request that left at `sentAt`, by Binance's clock. */
  learn(limits: readonly RateLimit[], sentAt: number, account: string): void {
    const { now } = this;
    for (const { type, windowMs, limit, count } of limits) {
      const isWeight = type === 'REQUEST_WEIGHT' && windowMs === this.weight.ms;
      const window = isWeight ? this.weight : type === 'ORDERS' ? this.orderWindow(account, windowMs) : undefined;
      if (!window) continue;
      window.limit = limit;
      if (isWeight) this.background.limit = limit;
      // Weight includes requests still on their way; an order count can fall, since a fill gives it back.
      if (count !== null && window.end(sentAt) === window.end(now))
        window.set(isWeight ? Math.max(count, window.count(now)) : count, now);
    }
  }

  /** With no `ms`, until the window ends. With `account`, only its new orders are held back. Returns the wait. */
  block(ms: number | undefined, account?: string): number {
    const { now } = this;
    const windowEnd = (account === undefined ? this.weight : this.orderWindow(account, 10_000)).end(now);
    const wait = (ms ?? windowEnd - now) + MARGIN_MS;
    const until = this.clock.elapsed() + wait;
    if (account === undefined) this.blockedUntil = Math.max(this.blockedUntil, until);
    else this.ordersBlockedUntil.set(account, until);
    return wait;
  }

  private orderWindow(account: string, ms: number): Window {
    const windows = this.orders.get(account) ?? new Map<number, Window>();
    const window = windows.get(ms) ?? new Window(ms, Infinity);
    if (windows.size < 8) this.orders.set(account, windows.set(ms, window));
    return window;
  }
}
