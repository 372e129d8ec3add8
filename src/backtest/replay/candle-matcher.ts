import type { Release } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { Side } from '../../model/payloads';
import type { PaperAccount } from '../../trading/paper/account';
import type { PaperBooks } from '../../trading/paper/books';
import type { Matcher } from '../../trading/paper/matcher';
import { crosses, hasLapsed, isFleeting, isOpen, isWaitingStop, triggers } from '../../trading/paper/rules';
import type { PaperOrder } from '../../trading/paper/state';
import type { Bar } from '../history/types';

const PRICE_DIGITS = 15;

export interface MatcherEvents {
  /** Resolves once the run has prices. */
  begun: Promise<void>;
  ordersChanged(): void;
  /** The account could not pay for an order when its turn came. */
  unpaid(reason: string): void;
  fail: (error: unknown) => void;
}

/** A symbol's narrowest trails, infinite where there is none. They are worked out once after a change of the account. */
interface Trails {
  serial: number | undefined;
  distance: number;
  percent: number;
}

/** The price that an order waits for. */
export function levelOf(order: PaperOrder): Decimal {
  return (isWaitingStop(order) ? order.stopPrice : order.price) ?? '0';
}

function waitsForFall(order: PaperOrder): boolean {
  return (order.side === 'sell') === isWaitingStop(order);
}

/** A touch sets a stop off. A limit needs the price to pass through, as others may be ahead of it in the queue. */
export function isReached(order: PaperOrder, price: number): boolean {
  const level = Number(levelOf(order));
  if (price === level) return isWaitingStop(order);
  return waitsForFall(order) ? price < level : price > level;
}

/** Fills paper orders on candles. An order meets the market at the next open; from then on it rests. */
export class CandleMatcher implements Matcher {
  account: PaperAccount | undefined;
  /** The symbol whose candle is being played now, rather than waited for. */
  playing: string | undefined;
  /** When each resting order met the market. The other open orders wait for an open. */
  private readonly restingSince = new WeakMap<PaperOrder, number>();
  /** The symbols on which an order may be waiting for an open. */
  private readonly awaitingOpen = new Set<string>();
  private readonly trailsOn = new Map<string, Trails>();
  /** A target with no stop beside it is a plain limit order to the account. */
  private readonly exits = new WeakSet<PaperOrder>();
  /** The orders that have come to rest inside a candle, since they were last taken. */
  private newcomers: PaperOrder[] = [];
  private lastOpen = 0;

  /** `slippage` is in percent. */
  constructor(
    private readonly slippage: number,
    private readonly events: MatcherEvents,
  ) {}

  watch(account: PaperAccount, ready: () => void): Release {
    this.account = account;
    void this.events.begun.then(ready);
    return () => undefined;
  }

  /**
   * An exit rests at once, and so does what answers a fill: both are there for the rest of the same candle. An exit
   * whose level that candle has passed already trades where the price is.
   */
  arrive(books: PaperBooks, order: PaperOrder, market: Decimal | null, isExit = false): void {
    const { symbol, type } = order;
    this.restingSince.delete(order);
    this.awaitingOpen.add(symbol);
    if (isExit) this.exits.add(order);
    if (market === null) return;
    if (type === 'market') books.record(Object.assign(order, { expectedPrice: market }));
    const isPlaying = this.playing === symbol;
    if (isExit && isPlaying) this.match(books, order, market, true);
    if (type === 'market' || isFleeting(order) || !(isPlaying || order.exit)) return;
    if (crosses(order, market)) return;
    this.restingSince.set(order, this.lastOpen);
    if (isPlaying) this.newcomers.push(order);
  }

  ordersChanged(): void {
    this.events.ordersChanged();
  }

  hasOrders(symbol: string): boolean {
    return this.account?.books.orders.symbols.has(symbol) === true;
  }

  isExit(order: PaperOrder): boolean {
    return this.exits.has(order);
  }

  isNewcomer(order: PaperOrder): boolean {
    return this.newcomers.includes(order);
  }

  takeNewcomers(): PaperOrder[] {
    return this.newcomers.splice(0);
  }

  /** Null with no position. What a buy adds to the balances can only be held long. */
  heldSide({ symbol, base }: Instrument): Side | null {
    const held = base === null ? Number(this.account?.books.position(symbol)?.quantity ?? 0) : 1;
    if (held === 0) return null;
    return held > 0 ? 'buy' : 'sell';
  }

  /** That price would neither fill an order nor move one. */
  isQuietAt(symbol: string, price: number): boolean {
    return this.touchedBy(symbol, price).length === 0;
  }

