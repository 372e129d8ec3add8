import type { QueryName } from '../../src/model/payloads';

export type QueryField =
  | 'symbol'
  | 'interval'
  | 'limit'
  | 'from'
  | 'to'
  | 'text'
  | 'orderId'
  | 'clientOrderId'
  | 'native'
  | 'strategy'
  | 'status'
  | 'tradeStatus';

/** The form fields that each query reads. A payload of plain text stands for the first. */
export const QUERY_FIELDS: Readonly<Record<QueryName, readonly QueryField[]>> = {
  quote: ['symbol'],
  candles: ['symbol', 'interval', 'limit', 'from', 'to'],
  instrument: ['symbol'],
  hours: ['symbol'],
  search: ['text', 'limit'],
  orders: ['symbol'],
  order: ['orderId', 'clientOrderId', 'symbol'],
  fills: ['symbol', 'orderId', 'from', 'limit'],
  positions: ['symbol'],
  balances: [],
  accounts: [],
  brackets: ['symbol'],
  trades: ['symbol', 'strategy', 'status', 'tradeStatus', 'from', 'to'],
  native: ['native'],
};
