/** The words that messages and settings can have. */

export const CHANNELS = ['quote', 'ticker', 'trade', 'book', 'candle'] as const;
export const ACCOUNT_KINDS = ['order', 'fill', 'position', 'balance'] as const;
/** A listener gets brackets and closed trades only if it names them. */
export const WATCHABLE_KINDS = [...ACCOUNT_KINDS, 'bracket', 'closedTrade'] as const;
export const SIDES = ['buy', 'sell'] as const;
export const ORDER_TYPES = ['market', 'limit', 'stop', 'stopLimit'] as const;
export const TIMES_IN_FORCE = ['gtc', 'day', 'ioc', 'fok'] as const;
export const ORDER_STATUSES = [
  'pending',
  'open',
  'partial',
  'filled',
  'cancelled',
  'rejected',
  'expired',
  'unknown',
] as const;
export const TRADE_STATUSES = ['open', 'closed'] as const;
export const ORDER_ACTIONS = ['place', 'cancel', 'amend', 'cancelAll', 'check', 'close', 'protect'] as const;
export const COMMANDS = [
  'connect',
  'disconnect',
  'halt',
  'resume',
  'unhalt',
  'release',
  'adopt',
  'status',
  'resetPaper',
  'diagnostics',
  'rehearse',
  'backtest',
  'stopBacktest',
] as const;
export const QUERIES = [
  'quote',
  'candles',
  'instrument',
  'hours',
  'search',
  'orders',
  'order',
  'fills',
  'positions',
  'balances',
  'accounts',
  'brackets',
  'trades',
  'native',
] as const;
export const CONTROL_EVENTS = [
  'connecting',
  'connected',
  'disconnected',
  'stale',
  'resynced',
  'heartbeat',
  'delayed',
  'subscription-ended',
  'token-refreshed',
  'login-required',
  'rate-limited',
  'halted',
  'resumed',
  'status',
  'notice',
  'unprotected',
  'backtest-finished',
  'rehearsal-finished',
] as const;

export type Channel = (typeof CHANNELS)[number];
export type AccountKind = (typeof WATCHABLE_KINDS)[number];
export type Side = (typeof SIDES)[number];
export type OrderType = (typeof ORDER_TYPES)[number];
export type TimeInForce = (typeof TIMES_IN_FORCE)[number];
export type OrderAction = (typeof ORDER_ACTIONS)[number];
export type Command = (typeof COMMANDS)[number];
export type QueryName = (typeof QUERIES)[number];
export type ControlEvent = (typeof CONTROL_EVENTS)[number];
export type OrderStatus = (typeof ORDER_STATUSES)[number];

export function isFinal(status: OrderStatus): boolean {
  return status === 'filled' || status === 'cancelled' || status === 'rejected' || status === 'expired';
}
