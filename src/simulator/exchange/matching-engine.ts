import { EventEmitter } from 'node:events';
import type { Clock } from '../../model/clock';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import { feeOf } from './fees';
import { History } from './history';
import { Market } from './market';
import {
  exceedsCap,
  exceedsLimitCap,
  feeAssetOf,
  isLive,
  needs,
  reachable,
  triggers,
  unfilled,
  vetTerms,
} from './order-rules';
import { SeededPast } from './seeded-past';
import { trailedStop } from './trailing';
import {
  Refusal,
  type Amendment,
  type ExchangeEvents,
  type ExchangeFill,
  type ExchangeOrder,
  type FeeSchedule,
  type LinkRules,
  type Listing,
  type NewOrder,
  type OrderEvent,
} from './types';
import { Wallet } from './wallet';

/** Keeps a demo that runs for months within bounds. */
const KEPT_ORDERS = 50_000;

export type Ending = 'cancelled' | 'expired';

interface Link {
  sibling: ExchangeOrder;
  rules: LinkRules;
}

export interface ExchangeOptions {
  listings: readonly Listing[];
  balances: Readonly<Record<string, Decimal>>;
  seed: number;
  clock: Clock;
  /** Levels a side. */
  bookLevels: number;
}

/** Takes and matches the orders of one account. `orders` and `fills` are its ledger, which tests take as the truth. */
export class MatchingEngine extends EventEmitter<ExchangeEvents> {
  readonly listings: ReadonlyMap<string, Listing>;
  readonly wallet: Wallet;
  readonly orders = new Map<number, ExchangeOrder>();
  readonly fills: ExchangeFill[] = [];
  fees: FeeSchedule = { rate: '0.001' };
  /** The venue fails to trigger the stops of these symbols, whatever trades. */
  readonly stuckStops = new Set<string>();
  /** These symbols are quoted and take orders, but no order trades or triggers until they leave the set. */
  readonly outOfHours = new Set<string>();
  /** By symbol, the prices at which a taker may trade. An order that would go beyond them expires there. */
  readonly takerRanges = new Map<string, { low: Decimal; high: Decimal }>();
  lastId: number;
  protected readonly live = new Set<ExchangeOrder>();
  protected readonly markets = new Map<string, Market>();
  private readonly links = new WeakMap<ExchangeOrder, Link>();
  private readonly openedAt: number;

  constructor(protected readonly options: ExchangeOptions) {
    super();
    this.listings = new Map(options.listings.map((listing) => [listing.symbol, { ...listing }]));
    this.wallet = new Wallet(options.balances, this);
    this.openedAt = options.clock.now();
    // A journal outlives the simulator, so a new simulator must not hand out the old one's ids.
    this.lastId = Math.floor(this.openedAt);
  }

  /** A market starts to move once it is first asked for. */
  market(symbol: string): Market {
    const known = this.markets.get(symbol);
    if (known) return known;
    const listing = this.listings.get(symbol);
    if (!listing) throw new Refusal('symbol');
    const { bookLevels, seed, clock } = this.options;
    const history = new History(listing.price, new SeededPast(listing, seed, this.openedAt), clock);
    const market = new Market(listing, bookLevels, history, seed, clock, this);
    this.markets.set(symbol, market);
    return market;
  }

  movingMarkets(): Market[] {
    return [...this.markets.values()];
  }

  /** Unlike `market`, it does not set the market moving. */
  lastPrice(symbol: string): Decimal {
    return this.markets.get(symbol)?.last ?? this.listings.get(symbol)?.price ?? this.market(symbol).last;
  }

  openOrders(): ExchangeOrder[] {
    return [...this.live];
  }

  reserveId(): number {
    return ++this.lastId;
  }

  /** Throws a `Refusal`. The order's events are emitted before it returns. */
  place(request: NewOrder): ExchangeOrder {
    const order = this.draft(request);
    this.admit([order]);
    return order;
  }

  /** Two orders of which one cancels the other. They lock the same asset, and lock it once. Both are placed, or neither. */
  placeLinked(first: NewOrder, second: NewOrder, rules: LinkRules): [ExchangeOrder, ExchangeOrder] {
    const linkId = this.reserveId();
    const pair: [ExchangeOrder, ExchangeOrder] = [
      { ...this.draft(first), linkId },
      { ...this.draft(second), linkId },
    ];
    this.links.set(pair[0], { sibling: pair[1], rules });
    this.links.set(pair[1], { sibling: pair[0], rules });
    this.admit(pair);
    return pair;
  }

