import type { Release } from '../../model/clock';
import { decimal, type Decimal } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import type { BracketState } from '../journal/bracket-record';
import { signOf } from '../trades/trade';
import type { PortionView } from './facts';
import type { Listener, PriceWatch, SymbolWatch } from './price-watch';

function justAbove(price: number): number {
  return price + Math.abs(price) * Number.EPSILON;
}

/**
 * Wakes one bracket when the price nears a level, and follows its best price. It works in plain signed numbers, and
 * decides nothing: it may wake the plan a tick early.
 */
export class PriceAlert implements Listener {
  readonly side: Side;
  readonly close: Release;
  low = -Infinity;
  high = Infinity;
  target = Infinity;
  /** The latest quote may be older than the entry's fill, so only the next one counts. */
  awaitsQuote = false;
  private readonly sign: 1 | -1;
  private readonly watch: SymbolWatch;
  private dip: number | undefined;
  private best = -Infinity;
  private followsPeak = false;
  /** Where a trailing stop stood, by which best price. */
  private trail: { stop: number; peak: number; tick: number } | undefined;

  constructor(
    { symbol, side }: BracketState,
    prices: PriceWatch,
    readonly wake: () => void,
    private readonly peakMoved: () => void,
  ) {
    this.side = side;
    this.sign = signOf(side);
    const { watch, release } = prices.add(symbol, this);
    this.watch = watch;
    this.close = release;
  }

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

  /** The price that came to the stop since the last call, if one did. */
  takeDip(): Decimal | null {
    const { dip } = this;
    this.dip = undefined;
    return dip === undefined ? null : decimal(dip * this.sign);
  }

  raisePeak(price: Decimal | undefined): void {
    if (price === undefined || Number(price) * this.sign <= this.best) return;
    this.best = Number(price) * this.sign;
    this.peakMoved();
  }

  forgetPeak(): void {
    this.best = -Infinity;
    this.trail = undefined;
  }

  /** The plan has seen a level that the price is through already. Of such a stop, only the way back is news. */
  set({ peak, entryPrice, tick }: BracketState, portions: readonly PortionView[]): void {
    const signed = (price: Decimal | null | undefined, none: number): number =>
      price ? Number(price) * this.sign : none;
    const price = this.awaitsQuote ? NaN : signed(this.price, NaN);
    const stops = portions.map(({ prices }) => signed(prices.stop?.price, -Infinity));
    const targets = portions.flatMap(({ prices, target }) => [
      signed(target ? null : prices.takeProfit, Infinity),
      signed(prices.trailingStop ? null : prices.trailAfter, Infinity),
    ]);
    const trailed = Math.max(...portions.map(({ prices }) => signed(prices.trailingStop, -Infinity)));
    this.low = Math.max(...stops.filter((stop) => !(price <= stop)));
    const waysBack = stops.filter((stop) => price <= stop).map(justAbove);
    this.target = Math.min(...targets.filter((target) => !(price >= target)), ...waysBack);
    this.followsPeak = portions.some(({ portion }) => portion.levels.trailingStop !== undefined);
    this.trail =
      trailed > -Infinity ? { stop: trailed, peak: signed(peak ?? entryPrice, 0), tick: Number(tick ?? 0) } : undefined;
    if (this.followsPeak) this.best = Math.max(this.best, signed(peak ?? entryPrice, -Infinity));
    if (this.followsPeak && price > this.best) this.reached(price);
    else this.setHigh();
  }

  reached(price: number): void {
    const isNews = this.awaitsQuote || price <= this.low || price >= this.target;
    this.awaitsQuote = false;
    if (price <= this.low) {
      this.dip = price;
      this.low = -Infinity;
    } else if (this.followsPeak && price > this.best && this.dip === undefined) this.follow(price);
    if (price >= this.target) this.target = Infinity;
    this.setHigh();
    if (isNews) this.wake();
  }

  private follow(price: number): void {
    this.best = price;
    this.peakMoved();
    if (!this.trail) return;
    // Whether the trail is a distance or a percentage, the stop is no higher than this.
    const { stop, peak, tick } = this.trail;
    this.low = Math.max(this.low, stop + price - peak + tick, (stop * price) / peak + tick);
  }

  private setHigh(): void {
    const nextPeak = this.followsPeak ? justAbove(this.best) : Infinity;
    this.high = this.awaitsQuote ? -Infinity : Math.min(this.target, nextPeak);
    this.watch.boundsChanged();
  }
}
