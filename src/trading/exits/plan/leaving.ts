/** The rules by which a bracket clears its way, sells, and ends. */
import { big, decimal } from '../../../model/decimal';
import type { BracketState } from '../../journal/bracket-record';
import { remaining } from '../../trades/trade';
import { exitOrder, tooSmallToExit } from '../exit-order';
import { remind, soldOtherwise, wait, type Connected, type Situation, type Verdict } from '../facts';
import { hasFills, isLeaving, mayTrade, type LegView } from '../legs';
import { onStep } from '../levels';
import { after } from '../phases';

/** A rival that cannot be cancelled holds the exit up for this many tries. Then it sells what is free. */
const RIVAL_TRIES = 2;
/** A limit that stands in for a market order is sent anew, at the present price, after this long. */
const MARKETABLE_MS = 5000;

/** Why no order could take a resting exit's place now. Undefined if one could. */
export function obstacleToOrders({ venue, journalTrouble }: Situation): string | undefined {
  const { symbol, untradable = null } = venue?.instrument ?? {};
  return journalTrouble ?? (untradable === null ? undefined : `${symbol} cannot be traded: ${untradable}`);
}

/** Late fills are covered like any other, so no exit waits for this. */
export function cancelEntry({ bracket, entry, portions, allLegs, memory }: Connected): Verdict {
  const hasExited = portions.some(({ portion }) => portion.sold) || allLegs.some(hasFills);
  const isUnwanted = bracket.phase === 'exiting' || bracket.phase === 'ending' || hasExited;
  if (!entry || !mayTrade(entry) || !isUnwanted) return undefined;
  const { waitMs } = memory.retries.entry;
  return waitMs > 0 ? remind(waitMs) : { do: 'cancelEntry' };
}

const refsOf = (views: readonly LegView[]): string[] => views.map(({ leg }) => leg.ref);

/** While the sales of other brackets take up the order rate, a stop stays until its own sale can follow. */
function withdrawInTurn({ bracket, open, venue }: Connected, unwanted: readonly LegView[]): Verdict {
  const isGuarding = ({ leg }: LegView): boolean =>
    bracket.phase === 'exiting' && open.gt(0) && leg.role === 'stop' && !leg.withdrawn;
  if (!unwanted.some(isGuarding)) return { do: 'withdraw', refs: refsOf(unwanted) };
  if (venue.stopTurnMs === 0) return { do: 'withdraw', refs: refsOf(unwanted), takesStopTurn: true };
  const others = venue.exits?.cancelsLegsAlone ? unwanted.filter((view) => !isGuarding(view)) : [];
  return others.length > 0 ? { do: 'withdraw', refs: refsOf(others) } : wait(venue.stopTurnMs);
}

export function withdrawUnwanted(situation: Connected): Verdict {
  const { bracket, portions, allLegs, time } = situation;
  const { phase } = bracket;
  const isGone = ({ stage, leg }: LegView): boolean =>
    stage === 'forgotten' && (leg.role !== 'market' || phase === 'ending');
  if (allLegs.some(isGone)) return { do: 'giveUp', refs: refsOf(allLegs.filter(isGone)) };

  // A stop gives way to the exit only if that can be sent.
  const makesWay = phase === 'ending' || (phase === 'exiting' && obstacleToOrders(situation) === undefined);
  const isSpent = (quantity: Situation['open']): boolean => quantity.eq(0) && phase !== 'doubted';
  const unwanted = portions.flatMap(({ legs, quantity }) =>
    legs.filter(
      (view) => view.stage === 'live' && !isLeaving(view) && (view.leg.withdrawn ?? (makesWay || isSpent(quantity))),
    ),
  );
  if (unwanted.length > 0) return withdrawInTurn(situation, unwanted);

  const standIn = allLegs.find(
    ({ stage, leg, placement }) => stage === 'live' && leg.role === 'market' && placement?.price,
  );
  if (!standIn?.placement) return undefined;
  const waitMs = standIn.placement.time + MARKETABLE_MS - time;
  return waitMs > 0 ? remind(waitMs) : { do: 'withdraw', refs: refsOf([standIn]) };
}

function hasRivals({ bracket, holding, memory }: Situation): boolean {
  return bracket.phase === 'exiting' && memory.retries.rivals.failures < RIVAL_TRIES && holding.rivals.length > 0;
}

/** Also after the venue's own stop has sold: what is left of such an order would open a position. */
export function cancelRivals(situation: Connected): Verdict {
  if (!hasRivals(situation) || (situation.open.gt(0) && obstacleToOrders(situation))) return undefined;
  const { waitMs } = situation.memory.retries.rivals;
  return waitMs > 0 ? wait(waitMs, 'change') : { do: 'cancelRivals', refs: situation.holding.rivals };
}