  /** The other order of its pair, live or not. */
  sibling(id: number): ExchangeOrder | undefined {
    const order = this.orders.get(id);
    return order && this.links.get(order)?.sibling;
  }

  linkRules(order: ExchangeOrder): LinkRules | undefined {
    return this.links.get(order)?.rules;
  }

  /** Takes in an order of an earlier run as it stood, with no check and no event. */
  restoreOrder(order: ExchangeOrder, link?: Link): void {
    this.orders.set(order.id, order);
    if (isLive(order)) this.live.add(order);
    if (link) this.links.set(order, link).set(link.sibling, { sibling: order, rules: link.rules });
    this.holdFunds(order);
  }

  /** `quantity` is the new total, filled part included. A live sibling is resized with it. */
  amend(id: number, changes: Amendment): ExchangeOrder {
    const order = this.liveOrder(id);
    const given = Object.fromEntries(Object.entries(changes).filter(([, value]) => value !== undefined));
    this.vet({ ...order, ...given });
    this.changed(Object.assign(order, given), 'amended');
    this.resizeSibling(order);
    if (order.status === 'open') this.match(order, false);
    this.wallet.publish();
    return order;
  }

  cancel(id: number, as: Ending = 'cancelled'): ExchangeOrder {
    const order = this.liveOrder(id);
    this.end(order, as);
    const link = this.liveLink(order);
    if (link?.rules.onCancel === 'end') this.end(link.sibling, as);
    this.wallet.publish();
    return order;
  }

  /** Someone trades against a resting order: that much of it, or all that is left. */
  fill(id: number, quantity?: Decimal): ExchangeOrder {
    const order = this.liveOrder(id);
    if (quantity !== undefined && big(quantity).lte(0)) throw new Refusal('step');
    const left = unfilled(order);
    const price = order.price ?? order.stopPrice ?? this.market(order.symbol).last;
    order.status = 'open';
    this.execute(order, quantity === undefined || left.lt(quantity) ? left : big(quantity), price, true);
    this.wallet.publish();
    return order;
  }

  private draft(request: NewOrder): ExchangeOrder {
    const quantity = request.quantity ?? this.market(request.symbol).quantityFor(request.side, request.value ?? '0');
    const now = this.options.clock.now();
    const isStop = request.stopPrice !== undefined || request.trail !== undefined;
    return {
      ...request,
      id: request.id ?? this.reserveId(),
      quantity,
      status: isStop ? 'waiting' : 'open',
      filled: '0',
      filledValue: '0',
      fees: '0',
      createdAt: now,
      updatedAt: now,
    };
  }

  private admit(orders: readonly ExchangeOrder[]): void {
    for (const order of orders) this.vet(order);
    for (const order of orders) {
      this.orders.set(order.id, order);
      this.live.add(order);
    }
    this.forgetOldest();
    for (const order of orders) this.changed(order, 'new');
    for (const order of orders) if (order.status === 'open') this.match(order, false);
    this.wallet.publish();
  }

  private end(order: ExchangeOrder, as: Ending): void {
    order.status = as;
    this.changed(order, as);
  }

  private liveLink(order: ExchangeOrder): Link | undefined {
    const link = this.links.get(order);
    return link && isLive(link.sibling) ? link : undefined;
  }

  private beatSibling(order: ExchangeOrder): void {
    const link = this.liveLink(order);
    if (!link) return;
    link.sibling.lostToSibling = true;
    this.end(link.sibling, link.rules.loserEndsAs);
  }

  /** Leaves the sibling as much to trade as the order has. */
  private resizeSibling(order: ExchangeOrder): void {
    const sibling = this.liveLink(order)?.sibling;
    if (!sibling || unfilled(sibling).eq(unfilled(order))) return;
    sibling.quantity = decimal(unfilled(order).plus(sibling.filled));
    this.changed(sibling, 'amended');
  }

  private liveOrder(id: number): ExchangeOrder {
    const order = this.orders.get(id);
    if (!order) throw new Refusal('no-such-order');
    if (!isLive(order)) throw new Refusal('finished');
    return order;
  }

  private vet(order: ExchangeOrder): void {
    vetTerms(order, this.market(order.symbol));
    if (!this.affordable(order)) throw new Refusal('funds');
    if (exceedsLimitCap(order, this.market(order.symbol))) throw new Refusal('above-cap');
  }

