/** Puts together what an account knows: its journal, its orders and holdings, and those who listen to them. */
import { Account } from '../account/account';
import { AccountEvents } from '../account/account-events';
import { OrderPayloads } from '../account/order-history';
import { OrderTable } from '../account/order-table';
import { Outbox } from '../account/outbox';
import { RunStart } from '../account/run-start';
import type { MarketHub } from '../market/hub';
import type { Broker } from '../model/broker';
import type { Clock } from '../model/clock';
import type { Link, Notify, SessionAccess, VenueSession } from '../model/venue';
import type { AccountFiles } from './account-files';
import { ExecutionReports } from './execution/execution-reports';
import { Journal } from './journal/journal';
import type { ChangeNote } from './journal/records';
import { PaperAccount } from './paper/account';
import { PaperBroker } from './paper/broker';
import { idMemoryMs, type TradingSettings } from './settings';
import { ClosedTrades } from './trades/closed-trades';
import { TradeFile, TradesInMemory, type TradeStore } from './trades/trade-file';
import { TradeLedger } from './trades/trade-ledger';
import { upgrade } from './upgrade/upgrade';

/** What an account is given of its connection. */
export interface TradingContext {
  settings: TradingSettings;
  clock: Clock;
  sessions: SessionAccess;
  market: MarketHub;
  link: (name: string) => Link;
  notify: Notify;
  /** What keeps the connection from working, if anything does. */
  trouble: () => string;
  conceal: (text: string) => string;
}

export interface AccountState {
  paper: boolean;
  journal: Journal;
  orders: OrderTable;
  reports: ExecutionReports;
  outbox: Outbox<ChangeNote>;
  payloads: OrderPayloads;
  events: AccountEvents;
  account: Account;
  runStart: RunStart;
  trades: TradeLedger;
  closedTrades: ClosedTrades;
  paperAccount: PaperAccount | undefined;
}

/** Puts the journal's orders in the table, but for those that are there already. */
export function restoreOrders({ journal, orders }: Pick<AccountState, 'journal' | 'orders'>): void {
  const { orders: recorded, horizon } = journal.ledger.tracked();
  orders.restore(recorded, horizon);
  orders.recentFills.reset(journal.ledger.recentFills);
}

/** Two processes must not both fill one paper account's orders, so it waits for the journal's lock. */
function onceLocked(sessions: SessionAccess, journal: Journal): SessionAccess {
  return {
    use: (work) => sessions.use(work),
    each(attach) {
      let released = false;
      let release = sessions.each(() => () => undefined);
      void journal.lockedOut.then((lockedOut) => {
        if (released || lockedOut) return;
        const releaseHold = release;
        release = sessions.each(attach);
        releaseHold();
      });
      return () => {
        released = true;
        release();
      };
    },
  };
}

const isSpot = ({ declaration }: TradingSettings): boolean => !declaration.accountKinds.includes('position');

/** The journal, and the store of its closed trades. */
export function openJournal(
  { settings, clock, notify, conceal }: TradingContext,
  files: AccountFiles,
): { journal: Journal; store: TradeStore } {
  const { declaration, environment, account, volatile } = settings;
  const about = { venue: declaration.id, environment, account, paper: settings.trading === 'paper' };
  const warn = (message: string): void => notify('notice', message);
  const journal = new Journal({
    path: volatile ? null : files.journal,
    about,
    clock,
    idMs: idMemoryMs(settings),
    upgrade: (ledger, path) => upgrade(ledger, path, { spot: isSpot(settings), warn }),
    conceal,
    warn,
  });
  return { journal, store: volatile ? new TradesInMemory() : new TradeFile(files.journal, about, warn) };
}

export function openAccountState(context: TradingContext, files: AccountFiles): AccountState {
  const { settings, clock, link, notify } = context;
  const { declaration, volatile } = settings;
  const paper = settings.trading === 'paper';
  const { journal, store } = openJournal(context, files);
  const leftOffAt = journal.ledger.trades.open().length > 0 ? journal.ledger.writtenAt : undefined;
  const runStart = new RunStart(journal.clock, journal.deliveries.heardUntil, leftOffAt);
  const orders = new OrderTable(!paper && declaration.fills === 'derived', clock);
  const reports = new ExecutionReports(journal, orders, runStart, paper || declaration.clientOrderIds);
  const outbox = new Outbox(journal);
  const payloads = new OrderPayloads(paper, isSpot(settings));
  const events = new AccountEvents({ paper, payloads, outbox, runStart, notify });
  orders.listen(events);
  restoreOrders({ journal, orders });
  const positionPrice = (symbol: string): string | undefined =>
    account.positions.get(symbol)?.averagePrice ?? undefined;
  const trades = new TradeLedger({ journal, orders, outbox, positionPrice, paper });
  const closedTrades = new ClosedTrades(journal, store, clock, (message) => notify('notice', message));
  trades.listen({ changed: () => closedTrades.fileSoon() });

  const paperAccount = paper ? new PaperAccount(files.paper, settings, clock) : undefined;
  const brokerOf = (session: VenueSession): Broker => {
    journal.clock.follow(session.broker);
    return paperAccount ? new PaperBroker(paperAccount, session, context) : session.broker;
  };
  const sessions = paper && !volatile ? onceLocked(context.sessions, journal) : context.sessions;
  const audited = !volatile;
  const account: Account = new Account({
    declaration,
    clock,
    sessions,
    link,
    notify,
    brokerOf,
    orders,
    reports,
    events,
    runStart,
    audited,
  });
  return {
    paper,
    journal,
    orders,
    reports,
    outbox,
    payloads,
    events,
    account,
    runStart,
    trades,
    closedTrades,
    paperAccount,
  };
}
