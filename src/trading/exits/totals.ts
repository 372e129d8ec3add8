/** Moves what has ended into a bracket's own totals, so that it needs no old order to know where it stands. */
import { big, decimal } from '../../model/decimal';
import type { BracketState } from '../journal/bracket-record';
import { added, hasFills, type LegView, type OrderView, type Progress } from './progress';

/** An entry that was released may still turn up, and then needs its exits. */
const RELEASED_ENTRY_MS = 86_400_000;

type Changes = { -readonly [Field in keyof BracketState]?: BracketState[Field] };

function whyUnfilled({ order, placement }: OrderView): string {
  const fate = order?.status ?? (placement?.outcome === 'rejected' ? 'rejected' : 'never placed');
  return `The entry was ${fate}, with no fill. ${order?.reason ?? ''}`.trim();
}

/** Undefined if nothing has ended. A leg that `isInQuestion` stays until it is known who cancelled it. */
export function summedUp(
  state: BracketState,
  { entry, legs }: Progress,
  isInQuestion: (view: LegView) => boolean,
  now: number,
): Changes | undefined {
  const changes: Changes = {};
  const mayTurnUp = entry?.placement?.outcome === 'released' && now - state.createdAt < RELEASED_ENTRY_MS;
  if (entry?.stage === 'over' && (!mayTurnUp || state.ending)) {
    changes.entryRef = undefined;
    changes.entered = entry.traded;
    if (!hasFills(entry) && !state.ending) changes.reason = whyUnfilled(entry);
  }
  const triggered = legs.find((view) => view.leg.role === 'stop' && hasFills(view));
  if (triggered && !state.fired) changes.fired = triggered.leg.reason;
  const reason = legs.findLast(hasFills)?.leg.reason;
  if (reason && reason !== state.exitReason) changes.exitReason = reason;

  const over = legs.filter((view) => view.stage === 'over' && !isInQuestion(view));
  if (over.length > 0) changes.legs = state.legs.filter(({ ref }) => !over.some(({ leg }) => leg.ref === ref));
  for (const { traded } of over.filter(hasFills)) changes.exited = added(changes.exited ?? state.exited, traded);
  return Object.keys(changes).length > 0 ? changes : undefined;
}

/** How a bracket ends, once none of its orders is left. */
export function endOf(
  { ending, released, reason, exitReason, symbol }: BracketState,
  { entered, exited, open }: Progress,
): Changes {
  if (big(entered.filled).eq(0)) return { status: 'cancelled', reason };
  if (ending && open.gt(0)) return { status: 'cancelled' };
  const nothingSold = big(exited.filled).eq(0);
  const dust = open.gt(0) ? `${decimal(open)} of ${symbol} is left, which is too little for the venue.` : undefined;
  const elsewhere = released === undefined ? undefined : `${released} of ${symbol} left the account some other way.`;
  const tooLittle = nothingSold ? 'The entry filled less than one step.' : undefined;
  return { status: 'closed', exitReason: nothingSold ? 'close' : exitReason, reason: dust ?? elsewhere ?? tooLittle };
}
