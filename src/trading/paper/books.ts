import { big, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import { Holds, type Hold } from './holds';
import { PaperOrders } from './orders';
import { crosses, isFleeting, isOpen, isWaitingStop, tighten, triggers } from './rules';
import type { PaperOrder, PaperPosition, PaperState } from './state';
import type { PaperBalance, PaperChange } from './statement';

export interface FeeRule {
  /** A fraction of each fill. */
  rate: Big;
  /** A buy pays out of the asset that it receives. */
  buysPayInBase: boolean;
}

const ZERO = big(0);
const SIDES = ['buy', 'sell'] as const;

/** The two legs of a pair hold their funds once. */
const holderOf = ({ id, listId }: PaperOrder): string => listId ?? id;

/** The size of the position that an order of this side would reduce. */
function closableOf(position: PaperPosition | undefined, side: Side): Big {
  if (!position) return ZERO;
  const held = big(position.quantity);
  return held.gt(ZERO) === (side === 'sell') ? held.abs() : ZERO;
}

function heldPrice({ price, stopPrice, expectedPrice }: PaperOrder): Decimal {
  return price ?? stopPrice ?? expectedPrice ?? '0';
}

/** A short's proceeds are in the cash, but are not free: they and as much again back it, as its cost backs a long. */
function backing({ quantity, averagePrice, multiplier }: PaperPosition): Big {
  return big(quantity).lt(0) ? big(quantity).abs().times(averagePrice).times(multiplier).times(2) : ZERO;
}

function averageAfter(before: PaperPosition | undefined, bought: Big, price: Decimal): Decimal {
  if (!before) return price;
  const held = big(before.quantity);
  const after = held.plus(bought);
  if (held.times(bought).gte(0))
    return decimal(held.times(before.averagePrice).plus(bought.times(price)).div(after).prec(15));
  const reversed = held.times(after).lt(0);
  return reversed ? price : before.averagePrice;
}

/** The money of a paper account: what is free, and what a fill does to it. It does no I/O. */
export class PaperBooks {
  readonly orders = new PaperOrders();
  /** Rises with each change, and gives ids and the order of reports. */
  serial: number;
  private readonly totals = new Map<string, Decimal>();
  private readonly positions = new Map<string, PaperPosition>();
  /** Since the last `takeChange`, in the order in which they changed. */
  private readonly changedOrders = new Set<PaperOrder>();
  private readonly changedAssets = new Set<string>();
  private readonly changedPositions = new Map<string, PaperPosition>();
  private readonly heldByResting = new Holds(this.changedAssets);
  private readonly heldByMarketOrders = new Holds(this.changedAssets);
  private readonly heldByShorts = new Holds(this.changedAssets);
  /** By side and symbol: no open order is larger than this. */
  private readonly largestOrder: Record<Side, Map<string, Big>> = { buy: new Map(), sell: new Map() };
  private shown: PaperState | undefined;

  /** It takes the state's orders as its own. The first `takeChange` gives the whole account. */
  constructor(
    state: PaperState,
    readonly fees: FeeRule,
  ) {
    this.serial = state.serial;
    for (const { asset, total } of state.balances) this.credit(asset, big(total));
    for (const position of state.positions) this.setPosition(position);
    for (const order of state.orders) this.record(order);
  }

  /** The same object until the next change. Its orders are listed only when they are read. */
  get state(): PaperState {
    const { all } = this.orders;
    return (this.shown ??= {
      serial: this.serial,
      balances: [...this.totals].map(([asset, total]) => ({ asset, total })),
      positions: [...this.positions.values()],
      get orders(): PaperOrder[] {
        return [...all.values()];
      },
    });
  }

  position(symbol: string): PaperPosition | undefined {
    return this.positions.get(symbol);
  }

  /** All that has changed since the last call. The orders get `time` as that of their change. */
  takeChange(time?: number): PaperChange {
    for (const order of this.changedOrders) order.time = time ?? order.time;
    const change: PaperChange = {
      serial: this.serial,
      orders: [...this.changedOrders].map((order) => ({ ...order })),
      balances: [...this.totals.keys()]
        .filter((asset) => this.changedAssets.has(asset))
        .map((asset) => this.balance(asset)),
      positions: [...this.changedPositions.values()],
      dropped: this.orders.dropOldest(),
    };
    for (const changed of [this.changedOrders, this.changedAssets, this.changedPositions]) changed.clear();
    this.shown = undefined;
    return change;
  }

  /** Why the account cannot carry the order out at that price; null if it can. */
  shortfall(order: PaperOrder, price: Decimal): string | null {
    if (order.exit && order.base === null && this.closable(order).lt(order.quantity)) {
      return `The paper account has no position of ${order.quantity} ${order.symbol} for this exit to close.`;
    }
    const { asset, amount } = this.needs(order, price);
    const available = this.availableTo(order, asset);
    const sized = big(order.quantity).gt(0);
    if (sized && (amount.lte(0) || amount.lte(available))) return null;
    const wanted = sized ? `needs ${decimal(amount)}` : 'is for less than the smallest quantity';
    return `The paper account has ${decimal(available)} ${asset} available, and the order ${wanted}.`;
  }

  /** Gives an order by value its quantity at that price. Where the cash covers the value but not the fee too, it buys less. */
  size(order: PaperOrder, price: Decimal): void {
    if (!order.spend) return;
    const { value, step } = order.spend;
    const quantityFor = (amount: Big): Decimal => decimal(floorToStep(amount.div(price).div(order.multiplier), step));
    order.quantity = quantityFor(big(value));
    const { asset, amount } = this.needs(order, price);
    const cash = this.availableTo(order, asset);
    const lacksOnlyFee = asset === order.currency && amount.gt(cash) && cash.gte(value);
    if (lacksOnlyFee) order.quantity = quantityFor(cash.div(this.fees.rate.plus(1)));
  }

  /** Enters an order that is new, or whose terms have changed. */
  record(order: PaperOrder): void {
    this.changedOrders.add(order);
    this.orders.file(order);
    this.holdFunds(order);
  }

  /** Moves a trailing stop after the market. As on a venue, that is no change to report. True if it moved. */
  trail(order: PaperOrder, market: Decimal): boolean {
    if (!tighten(order, market)) return false;
    this.orders.file(order);
    this.holdFunds(order);
    return true;
  }

  /** Fills it, lets it rest, or ends it. `arriving` is false for an order that was resting, which gets its own price. */
  match(order: PaperOrder, market: Decimal, arriving: boolean): void {
    if (!isOpen(order)) return;
    const sprung = triggers(order, market);
    if (sprung) {
      order.triggered = true;
      this.record(order);
    }
    if (crosses(order, market)) this.execute(order, arriving || sprung ? market : (order.price ?? market));
    else if (isFleeting(order) && !isWaitingStop(order)) this.end(order, 'expired', 'The price was not reached.');
  }

  /** Fills it at that price, or ends it if the account cannot pay. */
  execute(order: PaperOrder, price: Decimal): void {
    this.size(order, price);
    const shortfall = this.shortfall(order, price);
    if (shortfall !== null) return this.end(order, 'expired', shortfall);
    this.fill(order, price);
    for (const other of this.pairedWith(order)) this.mark(other, 'expired', 'The other order of its pair has filled.');
  }

  /** The other leg of a pair ends with it, unless the venue ends each alone. */
  end(order: PaperOrder, status: 'cancelled' | 'expired', reason: string | null): void {
    for (const leg of [order, ...(order.endsAlone ? [] : this.pairedWith(order))]) this.mark(leg, status, reason);
  }

  private mark(order: PaperOrder, status: PaperOrder['status'], reason: string | null): void {
    order.status = status;
    order.reason = reason;
    this.record(order);
  }

  private pairedWith(order: PaperOrder): PaperOrder[] {
    return this.orders.legsOf(order).filter((leg) => leg !== order);
  }

  /** A pair holds what the dearer of its legs needs. */
  private holdFunds(order: PaperOrder): void {
    let dearest: Hold | undefined;
    for (const leg of this.orders.legsOf(order)) {
      const need = this.needs(leg, heldPrice(leg));
      if (!dearest || need.amount.gt(dearest.amount)) dearest = need;
      const largest = this.largestOrder[leg.side];
      if (leg.base === null && (largest.get(leg.symbol) ?? ZERO).lt(leg.quantity))
        largest.set(leg.symbol, big(leg.quantity));
    }
    (order.type === 'market' ? this.heldByMarketOrders : this.heldByResting).set(holderOf(order), dearest);
  }

  private balance(asset: string): PaperBalance {
    const available = this.besideResting(asset).minus(this.heldByMarketOrders.total(asset));
    return { asset, total: this.totals.get(asset) ?? '0', available: available.lt(ZERO) ? '0' : decimal(available) };
  }

  private besideResting(asset: string): Big {
    const total = big(this.totals.get(asset) ?? ZERO);
    return total.minus(this.heldByShorts.total(asset)).minus(this.heldByResting.total(asset));
  }

  /** Market orders that wait together are paid for one after the other, as they fill. */
  private availableTo(order: PaperOrder, asset: string): Big {
    const available = this.besideResting(asset);
    if (order.type === 'market') return available;
    return available.plus(this.heldByResting.of(holderOf(order), asset)).minus(this.heldByMarketOrders.total(asset));
  }

  private closable({ symbol, side }: PaperOrder): Big {
    return closableOf(this.position(symbol), side);
  }

  /** Only on a pair: a share in a history file is its own base. */
  private paysInBase({ symbol, side, base }: PaperOrder): boolean {
    return this.fees.buysPayInBase && side === 'buy' && base !== null && base !== symbol;
  }

  /** Closing a position needs no money. Opening one, long or short, needs its whole value, less what a reversal frees. */
  private needs(order: PaperOrder, price: Decimal): Hold {
    const { symbol, base, currency, side, quantity, multiplier } = order;
    if (side === 'sell' && base !== null) return { asset: base, amount: big(quantity) };
    const closed = this.closable(order);
    if (closed.gte(quantity)) return { asset: currency, amount: ZERO };
    const valueOf = (amount: Big): Big => amount.times(price).times(multiplier);
    const fee = this.paysInBase(order) ? ZERO : valueOf(big(quantity)).times(this.fees.rate);
    const position = this.position(symbol);
    const closesShort = position !== undefined && side === 'buy';
    const freed = closesShort ? backing(position).minus(valueOf(closed)) : valueOf(closed);
    return { asset: currency, amount: valueOf(big(quantity).minus(closed)).plus(fee).minus(freed) };
  }

  private credit(asset: string, amount: Big): void {
    this.totals.set(asset, decimal(amount.plus(this.totals.get(asset) ?? ZERO)));
    this.changedAssets.add(asset);
  }

  private fill(order: PaperOrder, price: Decimal): void {
    const { symbol, base, currency, multiplier } = order;
    const bought = big(order.quantity).times(order.side === 'buy' ? 1 : -1);
    const cost = bought.times(price).times(multiplier);
    if (base !== null && this.paysInBase(order)) order.feeAsset = base;
    const fee = (order.feeAsset === undefined ? cost : bought).abs().times(this.fees.rate);
    order.fillPrice = price;
    order.fee = decimal(fee);
    this.mark(order, 'filled', null);
    this.credit(currency, cost.neg());
    this.credit(order.feeAsset ?? currency, fee.neg());
    if (base !== null) return this.credit(base, bought);

    const before = this.position(symbol);
    const quantity = decimal(bought.plus(before?.quantity ?? 0));
    this.setPosition({ symbol, quantity, averagePrice: averageAfter(before, bought, price), currency, multiplier });
    for (const side of SIDES) this.followPosition(symbol, side, closableOf(before, side));
  }

  private setPosition(position: PaperPosition): void {
    const { symbol, currency } = position;
    this.positions.delete(symbol);
    this.positions.set(symbol, position);
    this.changedPositions.set(symbol, position);
    this.heldByShorts.set(symbol, { asset: currency, amount: backing(position) });
  }

  /** What an order needs depends on how much of it closes the position, and an exit that is tied to it shrinks with it. */
  private followPosition(symbol: string, side: Side, closableBefore: Big): void {
    const closable = closableOf(this.position(symbol), side);
    const largest = this.largestOrder[side].get(symbol) ?? ZERO;
    const closeNothing = closable.eq(ZERO) && closableBefore.eq(ZERO);
    const onlyClose = closable.gte(largest) && closableBefore.gte(largest);
    if (closeNothing || onlyClose) return;
    this.largestOrder[side].delete(symbol);
    for (const order of this.orders.openOn(symbol).filter((open) => open.side === side)) {
      if (!order.tied || closable.gte(order.quantity)) this.holdFunds(order);
      else if (closable.eq(ZERO)) this.mark(order, 'cancelled', 'Its position is closed.');
      else this.record(Object.assign(order, { quantity: decimal(closable) }));
    }
  }
}
