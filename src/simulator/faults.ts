import type { Clock, Release } from '../model/clock';

/**
 * - `lose-request`: not executed, and the connection that carried it breaks.
 * - `lose-reply`: executed, and the connection breaks before the reply or any event leaves on it.
 * - `no-reply`: executed and never answered; the connection stays.
 * - `late-reply`: executed, and answered after `lateReplyMs`.
 * - `fail-before`, `fail-after`: a 5xx or its like, without and with execution.
 * - `unknown-code`: executed, and answered with the venue's own "outcome unknown" code.
 */
export const ORDER_FAULTS = [
  'lose-request',
  'lose-reply',
  'no-reply',
  'late-reply',
  'fail-before',
  'fail-after',
  'unknown-code',
] as const;
export type OrderFault = (typeof ORDER_FAULTS)[number];

/** How a front carries out one place, amend or cancel. */
export interface OrderCall {
  /** Runs it on the exchange and returns what sends the ordinary reply, a refusal included. */
  execute(): () => void;
  breakConnection(): void;
  answerServerError(): void;
  answerUnknown(): void;
  /** Does nothing, and refuses as the venue does, in these words. */
  answerRefusal(words: string): void;
  /** Does nothing, and says "received". Absent where a reply is the outcome itself; the call then gets no answer. */
  answerReceived?(): void;
}

const REORDER_MS = 40;

/** Faults that every front honours. Tests set the fields. */
export class Faults {
  /** Each order call takes the next one. */
  readonly orderCalls: OrderFault[] = [];
  lateReplyMs = 45_000;
  /** Every order call is refused in these words. */
  refuseOrders: string | null = null;
  /** Every order call is taken and never applied. */
  ignoreOrders = false;
  /** Every new subscription to market data is refused, in these words where the protocol has room for any. */
  refuseStreams: string | null = null;
  /** Every account event is sent twice. */
  repeatEvents = false;
  /** Every other account event is held back a little, so that later ones overtake it. */
  reorderEvents = false;
  /** Account events are not sent. */
  dropEvents = false;
  /** An order younger than this is missing from the answers to queries. */
  queryLagMs = 0;
  /** Order, fill and balance queries fail with a 5xx or its like. */
  failQueries = false;
  /** Every upgrade and HTTP call is answered with this status. */
  refuseWith: number | null = null;
  /** Nothing is answered, pings and handshakes included. */
  silent = false;
  /** Replaces the body of each HTTP reply. */
  rewriteReply: ((body: string, path: string) => string) | null = null;

  /** Place, amend and cancel calls that arrived, whatever became of them. */
  orderCallCount = 0;
  private eventCount = 0;
  private readonly timers = new Set<Release>();

  constructor(private readonly clock: Clock) {}

  runOrderCall(call: OrderCall): void {
    this.orderCallCount++;
    if (this.refuseOrders !== null) return call.answerRefusal(this.refuseOrders);
    if (this.ignoreOrders) return call.answerReceived?.();
    const fault = this.orderCalls.shift();
    if (fault === 'lose-request' || fault === 'lose-reply') call.breakConnection();
    if (fault === 'lose-request') return;
    if (fault === 'fail-before') return call.answerServerError();
    const reply = call.execute();
    if (fault === undefined) reply();
    else if (fault === 'late-reply') this.later(this.lateReplyMs, reply);
    else if (fault === 'fail-after') call.answerServerError();
    else if (fault === 'unknown-code') call.answerUnknown();
  }

  /** Every account event that the venue could repeat, reorder or lose goes out through here. */
  deliverEvent(send: () => void): void {
    if (this.dropEvents) return;
    if (this.reorderEvents && this.eventCount++ % 2 === 0) this.later(REORDER_MS, send);
    else send();
    if (this.repeatEvents) send();
  }

  visibleToQueries({ createdAt }: { createdAt: number }): boolean {
    return this.queryLagMs === 0 || this.clock.now() - createdAt >= this.queryLagMs;
  }

  /** A timer that ends with the simulator. */
  later(ms: number, run: () => void): void {
    const cancel = this.clock.after(ms, () => {
      this.timers.delete(cancel);
      run();
    });
    this.timers.add(cancel);
  }

  close(): void {
    for (const cancel of this.timers) cancel();
  }
}
