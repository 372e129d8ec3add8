/** The rules for when a stop has gone, or the facts may have changed under the bracket. */
import { big } from '../../../model/decimal';
import type { BracketState, Doubt } from '../../journal/bracket-record';
import type { ExitLevels } from '../../request/amounts';
import { FEE_SHARE } from '../../trades/difference';
import { save, wait, type Connected, type Situation, type Verdict } from '../facts';
import { hasFills, unfilled, withLegs, type LegView } from '../legs';
import { afterSplit, hasStop, repriced } from '../levels';
import { after, canHappen } from '../phases';

/** A list that is wrong for a moment must not cost the stop. After this, a resting exit could open a position. */
export const MISSING_PATIENCE_MS = 20_000;
/** A sale this shortly before a stop was found gone may be what it was cancelled for. */
const SALE_BEFORE_LOSS_MS = 60_000;

function isTakenAway({ leg, order, stage }: LegView): boolean {
  return !leg.withdrawn && (stage === 'forgotten' || order?.status === 'cancelled');
}

/** A resting exit that is gone, and neither by Tickwire's doing nor because its sibling has traded. */
export function isLost(view: LegView, { bracket, allLegs, open }: Situation): boolean {
  const { leg } = view;
  const isWanted = canHappen(bracket, 'fired') && open.gt(0) && leg.role !== 'market';
  // A sibling that has filled in part and is gone as well has met the same fate, and is not its cause.
  const isBeaten = allLegs.some((other) => other.leg.ref === leg.sibling && hasFills(other) && !isTakenAway(other));
  return isWanted && !isBeaten && isTakenAway(view);
}

function doubted(bracket: BracketState, doubt: Doubt): Verdict {
  return save({ ...bracket, phase: after(bracket, 'factsChanged'), doubt, exitReason: undefined });
}

export function noticeDoubt({ bracket, trade, portions, holding, memory }: Situation): Verdict {
  if (!trade || trade.closed || !canHappen(bracket, 'factsChanged')) return undefined;
  const { split = '1', missing = '0' } = trade;
  if (trade.split !== bracket.split) {
    return doubted({ ...afterSplit(bracket, big(split).div(bracket.split ?? 1)), split: trade.split }, 'split');
  }
  const isMissing = big(trade.entry.quantity).times(FEE_SHARE).lt(missing);
  if (bracket.doubt !== undefined && bracket.doubt !== 'missing') return undefined;
  if (trade.mayBeSold) {
    // A stop that still rests for all of it shows that the trade has not been sold.
    const allRest = !isMissing && portions.every(({ stop, quantity }) => stop && unfilled(stop).gte(quantity));
    return allRest ? { do: 'vouchForTrade' } : doubted(bracket, 'unknownSale');
  }
  if (bracket.doubt === 'missing') {
    const phase = after(bracket, bracket.hadLostStop ? 'stopVanished' : 'confirmed');
    return isMissing ? undefined : save({ ...bracket, phase, doubt: undefined, hadLostStop: undefined });
  }
  if (isMissing) return doubted({ ...bracket, hadLostStop: bracket.phase === 'stopLost' || undefined }, 'missing');
  const hasShrunk = bracket.phase === 'stopLost' && holding.shrankAt >= memory.phaseSince - SALE_BEFORE_LOSS_MS;
  return hasShrunk ? doubted(bracket, 'unknownSale') : undefined;
}

/** A lost stop is watched from now on. A target that a person has cancelled is not put back. */
export function judgeLostLegs(situation: Connected): Verdict {
  const { bracket, allLegs, holding, memory, venue, now } = situation;
  const lost = allLegs.filter((view) => isLost(view, situation));
  if (lost.length === 0) return undefined;
  // The holding's end, or the sibling's fill, can come after the cancel that it caused.
  const waitMs = (memory.legLostSince ?? now) + venue.reportsApartMs - now;
  if (waitMs > 0) return wait(waitMs);
  // A holding that is unclear is read by its own check, ever less often.
  if (!holding.isFresh && !holding.unclear) return { do: 'readHolding' };
  if (holding.unclear || holding.isBehind) return wait(venue.reportsApartMs || Infinity, 'change');

  const judged = withLegs(bracket, (leg) =>
    lost.some((view) => view.leg === leg) ? { ...leg, withdrawn: true } : leg,
  );
  if (lost.some(({ leg }) => leg.role === 'stop')) return save({ ...judged, phase: after(bracket, 'stopVanished') });
  const cancelled = lost.filter(({ stage }) => stage !== 'forgotten').map(({ leg }) => leg.ref);
  if (cancelled.length === 0) return save(judged);
  const notice = `Someone has cancelled the take-profit of ${bracket.id}. Tickwire does not put it back.`;
  return save(withoutExit(judged, cancelled, 'Its exits were cancelled at the venue.'), notice);
}

/** Drops the levels that those legs stand for. A bracket that would have none left ends, for that `reason`. */
export function withoutExit(bracket: BracketState, refs: readonly string[], reason: string | undefined): BracketState {
  const changed = repriced(bracket, {}, ({ levels, legs }): ExitLevels => {
    const roles = legs.filter(({ ref }) => refs.includes(ref)).map(({ role }) => role);
    const { takeProfit, ...stops } = levels;
    const target = takeProfit === undefined || roles.includes('target') ? {} : { takeProfit };
    return roles.includes('stop') ? target : { ...stops, ...target };
  });
  const hasExit = changed.portions.some(({ levels }) => hasStop(levels) || levels.takeProfit !== undefined);
  return hasExit ? changed : { ...bracket, phase: after(bracket, 'cancelAsked'), reason };
}

/** Nothing is sent while the holding is unclear or the bracket doubted. What rests stays, unless it could do harm. */
export function sellNothingInDoubt({ bracket, allLegs, holding: { unclear }, memory, now, open }: Connected): Verdict {
  const isDoubted = bracket.phase === 'doubted';
  if (bracket.phase === 'ending' || (!isDoubted && (!unclear || open.eq(0)))) return undefined;
  const idle = wait(Infinity, isDoubted ? undefined : 'change');
  const resting = allLegs.filter(({ stage, leg }) => stage === 'live' && leg.role !== 'market');
  const isForGood = isDoubted && bracket.doubt !== 'missing';
  const couldOpenPosition = ({ placement }: LegView): boolean => bracket.base === undefined && !placement?.tied;
  const harmful = isForGood ? resting : isDoubted || unclear?.isShort ? resting.filter(couldOpenPosition) : [];
  if (harmful.length === 0) return idle;
  const since = isDoubted ? memory.phaseSince : (unclear?.since ?? now);
  const waitMs = isForGood ? 0 : since + MISSING_PATIENCE_MS - now;
  return waitMs > 0 ? { ...idle, ms: waitMs } : { do: 'withdraw', refs: harmful.map(({ leg }) => leg.ref) };
}
