import type { AccountEvent } from '../account/deliveries';
import { AccountListeners } from '../account/listeners';
import type { AccountFiles } from './account-files';
import { IdentityCheck } from './account-identity';
import { openAccountState, restoreOrders, type TradingContext } from './account-state';
import { Actions } from './actions';
import { addExecution, type AccountParts } from './account-parts';
import { openExits, type Exits } from './exits';
import type { Journal } from './journal/journal';
import { AccountQueries } from './queries';
import type { Halt } from './risk/halt';
import { isTrading } from './settings';

/** Opens and closes one account, real or on paper, with its journal. No call passes through it. */
export class TradingAccount {
  readonly actions: Actions;
  readonly queries: AccountQueries;
  readonly listeners: AccountListeners;
  readonly journal: Journal;
  readonly parts: AccountParts;
  /** Until then, an action could not find the brackets of an earlier run. */
  readonly exitsResumed: Promise<void>;
  private readonly exits: Exits;
  private readonly identity: IdentityCheck;

  constructor(context: TradingContext, files: AccountFiles, halt: Halt) {
    const state = { ...context, ...openAccountState(context, files) };
    const { account } = state;
    const absorb = (path: string): void => this.absorb(path);
    const identity = (this.identity = new IdentityCheck({ ...context, files, venue: () => account.venue, absorb }));
    account.reconcileWith({
      before: (venue) => identity.requireWholeJournal(venue).catch(() => undefined),
      after: (venue) => Promise.resolve(void identity.warnOfTwins(venue)),
    });
    this.journal = state.journal;
    this.parts = addExecution(state, halt, (venue) => identity.requireWholeJournal(venue));
    this.exits = openExits(this.parts);
    const { book } = this.exits;
    const brackets = (): AccountEvent[] => book.live().map((bracket) => book.event(bracket));
    this.actions = new Actions(this.parts, this.exits);
    this.queries = new AccountQueries(this.parts, book);
    this.listeners = new AccountListeners({ ...state, brackets });
    this.exitsResumed = this.resumeExits();
  }

  /** Takes in another journal of this same account. Throws `config` if that one is damaged. */
  absorb(path: string): void {
    const { journal, account, outbox, closedTrades, lostOrders } = this.parts;
    const known = new Set(journal.ledger.unsettled);
    outbox.commit();
    // First, since a journal that has been set aside is not looked at again.
    closedTrades.absorb(path);
    void journal.absorb(path);
    restoreOrders(this.parts);
    lostOrders.takeOver([...journal.ledger.unsettled].filter((placement) => !known.has(placement)));
    account.reconcileAgain();
    void this.resumeExits();
  }

  /** Calls that are under way end as `denied` or `unknown`; the next run takes up the search. */
  async close(): Promise<void> {
    const { holdings, outbox, account, lostOrders, access, closedTrades, paperAccount, journal } = this.parts;
    for (const part of [this.exits.brackets, holdings, outbox, account, this.identity, lostOrders, access])
      part.close();
    await new Promise(setImmediate);
    await Promise.all([closedTrades.close(), paperAccount?.close()]);
    await journal.close();
  }

  /** The process that holds the journal's lock keeps the brackets. */
  private async resumeExits(): Promise<void> {
    const { settings, journal, trades, closedTrades, holdings } = this.parts;
    if (!isTrading(settings) || (await journal.lockedOut)) return;
    trades.open();
    closedTrades.fileSoon();
    holdings.open();
    this.exits.brackets.resume();
  }
}
