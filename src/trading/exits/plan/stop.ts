/** When Tickwire itself acts on a stop, and when it leaves that to the venue. */
import type { Decimal } from '../../../model/decimal';
import type { ExitReason } from '../../../model/payloads';
import type { BracketState } from '../../journal/bracket-record';
import { remind, save, type Connected, type PortionView, type Situation, type Verdict } from '../facts';
import { priceOf, unfilled } from '../legs';
import { bestOf, isBetter, isStopReached, peakBehind } from '../levels';
import { after, canHappen } from '../phases';
import { isLost } from './doubts';

/** What sets the venue's stops off must have been through the level for this long before the venue has failed. */
export const VENUE_FIRST_MS = 5000;

/** The venue holds this portion's stop whole, and as tight as it should be. */
export function stopRests({ side }: BracketState, { stop, prices, quantity }: PortionView): boolean {
  const restsAt = priceOf(stop);
  if (!stop || restsAt === undefined || unfilled(stop).lt(quantity)) return false;
  return stop.leg.trails === true || !prices.stop || !isBetter(side, prices.stop.price, restsAt);
}

/** The venue goes on trailing while Node-RED is off. Where it shows its trigger, that tells the best price. */
export function peakAtVenue({ side, portions }: BracketState, legs: Situation['legs']): Decimal | undefined {
  const peaks = legs.flatMap((views, index) =>
    views.map(({ leg, order, placement }) => {
      const level = leg.trailDistance ?? portions[index]?.levels.trailingStop;
      if (!leg.trails || leg.withdrawn || !level || !order?.stopPrice || !placement?.stopPrice) return undefined;
      return isBetter(side, order.stopPrice, placement.stopPrice)
        ? peakBehind(side, level, order.stopPrice)
        : undefined;
    }),
  );
  return bestOf(side, peaks);
}

function fired(bracket: BracketState, exitReason: ExitReason): Verdict {
  return save({ ...bracket, phase: after(bracket, 'fired'), exitReason });
}

function reached({ bracket, market, portions }: Situation, price = market.price): PortionView[] {
  return portions.filter(
    ({ prices, quantity }) => quantity.gt(0) && isStopReached(bracket.side, price, prices.stop?.price),
  );
}

/** A watched stop fires on the price alone. While a resting one has just gone, it is first found out why. */
export function fireStop(situation: Situation): Verdict {
  const { bracket, market, allLegs, holding } = situation;
  if (!canHappen(bracket, 'fired') || allLegs.some((view) => isLost(view, situation))) return undefined;
  if (market.awaitsQuoteMs > 0) return remind(market.awaitsQuoteMs);
  // After a lost stop the holding must be as it was, and until that is known the next quotes decide.
  if (bracket.phase === 'stopLost' && (!situation.venue || holding.unclear || holding.isBehind)) {
    return situation.venue && reached(situation).length > 0 ? remind(VENUE_FIRST_MS) : undefined;
  }
  const watched = reached(situation, market.dip ?? market.price).find((portion) => !stopRests(bracket, portion));
  if (!watched?.prices.stop) return undefined;
  if (bracket.phase === 'stopLost' && !holding.isFresh) return { do: 'readHolding' };
  return fired(bracket, watched.prices.stop.reason);
}

/** A bid through a resting stop proves nothing: the venue's stops follow trades, or a mark, in regular hours. */
export function watchRestingStop(situation: Connected): Verdict {
  const { bracket, venue, memory, market, now } = situation;
  const [portion] = market.awaitsQuoteMs > 0 || !canHappen(bracket, 'fired') ? [] : reached(situation);
  if (!portion?.stop || !portion.prices.stop || !venue.exits?.triggerPrice) return undefined;
  const { stopOverdueSince = Infinity, stopCheckedAt } = memory;
  if (stopCheckedAt - stopOverdueSince >= VENUE_FIRST_MS) return fired(bracket, portion.prices.stop.reason);
  const waitMs = stopCheckedAt + VENUE_FIRST_MS - now;
  return waitMs > 0 ? remind(waitMs) : { do: 'checkStop', level: portion.prices.stop.price, ref: portion.stop.leg.ref };
}

/** A venue that hides its trailing stop has gone on moving it. Without the prices between, a new one would be looser. */
export function catchUpOnTrail({ portions, memory }: Connected): Verdict {
  const hidden = portions.find(({ stop }) => stop?.leg.trails && stop.order?.stopPrice === undefined);
  const from = hidden?.stop?.placement?.time;
  return memory.hasGap && from !== undefined ? { do: 'readCandles', from } : undefined;
}
