import { EventEmitter } from 'node:events';
import { every, type Clock, type Release } from '../../model/clock';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import { Market } from './market';
import {
  Refusal,
  type Amendment,
  type ExchangeEvents,
  type ExchangeFill,
  type ExchangeOrder,
  type Listing,
  type NewOrder,
  type OrderEvent,
} from './types';
import { Wallet } from './wallet';

/** Keeps a demo that runs for months within bounds. */
const KEPT_ORDERS = 50_000;
const FEE_RATE = '0.001';

export interface ExchangeOptions {
  listings: readonly Listing[];
  balances: Readonly<Record<string, Decimal>>;
  seed: number;
  clock: Clock;
  /** Levels a side. */
  bookLevels: number;
}

export function isLive({ status }: ExchangeOrder): boolean {
  return status === 'waiting' || status === 'open';
}

export function averagePrice({ filled, filledValue }: ExchangeOrder): Decimal | null {
  return big(filled).eq(0) ? null : decimal(big(filledValue).div(filled).round(10));
}

/** One small exchange with one account. `orders` and `fills` are its ledger, which tests take as the truth. */
export class Exchange extends EventEmitter<ExchangeEvents> {
  readonly listings: ReadonlyMap<string, Listing>;
  readonly wallet: Wallet;
  readonly orders = new Map<number, ExchangeOrder>();
  readonly fills: ExchangeFill[] = [];
  private readonly live = new Set<ExchangeOrder>();
  private readonly markets = new Map<string, Market>();
  private lastId: number;

  constructor(private readonly options: ExchangeOptions) {
    super();
    this.listings = new Map(options.listings.map((listing) => [listing.symbol, listing]));
    this.wallet = new Wallet(options.balances, this);
    // A journal outlives the simulator, so a new simulator must not hand out the old one's ids.
    this.lastId = Math.floor(options.clock.now());
  }

  /** A market starts to move once it is first asked for. */
  market(symbol: string): Market {
    const listing = this.listings.get(symbol);
    if (!listing) throw new Refusal('symbol');
    const { bookLevels, seed, clock } = this.options;
    const market = this.markets.get(symbol) ?? new Market(listing, bookLevels, seed, clock, this);
    this.markets.set(symbol, market);
    return market;
  }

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

  openOrders(): ExchangeOrder[] {
    return [...this.live];
  }

  /** A negative amount is a withdrawal. */
  deposit(asset: string, amount: Decimal): void {
    this.wallet.add(asset, big(amount));
    this.emit('deposit', { asset, amount });
    this.wallet.publish();
  }

  /** Throws a `Refusal`. The order's events are emitted before it returns. */
  place(request: NewOrder): ExchangeOrder {
    const quantity = request.quantity ?? this.market(request.symbol).quantityFor(request.side, request.value ?? '0');
    const now = this.options.clock.now();
    const order: ExchangeOrder = {
      ...request,
      id: ++this.lastId,
      quantity,
      status: request.stopPrice === undefined ? 'open' : 'waiting',
      filled: '0',
      filledValue: '0',
      fees: '0',
      createdAt: now,
      updatedAt: now,
    };
    this.vet(order);
    this.orders.set(order.id, order);
    this.live.add(order);
    this.forgetOldest();
    this.changed(order, 'new');
    if (order.status === 'open') this.match(order, false);
    this.wallet.publish();
    return order;
  }

  /** `quantity` is the new total, filled part included. */
  amend(id: number, changes: Amendment): ExchangeOrder {
    const order = this.liveOrder(id);
    const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
    this.vet({ ...order, ...given });
    this.changed(Object.assign(order, given), 'amended');
    if (order.status === 'open') this.match(order, false);
    this.wallet.publish();
    return order;
  }

  cancel(id: number, as: 'cancelled' | 'expired' = 'cancelled'): ExchangeOrder {
    const order = this.liveOrder(id);
    order.status = as;
    this.changed(order, as);
    this.wallet.publish();
    return order;
  }

  /** Someone trades against a resting order: that much of it, or all that is left. */
  fill(id: number, quantity?: Decimal): ExchangeOrder {
    const order = this.liveOrder(id);
    if (quantity !== undefined && big(quantity).lte(0)) throw new Refusal('step');
    const left = big(order.quantity).minus(order.filled);
    const price = order.price ?? order.stopPrice ?? this.market(order.symbol).last;
    order.status = 'open';
    this.execute(order, quantity === undefined || left.lt(quantity) ? left : big(quantity), price, true);
    this.wallet.publish();
    return order;
  }

  private liveOrder(id: number): ExchangeOrder {
    const order = this.orders.get(id);
    if (!order) throw new Refusal('no-such-order');
    if (!isLive(order)) throw new Refusal('finished');
    return order;
  }

  private vet(order: ExchangeOrder): void {
    const { tick, step } = this.market(order.symbol).listing;
    const off = (amount: Decimal | undefined, unit: Decimal): boolean =>
      amount !== undefined && (big(amount).lte(0) || !big(amount).mod(unit).eq(0));
    if (off(order.quantity, step)) throw new Refusal('step');
    if (off(order.price, tick) || off(order.stopPrice, tick)) throw new Refusal('tick');
    if (big(order.quantity).lte(order.filled)) throw new Refusal('below-filled');
    if (order.status === 'waiting' && this.triggers(order)) throw new Refusal('would-trigger');
    if (order.postOnly && this.reachable(order).length > 0) throw new Refusal('would-take');
    if (!this.affordable(order)) throw new Refusal('funds');
  }

