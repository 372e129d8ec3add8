/** What an order can do in a market as it stands. */
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { Market } from './market';
import { hasReached } from './trailing';
import { Refusal, type ExchangeOrder, type Listing, type PriceLevel } from './types';

export function isLive({ status }: ExchangeOrder): boolean {
  return status === 'waiting' || status === 'open';
}

export function unfilled({ quantity, filled }: ExchangeOrder): Big {
  return big(quantity).minus(filled);
}

export function averagePrice({ filled, filledValue }: ExchangeOrder): Decimal | null {
  return big(filled).eq(0) ? null : decimal(big(filledValue).div(filled).round(10));
}

export function feeAssetOf({ side, feeInBase }: ExchangeOrder, { base, currency }: Listing): string {
  return (side === 'buy' && feeInBase ? base : null) ?? currency;
}

/** The funds that the order locks. */
export function needs(order: ExchangeOrder, market: Market): { asset: string; amount: Big } {
  const { base, currency } = market.listing;
  const left = isLive(order) ? unfilled(order) : big(0);
  if (order.side === 'buy')
    return { asset: currency, amount: left.times(order.price ?? order.stopPrice ?? market.ask[0]) };
  return base === null ? { asset: currency, amount: big(0) } : { asset: base, amount: left };
}

export function triggers(order: ExchangeOrder, { last }: Market): boolean {
  // Whichever way it was waiting, a stop that trails fires on a move against it.
  const stop = order.trail ? { ...order, takeProfit: false } : order;
  return order.stopPrice !== undefined && hasReached(stop, order.stopPrice, last);
}

function worstPrice({ side }: ExchangeOrder, { listing: { maxSlippage }, bid, ask }: Market): Decimal | undefined {
  if (maxSlippage === undefined) return undefined;
  return decimal(side === 'buy' ? big(1).plus(maxSlippage).times(ask[0]) : big(1).minus(maxSlippage).times(bid[0]));
}

/** The levels that the order can trade against now. */
export function reachable(order: ExchangeOrder, market: Market): PriceLevel[] {
  const { side, price = worstPrice(order, market) } = order;
  const within = ([level]: PriceLevel): boolean =>
    price === undefined || (side === 'buy' ? big(level).lte(price) : big(level).gte(price));
  if (!within(side === 'buy' ? market.ask : market.bid)) return [];
  return market.depth(side === 'buy' ? 'asks' : 'bids').filter(within);
}

/** Whether it is too large to go to market now. */
export function exceedsCap({ price, quantity }: ExchangeOrder, { listing, last }: Market): boolean {
  const { maxMarketQuantity, maxMarketValue } = listing;
  const above = (amount: Big, cap: Decimal | undefined): boolean => cap !== undefined && amount.gt(cap);
  return (
    price === undefined && (above(big(quantity), maxMarketQuantity) || above(big(quantity).times(last), maxMarketValue))
  );
}

export function exceedsLimitCap({ price = '0', quantity }: ExchangeOrder, { listing }: Market): boolean {
  return listing.maxLimitValue !== undefined && big(price).times(quantity).gt(listing.maxLimitValue);
}

/** Throws a `Refusal` for anything but a lack of funds, and the cap on a limit order. */
export function vetTerms(order: ExchangeOrder, market: Market): void {
  const { tick, step, cancelOnly, marketOrders } = market.listing;
  if (cancelOnly) throw new Refusal('cancel-only');
  if (order.type === 'market' && marketOrders === false) throw new Refusal('no-market-orders');
  if (order.type === 'market' && exceedsCap(order, market)) throw new Refusal('above-cap');
  const off = (amount: Decimal | undefined, unit: Decimal): boolean =>
    amount !== undefined && (big(amount).lte(0) || !big(amount).mod(unit).eq(0));
  const activationPrice = order.trailingSince === undefined ? order.trail?.activationPrice : undefined;
  if (off(order.quantity, step)) throw new Refusal('step');
  if ([order.price, order.stopPrice, activationPrice].some((price) => off(price, tick))) throw new Refusal('tick');
  if (big(order.quantity).lte(order.filled)) throw new Refusal('below-filled');
  if (order.status === 'waiting' && triggers(order, market)) throw new Refusal('would-trigger');
  if (activationPrice !== undefined && hasReached(order, activationPrice, market.last))
    throw new Refusal('would-trigger');
  if (order.postOnly && reachable(order, market).length > 0) throw new Refusal('would-take');
}
