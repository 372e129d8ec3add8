import type { OrderBook } from '../../market/order-book';
import { BookCopy, type DeltaMeaning } from './book-copy';
import type { Sides, Top } from './market-mappers';

/** The most that REST gives. */
export const REST_LEVELS = 100;

const SIDES = ['bids', 'asks'] as const;

/** A book kept under both meanings of the deltas at once, until level1 or REST shows which copy is the true one. */
export class DepthBook {
  private readonly absolute = new BookCopy('absolute');
  private readonly signed = new BookCopy('signed');
  /** The worst price of a side that REST may have cut short. Nothing is known beyond it. */
  private horizon: { bids?: number; asks?: number } = {};
  private copiesDiffer = false;
  /** Null until the evidence is in. */
  meaning: DeltaMeaning | null = null;

  get believed(): BookCopy {
    return this.meaning === 'signed' ? this.signed : this.absolute;
  }

  /** The copies have parted, and nothing has shown yet which is right. */
  get undecided(): boolean {
    return this.copiesDiffer && this.meaning === null;
  }

  /** The price has moved so far towards a horizon that half the side is gone. */
  get depleted(): boolean {
    return SIDES.some((side) => this.horizon[side] !== undefined && this.believed.book[side].length < REST_LEVELS / 2);
  }

  load(sides: Sides, source: 'stream' | 'rest'): void {
    const edge = (levels: Sides['bids']): number | undefined =>
      source === 'rest' && levels.length >= REST_LEVELS ? levels.at(-1)?.[0] : undefined;
    this.horizon = { bids: edge(sides.bids), asks: edge(sides.asks) };
    this.copiesDiffer = false;
    this.absolute.load(sides);
    this.signed.load(sides);
  }

  /** Returns true if the believed copy and level1 have just met. */
  apply(delta: Sides): boolean {
    const { bids: lowest = 0, asks: highest = Infinity } = this.horizon;
    const known = {
      bids: delta.bids.filter(([price]) => price >= lowest),
      asks: delta.asks.filter(([price]) => price <= highest),
    };
    if (this.meaning !== null) return this.believed.apply(known);
    const met = this.weigh(this.absolute.apply(known), this.signed.apply(known));
    this.copiesDiffer ||= SIDES.some((side) =>
      known[side].some(([price]) => this.absolute.book[side].sizeOf(price) !== this.signed.book[side].sizeOf(price)),
    );
    return met;
  }

  /** Returns true if the believed copy and level1 have just met. */
  quote(top: Top): boolean {
    if (this.meaning !== null) return this.believed.quote(top);
    return this.weigh(this.absolute.quote(top), this.signed.quote(top));
  }

  /** Learns from a REST book if, on the levels where the copies differ, it sides with one of them only. */
  compare(rest: Sides): void {
    const sidesWith = (one: OrderBook, other: OrderBook): boolean =>
      SIDES.some((side) =>
        rest[side].some(([price, size]) => one[side].sizeOf(price) === size && other[side].sizeOf(price) !== size),
      );
    const absolute = sidesWith(this.absolute.book, this.signed.book);
    const signed = sidesWith(this.signed.book, this.absolute.book);
    if (absolute !== signed) this.meaning ??= absolute ? 'absolute' : 'signed';
  }

  private weigh(absoluteMet: boolean, signedMet: boolean): boolean {
    const [winner, loser] = absoluteMet ? [this.absolute, this.signed] : [this.signed, this.absolute];
    if (absoluteMet !== signedMet && !loser.inStep) this.meaning = winner.meaning;
    return this.believed === this.absolute ? absoluteMet : signedMet;
  }
}
