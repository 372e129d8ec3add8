/** The fill rules of paper trading, as functions that change a state and do no I/O. */
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { DAY_MS } from '../journal/ledger';
import type { PaperOrder, PaperState } from './state';

export const isOpen = ({ status }: PaperOrder): boolean => status === 'open';

export function refuse(venueCode: string, message: string): never {
  throw new TickwireError('rejected', message, { venueCode, venueMessage: message });
}

/** Whether a stop is reached by the price at which its side would trade. */
export function triggers({ side, stopPrice, triggered }: PaperOrder, market: Decimal): boolean {
  return stopPrice !== null && !triggered && (side === 'buy' ? big(market).gte(stopPrice) : big(market).lte(stopPrice));
}

export function crosses({ side, price, stopPrice, triggered }: PaperOrder, market: Decimal): boolean {
  if (stopPrice !== null && !triggered) return false;
  return price === null || (side === 'buy' ? big(market).lte(price) : big(market).gte(price));
}

export function hasLapsed(order: PaperOrder, now: number): boolean {
  return (
    isOpen(order) && order.timeInForce === 'day' && Math.floor(now / DAY_MS) > Math.floor(order.createdAt / DAY_MS)
  );
}

export class PaperBooks {
  /** `feeRate` is a fraction of each fill's value. */
  constructor(
    readonly state: PaperState,
    private readonly feeRate: Big,
  ) {}

  total(asset: string): Big {
    return big(this.state.balances.find((row) => row.asset === asset)?.total ?? 0);
  }

  available(asset: string, except?: PaperOrder): Big {
    return this.state.orders
      .filter((order) => isOpen(order) && order.id !== except?.id)
      .map((order) => this.needs(order, order.price ?? order.stopPrice ?? '0'))
      .reduce((left, [held, amount]) => (held === asset ? left.minus(amount) : left), this.total(asset));
  }

  /** Why the account cannot pay for the order at that price; null if it can. */
  shortfall(order: PaperOrder, price: Decimal): string | null {
    const [asset, amount] = this.needs(order, price);
    const available = this.available(asset, order);
    if (amount.eq(0) || amount.lte(available)) return null;
    return `The paper account has ${decimal(available)} ${asset} available, and the order needs ${decimal(amount)}.`;
  }

  /** Fills it, lets it rest, or ends it. `arriving` is false for an order that was resting, which gets its own price. */
  match(order: PaperOrder, market: Decimal, arriving: boolean): void {
    const sprung = triggers(order, market);
    order.triggered ||= sprung;
    const price = arriving || sprung ? market : (order.price ?? market);
    const fleeting =
      (order.timeInForce === 'ioc' || order.timeInForce === 'fok') && (order.triggered || !order.stopPrice);
    const obstacle = crosses(order, market) ? this.shortfall(order, price) : 'The price was not reached.';
    if (obstacle === null) this.fill(order, price);
    else if (fleeting || crosses(order, market)) Object.assign(order, { status: 'expired', reason: obstacle });
  }

  private needs(order: PaperOrder, price: Decimal): [asset: string, amount: Big] {
    const { symbol, base, currency, side, quantity, multiplier } = order;
    if (side === 'sell' && base !== null) return [base, big(quantity)];
    const held = big(this.state.positions.find((row) => row.symbol === symbol)?.quantity ?? 0);
    // Closing a position needs no money. Opening one, long or short, needs its whole value.
    const opening = big(quantity).minus(held.gt(0) === (side === 'sell') ? held.abs() : 0);
    return [currency, opening.lte(0) ? big(0) : opening.times(price).times(multiplier).times(this.feeRate.plus(1))];
  }

  private add(asset: string, amount: Big): void {
    const row = this.state.balances.find((balance) => balance.asset === asset);
    if (row) row.total = decimal(amount.plus(row.total));
    else this.state.balances.push({ asset, total: decimal(amount) });
  }

  private fill(order: PaperOrder, price: Decimal): void {
    const { symbol, base, currency } = order;
    const bought = big(order.quantity).times(order.side === 'buy' ? 1 : -1);
    const cost = bought.times(price).times(order.multiplier);
    const fee = cost.abs().times(this.feeRate);
    Object.assign(order, { status: 'filled', fillPrice: price, fee: decimal(fee) });
    this.add(currency, cost.plus(fee).neg());
    if (base !== null) return this.add(base, bought);

    const before = this.state.positions.find((row) => row.symbol === symbol);
    const held = big(before?.quantity ?? 0);
    const after = held.plus(bought);
    const blended = (): Big =>
      held
        .times(before?.averagePrice ?? 0)
        .plus(bought.times(price))
        .div(after)
        .prec(15);
    const averagePrice = held.times(bought).gte(0)
      ? decimal(blended())
      : held.times(after).lt(0)
        ? price
        : before?.averagePrice;
    const position = { symbol, quantity: decimal(after), averagePrice: averagePrice ?? price };
    this.state.positions = [...this.state.positions.filter((row) => row !== before), position];
  }
}
