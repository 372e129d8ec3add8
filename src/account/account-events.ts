import type { BalanceReport, PositionReport } from '../model/broker';
import { isFinal } from '../model/payloads';
import type { Notify } from '../model/venue';
import type { AccountEvent } from './deliveries';
import { toFill, type FillState } from './fills';
import { toBalance, toPosition } from './holdings';
import { wholeState, type OrderPayloads } from './order-history';
import type { FillTally, OrderState, TrackedOrder } from './order-state';
import type { OrderChanges } from './order-table';
import type { Outbox } from './outbox';
import type { RunStart } from './run-start';

/** What the journal must hold for a change not to be told again. */
export type AccountNote =
  | { event: 'order'; order: OrderState; tally?: FillTally }
  | ({ event: 'fill'; fill: FillState } & Pick<FillTally, 'counted' | 'cost' | 'fees' | 'paid'>)
  | { event: 'correction'; fill: FillState };

export interface AccountEventsContext {
  paper: boolean;
  payloads: OrderPayloads;
  outbox: Pick<Outbox<AccountNote>, 'add'>;
  runStart: RunStart;
  notify: Notify;
}

/** Turns each change of the account into a note for the journal and an event for the listeners. */
export class AccountEvents implements OrderChanges {
  constructor(private readonly context: AccountEventsContext) {}

  order(order: TrackedOrder, news: boolean): void {
    const { state, tally, journaled, raw } = order;
    // Fill notes carry the tally forward; it is written whole only where it changed in another way.
    const wholeTally = !news || tally.unnamed !== undefined || tally.corrected;
    const note = {
      event: 'order',
      order: state,
      tally: wholeTally ? { ...tally, ids: [...tally.ids] } : undefined,
    } as const;
    if (news && state.lost && state.ref !== undefined) this.warnOfLoss(state);
    const whole = wholeState(order);
    const lasting = isFinal(state.status) || state.status === 'unknown';
    const old = lasting && this.context.runStart.precedesUse(state.time);
    const event = (): AccountEvent => this.markMissed(this.ofOrder(order, whole), old);
    this.context.outbox.add({ note: journaled ? note : undefined, event: news ? event : undefined, lasting, old, raw });
  }

  fill({ state, tally }: TrackedOrder, fill: FillState, raw: unknown): void {
    const { counted, cost, fees, paid } = tally;
    const payload = toFill(fill, this.context.paper);
    const old = this.context.runStart.precedesUse(fill.time);
    const event = this.markMissed({ kind: 'fill', topic: fill.symbol, payload, own: state.ref !== undefined }, old);
    const note = { event: 'fill', fill, counted, cost, fees, paid } as const;
    this.context.outbox.add({ note, event: () => event, lasting: true, old, raw });
  }

  corrected(_order: TrackedOrder, before: FillState | undefined, after: FillState): void {
    const { outbox, notify, paper } = this.context;
    const terms = ({ quantity, price }: FillState): string => `${quantity} at ${price ?? 'an unknown price'}`;
    const change = before ? `from ${terms(before)} to ${terms(after)}` : `to ${terms(after)}`;
    outbox.add({ note: { event: 'correction', fill: after } });
    notify('notice', `The venue has corrected the fill ${after.id} of the order ${after.orderId} ${change}.`, {
      symbol: after.symbol,
      detail: { before: before ? toFill(before, paper) : null, after: toFill(after, paper) },
    });
  }

  balance(report: BalanceReport): void {
    this.context.outbox.add({ event: () => this.ofBalance(report), raw: report.raw });
  }

  position(report: PositionReport): void {
    this.context.outbox.add({ event: () => this.ofPosition(report), raw: report.raw });
  }

  ofOrder(order: TrackedOrder, state = wholeState(order)): AccountEvent {
    const payload = this.context.payloads.of(order, state);
    return { kind: 'order', topic: state.symbol, payload, own: state.ref !== undefined };
  }

  ofPosition(report: PositionReport): AccountEvent {
    return { kind: 'position', topic: report.symbol, payload: toPosition(report, this.context.paper) };
  }

  ofBalance(report: BalanceReport): AccountEvent {
    return { kind: 'balance', topic: report.asset, payload: toBalance(report, this.context.paper) };
  }

  private markMissed(event: AccountEvent, old: boolean): AccountEvent {
    return old && !event.own ? { ...event, missed: true } : event;
  }

  /** Its node has long had its answer, so nobody would hear of it otherwise. */
  private warnOfLoss({ id, clientOrderId, symbol }: OrderState): void {
    const message = `The venue took the order ${id} (${clientOrderId}), and does not know it now. Check at the venue.`;
    this.context.notify('notice', message, { symbol });
  }
}
