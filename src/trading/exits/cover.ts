/** Which of a portion's exits should rest at the venue, and whether those that do are still right. No I/O. */
import { sameAmount } from '../../account/order-state';
import type { ExitTerms, Trail } from '../../model/broker';
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { BracketState } from '../journal/bracket-record';
import { percentOf } from '../request/amounts';
import { exitSide, signOf } from '../trades/trade';
import { tooSmallToExit } from './exit-order';
import type { Memory, PortionView, VenueFacts } from './facts';
import { priceOf, unfilled, type LegView } from './legs';
import { bestOf, isBetter, onTick, trailDistance, trailFrom } from './levels';

/** The venue's first trail starts from the bid, which is a spread below the entry. This share of the distance allows for it. */
const FIRST_TRAIL_SLACK = '0.1';
/** A venue that trails by a distance gets a new one when the percentage has moved this far from it. */
const TRAIL_DRIFT = '0.02';
/** A resting stop follows a watched trail once it has fallen behind by this share of the trail's distance. */
const WORTH_MOVING = '0.1';

/** `pair` is a stop with or without a target, whose ids are drawn as it is sent. `target` is a plain limit order. */
export type Cover = { kind: 'pair'; terms: ExitTerms } | { kind: 'target'; price: Decimal } | { kind: 'none' };

export interface CoverNeed extends Pick<PortionView, 'portion' | 'prices' | 'quantity'> {
  bracket: BracketState;
  venue: Pick<VenueFacts, 'instrument' | 'exits'>;
  /** The fresh price at which it would leave. */
  price: Decimal | null;
  refused: Memory['refused'];
}

function wholeTicks(distance: Big, { venue }: CoverNeed, price: Decimal): Big {
  return big(onTick('sell', distance, venue.instrument.tickAt(price, 'stopPrice')));
}

/** A venue trails from the present price, so it can take over only where that would not loosen the stop. */
function trailFor(need: CoverNeed): Trail | null {
  const { bracket, portion, prices, price, venue, refused } = need;
  const { side, legCount, entryRef } = bracket;
  const level = portion.levels.trailingStop;
  const isTrailing = level !== undefined && prices.stop?.reason === 'trailingStop';
  if (!isTrailing || !prices.stop || price === null || entryRef !== undefined || refused.has('trail')) return null;
  const distance = trailDistance(level, price);
  const slack = legCount === 0 ? distance.times(FIRST_TRAIL_SLACK).times(signOf(side)) : 0;
  const fromHere = onTick(side, trailFrom(side, level, price).plus(slack), bracket.tick);
  const onGrid = wholeTicks(distance, need, price);
  if (isBetter(side, prices.stop.price, fromHere) || onGrid.lte(0)) return null;
  return { distance: decimal(onGrid), percent: venue.exits?.trailsByDistance ? null : percentOf(level) };
}

/** The venue's own pair first. Else the stop rests and the target is watched. Else both are watched. */
export function coverFor(need: CoverNeed): Cover {
  const { bracket, prices, quantity, refused } = need;
  const { instrument, exits } = need.venue;
  const target = prices.takeProfit && restingPrice(need, prices.takeProfit, 'price');
  const level = prices.stop?.price ?? target;
  if (!exits || !level || tooSmallToExit(instrument, quantity, level)) return { kind: 'none' };
  if (!prices.stop) {
    // On a position, a plain limit order would open the opposite one once this is closed.
    return instrument.base !== null || exits.holdsLoneTarget ? { kind: 'target', price: level } : { kind: 'none' };
  }

  const terms: ExitTerms = {
    instrument,
    side: exitSide(bracket.side),
    quantity: decimal(quantity),
    stop: { wireId: '', stopPrice: restingPrice(need, level, 'stopPrice'), trail: trailFor(need) },
    target: target && !refused.has('target') ? { wireId: '', price: target } : null,
  };
  const holdable = exits.holdable(terms);
  if (!holdable.stop) return { kind: 'none' };
  const stop = { ...terms.stop, trail: holdable.trail ? terms.stop.trail : null };
  return { kind: 'pair', terms: { ...terms, stop, target: holdable.target ? terms.target : null } };
}

function hasDrifted({ leg }: LegView, need: CoverNeed): boolean {
  // A new trail is sized by the present price, which the stored peak can lag behind.
  const peak = bestOf(need.bracket.side, [need.bracket.peak ?? need.bracket.entryPrice, need.price]);
  const level = need.portion.levels.trailingStop;
  if (!leg.trailDistance || !level || !peak) return false;
  const wanted = wholeTicks(trailDistance(level, peak), need, peak);
  return wanted
    .minus(leg.trailDistance)
    .abs()
    .gt(wanted.times(TRAIL_DRIFT).plus(need.bracket.tick ?? 0));
}

/** `behind` means that only a watched trail has moved on, which is no reason to hurry. */
export function judgeStop(stop: LegView | undefined, terms: ExitTerms, need: CoverNeed): 'right' | 'behind' | 'wrong' {
  const restsAt = priceOf(stop);
  if (!stop || restsAt === undefined || !unfilled(stop).eq(terms.quantity)) return 'wrong';
  if (stop.leg.trails) return hasDrifted(stop, need) ? 'wrong' : 'right';
  const lag = big(terms.stop.stopPrice).minus(restsAt).times(signOf(need.bracket.side));
  const level = need.portion.levels.trailingStop;
  if (lag.eq(0)) return 'right';
  if (lag.lt(0) || level === undefined || need.prices.stop?.reason !== 'trailingStop') return 'wrong';
  return lag.lt(trailDistance(level, restsAt).times(WORTH_MOVING)) ? 'right' : 'behind';
}

export function isTargetAt(
  target: LegView | undefined,
  price: Decimal | null | undefined,
  quantity: Big | Decimal,
): boolean {
  return sameAmount(priceOf(target), price) && (!target || unfilled(target).eq(quantity));
}

/** Where a level rests. A tick can grow with the price, so that may be a little tighter than the level. */
export function restingPrice({ bracket, venue }: CoverNeed, level: Decimal, field: 'price' | 'stopPrice'): Decimal {
  return onTick(bracket.side, level, venue.instrument.tickAt(level, field));
}

/** Whether a resting leg would trade where the portion no longer wants to, or more than it has. */
export function overreaches(view: LegView | undefined, need: CoverNeed): boolean {
  const { bracket, prices, quantity } = need;
  const restsAt = priceOf(view);
  if (!view || restsAt === undefined) return false;
  if (unfilled(view).gt(quantity)) return true;
  if (view.leg.role === 'target') return !prices.takeProfit || isBetter(bracket.side, prices.takeProfit, restsAt);
  if (!prices.stop) return true;
  return !view.leg.trails && isBetter(bracket.side, restsAt, restingPrice(need, prices.stop.price, 'stopPrice'));
}