  reachedBy(symbol: string, { low, high }: Bar): PaperOrder[] {
    const isInReach = (order: PaperOrder): boolean => isReached(order, low) || isReached(order, high);
    return this.openOn(symbol).filter((order) => this.restingSince.has(order) && isInReach(order));
  }

  /** How far the narrowest trail lies from that price. Infinite where nothing trails. */
  narrowestTrail(symbol: string, price: number): number {
    const { distance, percent } = this.trailsOf(symbol);
    return percent === Infinity ? distance : Math.min(distance, (price * percent) / 100);
  }

  /** New orders meet the open, and so do resting ones that it has jumped over. True if any has changed. */
  open(symbol: string, { time, open }: Bar): boolean {
    this.lastOpen = time;
    const isDue = (order: PaperOrder): boolean => {
      const since = this.restingSince.get(order);
      return since === undefined || isReached(order, open) || hasLapsed(order, time, since);
    };
    const walksAll = this.awaitingOpen.delete(symbol) || this.hasLapsedOrder(symbol, time);
    const due = (walksAll ? this.openOn(symbol) : this.touchedBy(symbol, open)).filter(isDue);
    if (due.length === 0) return false;
    this.change((books) => {
      for (const order of due) {
        const since = this.restingSince.get(order);
        if (since === undefined) this.restingSince.set(order, time);
        if (!isOpen(order)) continue;
        if (hasLapsed(order, time, since ?? time)) books.end(order, 'expired', null);
        else this.match(books, order, decimal(open), since === undefined && !order.postOnly && !order.exit);
      }
    });
    return true;
  }

  /** The resting order that the price meets first as it falls or rises to `target`. */
  firstOnWay(
    symbol: string,
    target: number,
    falling: boolean,
    takesPart: (order: PaperOrder) => boolean,
  ): PaperOrder | undefined {
    let first: PaperOrder | undefined;
    for (const order of this.touchedBy(symbol, target)) {
      const onWay = waitsForFall(order) === falling && isReached(order, target);
      if (!onWay || !this.restingSince.has(order) || !takesPart(order)) continue;
      const gap = first ? Number(levelOf(order)) - Number(levelOf(first)) : 0;
      if (!first || (falling ? gap > 0 : gap < 0)) first = order;
    }
    return first;
  }

  /** The price is at that order's level. */
  reach(order: PaperOrder): void {
    this.change((books) => this.match(books, order, levelOf(order), false));
  }

  trail(symbol: string, price: number): void {
    for (const order of this.touchedBy(symbol, price)) {
      if (order.trail && this.restingSince.has(order)) this.account?.books.trail(order, decimal(price));
    }
  }

  openOn(symbol: string): PaperOrder[] {
    return this.account?.books.orders.openOn(symbol) ?? [];
  }

  touchedBy(symbol: string, price: number): PaperOrder[] {
    return this.account?.books.orders.touchedBy(symbol, price, price) ?? [];
  }

  private hasLapsedOrder(symbol: string, time: number): boolean {
    for (const order of this.account?.books.orders.forTheDay ?? []) {
      if (order.symbol === symbol && hasLapsed(order, time, this.restingSince.get(order))) return true;
    }
    return false;
  }

  private trailsOf(symbol: string): Trails {
    const books = this.account?.books;
    const known = this.trailsOn.get(symbol);
    if (known && known.serial === books?.serial) return known;
    const trails: Trails = { serial: books?.serial, distance: Infinity, percent: Infinity };
    for (const order of books?.orders.trailing ?? []) {
      if (order.symbol !== symbol || !order.trail) continue;
      const { percent, distance } = order.trail;
      if (percent === null) trails.distance = Math.min(trails.distance, Number(distance));
      else trails.percent = Math.min(trails.percent, Number(percent));
    }
    this.trailsOn.set(symbol, trails);
    return trails;
  }

  private match(books: PaperBooks, order: PaperOrder, market: Decimal, arriving: boolean): void {
    const tradesAtMarket = order.price === null && (order.stopPrice === null || triggers(order, market));
    books.match(order, tradesAtMarket ? this.slipped(order, market) : market, arriving);
    const unpaid = order.status === 'expired' && crosses(order, market);
    if (unpaid && order.reason !== null) this.events.unpaid(order.reason);
  }

  private slipped({ side }: PaperOrder, price: Decimal): Decimal {
    const percent = big(100).plus(side === 'buy' ? this.slippage : -this.slippage);
    return decimal(big(price).times(percent).times('0.01').prec(PRICE_DIGITS));
  }

  /** The account is volatile, so the change is made and reported before this returns. */
  private change(work: (books: PaperBooks) => void): void {
    this.account?.change(work).catch(this.events.fail);
    this.ordersChanged();
  }
}
