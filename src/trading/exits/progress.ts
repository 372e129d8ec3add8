/** How far a bracket has come, worked out from the journal and the account's orders, never from events. */
import { uncounted } from '../../account/fills';
import { awaitsFills, feesPaid, partsOf, wholeState } from '../../account/order-history';
import { isLive, type OrderState, type TrackedOrder } from '../../account/order-state';
import type { OrderTable } from '../../account/order-table';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { OrderLookup } from '../execution/lookup';
import type { BracketState, Leg, Traded } from '../journal/bracket-record';
import type { Placement } from '../journal/placement';
import { onStep } from './checks';

/** Until a buy's fee is known, this much of it is assumed to have gone as one. */
export const ASSUMED_FEE = '0.001';
const PRICE_DIGITS = 12;
const NOTHING: Traded = { quantity: '0', filled: '0', cost: '0', fees: '0' };

/**
 * - `sending`: its call is under way.
 * - `doubtful`: it may be live.
 * - `counting`: it has ended, and some of its fills have not come yet.
 */
export type Stage = 'sending' | 'doubtful' | 'live' | 'counting' | 'over';

export interface OrderView {
  stage: Stage;
  placement: Placement | undefined;
  order: OrderState | undefined;
  traded: Traded;
}

export interface LegView extends OrderView {
  leg: Leg;
}

export interface Progress {
  /** Absent once the entry has been summed up in the bracket, or where there was none. */
  entry: OrderView | undefined;
  legs: LegView[];
  entered: Traded;
  exited: Traded;
  entryPrice: Decimal | null;
  /** What is still to be sold or bought back, on the step. */
  open: Big;
}

export function mayTrade({ stage }: OrderView): boolean {
  return stage === 'sending' || stage === 'doubtful' || stage === 'live';
}

export function hasFills({ traded }: OrderView): boolean {
  return traded.filled !== '0';
}

export function unfilled({ order, placement }: OrderView): Big {
  return big(order?.quantity ?? placement?.quantity ?? 0).minus(order?.filled ?? 0);
}

export function added(a: Traded | undefined, b: Traded): Traded {
  const sum = (field: keyof Traded): Decimal => decimal(big(a?.[field] ?? 0).plus(b[field]));
  return { quantity: sum('quantity'), filled: sum('filled'), cost: sum('cost'), fees: sum('fees') };
}

export function averageOf({ filled, cost }: Traded, multiplier: Decimal): Decimal | null {
  return big(filled).eq(0) ? null : decimal(big(cost).div(filled).div(multiplier).prec(PRICE_DIGITS));
}

function shareOf(traded: Traded, { offset, quantity }: NonNullable<Leg['share']>): Traded {
  const beyond = big(traded.filled).minus(offset);
  if (beyond.lte(0)) return NOTHING;
  const filled = beyond.gt(quantity) ? big(quantity) : beyond;
  const part = (amount: Decimal): Decimal => decimal(filled.times(amount).div(traded.filled).round(12));
  return { quantity: decimal(filled), filled: decimal(filled), cost: part(traded.cost), fees: part(traded.fees) };
}

/**
 * An exit that the venue ends with the position cannot open one, so one that is lost blocks nothing.
 * The bracket still keeps it, since its fills count if it turns up.
 */
function isSetAside({ stage, placement, leg }: LegView): boolean {
  return stage === 'doubtful' && placement?.tied === true && leg.withdrawn === true;
}

export class ProgressReader {
  constructor(
    private readonly lookup: OrderLookup,
    private readonly orders: Pick<OrderTable, 'recentFills'>,
  ) {}

