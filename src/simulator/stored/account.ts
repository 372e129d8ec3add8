/** A simulated account as plain data: taken from an exchange, and put back on a new one. */
import type { Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeFill, ExchangeOrder, ExchangePosition, LinkRules } from '../exchange/types';

/** Enough to answer for what a client may have missed. The journal has the rest. */
const STORED_FINISHED_ORDERS = 100;
const STORED_FILLS = 500;

export interface StoredOrder extends ExchangeOrder {
  linkRules?: LinkRules;
}

export interface StoredAccount {
  lastId: number;
  /** The bid of each market that is moving. */
  prices: Record<string, Decimal>;
  balances: Record<string, Decimal>;
  positions: ExchangePosition[];
  orders: StoredOrder[];
  fills: ExchangeFill[];
  /** What the front keeps beside the exchange. */
  front?: JsonObject;
}

/** A pair is kept whole, since a venue lists both of its orders. */
function ordersToStore(exchange: Exchange): ExchangeOrder[] {
  const orders = [...exchange.orders.values()];
  const finished = orders.filter((order) => !isLive(order)).sort((a, b) => a.updatedAt - b.updatedAt);
  const wanted = [...exchange.openOrders(), ...finished.slice(-STORED_FINISHED_ORDERS)];
  const groups = new Set(wanted.map(({ id, linkId }) => linkId ?? id));
  return orders.filter(({ id, linkId }) => groups.has(linkId ?? id));
}

export function pricesOf(exchange: Exchange): Record<string, Decimal> {
  return Object.fromEntries(exchange.movingMarkets().map(({ listing, bid }) => [listing.symbol, bid[0]]));
}

export function accountOf(exchange: Exchange): StoredAccount {
  const orders = ordersToStore(exchange);
  const ids = new Set(orders.map(({ id }) => id));
  return {
    lastId: exchange.lastId,
    prices: pricesOf(exchange),
    balances: Object.fromEntries(exchange.wallet.balances().map(({ asset, total }) => [asset, total])),
    positions: exchange.wallet.positions(),
    orders: orders.map((order) => ({ ...order, linkRules: exchange.linkRules(order) })),
    fills: exchange.fills.filter(({ orderId }) => ids.has(orderId)).slice(-STORED_FILLS),
  };
}

/** The exchange must be new, and made with the account's balances. Throws for a symbol that it does not list. */
export function restoreAccount(exchange: Exchange, { lastId, prices, positions, orders, fills }: StoredAccount): void {
  exchange.lastId = Math.max(exchange.lastId, lastId);
  for (const [symbol, bid] of Object.entries(prices)) exchange.market(symbol).resumeAt(bid);
  for (const position of positions) exchange.wallet.restorePosition(position);
  const firstLegs = new Map<number | undefined, ExchangeOrder>();
  for (const { linkRules: rules, ...order } of orders) {
    const sibling = firstLegs.get(order.linkId);
    if (rules) firstLegs.set(order.linkId, order);
    exchange.restoreOrder(order, rules && sibling && { sibling, rules });
  }
  exchange.fills.push(...fills);
  exchange.wallet.publish();
}
