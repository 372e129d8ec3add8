import { createHash } from 'node:crypto';
import { Account } from '../account/account';
import { toFill } from '../account/fills';
import { toBalance, toPosition } from '../account/holdings';
import { toOrder } from '../account/order-state';
import type { Line } from '../account/line';
import type { AccountListener, AccountOptions } from '../account/watcher';
import type { TradingSettings } from './settings';
import type { MarketHub } from '../market/hub';
import { closedError, type Clock, type Release } from '../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../model/errors';
import { statePath } from '../model/files';
import type { AccountOverview, Order, OrderAction } from '../model/payloads';
import type { Link, Notify, SessionAccess } from '../model/venue';
import type { JsonObject } from '../model/wire';
import { amend } from './execution/amend';
import { denial, OrderAttempt } from './execution/attempt';
import { cancel, cancelAll } from './execution/cancel';
import { Gate } from './execution/gate';
import { Halt } from './risk/halt';
import { Intake } from './execution/execution-reports';
import { Journal } from './journal/journal';
import { Limits } from './risk/limits';
import { PaperAccount } from './paper/account';
import { PaperBroker } from './paper/broker';
import type { DeskParts, OrderAnswer } from './execution/parts';
import { ACCOUNT_QUERIES, type AccountQuery } from './queries';
import { Search } from './execution/lost-orders';
import { Turns, Waiters } from './execution/waiters';

/** The account stays open this long after a call, since loading it again costs the venue's request weight. */
const LINGER_MS = 10 * 60_000;
const LOAD_WAIT_MS = 2000;

export interface OrderManagerContext {
  settings: TradingSettings;
  clock: Clock;
  sessions: SessionAccess;
  market: MarketHub;
  link: (name: string) => Link;
  notify: Notify;
  /** What keeps the connection from working, if anything does. */
  trouble(): string;
  conceal: (text: string) => string;
}

/** Names the files of one account, so that those of another mode, environment or account are never opened. */
function accountName({ id, declaration, environment, addresses, account, trading }: TradingSettings): string {
  const address = environment === 'custom' ? (addresses.apiUrl ?? addresses.streamUrl) : undefined;
  const where = JSON.stringify([address && new URL(address).hostname, account]);
  const digest = createHash('sha256').update(where).digest('hex').slice(0, 8);
  return [id, declaration.id, environment, trading === 'paper' ? 'paper' : 'venue', digest].join('-');
}

/** All that a connection does with its account: events, queries and orders, real or on paper. */
export class OrderManager {
  private readonly parts: DeskParts;
  private readonly gate: Gate;
  private readonly halt: Halt;
  private readonly paperAccount: PaperAccount | undefined;
  private limits: Limits | undefined;
  private linger: { release: Release; cancel: Release } | undefined;

  constructor(private readonly context: OrderManagerContext) {
    const { settings, clock, sessions, link, notify } = context;
    const { declaration, environment, stateDir } = settings;
    const paper = settings.trading === 'paper';
    const name = accountName(settings);
    const about = { venue: declaration.id, environment, account: settings.account, paper };
    const journal = new Journal(statePath(stateDir, `journal-${name}.jsonl`), about, clock, context.conceal);
    const paperAccount = paper ? new PaperAccount(statePath(stateDir, `${name}.json`), settings, clock) : undefined;
    const waiters = new Waiters(clock);
    const changed = (): void => waiters.changed();
    const clientOrderIds = paper || declaration.clientOrderIds;
    const intake = new Intake(journal, () => account, clientOrderIds, clock);
    const search = new Search({ journal, intake, account: () => account, clientOrderIds, clock, notify, changed });
    const account: Account = new Account({
      ...{ declaration, environment, paper, clock, sessions, link, notify, intake, changed },
      brokerOf: (session) => (paperAccount ? new PaperBroker(paperAccount, session, context) : session.broker),
      record: (notes) => journal.note(...notes.map((note) => ({ time: clock.now(), ...note }))),
      search: () => search.lookForAll(),
    });
    const { orders, fills, horizon } = journal.ledger.tracked();
    account.orders.restore(orders, fills, horizon);
    const calls = { line: () => this.line(), attempt: this.attempt.bind(this) };
    this.parts = { settings, paper, clock, journal, account, intake, search, waiters, turns: new Turns(), ...calls };
    this.paperAccount = paperAccount;
    this.halt = new Halt(statePath(stateDir, `halt-${settings.id}.json`));
    this.gate = new Gate(this.parts, () => this.readLimits(), this.halt);
  }

  get halted(): boolean {
    return this.halt.reason !== null;
  }

  status(): JsonObject {
    const { account, search } = this.parts;
    const unknownOrders = search.doubtful.map(({ clientOrderId }) => clientOrderId);
    return { halted: this.halted, openOrders: account.orders.open().length, unknownOrders };
  }