  read(bracket: BracketState): Progress {
    const entry = bracket.entryRef === undefined ? undefined : this.view(bracket, bracket.entryRef);
    const legs = bracket.legs.map((leg): LegView => {
      const view = this.view(bracket, leg.ref);
      return { ...view, leg, traded: leg.share ? shareOf(view.traded, leg.share) : view.traded };
    });
    const entered = entry?.traded ?? bracket.entered ?? NOTHING;
    const exited = legs.reduce((sum, { traded }) => added(sum, traded), bracket.exited ?? NOTHING);
    const open = onStep(
      big(entered.quantity)
        .minus(exited.quantity)
        .minus(bracket.released ?? 0),
      bracket.step,
    );
    const entryPrice = averageOf(entered, bracket.multiplier);
    return { entry, legs: legs.filter((view) => !isSetAside(view)), entered, exited, entryPrice, open };
  }

  view(bracket: BracketState, ref: string): OrderView {
    const placement = this.lookup.placementOf({ ref });
    const tracked =
      placement?.id === undefined ? undefined : this.lookup.tracked({ symbol: placement.symbol, id: placement.id });
    if (!tracked) {
      const order = placement && this.lookup.madeBy(placement);
      const traded = order ? this.tradedBy(bracket, order, undefined) : NOTHING;
      return { stage: order || !placement ? 'over' : stageOfPlacement(placement), placement, order, traded };
    }
    const order = wholeState(tracked);
    return { stage: this.stageOf(tracked), placement, order, traded: this.tradedBy(bracket, order, tracked) };
  }

  /** It was cancelled, and neither by Tickwire's exits nor because its sibling has traded. */
  isCancelledElsewhere(bracket: BracketState, { leg, order }: LegView): boolean {
    if (order?.status !== 'cancelled' || leg.withdrawn || leg.role === 'market' || bracket.fired) return false;
    return leg.sibling === undefined || !hasFills(this.view(bracket, leg.sibling));
  }

  private stageOf(tracked: TrackedOrder): Stage {
    const { state } = tracked;
    if (state.lost) return this.lookup.placementOf(state)?.outcome === 'released' ? 'over' : 'doubtful';
    if (state.replacing || partsOf(tracked).some((part) => isLive(part.state))) return 'live';
    return awaitsFills(tracked) || state.fillsInDoubt ? 'counting' : 'over';
  }

  private tradedBy(bracket: BracketState, order: OrderState, tracked: TrackedOrder | undefined): Traded {
    const parts = tracked ? partsOf(tracked) : [];
    // A fill can come before the order's own report of it.
    const ahead = parts.map(uncounted).reduce((sum, gap) => (gap.lt(0) ? sum.minus(gap) : sum), big(0));
    const filled = ahead.plus(order.filled);
    if (filled.eq(0)) return NOTHING;
    const price =
      order.averagePrice ?? this.priceOfFills(parts) ?? order.price ?? order.stopPrice ?? bracket.expectedPrice;
    const cost = filled.times(price).times(bracket.multiplier);
    const fees = tracked ? feesPaid(tracked, bracket.currency) : big(0);

    let quantity = filled;
    if (order.side === 'buy' && bracket.base !== undefined) {
      const named = parts.reduce((sum, { tally }) => sum.plus(tally.counted).minus(tally.unnamed ?? 0), big(0));
      const assumed = filled.minus(named).times(ASSUMED_FEE);
      quantity = filled.minus(tracked ? feesPaid(tracked, bracket.base) : 0).minus(assumed);
    }
    return { quantity: decimal(quantity), filled: decimal(filled), cost: decimal(cost), fees: decimal(fees) };
  }

  private priceOfFills(parts: readonly TrackedOrder[]): Decimal | undefined {
    let quantity = big(0);
    let cost = big(0);
    for (const fill of this.orders.recentFills) {
      const isOwn = parts.some(({ state }) => state.id === fill.orderId && state.symbol === fill.symbol);
      if (!isOwn || fill.price === undefined) continue;
      quantity = quantity.plus(fill.quantity);
      cost = cost.plus(big(fill.price).times(fill.quantity));
    }
    return quantity.eq(0) ? undefined : decimal(cost.div(quantity).prec(PRICE_DIGITS));
  }
}

function stageOfPlacement({ outcome }: Placement): Stage {
  if (outcome === undefined) return 'sending';
  return outcome === 'unknown' ? 'doubtful' : 'over';
}
