import { OrderBook, type BookSide } from '../../market/order-book';
import { big } from '../../model/decimal';
import type { Level } from '../../model/payloads';
import type { Sides, Top } from './market-mappers';

/** What a quantity in a depth delta is: the level's new size, or a change to it. Roxom does not say. */
export type DeltaMeaning = 'absolute' | 'signed';

const KEPT_TOPS = 200;

const keyOf = ({ bid, ask }: Top): string => `${bid?.[0]} ${ask?.[0]}|${bid?.[1]} ${ask?.[1]}`;
const pricesOf = (key: string | undefined): string | undefined => key?.split('|')[0];

/**
 * A book under one meaning of the deltas, and how its top has compared with level1. Either channel may run ahead of
 * the other, so each keeps the tops that it has shown since the two last met.
 */
export class BookCopy {
  readonly book = new OrderBook();
  private tops: string[] = [];
  private quotes: string[] = [];
  private quoteUnmet = false;

  constructor(readonly meaning: DeltaMeaning) {}

  get crossed(): boolean {
    return (this.book.bids.priceAt(0) ?? -Infinity) >= (this.book.asks.priceAt(0) ?? Infinity);
  }

  /** Level1 shows a top that this book has not had. */
  get contradicted(): boolean {
    return this.quoteUnmet;
  }

  /** Whether level1 reports a change of size alone is not known, so the book may be ahead of it by that. */
  get inStep(): boolean {
    if (this.crossed || this.quoteUnmet) return false;
    return this.quotes.length === 0 || pricesOf(this.quotes.at(-1)) === pricesOf(this.tops.at(-1));
  }

  load({ bids, asks }: Sides): void {
    this.book.load(bids, asks);
    this.tops = [this.top()];
    this.quotes = [];
    this.quoteUnmet = false;
  }

  /** Returns true if that brought the book to a new top that level1 has shown. */
  apply({ bids, asks }: Sides): boolean {
    for (const level of bids) this.change(this.book.bids, level);
    for (const level of asks) this.change(this.book.asks, level);
    return this.meet(this.top(), this.tops, this.quotes);
  }

  /** Returns true if level1 has moved to a top that the book has had. */
  quote(top: Top): boolean {
    const key = keyOf(top);
    if (key !== this.quotes.at(-1)) this.quoteUnmet = true;
    return this.meet(key, this.quotes, this.tops);
  }

  private meet(key: string, own: string[], other: string[]): boolean {
    if (key === own.at(-1)) return false;
    own.push(key);
    if (own.length > KEPT_TOPS) own.shift();
    const index = other.lastIndexOf(key);
    if (index < 0) return false;
    own.splice(0, own.length - 1);
    other.splice(0, index);
    this.quoteUnmet = this.quotes.length > 1;
    return true;
  }

  /** Zero removes a level under either meaning. */
  private change(side: BookSide, [price, quantity]: Level): void {
    const held = this.meaning === 'signed' && quantity !== 0 ? side.sizeOf(price) : 0;
    side.set(price, held === 0 ? quantity : big(held).plus(quantity).toNumber());
  }

  private top(): string {
    return keyOf({ bid: this.book.bids.top(1)[0] ?? null, ask: this.book.asks.top(1)[0] ?? null });
  }
}
