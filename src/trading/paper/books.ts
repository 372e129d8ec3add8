import { big, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import { crosses, isFleeting, isOpen, isWaitingStop, triggers } from './rules';
import type { PaperOrder, PaperPosition, PaperState } from './state';

export interface FeeRule {
  /** A fraction of each fill. */
  rate: Big;
  /** A buy pays out of the asset that it receives. */
  buysPayInBase: boolean;
}

interface Need {
  asset: string;
  amount: Big;
}

const ZERO = big(0);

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

/** The money of a paper account: what is free, and what a fill does to it. It changes its state and does no I/O. */
export class PaperBooks {
  /** The orders that have changed, in the order in which they did. */
  readonly changed = new Set<PaperOrder>();
  /** Those that were open at the start, or came since. */
  private readonly recent: PaperOrder[];

  constructor(
    readonly state: PaperState,
    private readonly fees: FeeRule,
  ) {
    this.recent = state.orders.filter(isOpen);
  }

  get open(): PaperOrder[] {
    return this.recent.filter(isOpen);
  }

  total(asset: string): Big {
    return big(this.state.balances.find((row) => row.asset === asset)?.total ?? 0);
  }

  /** What is left beside those open orders. The two legs of a pair hold their funds once. */
  available(asset: string, holders: readonly PaperOrder[] = this.open): Big {
    const held = new Map<string, Big>();
    for (const order of holders) {
      const need = this.needs(order, heldPrice(order));
      const key = order.listId ?? order.id;
      if (need.asset === asset && need.amount.gt(held.get(key) ?? 0)) held.set(key, need.amount);
    }
    const shorts = this.state.positions.filter(({ currency }) => currency === asset).map(backing);
    return [...held.values(), ...shorts].reduce((left, amount) => left.minus(amount), this.total(asset));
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

  add(order: PaperOrder): void {
    this.state.orders.push(order);
    this.recent.push(order);
    this.changed.add(order);
  }

  /** Fills it, lets it rest, or ends it. `arriving` is false for an order that was resting, which gets its own price. */
  match(order: PaperOrder, market: Decimal, arriving: boolean): void {
    if (!isOpen(order)) return;
    const sprung = triggers(order, market);
    if (sprung) {
      order.triggered = true;
      this.changed.add(order);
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

  /** The other leg of a pair ends with it. */
  end(order: PaperOrder, status: 'cancelled' | 'expired', reason: string | null): void {
    for (const leg of [order, ...this.pairedWith(order)]) this.mark(leg, status, reason);
  }

  private mark(order: PaperOrder, status: PaperOrder['status'], reason: string | null): void {
    order.status = status;
    order.reason = reason;
    this.changed.add(order);
  }

  private pairedWith({ id, listId }: PaperOrder): PaperOrder[] {
    return listId === undefined ? [] : this.open.filter((other) => other.listId === listId && other.id !== id);
  }

  /** Market orders that wait together are paid for one after the other, as they fill. */
  private availableTo(order: PaperOrder, asset: string): Big {
    const competes = (other: PaperOrder): boolean => {
      if ((other.listId ?? other.id) === (order.listId ?? order.id)) return false;
      return order.type !== 'market' || other.type !== 'market';
    };
    return this.available(asset, this.open.filter(competes));
  }

  private position(symbol: string): PaperPosition | undefined {
    return this.state.positions.find((row) => row.symbol === symbol);
  }

  /** The size of the position that an order of this side would reduce. */
  private closable({ symbol, side }: PaperOrder): Big {
    const held = big(this.position(symbol)?.quantity ?? 0);
    return held.gt(0) === (side === 'sell') ? held.abs() : ZERO;
  }

  private paysInBase({ side, base }: PaperOrder): boolean {
    return this.fees.buysPayInBase && side === 'buy' && base !== null;
  }

  /** Closing a position needs no money. Opening one, long or short, needs its whole value, less what a reversal frees. */
  private needs(order: PaperOrder, price: Decimal): Need {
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
    const row = this.state.balances.find((balance) => balance.asset === asset);
    if (row) row.total = decimal(amount.plus(row.total));
    else this.state.balances.push({ asset, total: decimal(amount) });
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
    const position = { symbol, quantity, averagePrice: averageAfter(before, bought, price), currency, multiplier };
    this.state.positions = [...this.state.positions.filter((row) => row !== before), position];
  }
}
