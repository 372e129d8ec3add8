import { big, decimal, floorToStep } from '../../model/decimal';
import type { Exchange } from '../exchange/exchange';
import type { ExchangeOrder, NewOrder } from '../exchange/types';
import type { ForeignOrder, RestingBuy } from '../front';
import { padded } from './market-data';
import { OCO_RULES } from './order-lists';
import { note, orderRecord } from './reports';

const SPECIAL_TERMS = [
  'type',
  'orderListId',
  'trailingDelta',
  'icebergQty',
  'strategyId',
  'strategyType',
  'selfTradePreventionMode',
];

/** Resting buys as Binance's app and other programs make them. */
export function restForeignOrders(exchange: Exchange, { symbol, quantity, price }: RestingBuy): ForeignOrder[] {
  const { listing, last } = exchange.market(symbol);
  const buy: NewOrder = { symbol, side: 'buy', type: 'limit', quantity, price, timeInForce: 'gtc', feeInBase: true };
  const withExtras = (extras: object): ExchangeOrder => exchange.place({ ...buy, notes: { extras } });
  const stopPrice = decimal(floorToStep(big(last).times('1.1'), listing.tick));
  const stop: NewOrder = { ...buy, type: 'stop', price: undefined, stopPrice };
  const orders = {
    'a stop in the same list': exchange.placeLinked({ ...buy, postOnly: true }, stop, OCO_RULES)[0],
    'a trailing trigger': exchange.place({
      ...buy,
      type: 'stopLimit',
      trail: { percent: '5', activationPrice: stopPrice },
    }),
    'a hidden quantity': withExtras({ icebergQty: padded(floorToStep(big(quantity).div(2), listing.step)) }),
    'a strategy and a self-trade rule': withExtras({
      strategyId: 7,
      strategyType: 1_000_007,
      selfTradePreventionMode: 'EXPIRE_BOTH',
    }),
    'post-only': exchange.place({ ...buy, postOnly: true }),
  };
  return Object.entries(orders).map(([name, { id }]) => ({
    name,
    id: String(id),
    terms() {
      const live = exchange.openOrders().find((order) => order.id === id || note(order, 'replaces') === String(id));
      if (!live) return null;
      const record = orderRecord(live, '');
      return Object.fromEntries(SPECIAL_TERMS.map((term) => [term, record[term]]));
    },
  }));
}
