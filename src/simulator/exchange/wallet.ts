import type { EventEmitter } from 'node:events';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { ExchangeEvents, ExchangeFill, Funds, ExchangePosition, Listing } from './types';

/** The one account's money and positions. A position is paid for in full, and a short sale is credited in full. */
export class Wallet {
  private readonly totals = new Map<string, Big>();
  private readonly holds = new Map<number, { asset: string; amount: Big }>();
  private readonly holdings = new Map<string, ExchangePosition>();
  private readonly hidden = new Set<string>();
  private readonly changedAssets = new Set<string>();
  private readonly changedSymbols = new Set<string>();

  constructor(
    balances: Readonly<Record<string, Decimal>>,
    private readonly events: EventEmitter<ExchangeEvents>,
  ) {
    for (const [asset, total] of Object.entries(balances)) this.totals.set(asset, big(total));
  }

  funds(asset: string): Funds {
    const held = [...this.holds.values()].filter((hold) => hold.asset === asset);
    const locked = held.reduce((sum, { amount }) => sum.plus(amount), big(0));
    return { asset, total: decimal(this.totals.get(asset) ?? 0), locked: decimal(locked) };
  }

  balances(): Funds[] {
    return [...this.totals.keys()].map((asset) => this.funds(asset));
  }

  /** Closed positions stay listed, with quantity zero. */
  positions(): ExchangePosition[] {
    return [...this.holdings.values()];
  }

  /** The funds as the venue lists them, which is zero while they are hidden. */
  listedFunds(asset: string): Funds {
    return this.hidden.has(asset) ? { asset, total: '0', locked: '0' } : this.funds(asset);
  }

  /** The positions as the venue lists them. */
  listedPositions(): ExchangePosition[] {
    return this.positions().map((holding) => this.listed(holding));
  }

  /** How much is held of what the listing trades: a position, or a balance of its base asset. */
  held({ symbol, base }: Listing): Big {
    return big((base === null ? this.holdings.get(symbol)?.quantity : this.totals.get(base)) ?? 0);
  }

  setHidden({ symbol, base }: Listing, hidden: boolean): void {
    if (hidden) this.hidden.add(base ?? symbol);
    else this.hidden.delete(base ?? symbol);
    if (base !== null) this.changedAssets.add(base);
    else if (this.holdings.has(symbol)) this.changedSymbols.add(symbol);
  }

  /** Changes a holding with no payment. `repriced` gives a position's new average price from its old one, if any. */
  restate(listing: Listing, quantity: Big, repriced: (averagePrice: Decimal | undefined) => Decimal): void {
    const { symbol, base } = listing;
    if (quantity.eq(this.held(listing))) return;
    if (base !== null) return this.add(base, quantity.minus(this.held(listing)));
    const averagePrice = repriced(this.held(listing).eq(0) ? undefined : this.holdings.get(symbol)?.averagePrice);
    this.holdings.set(symbol, { symbol, quantity: decimal(quantity), averagePrice });
    this.changedSymbols.add(symbol);
  }

  restorePosition(holding: ExchangePosition): void {
    this.holdings.set(holding.symbol, holding);
  }

  /** What is free for that order or pair, counting what it already holds. */
  availableTo(orderId: number, asset: string): Big {
    const { total, locked } = this.funds(asset);
    return big(total)
      .minus(locked)
      .plus(this.holds.get(orderId)?.amount ?? 0);
  }

  hold(orderId: number, asset: string, amount: Big): void {
    if (amount.eq(this.holds.get(orderId)?.amount ?? 0)) return;
    if (amount.gt(0)) this.holds.set(orderId, { asset, amount });
    else this.holds.delete(orderId);
    this.changedAssets.add(asset);
  }

  add(asset: string, amount: Big): void {
    this.totals.set(asset, amount.plus(this.totals.get(asset) ?? 0));
    this.changedAssets.add(asset);
  }

  settle({ symbol, base, currency }: Listing, { side, quantity, price, fee, feeAsset }: ExchangeFill): void {
    const bought = big(quantity).times(side === 'buy' ? 1 : -1);
    this.add(currency, bought.times(price).neg());
    this.add(feeAsset, big(fee).neg());
    if (base !== null) return this.add(base, bought);

    const before = this.holdings.get(symbol) ?? { symbol, quantity: '0', averagePrice: price };
    const held = big(before.quantity);
    const after = held.plus(bought);
    const grew = held.times(bought).gte(0);
    const reversed = held.times(after).lt(0);
    const blended = (): Decimal =>
      decimal(held.times(before.averagePrice).plus(bought.times(price)).div(after).round(10));
    const averagePrice = grew ? blended() : reversed ? price : before.averagePrice;
    this.holdings.set(symbol, { symbol, quantity: decimal(after), averagePrice });
    this.changedSymbols.add(symbol);
  }

  /** Announces what changed since the last call. Venues do so after the order events. */
  publish(): void {
    for (const symbol of this.changedSymbols)
      this.events.emit('position', this.listed(this.holdings.get(symbol) as ExchangePosition));
    for (const asset of this.changedAssets) this.events.emit('balance', this.listedFunds(asset));
    this.changedSymbols.clear();
    this.changedAssets.clear();
  }

  private listed(holding: ExchangePosition): ExchangePosition {
    return this.hidden.has(holding.symbol) ? { ...holding, quantity: '0' } : holding;
  }
}
