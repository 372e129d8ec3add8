import { TickwireError } from '../../model/errors';
import type { Decimal } from '../../model/decimal';

/** Each point on which Roxom's sources disagree or are silent, with its possible answers. The first is the default. */
export const SWITCHES = {
  envelope: ['flat', 'nested', 'nestedData'],
  eventData: ['documented', 'object', 'array'],
  depthDeltas: ['absolute', 'signed'],
  depthSnapshot: [true, false],
  level1Snapshot: [true, false],
  tickerSpelling: ['camel', 'snake'],
  refusal: ['status', 'frame'],
  acknowledgement: ['withCode', 'bare', 'afterData', 'none'],
  errorBody: ['number', 'object', 'code', 'text'],
  restTimes: ['ns', 'ms'],
  clientOrderId: ['ignored', 'echoed', 'refused'],
  accountChannel: [true, false],
  /** The docs say both that the account's channels are off until subscribed and that their events come unasked. */
  unaskedEvents: [true, false],
  prefix: ['/v1', '/api/v1'],
  /** `older`: the fields of 2025 in order events, REST orders, the balance and the list of instruments. */
  shapes: ['current', 'older'],
  /** These two calls are documented under the old prefix only. */
  instrumentList: [true, false],
  orderById: [true, false],
  /** The page on a position's stop-loss and take-profit shows a reply with both orders, and one with neither. */
  exitsReply: ['orders', 'empty'],
} as const;

export type Switches = { readonly [Name in keyof typeof SWITCHES]: (typeof SWITCHES)[Name][number] };

export function readSwitches(given: Readonly<Record<string, unknown>>): Switches {
  const table = new Map<string, readonly unknown[]>(Object.entries(SWITCHES));
  for (const [name, value] of Object.entries(given)) {
    if (!table.get(name)?.includes(value)) {
      throw new TickwireError('config', `The Roxom simulator has no switch ${name} = ${String(value)}.`);
    }
  }
  return Object.fromEntries([...table].map(([name, choices]) => [name, given[name] ?? choices[0]])) as Switches;
}

/** Roxom's own faults, beside those that every front has. Tests set the fields. */
export class Injections {
  /** Every event of an order carries the order's creation time, and the clock of other events stands still. */
  equalTimestamps = false;
  /** The reply to an order call waits this long, so that its events arrive first. */
  replyDelayMs = 0;
  /** The next cancel first lets this much of its order fill. */
  fillDuringCancel: Decimal | null = null;
  /** The next order gets an id, and is rejected a moment later with this reason. */
  lateRejection: string | null = null;
  /** This many REST calls are answered with 429. */
  throttledCalls = 0;
  retryAfterSeconds: number | null = 2;
  /** This many depth deltas are not sent. */
  lostDeltas = 0;
  /** Each subscription to a market channel takes the next code and fails with it. */
  readonly subscribeErrors: string[] = [];
  maxSubscriptions = 1000;
  /** Each subscription to `orders`, `positions` or `balance` takes the next code and fails with it. */
  readonly accountSubscribeErrors: string[] = [];
  /** A call that sets a position's exits leaves this one out, and says nothing. */
  ignoredExit: 'stopLoss' | 'takeProfit' | null = null;
  /** The positions of these symbols are answered with that HTTP status. */
  readonly failingPositions = new Map<string, number>();
  /** Nothing matches in these symbols, and they take no orders. */
  readonly halted = new Set<string>();
  keyRevoked = false;
}
