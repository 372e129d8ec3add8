/** Which of a bracket's exits should rest at the venue, and whether those that do are still right. No I/O. */
import { sameAmount } from '../../account/order-state';
import type { ExitBroker, ExitTerms, Trail } from '../../model/broker';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import type { HeldBy } from '../../model/payloads';
import type { BracketState } from '../journal/bracket-record';
import { percentOf } from '../request/amounts';
import { newWireId } from '../request/fit';
import { exitSide, isBetter, onTick, signOf, trailDistance, trailFrom, type Prices } from './levels';
import { unfilled, type LegView } from './progress';

/** The venue's first trail starts from the bid, which is a spread below the entry. This share of the distance allows for it. */
const FIRST_TRAIL_SLACK = '0.1';

/** `pair` is a stop with or without a target. `target` is a plain limit order. */
export type Cover = { kind: 'pair'; terms: ExitTerms } | { kind: 'target'; price: Decimal } | { kind: 'none' };

export interface Situation {
  bracket: BracketState;
  prices: Prices;
  instrument: Instrument;
  exits: ExitBroker | undefined;
  quantity: Big;
  /** The fresh price at which it would leave. */
  price: Decimal | null;
  entryIsOver: boolean;
  /** What the venue has refused for this bracket. */
  refused: ReadonlySet<'target' | 'trail'>;
  /** A plain limit order cannot open a position on this account. */
  limitIsSafe: boolean;
}

export interface Resting {
  stop: LegView | undefined;
  target: LegView | undefined;
}

export function restingOf(legs: readonly LegView[]): Resting {
  const live = legs.filter(({ stage, leg }) => stage === 'live' && !leg.withdrawn);
  return { stop: live.find(({ leg }) => leg.role === 'stop'), target: live.find(({ leg }) => leg.role === 'target') };
}

/** A stop's trigger or a target's limit, where it rests now. */
export function priceOf(view: LegView | undefined): Decimal | undefined {
  return view?.leg.movedTo ?? (view?.leg.role === 'stop' ? view.placement?.stopPrice : view?.placement?.price);
}

export function hasReached(side: BracketState['side'], price: Decimal | null, target: Decimal | null): boolean {
  return price !== null && target !== null && !isBetter(side, target, price);
}

/** A venue trails from the present price, so it can take over only where that would not loosen the stop. */
function trailFor({ bracket, prices, price, instrument, entryIsOver, refused }: Situation): Trail | null {
  const { side, levels, legCount } = bracket;
  const isTrailing = levels.trailingStop !== undefined && prices.stop?.reason === 'trailingStop';
  if (!isTrailing || !prices.stop || price === null || !entryIsOver || refused.has('trail')) return null;
  const tick = instrument.tickAt(price, 'stopPrice');
  const distance = trailDistance(levels.trailingStop, price);
  const slack = legCount === 0 ? distance.times(FIRST_TRAIL_SLACK).times(signOf(side)) : 0;
  const fromHere = onTick(side, trailFrom(side, levels.trailingStop, price).plus(slack), bracket.tick);
  if (isBetter(side, prices.stop.price, fromHere)) return null;
  const wholeTicks = tick ? big(onTick('sell', distance, tick)) : distance;
  return wholeTicks.gt(0) ? { distance: decimal(wholeTicks), percent: percentOf(levels.trailingStop) } : null;
}

