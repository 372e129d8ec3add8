import type { AccountEvent } from '../account/deliveries';
import { toFill } from '../account/fills';
import { toBalance, toPosition } from '../account/holdings';
import { AccountListeners } from '../account/listeners';
import type { Watcher } from '../account/watcher';
import { withoutVenuePrefix } from '../market/symbols';
import type { Release } from '../model/clock';
import { TickwireError } from '../model/errors';
import type { AccountOverview, Bracket, OpenTrade, TradeRow } from '../model/payloads';
import { readText } from '../model/typed';
import type { JsonObject } from '../model/wire';
import type { AccountFiles } from './account-files';
import { IdentityCheck } from './account-identity';
import { Actions } from './actions';
import { openAccountState, restoreOrders, type AccountState, type TradingContext } from './account-state';
import { openExits, type Exits } from './exits';
import type { Journal } from './journal/journal';
import { openOrderPath, type OrderPath } from './order-path';
import { AccountQueries, type AccountQuery } from './queries';
import type { Halt } from './risk/halt';
import { toOpenTrade } from './trades/trade';
import { queryTrades } from './trades/trade-query';

const OVERVIEW_FILLS = 50;

/** One account, real or on paper, with its journal: its events, queries and orders. */
export class TradingAccount {
  readonly journal: Journal;
  readonly actions: Actions;
  /** Until then, an action could not find the brackets of an earlier run. */
  readonly exitsResumed: Promise<void>;
  private readonly exits: Exits;
  private readonly state: AccountState;
  private readonly path: OrderPath;
  private readonly identity: IdentityCheck;
  private readonly listeners: AccountListeners;
  private readonly queries: AccountQueries;
  private readonly paper: boolean;

  constructor(
    private readonly context: TradingContext,
    files: AccountFiles,
    halt: Halt,
  ) {
    const { settings, notify } = context;
    const paper = (this.paper = settings.trading === 'paper');
    const state = (this.state = openAccountState(context, files));
    const { journal, account, orders, events, outbox } = state;
    this.journal = journal;
    const identity = new IdentityCheck({
      settings,
      files,
      notify,
      venue: () => account.venue,
      absorb: (path) => this.absorb(path),
    });
    this.identity = identity;
    account.reconcileWith({
      before: (venue) => identity.requireWholeJournal(venue).catch(() => undefined),
      after: (venue) => Promise.resolve(void identity.warnOfTwins(venue)),
    });
    this.path = openOrderPath(context, state, halt, (venue) => identity.requireWholeJournal(venue));
    this.queries = new AccountQueries({ paper, account, orders, lookup: this.path.lookup, journal });
    this.exits = openExits(context, state, this.path);
    this.actions = new Actions(settings.declaration, this.path, this.exits);
    const { book } = this.exits;
    const brackets = (): AccountEvent[] => book.live().map((bracket) => book.event(bracket));
    this.listeners = new AccountListeners({ account, orders, events, outbox, brackets });
    this.exitsResumed = this.resumeExits();
  }

  async query(name: AccountQuery, args: JsonObject): Promise<unknown> {
    if (name === 'brackets') return this.bracketsOn(readText(args.symbol, 'symbol'));
    if (name === 'trades') return this.tradesFor(args);
    return this.queries.ask(name, await this.path.access.loaded(), args);
  }

  hold(): Release {
    return this.state.account.hold();
  }

  watch(watcher: Watcher): Release {
    return this.listeners.watch(watcher);
  }

  observe(observer: (event: AccountEvent) => void): Release {
    return this.state.outbox.observe(observer);
  }

  /** The node that placed the order or made the bracket of that id. */
  placedBy(clientOrderId: string): string | undefined {
    return this.journal.ledger.placedBy(clientOrderId);
  }

