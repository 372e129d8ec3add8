/** A bracket as formats 1 and 2 hold it. It kept its own totals, since there were no trades. */
import type { Decimal } from '../../model/decimal';
import type { BracketStatus, ExitReason, HeldBy, Side } from '../../model/payloads';
import { isObject } from '../../model/wire';
import type { ExitLevels } from '../request/amounts';
import { isAmount, isAmountOrAbsent, isText } from './field-checks';
import { isSoundTraded, type Traded } from './trade-record';

/** It left the list once it had ended and its fills were in `exited`. */
export interface OldLeg {
  readonly ref: string;
  readonly role: 'stop' | 'target' | 'market';
  readonly reason: ExitReason;
  readonly trails?: true;
  readonly movedTo?: Decimal;
  readonly sibling?: string;
  readonly withdrawn?: true;
  /** Of a `close`, this bracket has `quantity` of the fills, after the first `offset`. */
  readonly share?: { readonly offset: Decimal; readonly quantity: Decimal };
}

export interface OldBracket {
  readonly id: string;
  readonly symbol: string;
  readonly side: Side;
  readonly base?: string;
  readonly currency?: string;
  readonly multiplier: Decimal;
  readonly step?: Decimal;
  readonly tick?: Decimal;
  readonly expectedPrice: Decimal;
  readonly request: string;
  readonly by?: string;
  readonly levels: ExitLevels;
  /** Until the entry has ended. Then `entered` has its fills. One made by `protect` has `entered` from the start. */
  readonly entryRef?: string;
  readonly entered?: Traded;
  readonly legs: readonly OldLeg[];
  readonly legCount: number;
  readonly exited?: Traded;
  /** What left the account by other orders than its own. */
  readonly released?: Decimal;
  readonly fallsShort?: true;
  readonly peak?: Decimal;
  readonly fired?: ExitReason;
  /** The flow has cancelled it, and its legs are being withdrawn. */
  readonly ending?: true;
  readonly exitReason?: ExitReason;
  readonly status: BracketStatus;
  readonly heldBy?: HeldBy;
  readonly reason?: string;
  readonly createdAt: number;
  readonly time: number;
}

export type OldBracketLine =
  | { event: 'bracket'; bracket: OldBracket; emit?: unknown }
  | { event: 'trail'; id: string; peak: Decimal; emit?: unknown };

function isSoundLeg(leg: unknown): boolean {
  if (!isObject(leg) || !isText(leg.ref)) return false;
  return leg.share === undefined || (isObject(leg.share) && [leg.share.offset, leg.share.quantity].every(isAmount));
}

export function isOldBracketLine(line: unknown): line is OldBracketLine {
  if (!isObject(line)) return false;
  if (line.event === 'trail') return isText(line.id) && isAmount(line.peak);
  const { bracket: old } = line;
  if (line.event !== 'bracket' || !isObject(old) || !isObject(old.levels) || !Array.isArray(old.legs)) return false;
  const levels = Object.values(old.levels).map((level) => typeof level === 'string' && level.replace(/%$/, ''));
  return (
    [old.id, old.symbol, old.side, old.status].every(isText) &&
    [old.multiplier, old.expectedPrice, ...levels].every(isAmount) &&
    [old.step, old.tick, old.released, old.peak].every(isAmountOrAbsent) &&
    [old.entered, old.exited].every((traded) => traded === undefined || isSoundTraded(traded)) &&
    [old.createdAt, old.time].every((time) => typeof time === 'number') &&
    old.legs.every(isSoundLeg)
  );
}
