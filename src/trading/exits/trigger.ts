import type { Release } from '../../model/clock';
import { decimal, type Decimal } from '../../model/decimal';
import type { ExitReason, Side } from '../../model/payloads';
import type { BracketState } from '../journal/bracket-record';
import { percentOf } from '../request/amounts';
import { signOf, type Prices } from './levels';
import type { PriceWatch, SymbolWatch, Tripwire } from './price-watch';

export interface TriggerListener {
  stopReached(reason: ExitReason): void;
  peakMoved(): void;
  /** The target was reached, or the quotes have stopped or come back. */
  wake(): void;
}

/** One bracket's levels as plain signed numbers, so that following the price needs no exact arithmetic. */
export class Trigger implements Tripwire {
  readonly side: Side;
  low = -Infinity;
  high = Infinity;
  private readonly sign: 1 | -1;
  private readonly watch: SymbolWatch;
  private readonly release: Release;
  private best = -Infinity;
  private stop = -Infinity;
  private reason: ExitReason = 'stopLoss';
  private target = Infinity;
  private trailAfter = -Infinity;
  private trail: ((best: number) => number) | undefined;
  /** The latest quote may be older than the entry's fill, so only the next one counts. */
  awaitsQuote = false;

  constructor(
    { symbol, side }: BracketState,
    prices: PriceWatch,
    private readonly listener: TriggerListener,
  ) {
    this.side = side;
    this.sign = signOf(side);
    this.watch = prices.of(symbol);
    this.release = prices.add(symbol, this);
  }

  /** The fresh price at which the bracket would leave now. */
  get price(): Decimal | null {
    const price = this.watch.price(this.side);
    return price === null ? null : decimal(price);
  }

  get blindness(): string | null {
    return this.watch.blindness;
  }

  /** The best price so far, which may be ahead of the journal. */
  get peak(): Decimal | undefined {
    return Number.isFinite(this.best) ? decimal(this.best * this.sign) : undefined;
  }

  /** With `watchesTarget` false, the target rests at the venue. It also judges the latest quote. */
  arm({ levels, peak }: BracketState, entryPrice: Decimal, prices: Prices, watchesTarget: boolean): void {
    const signed = (price: Decimal | null | undefined, none: number): number =>
      price ? Number(price) * this.sign : none;
    this.stop = signed(prices.stop?.price, -Infinity);
    this.reason = prices.stop?.reason ?? 'stopLoss';
    this.target = signed(watchesTarget ? prices.takeProfit : null, Infinity);
    this.trailAfter = signed(prices.trailAfter, -Infinity);
    this.trail = levels.trailingStop === undefined ? undefined : trailOf(levels.trailingStop);
    this.best = this.trail ? Math.max(this.best, signed(peak ?? entryPrice, -Infinity)) : -Infinity;
    this.setBounds();
    const price = this.watch.price(this.side);
    if (price !== null && !this.awaitsQuote) this.judge(price * this.sign);
  }

  disarm(): void {
    this.stop = -Infinity;
    this.target = Infinity;
    this.trail = undefined;
    this.setBounds();
  }

  tripped(price: number): void {
    if (this.awaitsQuote) {
      this.awaitsQuote = false;
      this.setBounds();
      this.listener.wake();
    }
    this.judge(price);
    if (price < this.target) return;
    // Once is enough: the next look at the bracket arms it again.
    this.target = Infinity;
    this.setBounds();
    this.listener.wake();
  }

  sightChanged(): void {
    this.listener.wake();
  }

  close(): void {
    this.release();
  }

  private judge(price: number): void {
    if (price <= this.low) return this.listener.stopReached(this.low > this.stop ? 'trailingStop' : this.reason);
    if (!this.trail || price <= this.best) return;
    this.best = price;
    this.setBounds();
    this.listener.peakMoved();
  }

  private setBounds(): void {
    const { trail, best } = this;
    this.low = trail && best >= this.trailAfter ? Math.max(this.stop, trail(best)) : this.stop;
    this.high = trail ? Math.min(this.target, best + Math.abs(best) * Number.EPSILON) : this.target;
    if (this.awaitsQuote) this.high = -Infinity;
    this.watch.rearm();
  }
}

function trailOf(level: string): (best: number) => number {
  const percent = percentOf(level);
  const amount = Number(percent ?? level);
  return percent === null ? (best) => best - amount : (best) => best - (Math.abs(best) * amount) / 100;
}
