/** Each point on which Zenith's documentation and its vendor's client disagree, or are silent. The first is the default. */
export const SWITCHES = {
  authReplyTopic: ['Identify', 'AuthToken'],
  amendReplyTopic: ['AmendOrder', 'PlaceOrder'],
  refusedLogin: ['Reject', 'Rejected', 'error-frame'],
  expiry: ['both', 'ExpiresIn', 'ExpiryDate'],
  confirmation: ['after-data', 'before-data'],
  afterError: ['null-reply', 'nothing'],
  errorData: ['text', 'list'],
  queryRows: ['bare', 'wrapped'],
  orderStream: ['before-reply', 'after-reply'],
  requestIds: ['assigned', 'echoed'],
  resetNamesAccount: [true, false],
  replaysTransactions: [true, false],
  times: ['offset', 'compact'],
  chartBounds: ['inclusive', 'exclusive'],
  /** The vendor's order manager has no field for a trigger, so many servers may drop a `Condition` and trade at once. */
  conditions: ['honoured', 'ignored'],
  /** The lit market takes no `Market` order, but an operator may convert the type. */
  marketOrders: ['refused', 'taken'],
  /** A reply that says `Success` need not hold the order. */
  orderInReply: [true, false],
  /** Whether an order that awaits authorisation is among the orders, or among the requests only. */
  listsHeldOrders: [true, false],
  /** Loopback has no TLS, so by default the rule is off. */
  tradingNeedsTls: [false, true],
} as const;

export type Switches = { [Name in keyof typeof SWITCHES]: (typeof SWITCHES)[Name][number] };

export function readSwitches(given: Readonly<Record<string, unknown>>): Switches {
  return Object.fromEntries(
    Object.entries(SWITCHES).map(([name, [usual]]) => [name, given[name] ?? usual]),
  ) as Switches;
}

/** Sydney's summer time, or the compact form. */
export function dateTime(time: number, { times }: Switches): string {
  if (times === 'compact') return new Date(time).toISOString().replace(/[-:]|\.\d+/g, '');
  return new Date(time + 11 * 3_600_000).toISOString().replace(/\.\d+Z/, '+11:00');
}
