import type { BracketState } from '../../journal/bracket-record';
import type { OldBracket } from '../../journal/old-bracket';

/** `trade` is the key of its trade, which a waiting entry has not opened yet. */
export function toBracket(old: OldBracket, trade: string): BracketState {
  return { ...old, trade };
}
