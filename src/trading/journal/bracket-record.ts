/** A bracket as the journal holds it. With its trade and the orders that it names, it is all that the plan needs. */
import type { Decimal } from '../../model/decimal';
import type { BracketStatus, ExitReason, HeldBy, Side } from '../../model/payloads';
import { isObject } from '../../model/wire';
import type { ExitLevels } from '../request/amounts';
import { isAmount, isAmountOrAbsent, isText } from './field-checks';

/** `exits/phases.ts` says what each means, and how one follows another. */
export const PHASES = ['waiting', 'active', 'stopLost', 'doubted', 'exiting', 'ending', 'closed', 'cancelled'] as const;
export type Phase = (typeof PHASES)[number];

/** An order that serves a bracket. It leaves the list once it has ended and its fills are counted. */
export interface Leg {
  readonly ref: string;
  /** A `stop` or `target` rests. A `market` leg leaves now. */
  readonly role: 'stop' | 'target' | 'market';
  readonly reason: ExitReason;
  /** The venue trails it, and by this distance where it knows no percentage. */
  readonly trails?: true;
  readonly trailDistance?: Decimal;
  /** Where a person has moved it at the venue. */
  readonly movedTo?: Decimal;
  /** The other leg of its pair. */
  readonly sibling?: string;
  /** Tickwire has asked for its cancel, so that its end is not taken for the venue's or a person's doing. */
  readonly withdrawn?: true;
}

export type FixedPrices = Readonly<Partial<Record<'stopLoss' | 'takeProfit' | 'trailAfter', Decimal>>>;

/** A part of the trade with exits of its own. */
export interface Portion {
  /** In percent of the entry. The last portion has none, and takes the rest. */
  readonly share?: Decimal;
  /** As they were asked for, and where that puts them. A percentage has no price until the entry has one. */
  readonly levels: ExitLevels;
  readonly prices: FixedPrices;
  readonly legs: readonly Leg[];
  /** What its finished legs have traded. */
  readonly sold?: Decimal;
}

/** Why a bracket is `doubted`. Only `missing` passes by itself. */
export type Doubt = 'missing' | 'split' | 'unknownSale';

/** It is replaced, never changed. */
export interface BracketState {
  readonly id: string;
  /** The key of its trade, which exists from the entry's first fill. */
  readonly trade: string;
  readonly symbol: string;
  readonly permanentId?: string;
  readonly side: Side;
  readonly base?: string;
  /** The symbol's step and tick when it was last asked, to which quantities and levels are rounded. */
  readonly step?: Decimal;
  readonly tick?: Decimal;
  /** A digest of the request, to tell a repeat of `protect` from other terms. */
  readonly request: string;
  readonly by?: string;
  /** The entry's placement, while it can still fill. */
  readonly entryRef?: string;
  /** What the entry was expected to trade at, and the price that percentages count from once it has. */
  readonly expectedPrice: Decimal;
  readonly entryPrice?: Decimal;
  readonly portions: readonly [Portion, ...Portion[]];
  /** What the flow's plain orders have closed of it. */
  readonly soldByFlow?: Decimal;
  /** How many legs it has had. */
  readonly legCount: number;
  /** The best price since the entry. */
  readonly peak?: Decimal;
  /** The trade's `split` that its prices are scaled for. */
  readonly split?: Decimal;
  readonly phase: Phase;
  readonly doubt?: Doubt;
  /** It was `stopLost` when its holding went missing, and is so again when that is back. */
  readonly hadLostStop?: true;
  /** The exit that has fired. */
  readonly exitReason?: ExitReason;
  /** What the flow was last told. */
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

export function legsOf({ portions }: Pick<BracketState, 'portions'>): Leg[] {
  return portions.flatMap(({ legs }) => legs);
}

function isSoundPortion(portion: unknown): boolean {
  if (!isObject(portion) || !isObject(portion.levels) || !isObject(portion.prices) || !Array.isArray(portion.legs)) {
    return false;
  }
  return (
    [portion.share, portion.sold].every(isAmountOrAbsent) &&
    Object.values(portion.levels).every((level) => typeof level === 'string' && isAmount(level.replace(/%$/, ''))) &&
    Object.values(portion.prices).every(isAmount) &&
    portion.legs.every((leg) => isObject(leg) && isText(leg.ref))
  );
}

export function isSoundBracket(bracket: unknown): boolean {
  if (!isObject(bracket) || !Array.isArray(bracket.portions)) return false;
  return (
    [bracket.id, bracket.trade, bracket.symbol, bracket.side, bracket.status].every(isText) &&
    PHASES.includes(bracket.phase as Phase) &&
    isAmount(bracket.expectedPrice) &&
    [bracket.step, bracket.tick, bracket.entryPrice, bracket.peak, bracket.split, bracket.soldByFlow].every(
      isAmountOrAbsent,
    ) &&
    bracket.portions.length > 0 &&
    bracket.portions.every(isSoundPortion)
  );
}
