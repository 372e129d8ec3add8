import type { Release } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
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

/** What each candle asks of a symbol's resting orders. It is worked out once after a change of the account. */
interface Resting {
  serial: number | undefined;
  orders: PaperOrder[];
  hasSell: boolean;
  /** Of the narrowest trails; infinite where there is none. */
  trailDistance: number;
  trailPercent: number;
}

/** The price that an order waits for. */
export function levelOf(order: PaperOrder): Decimal {
  return (isWaitingStop(order) ? order.stopPrice : order.price) ?? '0';
}

function waitsForFall(order: PaperOrder): boolean {
  return (order.side === 'sell') === isWaitingStop(order);
}

/** A touch sets a stop off. A limit needs the price to pass through, as others may be ahead of it in the queue. */
function isReached(order: PaperOrder, price: number): boolean {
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
  private readonly restingOn = new Map<string, Resting>();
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
    if (market === null) return;
    if (type === 'market') books.record(Object.assign(order, { expectedPrice: market }));
    const isPlaying = this.playing === symbol;
    if (isExit && isPlaying) this.match(books, order, market, true);
    if (type === 'market' || isFleeting(order) || !(isPlaying || order.exit)) return;
    if (!crosses(order, market)) this.restingSince.set(order, this.lastOpen);
  }

  ordersChanged(): void {
    this.events.ordersChanged();
  }

  hasOrders(symbol: string): boolean {
    return this.account?.books.orders.symbols.has(symbol) === true;
  }

  resting(symbol: string): readonly PaperOrder[] {
    return this.restingOf(symbol).orders;
  }

  /** How far the narrowest trail lies from that price. Infinite where nothing trails. */
  narrowestTrail(symbol: string, price: number): number {
    const { trailDistance, trailPercent } = this.restingOf(symbol);
    return trailPercent === Infinity ? trailDistance : Math.min(trailDistance, (price * trailPercent) / 100);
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
  firstOnWay(symbol: string, target: number, falling: boolean): PaperOrder | undefined {
    let first: PaperOrder | undefined;
    for (const order of this.touchedBy(symbol, target)) {
      const onWay = waitsForFall(order) === falling && isReached(order, target);
      if (!onWay || !this.restingSince.has(order)) continue;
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

  /** Whether the low is the worse place to go first: it is for a long, and the high is for a short or a buy that waits. */
  fallIsAdverse(symbol: string): boolean {
    const held = Number(this.account?.books.position(symbol)?.quantity ?? 0);
    if (held !== 0) return held > 0;
    const { orders, hasSell } = this.restingOf(symbol);
    return orders.length === 0 || hasSell;
  }

  private openOn(symbol: string): PaperOrder[] {
    return this.account?.books.orders.openOn(symbol) ?? [];
  }

  private touchedBy(symbol: string, price: number): PaperOrder[] {
    return this.account?.books.orders.touchedBy(symbol, price, price) ?? [];
  }

  private hasLapsedOrder(symbol: string, time: number): boolean {
    for (const order of this.account?.books.orders.forTheDay ?? []) {
      if (order.symbol === symbol && hasLapsed(order, time, this.restingSince.get(order))) return true;
    }
    return false;
  }

  private restingOf(symbol: string): Resting {
    const serial = this.account?.books.serial;
    const known = this.restingOn.get(symbol);
    if (known && known.serial === serial) return known;
    const orders = this.openOn(symbol).filter((order) => this.restingSince.has(order));
    const trails = orders.flatMap(({ trail }) => trail ?? []);
    const resting: Resting = {
      serial,
      orders,
      hasSell: orders.some(({ side }) => side === 'sell'),
      trailDistance: Math.min(...trails.map(({ percent, distance }) => (percent === null ? +distance : Infinity))),
      trailPercent: Math.min(...trails.map(({ percent }) => Number(percent ?? Infinity))),
    };
    this.restingOn.set(symbol, resting);
    return resting;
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
