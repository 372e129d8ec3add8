import type { BrokerSession } from '../../account/broker-session';
import type { ExitBroker, ExitTerms } from '../../model/broker';
import { decimal, type Big, type Decimal } from '../../model/decimal';
import type { ExitReason } from '../../model/payloads';
import type { Cancels } from '../execution/cancel';
import type { Holding } from '../execution/exposure';
import type { OrderLookup } from '../execution/lookup';
import type { Placing } from '../execution/place';
import type { RestingExits } from '../execution/resting-exits';
import type { BracketState, Leg } from '../journal/bracket-record';
import type { Journal } from '../journal/journal';
import { reducingRequest } from '../request/read';
import { Limits } from '../risk/limits';
import { exitSide } from './levels';
import { mayTrade, type LegView, type OrderView, type ProgressReader } from './progress';

const NO_LIMITS = new Limits({});

export interface LegsContext {
  placing: Pick<Placing, 'place'>;
  restingExits: RestingExits;
  cancels: Pick<Cancels, 'cancelOrder' | 'want'>;
  journal: Pick<Journal, 'requireSynced'>;
  lookup: OrderLookup;
  progress: ProgressReader;
}

/** One bracket, as it stands in the journal at each moment. */
export interface StoredBracket {
  readonly state: BracketState;
  save(changes: Partial<BracketState>): void;
}

/** Sends and withdraws one bracket's orders. Each is in the bracket's list before it is in the journal. */
export class Legs {
  constructor(
    private readonly bracket: StoredBracket,
    private readonly context: LegsContext,
  ) {}

  add(...legs: Leg[]): void {
    const { state } = this.bracket;
    this.bracket.save({ legs: [...state.legs, ...legs], legCount: state.legCount + 1 });
  }

  /** Whatever is left of a call that failed is withdrawn. */
  async rest(
    venue: BrokerSession,
    exits: ExitBroker,
    terms: ExitTerms,
    holding: Holding,
    reason: ExitReason,
  ): Promise<void> {
    const { stop, target } = terms;
    const legs: Leg[] = [
      { ref: stop.wireId, role: 'stop', reason, trails: stop.trail ? true : undefined, sibling: target?.wireId },
    ];
    if (target) legs.push({ ref: target.wireId, role: 'target', reason: 'takeProfit', sibling: stop.wireId });
    const names = { bracket: this.bracket.state.id, stop: this.nameOf('stop'), target: this.nameOf('target') };
    try {
      await this.context.restingExits.place(venue, exits, terms, holding, names, () => this.add(...legs));
    } catch (error) {
      this.markWithdrawn(legs);
      throw error;
    }
  }

  /** At market or, with a price, as a limit order. It is reduce-only, so it can never open a position. */
  async leave(quantity: Big, reason: ExitReason, price: Decimal | null = null): Promise<void> {
    const { id, symbol, side } = this.bracket.state;
    const role = price === null ? 'market' : 'target';
    const clientOrderId = this.nameOf(price === null ? 'exit' : 'target');
    const request = reducingRequest({
      symbol,
      side: exitSide(side),
      quantity: { amount: decimal(quantity) },
      price,
      clientOrderId,
    });
    await this.context.placing.place(request, {
      limits: NO_LIMITS,
      marks: { exit: true, exitOf: id },
      accompany: ({ placement }) => this.add({ ref: placement.ref, role, reason }),
    });
  }

  /** Resolves when they have ended, by the cancel or by filling. The stop goes last, since it protects the longest. */
  async withdraw(venue: BrokerSession, views: readonly LegView[]): Promise<void> {
    const { state } = this.bracket;
    this.markWithdrawn(views.map(({ leg }) => leg));
    // After a crash, a cancel that the journal does not know as ours would pass for a person's.
    if (!state.ending) await this.context.journal.requireSynced();
    const stopLast = views.toSorted((a, b) => Number(a.leg.role === 'stop') - Number(b.leg.role === 'stop'));
    for (const { leg } of stopLast) await this.cancel(leg.ref);
    for (const { leg } of views) await this.settleFills(venue, leg.ref);
  }

  /** For a leg or the entry. One that the venue has not named yet is cancelled when it is found. */
  async cancel(ref: string): Promise<void> {
    const { cancels, progress } = this.context;
    const view = (): OrderView => progress.view(this.bracket.state, ref);
    const { order, placement } = view();
    if (!placement || !mayTrade(view())) return;
    if (!order) return cancels.want(placement);
    await cancels.cancelOrder(order).catch((error: unknown) => {
      if (mayTrade(view())) throw error;
    });
  }

  markWithdrawn(legs: readonly Leg[]): void {
    const isDue = ({ ref, withdrawn }: Leg): boolean =>
      !withdrawn && legs.some((leg) => leg.ref === ref || leg.sibling === ref);
    const { legs: all } = this.bracket.state;
    if (all.some(isDue))
      this.bracket.save({ legs: all.map((leg) => (isDue(leg) ? { ...leg, withdrawn: true } : leg)) });
  }

  /** A cancel's report may not say how much had filled. If the venue does not answer, the holding still caps the exit. */
  private async settleFills(venue: BrokerSession, ref: string): Promise<void> {
    const { order } = this.context.progress.view(this.bracket.state, ref);
    if (!order?.fillsInDoubt) return;
    await this.context.lookup.refresh(venue, await venue.session.resolve(order.symbol), order.id).catch(() => false);
  }

  /** An id can serve a later bracket too, so the time at which this one began keeps its legs' ids apart. */
  private nameOf(role: string): string {
    const { id, legCount, createdAt } = this.bracket.state;
    return `${id}/${role}/${legCount + 1}-${createdAt.toString(36).slice(-6)}`;
  }
}
