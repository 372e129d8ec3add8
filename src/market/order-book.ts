import { midPrice } from '../model/decimal';
import type { Book, Level } from '../model/payloads';
import { WireError } from '../model/wire';

export const MAX_BOOK_LEVELS = 50_000;

/** One side of a book. The best level is last, where most changes fall and inserting moves least. */
export class BookSide {
  private readonly prices: number[] = [];
  private readonly sizes: number[] = [];

  /** `direction` is 1 where higher prices are better, and -1 where lower ones are. */
  constructor(private readonly direction: 1 | -1) {}

  get length(): number {
    return this.prices.length;
  }

  /** Rank 0 is the best price. */
  priceAt(rank: number): number | null {
    return this.prices[this.prices.length - 1 - rank] ?? null;
  }

  sizeOf(price: number): number {
    const index = this.position(price);
    return this.prices[index] === price ? (this.sizes[index] ?? 0) : 0;
  }

  /** A size of zero or less removes the level. */
  set(price: number, size: number): void {
    const index = this.position(price);
    const held = this.prices[index] === price;
    if (held && size > 0) this.sizes[index] = size;
    else if (held) {
      this.prices.splice(index, 1);
      this.sizes.splice(index, 1);
    } else if (size > 0) {
      if (this.length >= MAX_BOOK_LEVELS) throw new WireError(`a book of more than ${MAX_BOOK_LEVELS} levels a side`);
      this.prices.splice(index, 0, price);
      this.sizes.splice(index, 0, size);
    }
  }

  /** Replaces the side. The levels may come in any order. */
  load(levels: readonly Level[]): void {
    this.prices.length = 0;
    this.sizes.length = 0;
    for (const [price, size] of levels.toSorted((a, b) => (a[0] - b[0]) * this.direction)) this.set(price, size);
  }

  /** New arrays, best first. */
  top(depth: number): Level[] {
    const levels: Level[] = [];
    for (let index = this.length - 1; index >= 0 && levels.length < depth; index--) {
      levels.push([this.prices[index] as number, this.sizes[index] as number]);
    }
    return levels;
  }

  private position(price: number): number {
    let low = 0;
    let high = this.prices.length;
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (((this.prices[middle] as number) - price) * this.direction < 0) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}

/** Prices are keyed as numbers: equal decimals give equal doubles, however they were padded. */
export class OrderBook {
  readonly bids = new BookSide(1);
  readonly asks = new BookSide(-1);

  load(bids: readonly Level[], asks: readonly Level[]): void {
    this.bids.load(bids);
    this.asks.load(asks);
  }

  read(symbol: string, depth: number, time: number): Book {
    const price = midPrice(this.bids.priceAt(0), this.asks.priceAt(0));
    return { symbol, price, bids: this.bids.top(depth), asks: this.asks.top(depth), time };
  }
}
