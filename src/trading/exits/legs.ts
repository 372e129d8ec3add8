/** How a bracket's orders stand, worked out from the journal and the account's orders, never from events. */
import { awaitsFills, partsOf, wholeState } from '../../account/order-history';
import { isLive, LISTED_WITHIN_MS, type OrderState, type TrackedOrder } from '../../account/order-state';
import { big, larger, type Big, type Decimal } from '../../model/decimal';
import type { OrderLookup } from '../execution/lookup';
import type { BracketState, Leg } from '../journal/bracket-record';
import type { Placement } from '../journal/placement';
import { withPortions } from './levels';

/**
 * - `sending`: its call is under way.
 * - `doubtful`: its reply was lost, and it may be live.
 * - `forgotten`: the venue took it, and does not know it now.
 * - `counting`: it has ended, and some of its fills have not come yet.
 */
export type Stage = 'sending' | 'doubtful' | 'live' | 'forgotten' | 'counting' | 'over';

export interface OrderView {
  stage: Stage;
  placement: Placement | undefined;
  order: OrderState | undefined;
}

export interface LegView extends OrderView {
  leg: Leg;
}

export interface Resting {
  stop: LegView | undefined;
  target: LegView | undefined;
}

export function viewOf(lookup: OrderLookup, ref: string, now: number): OrderView {
  const placement = lookup.placementOf({ ref });
  if (!placement) return { stage: 'over', placement, order: undefined };
  const { symbol, id, outcome } = placement;
  const tracked = id === undefined ? undefined : lookup.tracked({ symbol, id });
  if (tracked) return { stage: stageOf(tracked, lookup, now), placement, order: wholeState(tracked) };
  const stage = outcome === undefined ? 'sending' : outcome === 'unknown' ? 'doubtful' : 'over';
  return { stage, placement, order: lookup.madeBy(placement) };
}

function stageOf(tracked: TrackedOrder, lookup: OrderLookup, now: number): Stage {
  const { state, missing } = tracked;
  const { outcome, time = 0 } = lookup.placementOf(state) ?? {};
  if (state.lost) return outcome === 'released' ? 'over' : 'forgotten';
  if (missing && isLive(state) && now - time >= LISTED_WITHIN_MS) return 'forgotten';
  if (state.replacing && lookup.hasTryInDoubt(state)) return 'doubtful';
  if (state.replacing || partsOf(tracked).some((part) => isLive(part.state))) return 'live';
  return awaitsFills(tracked) || state.fillsInDoubt ? 'counting' : 'over';
}

export function mayTrade({ stage }: OrderView): boolean {
  return stage !== 'counting' && stage !== 'over';
}

/** A fill can come before the order's own report of it. */
export function filled({ order, placement }: OrderView): Big {
  return larger(big(order?.filled ?? 0), big(placement?.booked?.traded.filled ?? 0));
}

export function hasFills(view: OrderView): boolean {
  return filled(view).gt(0);
}

export function unfilled(view: OrderView): Big {
  return big(view.order?.quantity ?? view.placement?.quantity ?? 0).minus(filled(view));
}

export function restingOf(legs: readonly LegView[]): Resting {
  const live = legs.filter(({ stage, leg }) => stage === 'live' && !leg.withdrawn);
  return { stop: live.find(({ leg }) => leg.role === 'stop'), target: live.find(({ leg }) => leg.role === 'target') };
}

/** A stop's first trigger or a target's limit, where it rests now. */
export function priceOf(view: LegView | undefined): Decimal | undefined {
  return view?.leg.movedTo ?? (view?.leg.role === 'stop' ? view.placement?.stopPrice : view?.placement?.price);
}

/** A market order, or a stop that has become one. Cancelling it would only delay the exit. */
export function isLeaving(view: LegView): boolean {
  return view.leg.role === 'market' || (view.leg.role === 'stop' && hasFills(view));
}

export function withLegs(bracket: BracketState, change: (leg: Leg) => Leg): BracketState {
  return withPortions(bracket, (portion) => ({ ...portion, legs: portion.legs.map(change) }));
}

export function withNewLegs(bracket: BracketState, portion: number, legs: readonly Leg[]): BracketState {
  const added = withPortions(bracket, (other, index) =>
    index === portion ? { ...other, legs: [...other.legs, ...legs] } : other,
  );
  return { ...added, legCount: bracket.legCount + 1 };
}

/** With `endsBoth`, the venue ends a pair when one of its legs is cancelled, so the other's end is Tickwire's doing too. */
export function withWithdrawn(bracket: BracketState, refs: readonly string[], endsBoth: boolean): BracketState {
  const isMeant = ({ ref, sibling = '' }: Leg): boolean => refs.includes(ref) || (endsBoth && refs.includes(sibling));
  return withLegs(bracket, (leg) => (isMeant(leg) ? { ...leg, withdrawn: true } : leg));
}