  /** A buy needs more than it holds: its fee, and with no price limit whatever the deeper levels cost. */
  private affordable(order: ExchangeOrder): boolean {
    const market = this.market(order.symbol);
    const { asset, amount: held } = needs(order, market);
    const sweeps = order.side === 'buy' && order.price === undefined && order.status === 'open';
    const cost = sweeps ? market.costOf(order.quantity) : held;
    const amount =
      order.side === 'buy' && feeAssetOf(order, market.listing) === asset
        ? cost.plus(cost.times(this.fees.rate))
        : cost;
    return amount.eq(0) || amount.lte(this.wallet.availableTo(order.linkId ?? order.id, asset));
  }

  private isMatching(symbol: string): boolean {
    return !this.outOfHours.has(symbol) && !this.listings.get(symbol)?.cancelOnly;
  }

  private isInRange(symbol: string, price: Decimal): boolean {
    const range = this.takerRanges.get(symbol);
    return !range || (big(price).gte(range.low) && big(price).lte(range.high));
  }

  protected matchResting(): void {
    for (const order of [...this.live]) {
      if (order.status === 'open') this.match(order, true);
      else if (!this.isMatching(order.symbol) || this.stuckStops.has(order.symbol)) continue;
      else if (order.status === 'waiting' && triggers(order, this.market(order.symbol))) this.trigger(order);
      else if (order.status === 'waiting') this.trail(order);
    }
    this.wallet.publish();
  }

  private trigger(order: ExchangeOrder): void {
    order.status = 'open';
    // The price may have leapt far past the stop.
    if (!this.affordable(order) || exceedsCap(order, this.market(order.symbol))) {
      this.cancel(order.id, 'expired');
      return;
    }
    if (this.liveLink(order)?.rules.onFill === 'end') this.beatSibling(order);
    this.changed(order, 'triggered');
    this.match(order, false);
  }

  private trail(order: ExchangeOrder): void {
    const { last, listing } = this.market(order.symbol);
    const stopPrice = trailedStop(order, last, listing.tick);
    if (stopPrice === null) return;
    order.stopPrice = stopPrice;
    order.trailingSince ??= this.options.clock.now();
    this.holdFunds(order);
    this.emit('trail', { ...order });
  }

  private match(order: ExchangeOrder, maker: boolean): void {
    if (!this.isMatching(order.symbol)) return;
    const levels = reachable(order, this.market(order.symbol));
    const killed =
      order.timeInForce === 'fok' && levels.reduce((sum, [, size]) => sum.plus(size), big(0)).lt(order.quantity);
    for (const [price, size] of killed ? [] : levels) {
      const left = unfilled(order);
      if (left.gt(0) && !maker && !this.isInRange(order.symbol, price)) {
        order.outOfRange = true;
        return void this.cancel(order.id, 'expired');
      }
      if (left.gt(0))
        this.execute(order, left.lt(size) ? left : big(size), maker ? (order.price ?? price) : price, maker);
    }
    const rests = order.price !== undefined && order.timeInForce !== 'ioc' && order.timeInForce !== 'fok';
    if (isLive(order) && !rests) this.cancel(order.id, 'expired');
  }

  private execute(order: ExchangeOrder, quantity: Big, price: Decimal, maker: boolean): void {
    if (this.liveLink(order)?.rules.onFill === 'end') this.beatSibling(order);
    const { id: orderId, symbol, side } = order;
    const value = quantity.times(price);
    const { listing } = this.market(symbol);
    const { fee, feeAsset } = feeOf(this, order, quantity, value);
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
    if (order.status === 'filled') this.beatSibling(order);
    else this.resizeSibling(order);
  }

  private changed(order: ExchangeOrder, change: OrderEvent['change'], fill?: ExchangeFill): void {
    order.updatedAt = this.options.clock.now();
    if (!isLive(order)) this.live.delete(order);
    this.holdFunds(order);
    this.emit('order', { change, order: { ...order }, fill });
  }

  /** A pair holds what the dearer of its orders needs. */
  protected holdFunds(order: ExchangeOrder): void {
    const market = this.market(order.symbol);
    const { asset, amount: own } = needs(order, market);
    const sibling = this.liveLink(order)?.sibling;
    const siblings = sibling ? needs(sibling, market).amount : own;
    this.wallet.hold(order.linkId ?? order.id, asset, own.gt(siblings) ? own : siblings);
  }

  private forgetOldest(): void {
    if (this.fills.length > 2 * KEPT_ORDERS) this.fills.splice(0, KEPT_ORDERS);
    for (const order of this.orders.values()) {
      if (this.orders.size <= KEPT_ORDERS) return;
      if (!isLive(order)) this.orders.delete(order.id);
    }
  }
}
