import { every, type Release } from '../../model/clock';
import { big, decimal, floorToStep, type Decimal } from '../../model/decimal';
import { MatchingEngine, type Ending } from './matching-engine';
import { isLive } from './order-rules';
import type { ListingRules } from './types';

export type { ExchangeOptions } from './matching-engine';
export { averagePrice, isLive } from './order-rules';

/** One small exchange, and all that can happen to it from outside: prices, splits, transfers and purges. */
export class Exchange extends MatchingEngine {
  run(everyMs: number): Release {
    return every(this.options.clock, everyMs, () => this.step());
  }

  step(): void {
    for (const market of this.markets.values()) market.step();
    this.matchResting();
  }

  setPrice(symbol: string, price: Decimal): void {
    this.market(symbol).setPrice(price);
    this.matchResting();
  }

  /** Moves the book with no trade. Limit orders that it crosses fill, and stops stay. */
  setQuote(symbol: string, bid: Decimal): void {
    const market = this.market(symbol);
    if (market.listing.quoteDriven) market.setPrice(bid);
    else market.setQuote(bid);
    this.matchResting();
  }

  setSpread(symbol: string, spread: Decimal): void {
    this.market(symbol).setSpread(spread);
    this.matchResting();
  }

  /** Orders that already rest keep their terms. */
  changeRules(symbol: string, rules: Partial<ListingRules>): void {
    this.emit('rules', Object.assign(this.market(symbol).listing, rules));
  }

  /** Each unit becomes `ratio` units, so "0.1" is a reverse split. What is less than a step is paid out in cash. */
  split(symbol: string, ratio: Decimal): void {
    const { listing, bid } = this.market(symbol);
    this.emit('split', symbol, ratio);
    // Orders must not lock more coins than there are.
    if (listing.base !== null) this.cancelOrders(symbol);
    const rescaled = (price: Decimal): Decimal => decimal(big(price).div(ratio).round(10));
    const exact = this.wallet.held(listing).times(ratio);
    const quantity = floorToStep(exact.abs(), listing.step).times(exact.lt(0) ? -1 : 1);
    this.wallet.restate(listing, quantity, (averagePrice = bid[0]) => rescaled(averagePrice));
    if (!exact.eq(quantity)) this.wallet.add(listing.currency, exact.minus(quantity).times(rescaled(bid[0])));
    this.wallet.publish();
    this.setPrice(symbol, rescaled(bid[0]));
  }

  /** Moves some of a holding in, or out if negative, with no order and no fill. */
  transfer(symbol: string, quantity: Decimal): void {
    const { listing, last } = this.market(symbol);
    this.wallet.restate(listing, this.wallet.held(listing).plus(quantity), (averagePrice = last) => averagePrice);
    this.wallet.publish();
  }

  /** Lists and events show the holding as zero until it is released. It is still there, and can be sold. */
  hideHolding(symbol: string): Release {
    const setHidden = (hidden: boolean): void => {
      this.wallet.setHidden(this.market(symbol).listing, hidden);
      this.wallet.publish();
    };
    setHidden(true);
    return () => setHidden(false);
  }

  /** The venue ends every open order of the symbol by itself. */
  cancelOrders(symbol: string, as: Ending = 'cancelled'): void {
    for (const order of this.openOrders()) if (order.symbol === symbol && isLive(order)) this.cancel(order.id, as);
  }

  /** As a test venue's reset does: no order is cancelled, but none is known any more. Holdings stay. */
  forgetOrders(): void {
    for (const order of this.live) order.status = 'cancelled';
    for (const order of this.live) this.holdFunds(order);
    this.live.clear();
    this.orders.clear();
    this.fills.length = 0;
    this.emit('forgotten');
    this.wallet.publish();
  }

  /** A negative amount is a withdrawal. */
  deposit(asset: string, amount: Decimal): void {
    this.wallet.add(asset, big(amount));
    this.emit('deposit', { asset, amount });
    this.wallet.publish();
  }
}
