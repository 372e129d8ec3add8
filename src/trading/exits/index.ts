/** Puts the exits together. They stand above the trades and execution, and use only their public calls. */
import type { AccountState, TradingContext } from '../account-state';
import type { OrderPath } from '../order-path';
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

export function openExits(
  { settings, clock, market, notify }: TradingContext,
  { journal, account, orders, outbox, trades }: AccountState,
  path: OrderPath,
): Exits {
  const { timesInForce } = settings.declaration;
  const book = new BracketBook(journal, outbox, trades);
  const parts = { ...path, journal, trades, book, clock, timesInForce };
  const brackets = new Brackets({ ...parts, account, orders, market, notify });
  return {
    book,
    brackets,
    opening: new Opening({ ...parts, brackets, idMs: idMemoryMs(settings) }),
    changing: new Changing({ ...parts, brackets, changes: account.changes }),
    closing: new Closing({ ...parts, brackets, sales: new ClosingSale(parts) }),
  };
}
