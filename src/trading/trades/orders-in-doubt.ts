import type { Journal } from '../journal/journal';
import type { Placement } from '../journal/placement';
import { holdingName } from '../journal/trade-record';

/** The search for a lost exit that the venue ties to the position gets this long. */
const TIED_SEARCH_MS = 60_000;
const FIRST_REPORT_MS = 60_000;

/** The orders that may have changed that holding unseen, and are still looked for. */
export function ordersInDoubt(journal: Journal, holding: string): Placement[] {
  const isGivenUp = ({ outcome, tied, time }: Placement): boolean =>
    outcome === 'released' || (tied === true && journal.now() - time > TIED_SEARCH_MS);
  return [...journal.ledger.unsettled].filter(
    (placement) => holdingName(placement) === holding && !isGivenUp(placement),
  );
}

/** The venue has just taken it, and has not said yet what became of it. */
export function isUnreported(journal: Journal, { symbol, id, time }: Placement): boolean {
  if (id === undefined || journal.now() - time > FIRST_REPORT_MS) return false;
  return (journal.ledger.orderOf({ symbol, id })?.status ?? 'pending') === 'pending';
}
