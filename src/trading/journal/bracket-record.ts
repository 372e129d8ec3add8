/** A bracket as the journal holds it. With the orders that it names, it is all that the exits are worked out from. */
import type { Decimal } from '../../model/decimal';
import type { BracketStatus, ExitReason, HeldBy, Side } from '../../model/payloads';
import { isObject } from '../../model/wire';
import type { ExitLevels } from '../request/amounts';
import { isAmount, isAmountOrAbsent, isText } from './field-checks';

/** An order that serves a bracket. It leaves the list once it has ended and its fills are counted. */
export interface Leg {
  readonly ref: string;
  /** A `stop` or `target` rests. A `market` leg leaves now. */
  readonly role: 'stop' | 'target' | 'market';
  readonly reason: ExitReason;
  /** The venue trails it. */
  readonly trails?: true;
  /** Where a person has moved it at the venue. */
  readonly movedTo?: Decimal;
  /** The other leg of its pair. */
  readonly sibling?: string;
  /** Tickwire has asked for its cancel, so that its end is not taken for a person's wish. */
  readonly withdrawn?: true;
  /** A `close` can serve several brackets. This one has `quantity` of its fills, after the first `offset`. */
  readonly share?: { readonly offset: Decimal; readonly quantity: Decimal };
}

/** `quantity` is what the holding gained or lost, fees in the asset included. `cost` is in the symbol's currency. */
export interface Traded {
  readonly quantity: Decimal;
  readonly filled: Decimal;
  readonly cost: Decimal;
  readonly fees: Decimal;
}

/** It is replaced, never changed. */
export interface BracketState {
  readonly id: string;
  /** The key of its trade. */
  readonly trade?: string;
  readonly symbol: string;
  readonly side: Side;
  readonly base?: string;
  readonly currency?: string;
  readonly multiplier: Decimal;
  /** The symbol's step and tick, to which quantities and levels are rounded. */
  readonly step?: Decimal;
  readonly tick?: Decimal;
  /** What the entry was expected to trade at. It serves where the venue names no price. */
  readonly expectedPrice: Decimal;
  /** A digest of the request, to tell a repeat of `protect` from other terms. */
  readonly request: string;
  readonly by?: string;
  readonly levels: ExitLevels;
  /** The entry's placement, while it can still fill. Then `entered` has it. */
  readonly entryRef?: string;
  readonly entered?: Traded;
  readonly legs: readonly Leg[];
  /** How many legs it has had. */
  readonly legCount: number;
  /** What its finished legs have traded. */
  readonly exited?: Traded;
  /** What was sold or closed by other hands. */
  readonly released?: Decimal;
  /** The holding has fallen short of it, and it is not settled yet whether for good. */
  readonly fallsShort?: true;
  /** The best price since the entry. */
  readonly peak?: Decimal;
  /** An exit was reached, and the rest leaves at market whatever the price does now. */
  readonly fired?: ExitReason;
  /** It ends without selling, as soon as its legs are gone. */
  readonly ending?: true;
  readonly exitReason?: ExitReason;
  readonly status: BracketStatus;
  readonly heldBy?: HeldBy;
  readonly reason?: string;
  readonly createdAt: number;
  readonly time: number;
}

export type BracketRecord = { event: 'bracket'; bracket: BracketState } | { event: 'trail'; id: string; peak: Decimal };

export function hasEnded({ status }: Pick<BracketState, 'status'>): boolean {
  return status === 'closed' || status === 'cancelled';
}

function isSoundTraded(traded: unknown): boolean {
  if (traded === undefined) return true;
  return isObject(traded) && [traded.quantity, traded.filled, traded.cost, traded.fees].every(isAmount);
}

export function isSoundBracket(bracket: unknown): boolean {
  if (!isObject(bracket) || !isObject(bracket.levels) || !Array.isArray(bracket.legs)) return false;
  return (
    [bracket.id, bracket.symbol, bracket.side, bracket.status].every(isText) &&
    [bracket.multiplier, bracket.expectedPrice].every(isAmount) &&
    [bracket.step, bracket.tick, bracket.released, bracket.peak].every(isAmountOrAbsent) &&
    [bracket.entered, bracket.exited].every(isSoundTraded) &&
    Object.values(bracket.levels).every((level) => typeof level === 'string' && isAmount(level.replace(/%$/, ''))) &&
    bracket.legs.every((leg) => isObject(leg) && isText(leg.ref))
  );
}