  overview(): Omit<AccountOverview, 'halted'> {
    const { account, orders } = this.state;
    const { lookup } = this.path;
    const { book } = this.exits;
    const lost = orders.lost().filter(({ state }) => lookup.placementOf(state)?.outcome !== 'released');
    return {
      current: account.isCurrent,
      balances: account.balances.current().map((report) => toBalance(report, this.paper)),
      positions: account.positions.current().map((report) => toPosition(report, this.paper)),
      orders: orders.open().map(({ state }) => lookup.payload(state)),
      unknownOrders: [
        ...this.journal.ledger.doubtful.map((placement) => lookup.payloadOfPlacement(placement, 'unknown')),
        ...lost.map(({ state }) => lookup.payload(state)),
      ],
      brackets: book.live().map((bracket) => book.payload(bracket)),
      fills: orders.recentFills.slice(-OVERVIEW_FILLS).map((fill) => toFill(fill, this.paper)),
    };
  }

  openTrades(): OpenTrade[] {
    return this.state.trades.recorded.open().map((trade) => toOpenTrade(trade, this.paper));
  }

  /** Frees the orders of unknown outcome and their ids, and confirms the brackets that wait for that. */
  release(): void {
    const { notify } = this.context;
    const orders = this.path.lostOrders.release();
    const brackets = this.exits.changing.confirmAll();
    void this.journal.synced();
    if (orders > 0) notify('notice', `Orders of unknown outcome that no longer block anything: ${orders}.`);
    if (brackets > 0) notify('notice', `Brackets that are confirmed, and go on: ${brackets}.`);
  }

  resetPaper(): void {
    const { paperAccount, outbox, orders } = this.state;
    if (!paperAccount) throw new TickwireError('config', 'Only a paper account can be reset.');
    if (this.journal.isLockedOut) this.journal.requireSound();
    this.exits.brackets.cancelAtOnce('The paper account was reset.');
    this.path.holdings.forgetAll();
    paperAccount.reset();
    outbox.commit();
    orders.forgetAll();
    this.journal.note({ event: 'reset', time: this.journal.now() });
    this.state.closedTrades.fileSoon();
    void this.journal.synced();
    this.context.notify('notice', 'The paper account is back at its starting balances.');
  }

  /** Takes in another journal of this same account. Throws `config` if that one is damaged. */
  absorb(path: string): void {
    const { journal, account, outbox } = this.state;
    const known = new Set(journal.ledger.unsettled);
    outbox.commit();
    // First, since a journal that has been set aside is not looked at again.
    this.state.closedTrades.absorb(path);
    journal.absorb(path);
    restoreOrders(this.state);
    this.path.lostOrders.takeOver([...journal.ledger.unsettled].filter((placement) => !known.has(placement)));
    account.reconcileAgain();
    void this.resumeExits();
  }

  /** Calls that are under way end as `denied` or `unknown`; the next run takes up the search. */
  async close(): Promise<void> {
    const { account, outbox, journal } = this.state;
    this.exits.brackets.close();
    this.path.holdings.close();
    outbox.close();
    account.close();
    this.identity.close();
    this.path.lostOrders.close();
    this.path.access.close();
    await new Promise(setImmediate);
    await Promise.all([this.state.closedTrades.close(), this.state.paperAccount?.close()]);
    await journal.close();
  }

  /** The process that holds the journal's lock keeps the brackets. */
  private async resumeExits(): Promise<void> {
    const { trading } = this.context.settings;
    const trades = trading === 'paper' || trading === 'venue';
    if (!trades || (await this.journal.lockedOut)) return;
    this.state.trades.open();
    this.state.closedTrades.fileSoon();
    this.path.holdings.open();
    this.exits.brackets.resume();
  }

  private tradesFor(args: JsonObject): Promise<TradeRow[]> {
    const { journal, trades, closedTrades, account } = this.state;
    const { declaration, environment } = this.context.settings;
    return queryTrades(args, {
      journal,
      trades,
      closedTrades,
      plainSymbol: (text) => withoutVenuePrefix(text, declaration.id, environment),
      resolve: (text) => (account.isCurrent ? account.venue?.session.resolve(text) : undefined),
    });
  }

  /** The live ones, and those that have ended in the last day. */
  private async bracketsOn(text: string): Promise<Bracket[]> {
    const { book } = this.exits;
    const instrument = text === '' ? undefined : await (await this.path.access.atOnce()).session.resolve(text);
    return book
      .all()
      .filter(({ symbol }) => symbol === (instrument?.symbol ?? symbol))
      .map((bracket) => book.payload(bracket));
  }
}
