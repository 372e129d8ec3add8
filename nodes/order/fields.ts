import type { OrderAction } from '../../src/model/payloads';

const TERMS = ['quantity', 'price', 'stopPrice', 'timeInForce', 'round', 'native'] as const;
export const EXIT_FIELDS = ['stopLoss', 'takeProfit', 'trailingStop', 'trailAfter'] as const;
const NEW_ORDER = [
  'symbol',
  'side',
  'orderType',
  'value',
  'postOnly',
  'reduceOnly',
  'allowDelayed',
  'tradeId',
  'clientOrderId',
  ...TERMS,
  ...EXIT_FIELDS,
] as const;
const REFERENCE = ['orderId', 'clientOrderId', 'symbol'] as const;

export type OrderField = (typeof NEW_ORDER)[number] | 'orderId' | 'all' | 'exits';

/** The form fields that each action reads. Each is a typed input, with its type in `<name>Type`. */
export const ORDER_FIELDS: Readonly<Record<OrderAction, readonly OrderField[]>> = {
  place: NEW_ORDER,
  check: NEW_ORDER,
  cancel: REFERENCE,
  amend: [...REFERENCE, ...TERMS, ...EXIT_FIELDS],
  cancelAll: ['symbol', 'all', 'exits'],
  close: ['orderId', 'symbol', 'quantity', 'clientOrderId'],
  protect: ['symbol', 'quantity', 'clientOrderId', ...EXIT_FIELDS],
};

/**
 * Node-RED keeps the property names `type` and `id` for itself. A new order has `tradeId`, since a node whose action
 * comes from the message may have an `orderId` that is meant for its cancels.
 */
export function requestField(field: OrderField): string {
  return field === 'orderType' ? 'type' : field === 'orderId' || field === 'tradeId' ? 'id' : field;
}