/** The venue's own pair first. Else the stop rests and the target is watched. Else both are watched. */
export function coverFor(situation: Situation): Cover {
  const { bracket, prices, instrument, exits, quantity, refused } = situation;
  const { side } = bracket;
  const fitted = (price: Decimal, field: 'price' | 'stopPrice'): Decimal =>
    onTick(side, price, instrument.tickAt(price, field));
  const target = prices.takeProfit && fitted(prices.takeProfit, 'price');
  if (!exits || quantity.lte(0)) return { kind: 'none' };
  if (!prices.stop) return target && situation.limitIsSafe ? { kind: 'target', price: target } : { kind: 'none' };

  const terms: ExitTerms = {
    instrument,
    side: exitSide(side),
    quantity: decimal(quantity),
    stop: { wireId: newWireId(), stopPrice: fitted(prices.stop.price, 'stopPrice'), trail: trailFor(situation) },
    target: target && !refused.has('target') ? { wireId: newWireId(), price: target } : null,
  };
  const holdable = exits.holdable(terms);
  if (!holdable.stop) return { kind: 'none' };
  const stop = { ...terms.stop, trail: holdable.trail ? terms.stop.trail : null };
  return { kind: 'pair', terms: { ...terms, stop, target: holdable.target ? terms.target : null } };
}

/** `trailed` means that only a trailing stop has moved on, which is no reason to hurry. */
export function compare(
  cover: Cover,
  { stop, target }: Resting,
  { quantity, prices, bracket }: Situation,
): 'right' | 'trailed' | 'wrong' {
  if ([stop, target].some((leg) => leg && !unfilled(leg).eq(quantity))) return 'wrong';
  if (cover.kind !== 'pair') {
    // The target that is left when a person cancels the stop stays where it is.
    const wanted = cover.kind === 'target' ? cover.price : !prices.stop && target ? prices.takeProfit : null;
    return !stop && sameAmount(priceOf(target), wanted) ? 'right' : 'wrong';
  }
  const { terms } = cover;
  const restsAt = priceOf(stop);
  if (!stop || restsAt === undefined || !sameAmount(priceOf(target), terms.target?.price)) return 'wrong';
  if (stop.leg.trails || sameAmount(restsAt, terms.stop.stopPrice)) return 'right';
  const hasTightened = isBetter(bracket.side, terms.stop.stopPrice, restsAt);
  return prices.stop?.reason === 'trailingStop' && hasTightened ? 'trailed' : 'wrong';
}

/** To within the rounding to the tick. False once the take-profit has been amended. */
export function restsAtTakeProfit({ target }: Resting, { prices, instrument }: Situation): boolean {
  const restsAt = priceOf(target);
  if (restsAt === undefined || prices.takeProfit === null) return false;
  const gap = big(restsAt).minus(prices.takeProfit).abs();
  return gap.eq(0) || gap.lt(instrument.tickAt(restsAt, 'price') ?? 0);
}

/** Whether a resting leg would trade where the bracket no longer wants to, or more than it covers. */
export function overreaches({ stop, target }: Resting, { bracket, prices, quantity }: Situation): boolean {
  const { side } = bracket;
  const stopAt = stop?.leg.trails ? undefined : priceOf(stop);
  const targetAt = priceOf(target);
  const stopsEarly = stopAt !== undefined && (!prices.stop || isBetter(side, stopAt, prices.stop.price));
  const sellsEarly = targetAt !== undefined && (!prices.takeProfit || isBetter(side, prices.takeProfit, targetAt));
  return stopsEarly || sellsEarly || [stop, target].some((leg) => leg && unfilled(leg).gt(quantity));
}

export function heldBy({ levels, side }: BracketState, prices: Prices, { stop, target }: Resting, open: Big): HeldBy {
  const holdsAll = (leg: LegView | undefined): boolean => leg !== undefined && unfilled(leg).gte(open);
  const needsStop = levels.stopLoss !== undefined || levels.trailingStop !== undefined;
  if (!holdsAll(needsStop ? stop : target)) return 'tickwire';
  const watchesTrail = levels.trailingStop !== undefined && !stop?.leg.trails;
  const watchesTarget = levels.takeProfit !== undefined && !holdsAll(target);
  const restsAt = priceOf(stop);
  const awaitsMove = !stop?.leg.trails && restsAt && prices.stop && isBetter(side, prices.stop.price, restsAt);
  return watchesTrail || watchesTarget || awaitsMove ? 'mixed' : 'venue';
}
