import type { Release } from '../../model/clock';
import { big, decimal, type Decimal } from '../../model/decimal';
import type { PaperAccount } from '../../trading/paper/account';
import type { PaperBooks } from '../../trading/paper/books';
import type { Matcher } from '../../trading/paper/matcher';
import { crosses, hasLapsed, isFleeting, isOpen, isWaitingStop, tighten, triggers } from '../../trading/paper/rules';
import type { PaperOrder } from '../../trading/paper/state';
import type { Bar } from '../history/types';

const PRICE_DIGITS = 15;
const NO_ORDERS: readonly PaperOrder[] = [];

export interface MatcherEvents {
  /** Resolves once the run has prices. */
  begun: Promise<void>;
  ordersChanged(): void;
  /** The account could not pay for an order when its turn came. */
  unpaid(reason: string): void;
  fail: (error: unknown) => void;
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
  private readonly restingSince = new Map<string, number>();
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

  /** An exit rests at once, and so does what answers a fill: both are there for the rest of the same candle. */
  arrive(books: PaperBooks, order: PaperOrder, market: Decimal | null): void {
    const { id, symbol, type } = order;
    this.restingSince.delete(id);
    if (market === null) return;
    if (type === 'market') order.expectedPrice = market;
    const isPlaying = this.playing === symbol;
    if (type === 'market' || isFleeting(order) || !(isPlaying || order.exit)) return;
    if (order.exit && isPlaying) books.match(order, market, false);
    if (!crosses(order, market)) this.restingSince.set(id, this.lastOpen);
  }

  ordersChanged(): void {
    const open = new Set(this.orders.map(({ id }) => id));
    for (const id of this.restingSince.keys()) if (!open.has(id)) this.restingSince.delete(id);
    this.events.ordersChanged();
  }

  hasOrders(symbol: string): boolean {
    for (const order of this.orders) if (order.symbol === symbol) return true;
    return false;
  }

  resting(symbol: string): PaperOrder[] {
    return this.orders.filter((order) => order.symbol === symbol && this.restingSince.has(order.id));
  }

  /** New orders meet the open, and so do resting ones that it has jumped over. True if any has changed. */
  open(symbol: string, { time, open }: Bar): boolean {
    this.lastOpen = time;
    const isDue = (order: PaperOrder): boolean => {
      if (order.symbol !== symbol) return false;
      const since = this.restingSince.get(order.id);
      return since === undefined || isReached(order, open) || hasLapsed(order, time, since);
    };
    if (!this.orders.some(isDue)) return false;
    this.change((books) => {
      for (const order of books.open.filter(isDue)) {
        const since = this.restingSince.get(order.id);
        if (since === undefined) this.restingSince.set(order.id, time);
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
    for (const order of this.orders) {
      const onWay = order.symbol === symbol && waitsForFall(order) === falling && isReached(order, target);
      if (!onWay || !this.restingSince.has(order.id)) continue;
      const gap = first ? Number(levelOf(order)) - Number(levelOf(first)) : 0;
      if (!first || (falling ? gap > 0 : gap < 0)) first = order;
    }
    return first;
  }

  /** The price is at that order's level. */
  reach({ id }: PaperOrder): void {
    this.change((books) => {
      const order = books.open.find((open) => open.id === id) as PaperOrder;
      this.match(books, order, levelOf(order), false);
    });
  }

  trail(symbol: string, price: number): void {
    for (const order of this.orders) {
      if (order.trail && order.symbol === symbol && this.restingSince.has(order.id)) tighten(order, decimal(price));
    }
  }

  /** Whether the low is the worse place to go first: it is for a long, and the high is for a short or a buy that waits. */
  fallIsAdverse(symbol: string): boolean {
    const position = this.account?.books.state.positions.find((row) => row.symbol === symbol);
    const held = Number(position?.quantity ?? 0);
    if (held !== 0) return held > 0;
    const resting = this.resting(symbol);
    return resting.length === 0 || resting.some(({ side }) => side === 'sell');
  }

  private get orders(): readonly PaperOrder[] {
    return this.account?.openOrders ?? NO_ORDERS;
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
