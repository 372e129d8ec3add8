/** A bracket's life. No phase changes but by this table. */
import type { BracketState, Phase } from '../journal/bracket-record';

export type Happening =
  /** The entry has its first fill. */
  | 'filled'
  /** A stop was reached, or a resting one has begun to fill. */
  | 'fired'
  /** The venue or a person has cancelled the resting stop, or the venue no longer knows it. */
  | 'stopVanished'
  /** A split, a holding that is missing, or a sale that the journal lacks. */
  | 'factsChanged'
  /** The flow has sent `amend` or `release`, or the holding is back. */
  | 'confirmed'
  /** The flow has cancelled the bracket, or no exit is left of it. */
  | 'cancelAsked'
  /** None of its orders is left, and nothing that could be sold. */
  | 'soldOut'
  /** None of its orders is left, and it never held anything or leaves what it holds. */
  | 'abandoned';

const NEXT: Readonly<Record<Phase, Partial<Record<Happening, Phase>>>> = {
  // The entry has no fill yet.
  waiting: { filled: 'active', cancelAsked: 'ending', abandoned: 'cancelled' },
  // Its exits rest at the venue, or are watched.
  active: {
    fired: 'exiting',
    stopVanished: 'stopLost',
    factsChanged: 'doubted',
    cancelAsked: 'ending',
    soldOut: 'closed',
  },
  // Its exits are watched, and none is put back unasked.
  stopLost: {
    fired: 'exiting',
    confirmed: 'active',
    factsChanged: 'doubted',
    cancelAsked: 'ending',
    soldOut: 'closed',
  },
  // It sells nothing.
  doubted: {
    confirmed: 'active',
    stopVanished: 'stopLost',
    factsChanged: 'doubted',
    cancelAsked: 'ending',
    soldOut: 'closed',
  },
  // All that it holds leaves, whatever the price does now.
  exiting: { factsChanged: 'doubted', cancelAsked: 'ending', soldOut: 'closed' },
  // Its orders are being cancelled, and the holding stays.
  ending: { soldOut: 'closed', abandoned: 'cancelled' },
  closed: {},
  cancelled: {},
};

export function canHappen({ phase }: Pick<BracketState, 'phase'>, happening: Happening): boolean {
  return NEXT[phase][happening] !== undefined;
}

/** What cannot happen in a phase leaves it as it is. */
export function after({ phase }: Pick<BracketState, 'phase'>, happening: Happening): Phase {
  return NEXT[phase][happening] ?? phase;
}
