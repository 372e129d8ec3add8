/** The rules that bring a bracket's record up to date. They send nothing. */
import { sameAmount } from '../../../account/order-state';
import { big, decimal, sum } from '../../../model/decimal';
import { stepOf } from '../../../model/instrument';
import type { Leg } from '../../journal/bracket-record';
import { averagePrice } from '../../trades/trade';
import { save, soldOtherwise, type Connected, type Situation, type Verdict } from '../facts';
import { filled, hasFills, priceOf, withLegs, type LegView, type OrderView } from '../legs';
import { onStep, repriced, withPortions } from '../levels';
import { after, canHappen } from '../phases';
import { heldBy } from '../status';
import { isLost } from './doubts';

/** An entry that was released may still turn up, and then needs its exits. */
const RELEASED_ENTRY_MS = 86_400_000;

function whyUnfilled(entry: OrderView): string {
  if (hasFills(entry)) return 'The entry closed a position of the other side, so it left nothing to exit from.';
  const { order, placement } = entry;
  const fate = order?.status ?? (placement?.outcome === 'rejected' ? 'rejected' : 'never placed');
  return `The entry was ${fate}, with no fill. ${order?.reason ?? ''}`.trim();
}

/** Percentages count from the entry's average price, so they move until it has its last fill. */
export function followEntry(situation: Situation): Verdict {
  const { bracket, entry, trade, time } = situation;
  if (!entry) return undefined;
  // A further fill outgrows what rests, and no message may show it as held by the venue.
  const holder = bracket.heldBy && heldBy(situation) === 'tickwire' ? 'tickwire' : bracket.heldBy;
  const entryPrice = trade?.split === bracket.split && trade && averagePrice(trade.entry, trade.multiplier);
  if (entryPrice && (entryPrice !== bracket.entryPrice || holder !== bracket.heldBy)) {
    return save({ ...repriced(bracket, { entryPrice }), phase: after(bracket, 'filled'), heldBy: holder });
  }
  const isEnding = bracket.phase === 'ending';
  const mayTurnUp = entry.placement?.outcome === 'released' && time - bracket.createdAt < RELEASED_ENTRY_MS;
  if (entry.stage !== 'over' || (mayTurnUp && !isEnding)) return undefined;
  return save({ ...bracket, entryRef: undefined, reason: trade || isEnding ? bracket.reason : whyUnfilled(entry) });
}

export function followInstrument({ bracket, venue: { instrument } }: Connected): Verdict {
  const step = stepOf(instrument) ?? bracket.step;
  const tick = instrument.tickAt(bracket.expectedPrice, 'stopPrice') ?? bracket.tick;
  if (step === bracket.step && tick === bracket.tick) return undefined;
  return save({ ...repriced(bracket, { tick }), step });
}

/** A level that a person has changed at the venue becomes the bracket's own. A trail is put back. */
export function followMovedLegs({ bracket, portions }: Situation): Verdict {
  for (const { portion, stop, target } of portions) {
    for (const view of [stop, target]) {
      const movedTo = view === stop ? view?.order?.stopPrice : view?.order?.price;
      if (!view || view.leg.trails || movedTo === undefined || sameAmount(movedTo, priceOf(view))) continue;
      const { ref, reason } = view.leg;
      const level = reason === 'stopLoss' || reason === 'takeProfit' ? { [reason]: movedTo } : {};
      const changed = repriced(bracket, {}, (other) =>
        other === portion ? { ...other.levels, ...level } : other.levels,
      );
      return save(withLegs(changed, (leg) => (leg.ref === ref ? { ...leg, movedTo } : leg)));
    }
  }
  return undefined;
}

/** A plain sale closes the oldest trade. If something stays in the account, the flow may have meant another. */
export function followPlainSales(situation: Situation): Verdict {
  const { bracket, trade, holding, open } = situation;
  if (trade?.exitReason !== 'signal' || trade.split !== bracket.split) return undefined;
  const sold = soldOtherwise(situation);
  if (sold.lte(0)) return undefined;
  const { id, symbol, soldByFlow = '0', step } = bracket;
  const effect = open.gt(0) ? `cover only ${decimal(open)} now` : 'are gone';
  const rule = 'Such an order closes the oldest trade, unless its "id" names another.';
  const notice = `The exits of ${id} ${effect}, since an order of the flow has reduced ${symbol}. ${rule}`;
  const isNews = bracket.phase !== 'ending' && onStep(holding.held, step).gt(0);
  return save({ ...bracket, soldByFlow: decimal(sold.plus(soldByFlow)) }, isNews ? notice : undefined);
}

/** One that the venue ends with the position cannot open one, so it blocks nothing. If it turns up, it is cancelled. */
function isLostTiedExit({ stage, placement, leg }: LegView): boolean {
  return stage === 'doubtful' && placement?.tied === true && leg.withdrawn === true;
}

/** Takes the legs that have ended off the list. Their fills are in the trade already. */
export function retireLegs(situation: Situation): Verdict {
  const { bracket, allLegs, legs } = situation;
  const triggered = allLegs.find((view) => view.leg.role === 'stop' && hasFills(view));
  if (triggered && canHappen(bracket, 'fired')) {
    return save({ ...bracket, phase: after(bracket, 'fired'), exitReason: triggered.leg.reason });
  }
  const done = allLegs.filter((view) => (view.stage === 'over' && !isLost(view, situation)) || isLostTiedExit(view));
  if (done.length === 0) return undefined;
  const isDone = (ref: string | undefined): boolean => done.some(({ leg }) => leg.ref === ref);
  const traded = (ref: string | undefined): boolean => done.some((view) => view.leg.ref === ref && hasFills(view));
  // The venue ends a leg whose sibling has traded, and that is nobody's cancel.
  const staying = (leg: Leg): Leg => (traded(leg.sibling) ? { ...leg, withdrawn: true } : leg);
  const retired = withPortions(bracket, (portion, index) => {
    const sold = sum([portion.sold ?? '0', ...(legs[index] ?? []).filter(({ leg }) => isDone(leg.ref)).map(filled)]);
    const rest = portion.legs.filter(({ ref }) => !isDone(ref)).map(staying);
    return { ...portion, legs: rest, sold: big(sold).eq(0) ? undefined : decimal(sold) };
  });
  return save(retired);
}