  overview(): AccountOverview {
    const { account, search, paper } = this.parts;
    return {
      halted: this.halted,
      current: account.isCurrent,
      balances: account.balances.current().map((report) => toBalance(report, paper)),
      positions: account.positions.current().map((report) => toPosition(report, paper)),
      orders: account.orders.open().map(({ state }) => toOrder(state, paper)),
      unknownOrders: search.doubtful.map((lost) => toOrder({ ...lost, status: 'unknown', filled: '0' }, paper)),
      brackets: [],
      fills: account.orders.recentFills.slice(-50).map((fill) => toFill(fill, paper)),
    };
  }

  watch(options: AccountOptions, listener: AccountListener): Release {
    return this.parts.account.watch(options, listener);
  }

  /** Gets ready for orders, and says at once what would stop them. */
  prepare(): Release {
    const { settings, journal, account } = this.parts;
    if (settings.trading === 'off') return () => undefined;
    const warning = setImmediate(() => {
      try {
        if (journal.damage) throw journal.damage;
        this.readLimits();
      } catch (error) {
        this.context.notify('notice', `Orders are denied. ${messageOf(error)}`);
      }
    });
    const release = account.hold();
    return () => {
      clearImmediate(warning);
      release();
    };
  }

  async act(action: 'place' | 'check' | 'cancel' | 'amend', request: unknown): Promise<OrderAnswer> {
    this.allow(action);
    if (action === 'cancel') return cancel(this.parts, request);
    return action === 'amend' ? amend(this.parts, this.gate, request) : this.gate[action](request);
  }

  async cancelAll(request: unknown): Promise<Order[]> {
    this.allow('cancelAll');
    return cancelAll(this.parts, request);
  }

  async query(name: AccountQuery, args: JsonObject): Promise<unknown> {
    return ACCOUNT_QUERIES[name](this.parts, await this.line(), args);
  }

  /** Resuming also lets orders through that are identical to one with an unknown outcome. */
  setHalted(halted: boolean): void {
    const { journal, clock } = this.parts;
    journal.note({ event: halted ? 'halt' : 'resume', time: clock.now() });
    try {
      this.halt.set(halted);
    } finally {
      if (halted) this.context.notify('halted', 'Trading is halted. Cancels still pass.');
      else this.context.notify('resumed', 'Trading has resumed.');
    }
  }

  resetPaper(): void {
    const { journal, account, clock } = this.parts;
    if (!this.paperAccount) throw new TickwireError('config', 'Only a paper account can be reset.');
    this.paperAccount.reset();
    account.outbox.flush();
    account.orders.forgetAll();
    journal.note({ event: 'reset', time: clock.now() });
    this.context.notify('notice', 'The paper account is back at its starting balances.');
  }

  /** Calls that are under way end as `denied` or `unknown`; the next run takes up the search. */
  async close(): Promise<void> {
    const { account, search, waiters, journal } = this.parts;
    account.close();
    search.close();
    this.linger?.cancel();
    waiters.close();
    await new Promise(setImmediate);
    journal.close();
  }

  private readLimits(): Limits {
    const { settings, journal, clock } = this.parts;
    return (this.limits ??= new Limits(settings.config, journal.ledger, clock));
  }

  private allow(action: OrderAction): void {
    const { trading, declaration } = this.parts.settings;
    if (!declaration.actions.includes(action)) {
      throw new TickwireError(
        'unsupported',
        `${declaration.label} cannot ${action} an order. Cancel it and place a new one.`,
      );
    }
    if (trading === 'off' || trading === 'backtest') {
      throw new TickwireError('denied', 'Trading is off. Set it to paper or venue in the connection.');
    }
  }

  private async line(): Promise<Line> {
    const { account, waiters } = this.parts;
    if (waiters.closed) throw closedError();
    this.keepOpen();
    await this.context.sessions.use(() => waiters.until(() => account.loaded || account.unreachable, LOAD_WAIT_MS));
    if (!account.line) throw closedError();
    return account.line;
  }

  private keepOpen(): void {
    const { account, search, clock } = this.parts;
    const release = this.linger?.release ?? account.hold();
    this.linger?.cancel();
    const cancel = clock.after(LINGER_MS, () => {
      if (search.doubtful.length > 0) return this.keepOpen();
      this.linger = undefined;
      release();
    });
    this.linger = { release, cancel };
  }

  private async attempt<T>(work: (attempt: OrderAttempt) => Promise<T>): Promise<T> {
    const attempt = new OrderAttempt(this.parts.clock, () => this.context.trouble());
    try {
      return await work(attempt);
    } catch (thrown) {
      const error = toTickwireError(thrown);
      if (['denied', 'rejected', 'unknown'].includes(error.code)) throw error;
      throw attempt.sentAt === undefined ? denial(error) : attempt.judge(error);
    } finally {
      attempt.end();
    }
  }
}
