/** Puts the exits together. They stand above execution, and use only its public calls. */
import type { AccountState, TradingContext } from '../account-state';
import type { OrderPath } from '../order-path';
import { idMemoryMs } from '../settings';
import { BracketBook } from './bracket-book';
import { Changing } from './changing';
import { Closing } from './closing';
import { ExitEngine } from './engine';
import { Opening } from './opening';
import { PriceWatch } from './price-watch';
import { ProgressReader } from './progress';

export interface Brackets {
  book: BracketBook;
  engine: ExitEngine;
  opening: Opening;
  changing: Changing;
  closing: Closing;
}

export function openBrackets(
  { settings, clock, market, notify }: TradingContext,
  { journal, account, orders, outbox }: AccountState,
  { lookup, exposure, placing, restingExits, cancels, usedIds, openVenue, fallbackStep }: OrderPath,
): Brackets {
  const paper = settings.trading === 'paper';
  const progress = new ProgressReader(lookup, orders);
  const book = new BracketBook(journal, outbox, progress, paper);
  const prices = new PriceWatch(market);
  const engine = new ExitEngine({
    account,
    orders,
    journal,
    book,
    progress,
    prices,
    lookup,
    exposure,
    placing,
    restingExits,
    cancels,
    clock,
    notify,
    paper,
    replayed: settings.volatile,
  });
  const idMs = idMemoryMs(settings);
  return {
    book,
    engine,
    opening: new Opening({ engine, book, journal, account, exposure, usedIds, openVenue, clock, idMs, fallbackStep }),
    changing: new Changing({ engine, book, journal, lookup, changes: account.changes, openVenue, clock }),
    closing: new Closing({ engine, lookup, exposure, usedIds, placing, openVenue }),
  };
}
