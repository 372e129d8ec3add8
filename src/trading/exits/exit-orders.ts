import type { BrokerSession } from '../../account/broker-session';
import type { ExitTerms } from '../../model/broker';
import type { ExitReason } from '../../model/payloads';
import type { Cancels } from '../execution/cancel';
import type { OrderLookup } from '../execution/lookup';
import type { LostOrders } from '../execution/lost-orders';
import type { Placing } from '../execution/place';
import type { RestingExits } from '../execution/resting-exits';
import { legsOf, type BracketState, type Leg } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { newWireId } from '../request/fit';
import { exitRequest } from '../request/read';
import { Limits } from '../risk/limits';
import { exitSide } from '../trades/trade';
import type { Action } from './facts';
import { mayTrade, viewOf, withNewLegs, withWithdrawn, type OrderView } from './legs';

const NO_LIMITS = new Limits({});

export interface ExitOrdersContext {
  placing: Pick<Placing, 'place'>;
  restingExits: RestingExits;
  cancels: Pick<Cancels, 'cancelOrder' | 'want'>;
  lostOrders: Pick<LostOrders, 'giveUp'>;
  journal: Pick<Journal, 'requireSynced' | 'synced' | 'now'>;
  lookup: OrderLookup;
}

/** One bracket, as it stands in the journal at each moment. */
export interface StoredBracket {
  readonly state: BracketState;
  save(bracket: BracketState): void;
}

/** Sends and withdraws one bracket's orders. Each is in the bracket's list before it is in the journal. */
export class ExitOrders {
  constructor(
    private readonly bracket: StoredBracket,
    private readonly context: ExitOrdersContext,
  ) {}

  view(ref: string): OrderView {
    return viewOf(this.context.lookup, ref, this.context.journal.now());
  }

  add(portion: number, ...legs: Leg[]): void {
    this.bracket.save(withNewLegs(this.bracket.state, portion, legs));
  }

  /** Whatever is left of a call that failed is withdrawn. */
  async rest(venue: BrokerSession, portion: number, asked: ExitTerms, reason: ExitReason): Promise<void> {
    const { id, trade } = this.bracket.state;
    const stop = { ...asked.stop, wireId: newWireId() };
    const target = asked.target && { ...asked.target, wireId: newWireId() };
    const trailDistance = stop.trail?.percent === null ? stop.trail.distance : undefined;
    const trails = stop.trail ? true : undefined;
    const legs: Leg[] = [{ ref: stop.wireId, role: 'stop', reason, trails, trailDistance, sibling: target?.wireId }];
    if (target) legs.push({ ref: target.wireId, role: 'target', reason: 'takeProfit', sibling: stop.wireId });
    const owner = { id, trade, reason, stopId: this.nameOf('stop'), targetId: this.nameOf('target') };
    try {
      await this.context.restingExits.place(venue, { ...asked, stop, target }, owner, () => this.add(portion, ...legs));
    } catch (error) {
      this.bracket.save(withWithdrawn(this.bracket.state, [stop.wireId], true));
      throw error;
    }
  }

  /** It is reduce-only, so it can never open a position. `vet` may still stop it, once the holding has been read. */
  async send(
    { portion, role, order, reason, expectedPrice }: Extract<Action, { do: 'send' }>,
    vet: () => void,
  ): Promise<void> {
    const { id, symbol, side, trade } = this.bracket.state;
    const clientOrderId = this.nameOf(role === 'market' ? 'exit' : 'target');
    const request = exitRequest({
      ...order,
      quantity: { amount: order.quantity },
      symbol,
      side: exitSide(side),
      clientOrderId,
    });
    await this.context.placing.place(request, {
      limits: NO_LIMITS,
      marks: { exit: true, exitOf: id, closes: [trade], exitReason: reason, expectedPrice },
      vet,
      accompany: ({ placement }) => this.add(portion, { ref: placement.ref, role, reason }),
    });
  }

  /** Resolves when they have ended, by the cancel or by filling. The stop goes last, since it protects the longest. */
  async withdraw(venue: BrokerSession, refs: readonly string[]): Promise<void> {
    const { state } = this.bracket;
    const legs = legsOf(state).filter(({ ref }) => refs.includes(ref));
    if (legs.some(({ withdrawn }) => !withdrawn))
      this.bracket.save(withWithdrawn(state, refs, !venue.broker.exits?.cancelsLegsAlone));
    // After a crash, a cancel that the journal does not know as ours would pass for a person's.
    // A bracket can still be ended on a disk that takes nothing.
    const { journal } = this.context;
    await (state.phase === 'ending' ? journal.synced() : journal.requireSynced());
    for (const { ref } of legs.toSorted((a, b) => Number(a.role === 'stop') - Number(b.role === 'stop')))
      await this.cancel(ref);
    // A cancel's report may not say how much had filled. If the venue does not answer, the holding still caps the exit.
    for (const ref of refs)
      if (this.view(ref).order?.fillsInDoubt) await this.refresh(venue, ref).catch(() => undefined);
  }

  /** For any order of ours. One that the venue has not named yet, or has forgotten, is cancelled when it is found. */
  async cancel(ref: string): Promise<void> {
    const { cancels } = this.context;
    const view = this.view(ref);
    const { placement } = view;
    if (!placement || !mayTrade(view)) return;
    if (!view.order || view.stage === 'forgotten') return cancels.want(placement);
    if (view.stage === 'doubtful') cancels.want(placement);
    await cancels.cancelOrder(view.order).catch((error: unknown) => {
      const after = this.view(ref);
      if (after.stage === 'forgotten') cancels.want(placement);
      else if (mayTrade(after)) throw error;
    });
  }

  async refresh(venue: BrokerSession, ref: string): Promise<void> {
    const { order } = this.view(ref);
    if (order) await this.context.lookup.refresh(venue, await venue.session.resolve(order.symbol), order.id);
  }

  giveUp(refs: readonly string[]): void {
    for (const { placement } of refs.map((ref) => this.view(ref)))
      if (placement) this.context.lostOrders.giveUp(placement);
  }

  /** An id can serve a later bracket too, so the time at which this one began keeps its legs' ids apart. */
  private nameOf(role: string): string {
    const { id, legCount, createdAt } = this.bracket.state;
    return `${id}/${role}/${legCount + 1}-${createdAt.toString(36).slice(-6)}`;
  }
}
