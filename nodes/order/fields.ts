import type { OrderAction } from '../../src/model/payloads';

const TERMS = ['quantity', 'price', 'stopPrice', 'timeInForce', 'round', 'native'] as const;
const NEW_ORDER = ['symbol', 'side', 'orderType', 'value', 'postOnly', 'clientOrderId', ...TERMS] as const;
const REFERENCE = ['orderId', 'clientOrderId', 'symbol'] as const;

export type OrderField = (typeof NEW_ORDER)[number] | 'orderId' | 'all';

/** The form fields that each action reads. Each is a typed input, with its type in `<name>Type`. */
export const ORDER_FIELDS: Readonly<Record<OrderAction, readonly OrderField[]>> = {
  place: NEW_ORDER,
  check: NEW_ORDER,
  cancel: REFERENCE,
  amend: [...REFERENCE, ...TERMS],
  cancelAll: ['symbol', 'all'],
};

/** Node-RED keeps the property names `type` and `id` for itself. */
export function requestField(field: OrderField): string {
  return field === 'orderType' ? 'type' : field === 'orderId' ? 'id' : field;
}
