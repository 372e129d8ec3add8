import type { MarketHub } from '../../market/hub';
import { quoteFlaw } from '../../market/quality';
import type { MarketSubscription } from '../../market/subscription';
import type { Release } from '../../model/clock';
import type { Quote, Side } from '../../model/payloads';
import type { PriceWatcher } from '../../model/venue';

const NO_QUOTE_YET = 'No quote has come yet.';

/** Prices here are signed: a short's are negative, so that for both sides a higher one is better. */
export interface Listener {
  readonly side: Side;
  /** It is told of prices at or below `low`, and at or above `high`. */
  readonly low: number;
  readonly high: number;
  /** The nearest level above the price. `high` may be nearer, to follow the best price. */
  readonly target: number;
  reached(price: number): void;
  /** The quotes have stopped or come back. */
  wake(): void;
}

interface Bounds {
  low: number;
  high: number;
  target: number;
}

/** One symbol's quotes, for all its brackets. A quote between the nearest levels costs two comparisons a side. */
export class SymbolWatch implements PriceWatcher {
  /** Why exits cannot be watched. A closed market is no such cause: nothing could trade there anyway. */
  blindness: string | null = NO_QUOTE_YET;
  readonly listeners = new Set<Listener>();
  private isSound = false;
  /** Zero for a side that has no price. */
  private bid = 0;
  private ask = 0;
  private bounds: Record<Side, Bounds> | undefined;

  /** The price at which a bracket of that side would leave now, unsigned. Null unless it is fresh and can trade. */
  price(side: Side): number | null {
    const price = side === 'buy' ? this.bid : this.ask;
    return this.isSound && price > 0 ? price : null;
  }

  /** Call it when a listener's bounds have moved. */
  boundsChanged(): void {
    this.bounds = undefined;
  }

  isQuietAt(price: number): boolean {
    const { buy, sell } = (this.bounds ??= this.nearestBounds());
    return this.isSound && price > buy.low && price < buy.high && -price > sell.low && -price < sell.high;
  }

  nextLevel(falling: boolean): number {
    const { buy, sell } = (this.bounds ??= this.nearestBounds());
    return falling ? Math.max(buy.low, -sell.target) : Math.min(buy.target, -sell.low);
  }

  take(quote: Quote): void {
    const flaw = quoteFlaw(quote);
    const wasSound = this.isSound;
    const bid = (this.bid = quote.bid ?? 0);
    const ask = (this.ask = quote.ask ?? 0);
    this.isSound = flaw === null;
    if (flaw !== null) return this.setBlindness(quote.delayedMinutes || !quote.indicative ? flaw : null);
    if (!wasSound) this.setBlindness(null, true);
    const { buy, sell } = (this.bounds ??= this.nearestBounds());
    if (bid > 0 && (bid <= buy.low || bid >= buy.high)) this.tell('buy', bid);
    if (ask > 0 && (-ask <= sell.low || -ask >= sell.high)) this.tell('sell', -ask);
  }

  lose(reason: string): void {
    this.isSound = false;
    this.setBlindness(reason);
  }

  private tell(side: Side, price: number): void {
    for (const listener of this.listeners) {
      if (listener.side === side && (price <= listener.low || price >= listener.high)) listener.reached(price);
    }
  }

  private nearestBounds(): Record<Side, Bounds> {
    const none = (): Bounds => ({ low: -Infinity, high: Infinity, target: Infinity });
    const bounds = { buy: none(), sell: none() };
    for (const { side, low, high, target } of this.listeners) {
      const nearest = side === 'buy' ? bounds.buy : bounds.sell;
      if (low > nearest.low) nearest.low = low;
      if (high < nearest.high) nearest.high = high;
      if (target < nearest.target) nearest.target = target;
    }
    return bounds;
  }

  private setBlindness(blindness: string | null, always = false): void {
    if (blindness === this.blindness && !always) return;
    this.blindness = blindness;
    for (const listener of this.listeners) listener.wake();
  }
}

/** Streams the quotes of the symbols that have brackets. */
export class PriceWatch {
  private readonly symbols = new Map<string, { watch: SymbolWatch; subscription: MarketSubscription }>();

  constructor(private readonly market: Pick<MarketHub, 'lookOut' | 'isLossless' | 'watchers'>) {}

  /** Every price is shown, each in step with the fills, so none can be missed or out of date. */
  get isLossless(): boolean {
    return this.market.isLossless;
  }

  add(symbol: string, listener: Listener): { watch: SymbolWatch; release: Release } {
    const { watch, subscription } = this.symbols.get(symbol) ?? this.subscribe(symbol);
    watch.listeners.add(listener);
    const release = (): void => {
      if (!watch.listeners.delete(listener)) return;
      watch.boundsChanged();
      if (watch.listeners.size > 0) return;
      subscription.close();
      this.symbols.delete(symbol);
      this.market.watchers?.delete(symbol);
    };
    return { watch, release };
  }

  private subscribe(symbol: string): { watch: SymbolWatch; subscription: MarketSubscription } {
    const watch = new SymbolWatch();
    const subscription = this.market.lookOut(symbol, {
      message: ({ payload }) => watch.take(payload),
      stale: (_symbol, reason) => watch.lose(reason ?? 'The quotes have stopped.'),
      error: ({ message }) => watch.lose(message),
    });
    this.symbols.set(symbol, { watch, subscription });
    this.market.watchers?.set(symbol, watch);
    return { watch, subscription };
  }
}