/** Until it is known what such a leg has done, any other order could sell the same quantity again. */
export function awaitOpenOrders({ allLegs, entry }: Connected): Verdict {
  const isOpenQuestion = (view: LegView): boolean => mayTrade(view) && (view.stage !== 'live' || isLeaving(view));
  if (allLegs.some(isOpenQuestion)) return wait(Infinity, 'change');
  // No order reports that a call was denied, or that a lost one was never placed.
  return entry && !entry.order && entry.stage !== 'over' ? wait(Infinity, 'change') : undefined;
}

export function leave(situation: Connected): Verdict {
  const { bracket, open, market, venue, memory } = situation;
  if (bracket.phase !== 'exiting') return undefined;
  const { waitMs } = memory.retries.exit;
  if (open.eq(0) || waitMs > 0) return wait(waitMs || Infinity);
  const price = market.price ?? bracket.entryPrice ?? null;
  const order = exitOrder(venue, bracket.side, open, price, market.price !== null, memory.exitRefusals);
  if (!order || obstacleToExit(situation)) return wait(MARKETABLE_MS);
  const reason = bracket.exitReason ?? 'stopLoss';
  return { do: 'send', portion: 0, role: 'market', order, reason, expectedPrice: market.price ?? undefined };
}

/** Why an exit that has fired cannot be sent. Undefined if it can. */
export function obstacleToExit(situation: Situation): string | undefined {
  const { venue, open, market } = situation;
  const tooSmall = venue && market.price && tooSmallToExit(venue.instrument, open, market.price);
  return (
    obstacleToOrders(situation) ??
    (tooSmall ? `What is held is too little to exit at this price. ${tooSmall}` : undefined)
  );
}

/** What the entry or the exits have left, and the venue will not take. */
function isDust({ bracket, trade, open, market, venue }: Situation): boolean {
  if (!venue || !trade || bracket.entryPrice === undefined) return false;
  // A whole holding that only the fall has made too small may be sold again when the price is back.
  const price = big(trade.exit.filled).gt(0) ? (market.price ?? bracket.entryPrice) : bracket.entryPrice;
  return tooSmallToExit(venue.instrument, open, price) !== null;
}

function closingWords(situation: Situation): string | undefined {
  const { bracket, trade } = situation;
  if (!trade) return bracket.reason;
  const { symbol, step, soldByFlow } = bracket;
  const left = remaining(trade).minus(trade.missing ?? 0);
  if (left.gt(0)) return `${decimal(left)} of ${symbol} is left, which is too little for the venue.`;
  const elsewhere = onStep(soldOtherwise(situation), step);
  if (elsewhere.gt(0)) return `${decimal(elsewhere)} of ${symbol} has left the account some other way.`;
  return (
    soldByFlow && `An order of the flow has closed ${big(soldByFlow).lt(trade.exit.filled) ? 'a part of it' : 'it'}.`
  );
}

export function finish(situation: Situation): Verdict {
  const { bracket, trade, entry, allLegs, open } = situation;
  const isEnding = bracket.phase === 'ending';
  // An entry that was never found is cancelled if it turns up, so a bracket that is to end need not wait for it.
  const isGivenUp =
    entry?.placement?.cancelWanted && (entry.stage === 'forgotten' || (isEnding && entry.stage === 'doubtful'));
  if (allLegs.length > 0 || (entry && !isGivenUp)) return undefined;
  const isHeld = trade !== undefined && !trade.closed && (bracket.phase === 'doubted' || open.gt(0) || trade.missing);
  const end = (happening: 'soldOut' | 'abandoned', changes: Partial<BracketState>): Verdict => {
    const phase = after(bracket, happening) as 'closed' | 'cancelled';
    return { do: 'finish', bracket: { ...bracket, ...changes, phase, status: phase, doubt: undefined } };
  };
  if (!trade || (isEnding && isHeld)) return end('abandoned', {});
  if ((isHeld && (bracket.phase === 'doubted' || !isDust(situation))) || hasRivals(situation)) return undefined;
  // Only a venue that can be reached shows whether a fired stop has left a rival open.
  if (bracket.phase === 'exiting' && !situation.venue) return undefined;
  // The last fills carry the fees, and a closed trade is never written again.
  if (trade.awaits && !isEnding && !isGivenUp) return undefined;
  const exitReason = trade.exitReason === undefined || trade.exitReason === 'signal' ? 'close' : trade.exitReason;
  return end('soldOut', { exitReason, reason: closingWords(situation) });
}
