/** How a bracket stands, in the words that a flow is told. No I/O. */
import { decimal } from '../../model/decimal';
import type { BracketStatus, HeldBy } from '../../model/payloads';
import type { BracketState } from '../journal/bracket-record';
import { tooSmallToExit } from './exit-order';
import type { PortionView, Situation } from './facts';
import { mayTrade, unfilled, type LegView } from './legs';
import { hasStop } from './levels';
import { isLost } from './plan/doubts';
import { obstacleToExit } from './plan/leaving';
import { stopRests } from './plan/stop';

const RELEASE_ADVICE = 'Check at the venue, then send "release" to a control node.';
const CONFIRM_ADVICE = 'Check at the venue, then amend the bracket or send "release" to a control node, or cancel it.';

/** What the plan's facts leave out, since no decision depends on it. */
export interface Troubles {
  /** Why the account is not current. */
  outage: string | undefined;
  /** Why the last step failed. */
  failure: string | undefined;
  /** The legs work only while this process does. */
  restLocally: boolean;
}

export interface Standing {
  /** As long as nothing keeps the exits from working. */
  status: BracketStatus;
  heldBy: HeldBy | undefined;
  /** What keeps them from working, and is worth an alarm at once. */
  obstacle: string | undefined;
  /** What keeps them from working, and may pass by itself in a moment. */
  doubt: string | undefined;
}

function holderOf(bracket: BracketState, view: PortionView): HeldBy {
  const { portion, stop, target, quantity } = view;
  const { levels } = portion;
  const holdsAll = (leg: LegView | undefined): boolean => leg !== undefined && unfilled(leg).gte(quantity);
  if (!hasStop(levels)) return holdsAll(target) ? 'venue' : 'tickwire';
  if (!holdsAll(stop)) return 'tickwire';
  const watchesTrail = levels.trailingStop !== undefined && !stop?.leg.trails;
  const watchesTarget = levels.takeProfit !== undefined && !holdsAll(target);
  return watchesTrail || watchesTarget || !stopRests(bracket, view) ? 'mixed' : 'venue';
}

/** A resting exit has gone, and why is not known yet. */
function isInQuestion(situation: Situation): boolean {
  return situation.allLegs.some((view) => view.stage === 'over' && isLost(view, situation));
}

/** The weakest portion counts. While the reports of an exit's end come in, it stays as it was. */
export function heldBy(situation: Situation): HeldBy | undefined {
  const { bracket, portions, open } = situation;
  if (open.eq(0) || bracket.phase === 'exiting' || isInQuestion(situation)) return bracket.heldBy;
  const holders = portions.filter(({ quantity }) => quantity.gt(0)).map((portion) => holderOf(bracket, portion));
  return (['tickwire', 'mixed', 'venue'] as const).find((holder) => holders.includes(holder));
}

function phaseObstacle({ bracket: { phase, doubt, symbol, split }, trade }: Situation): string | undefined {
  if (phase === 'stopLost') {
    const watch = 'Tickwire watches the level instead, and sells there if the holding is unchanged.';
    return `The venue or a person has cancelled its stop, or the venue no longer knows it. ${watch} ${CONFIRM_ADVICE}`;
  }
  if (phase !== 'doubted') return undefined;
  const causes = {
    missing: `The account does not show ${trade?.missing} of ${symbol}, and no sale explains that. It goes on if that is back.`,
    split: `The holding has changed with no trade, as in a split of ${split} for 1. Its quantity and levels are scaled for that.`,
    unknownSale: `The holding has shrunk by no order that Tickwire knows, as after a restored backup. That may have been its exit.`,
  };
  return `${causes[doubt ?? 'missing']} It sells nothing meanwhile. ${CONFIRM_ADVICE}`;
}

function watchObstacle(situation: Situation, { failure }: Troubles): string | undefined {
  const { bracket, journalTrouble, portions, open, venue } = situation;
  if (bracket.phase === 'exiting') return obstacleToExit(situation) ?? failure;
  const level = portions[0]?.prices.stop?.price ?? bracket.entryPrice;
  const tooSmall = venue && level && tooSmallToExit(venue.instrument, open, level);
  return journalTrouble ?? (tooSmall ? `What has filled so far is too little to exit. ${tooSmall}` : undefined);
}

function watchDoubt(
  { bracket, allLegs, holding, market }: Situation,
  { outage, failure }: Troubles,
): string | undefined {
  if (outage) return outage;
  const doubtful = allLegs.find(({ stage }) => stage === 'doubtful' || stage === 'forgotten');
  if (doubtful)
    return `The exit ${doubtful.placement?.clientOrderId} may or may not be live, so no other is sent. ${RELEASE_ADVICE}`;
  if (holding.isTiedUp)
    return 'Open orders of another program take the quantity that its exits would need. Cancel them.';
  if (bracket.phase !== 'exiting') return market.blindness ?? failure;
  return allLegs.some(mayTrade) ? undefined : 'The exit has not filled, and is sent again.';
}

function entryDoubt({ entry, journalTrouble }: Situation, { outage }: Troubles): string | undefined {
  const cause = entry && mayTrade(entry) ? (outage ?? journalTrouble) : undefined;
  if (cause) return `Its entry may fill, and no exit could be placed. ${cause}`;
  return entry?.stage === 'doubtful'
    ? `Its entry may have filled: the reply was lost, and the order has not been found. ${RELEASE_ADVICE}`
    : undefined;
}

/** While it holds something, its exits tell how it stands. */
function entryObstacle({ entry, open }: Situation): string | undefined {
  return entry?.stage === 'forgotten' && open.eq(0)
    ? 'The venue no longer knows its entry, so a fill would get no exit. Check at the venue, then cancel the bracket.'
    : undefined;
}

function statusOf({ bracket, trade, entry, allLegs, open }: Situation): BracketStatus {
  const isLeaving = bracket.phase === 'exiting' || allLegs.some(({ leg }) => leg.role === 'market');
  if (isLeaving || (open.eq(0) && trade?.exitTime !== undefined && !entry)) return 'closing';
  return open.gt(0) ? 'active' : 'waiting';
}

export function standingOf(situation: Situation, troubles: Troubles): Standing {
  const { bracket, open, holding, venue } = situation;
  const holder = heldBy(situation);
  const restsAtVenue = holder !== 'tickwire' && !troubles.restLocally && !isInQuestion(situation);
  const isWatched = open.gt(0) && (!restsAtVenue || bracket.phase === 'exiting');
  const unclear = venue && open.gt(0) ? holding.unclear?.cause : undefined;
  return {
    status: statusOf(situation),
    heldBy: holder,
    obstacle: phaseObstacle(situation) ?? (isWatched ? watchObstacle(situation, troubles) : entryObstacle(situation)),
    doubt: (isWatched ? (watchDoubt(situation, troubles) ?? unclear) : undefined) ?? entryDoubt(situation, troubles),
  };
}

/** A bracket that was cancelled stays until its orders are known to be gone. */
export function whyNotEnded({ allLegs }: Situation, { failure }: Troubles): string | undefined {
  const isInDoubt = allLegs.some(({ stage }) => stage === 'doubtful');
  return isInDoubt ? `It is to end, but one of its exits may be live. ${RELEASE_ADVICE}` : failure;
}

export function alarmText({ bracket: { id, symbol, phase }, open }: Situation, cause: string): string {
  const outlook = phase === 'stopLost' || phase === 'doubted' ? '' : ' Tickwire keeps trying.';
  return `${open.eq(0) ? '' : `${decimal(open)} of `}${symbol} (${id}) has no working exit. ${cause}${outlook}`;
}
