/** Puts the exits together. They stand above the trades and execution, and use only their public calls. */
import type { AccountParts } from '../account-parts';
import { idMemoryMs } from '../settings';
import { BracketBook } from './bracket-book';
import { Brackets } from './brackets';
import { Changing } from './changing';
import { Closing } from './closing';
import { ClosingSale } from './closing-sale';
import { Opening } from './opening';

export interface Exits {
  book: BracketBook;
  brackets: Brackets;
  opening: Opening;
  changing: Changing;
  closing: Closing;
}

export function openExits(accountParts: AccountParts): Exits {
  const { settings, journal, account, outbox, trades } = accountParts;
  const book = new BracketBook(journal, outbox, trades);
  const parts = { ...accountParts, book, timesInForce: settings.declaration.timesInForce };
  const brackets = new Brackets(parts);
  return {
    book,
    brackets,
    opening: new Opening({ ...parts, brackets, idMs: idMemoryMs(settings) }),
    changing: new Changing({ ...parts, brackets, changes: account.changes }),
    closing: new Closing({ ...parts, brackets, sales: new ClosingSale(parts) }),
  };
}
