import { wholeState } from '../../account/order-history';
import { hasEndedShort, isLive, type OrderState, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import type { Waiters } from '../../account/waiters';
import { big, decimal } from '../../model/decimal';
import { TickwireError, toTickwireError } from '../../model/errors';
import { standsInForMarket, type Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import { BETWEEN_TRIES_MS, ENDS_WITHIN_MS, MOST_TRIES, unfilledWords } from '../request/marketable';
import type { OrderRequest } from '../request/read';
import { reduces } from '../request/size';
import type { Limits } from '../risk/limits';
import type { RiskCheck } from '../risk/risk-check';
import type { UnderDeadline } from './deadline';
import type { Draft, Drafts } from './drafts';
import type { ExecutionReports } from './execution-reports';
import type { OrderLookup } from './lookup';
import type { Sender } from './sending';

export interface RepeatsContext {
  underDeadline: UnderDeadline;
  orders: OrderTable;
  lookup: OrderLookup;
  reports: ExecutionReports;
  drafts: Drafts;
  risk: RiskCheck;
  sender: Sender;
  changes: Waiters;
}

/** A new order as it was admitted. `placement` is the ledger's own copy. */
export interface FirstTry {
  request: OrderRequest;
  limits: Limits;
  draft: Draft;
  placement: Placement;
}

/**
 * Sends again what a limit that stands in for a market order has left unfilled. Each try replaces the one before, as
 * an amendment may, so the flow sees one order. None follows a try whose end is not known, or a restart.
 */
export class Repeats {
  constructor(private readonly context: RepeatsContext) {}

  /** `send` makes the first try. Any other kind of order gets only that. */
  async around(first: FirstTry, send: () => Promise<OrderState>): Promise<OrderState> {
    const { request, draft, placement } = first;
    if (!standsInForMarket(placement)) return send();
    const wantsOneTry = request.timeInForce === 'ioc' || request.timeInForce === 'fok';
    const hasLegs = Boolean(draft.venue.broker.attachedLegs?.(draft.terms).length);
    if (wantsOneTry || hasLegs) return send();
    const reduceOnly = reduces(request) || this.context.drafts.isCoveredByHolding(draft);
    const sent = await this.context.reports.withEndHeld(placement, send);
    // Between two tries nothing claims the holding, so a stop or another sale may take it.
    await this.repeat({ ...first, request: { ...request, reduceOnly } }, sent);
    return this.context.lookup.state(sent) ?? sent;
  }

  private async repeat(first: FirstTry, sent: OrderState): Promise<void> {
    const { lookup, changes, orders } = this.context;
    let cause: string | undefined;
    for (let tries = 1; ; tries++) {
      const order = lookup.tracked(sent);
      if (!order) return;
      const hasEnded = (): boolean => !isLive(order.state) && !order.state.fillsInDoubt;
      const isShort = (await changes.until(hasEnded, ENDS_WITHIN_MS)) && hasEndedShort(order.state);
      const isOver = (): boolean => !isShort || tries === MOST_TRIES || this.isCalledOff(first, order);
      if ((await changes.until(isOver, BETWEEN_TRIES_MS)) || changes.closed) {
        const from = first.placement.expectedPrice ?? '';
        return orders.abandonReplacement(order, isShort ? unfilledWords(from, cause) : undefined);
      }
      cause = await this.tryRest(first, order);
    }
  }

  private isCalledOff({ placement }: FirstTry, { state }: TrackedOrder): boolean {
    const isCancelled = placement.cancelWanted ?? this.context.lookup.placementOf(state)?.cancelWanted;
    return isCancelled === true || !state.replacing;
  }

  /** Resolves with why nothing was placed, if so. It fails only as `unknown`. */
  private async tryRest(first: FirstTry, order: TrackedOrder): Promise<string | undefined> {
    const { filled } = wholeState(order);
    try {
      await this.sendRest(first, order);
      return undefined;
    } catch (thrown) {
      const { code, message, cause } = toTickwireError(thrown);
      if (code !== 'unknown') return message;
      const details = { ...cause, filled: Number(filled) };
      throw new TickwireError(code, `${filled} had filled, and the rest was sent again. ${message}`, details);
    }
  }

  private sendRest(first: FirstTry, order: TrackedOrder): Promise<OrderState> {
    const { underDeadline, drafts, risk, sender, reports } = this.context;
    const { limits, placement: original } = first;
    const { venue, instrument } = first.draft;
    const { id, quantity = '0', filled } = order.state;
    const amount = decimal(big(quantity).minus(filled));
    const request = { ...first.request, quantity: { amount }, value: null, exits: {} };
    return underDeadline(async (deadline) => {
      const facts = await deadline.inTime(drafts.gather(request, venue, instrument, limits));
      deadline.requireOpen();
      if (this.isCalledOff(first, order)) deny('It was cancelled.');
      const draft = drafts.draft(request, { ...facts, bandAround: original.expectedPrice }, limits, original.request);
      const { clientOrderId, by, byShare, reduceOnly } = original;
      // The first try has added the whole order to the day.
      const line: Placement = {
        ...draft.placement,
        event: 'amend',
        amends: id,
        replaces: true,
        worth: '0',
        clientOrderId,
        by,
        byShare,
        reduceOnly,
      };
      risk.check(line, null, limits);
      const placement = sender.record(line);
      return reports.withEndHeld(placement, () =>
        sender.send({
          venue,
          deadline,
          placements: [placement],
          lastCheck: draft.lastCheck,
          call: (attempt) => venue.broker.place(draft.terms, attempt),
        }),
      );
    });
  }
}
