import { newPortion } from '../exits/levels';
import type { BracketState, Leg, Phase } from '../journal/bracket-record';
import type { OldBracket, OldLeg } from '../journal/old-bracket';
import type { TradeState } from '../journal/trade-record';
import { averagePrice } from '../trades/trade';

function phaseOf({ status, ending, fired }: OldBracket, hasFills: boolean): Phase {
  if (status === 'closed' || status === 'cancelled') return status;
  if (ending) return 'ending';
  if (fired) return 'exiting';
  return hasFills ? 'active' : 'waiting';
}

/** Its share of a `close` is in that order's placement now. */
function toLeg({ ref, role, reason, trails, movedTo, sibling, withdrawn }: OldLeg): Leg {
  return { ref, role, reason, trails, movedTo, sibling, withdrawn };
}

/** `key` is that of its trade, which a waiting entry has not opened yet. */
export function toBracket(old: OldBracket, key: string, trade: TradeState | undefined): BracketState {
  const { id, symbol, side, base, step, tick, request, by, entryRef, expectedPrice, legCount, peak } = old;
  const { status, heldBy, reason, createdAt, time } = old;
  const entry = old.entered ?? trade?.entry;
  const entryPrice = (entry && averagePrice(entry, old.multiplier)) ?? undefined;
  const portion = newPortion({ side, tick, entryPrice }, old.levels);
  const phase = phaseOf(old, entryPrice !== undefined);
  return {
    ...{ id, trade: key, symbol, side, base, step, tick, request, by, entryRef, expectedPrice, entryPrice },
    portions: [{ ...portion, legs: old.legs.map(toLeg), sold: old.exited?.filled }],
    exitReason: phase === 'closed' ? old.exitReason : old.fired,
    ...{ legCount, peak, phase, status, heldBy, reason, createdAt, time },
  };
}