  /** A buy needs more than it holds: its fee, and with no price limit whatever the deeper levels cost. */
  private affordable(order: ExchangeOrder): boolean {
    const [asset, held] = this.needs(order);
    const sweeps = order.side === 'buy' && order.price === undefined && order.status === 'open';
    const cost = sweeps ? this.market(order.symbol).costOf(order.quantity) : held;
    const amount = order.side === 'buy' && this.feeAsset(order) === asset ? cost.plus(cost.times(FEE_RATE)) : cost;
    return amount.eq(0) || amount.lte(this.wallet.availableTo(order.id, asset));
  }

  private feeAsset({ symbol, side, feeInBase }: ExchangeOrder): string {
    const { base, currency } = this.market(symbol).listing;
    return (side === 'buy' && feeInBase ? base : null) ?? currency;
  }

  private needs(order: ExchangeOrder): [asset: string, amount: Big] {
    const market = this.market(order.symbol);
    const { base, currency } = market.listing;
    const left = isLive(order) ? big(order.quantity).minus(order.filled) : big(0);
    if (order.side === 'buy') return [currency, left.times(order.price ?? order.stopPrice ?? market.ask[0])];
    return base === null ? [currency, big(0)] : [base, left];
  }

  private triggers({ symbol, side, takeProfit = false, stopPrice = '0' }: ExchangeOrder): boolean {
    const last = big(this.market(symbol).last);
    return (side === 'buy') !== takeProfit ? last.gte(stopPrice) : last.lte(stopPrice);
  }

  /** The levels that the order can trade against now. */
  private reachable({ symbol, side, price }: ExchangeOrder): [Decimal, Decimal][] {
    const market = this.market(symbol);
    const within = ([level]: [Decimal, Decimal]): boolean =>
      price === undefined || (side === 'buy' ? big(level).lte(price) : big(level).gte(price));
    if (!within(side === 'buy' ? market.ask : market.bid)) return [];
    return market.depth(side === 'buy' ? 'asks' : 'bids').filter(within);
  }

  private matchResting(): void {
    for (const order of [...this.live]) {
      if (order.status === 'open') this.match(order, true);
      else if (order.status === 'waiting' && this.triggers(order)) {
        order.status = 'open';
        // The price may have leapt far past the stop.
        if (!this.affordable(order)) this.cancel(order.id, 'expired');
        else {
          this.changed(order, 'triggered');
          this.match(order, false);
        }
      }
    }
    this.wallet.publish();
  }

  private match(order: ExchangeOrder, maker: boolean): void {
    const levels = this.reachable(order);
    const killed =
      order.timeInForce === 'fok' && levels.reduce((sum, [, size]) => sum.plus(size), big(0)).lt(order.quantity);
    for (const [price, size] of killed ? [] : levels) {
      const left = big(order.quantity).minus(order.filled);
      if (left.gt(0))
        this.execute(order, left.lt(size) ? left : big(size), maker ? (order.price ?? price) : price, maker);
    }
    const rests = order.price !== undefined && order.timeInForce !== 'ioc' && order.timeInForce !== 'fok';
    if (isLive(order) && !rests) this.cancel(order.id, 'expired');
  }

  private execute(order: ExchangeOrder, quantity: Big, price: Decimal, maker: boolean): void {
    const { id: orderId, symbol, side } = order;
    const value = quantity.times(price);
    const { listing } = this.market(symbol);
    const feeAsset = this.feeAsset(order);
    const fee = decimal((feeAsset === listing.currency ? value : quantity).times(FEE_RATE).round(8));
    const time = this.options.clock.now();
    const fill = {
      id: ++this.lastId,
      orderId,
      symbol,
      side,
      quantity: decimal(quantity),
      price,
      fee,
      feeAsset,
      maker,
      time,
    };
    order.filled = decimal(quantity.plus(order.filled));
    order.filledValue = decimal(value.plus(order.filledValue));
    order.fees = decimal(big(fee).plus(order.fees));
    if (big(order.filled).eq(order.quantity)) order.status = 'filled';
    this.fills.push(fill);
    this.wallet.settle(listing, fill);
    this.changed(order, 'fill', fill);
  }

  private changed(order: ExchangeOrder, change: OrderEvent['change'], fill?: ExchangeFill): void {
    order.updatedAt = this.options.clock.now();
    if (!isLive(order)) this.live.delete(order);
    this.wallet.hold(order.id, ...this.needs(order));
    this.emit('order', { change, order: { ...order }, fill });
  }

  private forgetOldest(): void {
    if (this.fills.length > 2 * KEPT_ORDERS) this.fills.splice(0, KEPT_ORDERS);
    for (const order of this.orders.values()) {
      if (this.orders.size <= KEPT_ORDERS) return;
      if (!isLive(order)) this.orders.delete(order.id);
    }
  }
}
