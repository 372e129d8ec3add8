import { big, ceilToStep, decimal } from '../../model/decimal';
import { isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder, NewOrder } from '../exchange/types';
import type { ForeignOrder, RestingBuy } from '../front';
import { rowOf } from './order-rows';
import type { Reference } from './reference';
import { OCO, type Relations } from './relations';

const EXPIRY = {
  DurationType: 'GoodTillDate',
  ExpirationDateTime: '2099-01-05T16:00:00',
  ExpirationDateContainsTime: true,
};

/** Rests buys as a person would in Saxo's platform, each with a term that Tickwire's own orders lack. */
export function restForeignOrders(
  buy: RestingBuy,
  exchange: Exchange,
  reference: Reference,
  relations: Relations,
): ForeignOrder[] {
  const { ask, listing } = exchange.market(buy.symbol);
  const limit: NewOrder = { ...buy, side: 'buy', type: 'limit', timeInForce: 'gtc' };
  const stopPrice = decimal(ceilToStep(big(ask[0]).times('1.05'), listing.tick));
  const stop: NewOrder = { ...limit, type: 'stop', price: undefined, stopPrice };
  const described = (name: string, order: ExchangeOrder): ForeignOrder => ({
    name,
    id: String(order.id),
    terms: () =>
      isLive(order) ? { ...rowOf(order, reference.of(buy.symbol), relations.of(order)), Price: null } : null,
  });
  return [
    described('an expiry date', exchange.place({ ...limit, notes: { Duration: EXPIRY } })),
    described('a position of its own', exchange.place({ ...limit, notes: { IsForceOpen: true } })),
    described('a related stop', exchange.placeLinked(limit, stop, OCO)[0]),
  ];
}
