import type { AccountEvent } from '../account/deliveries';
import type { AccountOptions } from '../account/options';
import { Watcher, type AccountListener } from '../account/watcher';
import type { Release } from '../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../model/errors';
import type { AccountOverview, OpenTrade, Order, OrderAction } from '../model/payloads';
import type { JsonObject } from '../model/wire';
import { AccountFiles } from './account-files';
import type { TradingContext } from './account-state';
import type { BracketAnswer, OrderAnswer } from './answers';
import { denial } from './execution/deadline';
import type { AccountQuery } from './queries';
import { deny } from './request/amounts';
import { Halt } from './risk/halt';
import { Limits } from './risk/limits';
import { SharedAccount, type Member } from './shared-account';
import type { TradingAccount } from './trading-account';

/** All that one connection does with its account. It brings its own limits; the account may be shared. */
export class OrderManager {
  private readonly member: Member;
  private readonly halt: Halt;
  private readonly shared: SharedAccount;
  private readonly releases = new Set<Release>();
  private limits: Limits | undefined;
  /** Why what this connection stored on its own could not be taken into the shared account. */
  private unmerged: Promise<TickwireError | undefined>;

  constructor(private readonly context: TradingContext) {
    const { volatile } = context.settings;
    const files = new AccountFiles(context.settings);
    this.halt = Halt.open(volatile ? null : files.halt, context.clock);
    this.member = { context, files, halt: this.halt };
    this.shared = SharedAccount.join(this.member);
    this.unmerged = volatile
      ? Promise.resolve(undefined)
      : this.takeInOwnFiles(files).then(() => undefined, toTickwireError);
  }

  get halted(): boolean {
    return this.halt.reason !== null;
  }

  status(): JsonObject {
    const { halted, orders, unknownOrders } = this.overview();
    return {
      halted,
      openOrders: orders.length,
      unknownOrders: unknownOrders.map(({ clientOrderId }) => clientOrderId),
    };
  }

  overview(): AccountOverview {
    return { halted: this.halted, ...this.shared.account.overview() };
  }

  openTrades(): OpenTrade[] {
    return this.shared.account.openTrades();
  }

  placedBy(clientOrderId: string): string | undefined {
    return this.shared.account.placedBy(clientOrderId);
  }

  watch(options: AccountOptions, listener: AccountListener): Release {
    const { declaration, environment } = this.context.settings;
    const watcher = new Watcher(options, listener, { venue: declaration.id, environment });
    return this.keep(
      this.shared.each((account) => account.watch(watcher)),
      this.holdSession(),
    );
  }

  /** Hears each event of the account, and does not open it. */
  observe(observer: (event: AccountEvent) => void): Release {
    return this.keep(this.shared.each((account) => account.observe(observer)));
  }

  /** Gets ready for orders, and says at once what would stop them. */
  prepare(): Release {
    const { trading } = this.context.settings;
    if (trading === 'off' || trading === 'backtest') return () => undefined;
    const warning = setImmediate(() => {
      try {
        const { fault, isLockedOut } = this.shared.account.journal;
        if (fault && !isLockedOut) throw fault;
        this.readLimits();
      } catch (error) {
        this.context.notify('notice', `Orders are denied. ${messageOf(error)}`);
      }
    });
    return this.keep(
      () => clearImmediate(warning),
      this.shared.each((account) => account.hold()),
      this.holdSession(),
    );
  }

  /** Brackets keep the account open by themselves, once the journal that has them is known to be this account's. */
  resumeExits(): void {
    const { fault } = this.shared.account.journal;
    if (fault)
      this.context.notify(
        'unprotected',
        `The account has open brackets, and Tickwire cannot keep them. ${fault.message}`,
      );
    this.query('accounts', {}).catch(() => undefined);
  }

  /** `by` names the node that asks. */
  act<A extends OrderAnswer | BracketAnswer = OrderAnswer>(
    action: Exclude<OrderAction, 'cancelAll'>,
    request: unknown,
    by?: string,
  ): Promise<A> {
    return this.send(({ actions }, unmerged) => {
      // Limits that cannot be read never stop a cancel.
      if (action === 'cancel') return actions.cancel(request) as Promise<A>;
      if (unmerged) deny(`No order is sent without its journal. ${unmerged.message}`);
      return actions[action](request, { limits: this.readLimits(), marks: { by } }) as Promise<A>;
    });
  }

  cancelAll(request: unknown): Promise<Order[]> {
    return this.send(({ actions }) => actions.cancelAll(request));
  }

  async query(name: AccountQuery, args: JsonObject): Promise<unknown> {
    await this.shared.ready;
    return this.shared.account.query(name, args);
  }

  changeHalt(halted: boolean): void {
    const { notify, account } = this.shared;
    account.journal.note({ event: halted ? 'halt' : 'unhalt', time: account.journal.now() });
    void this.halt.set(halted).then((trouble) => trouble && notify('notice', trouble));
    if (halted) notify('halted', 'Trading is halted. Cancels, exits and reducing orders still pass.');
    else notify('resumed', 'Trading has resumed.');
  }

  release(): void {
    this.shared.account.release();
  }

  resetPaper(): void {
    this.shared.account.resetPaper();
  }

  async close(): Promise<void> {
    // The account closes first, so that its listeners count as away and not as gone.
    const left = this.shared.leave(this.member);
    for (const release of this.releases) release();
    await Promise.all([left, this.unmerged]);
    await this.halt.close();
  }

  private readLimits(): Limits {
    return (this.limits ??= new Limits(this.context.settings.config));
  }

  /** A failure that has no order code yet has sent nothing. */
  private async send<T>(
    work: (account: TradingAccount, unmerged: TickwireError | undefined) => Promise<T>,
  ): Promise<T> {
    const { trading } = this.context.settings;
    if (trading === 'off') deny('Trading is off. Set it to paper or venue in the connection.');
    if (trading === 'backtest') deny('The connection is set to backtest, so it trades only during a run.');
    try {
      const unmerged = await this.unmerged;
      await this.shared.ready;
      await this.shared.account.exitsResumed;
      return await work(this.shared.account, unmerged);
    } catch (thrown) {
      const error = toTickwireError(thrown);
      throw error.code === 'rejected' || error.code === 'unknown' ? error : denial(error);
    }
  }

  /** A connection that only shares the account still shows a state of its own. */
  private holdSession(): Release {
    return this.context.sessions.each(() => () => undefined);
  }

  private keep(...releases: Release[]): Release {
    const releaseAll = (): void => {
      if (this.releases.delete(releaseAll)) for (const release of releases) release();
    };
    this.releases.add(releaseAll);
    return releaseAll;
  }

  private async takeInOwnFiles({ ownHalt, ownJournal }: AccountFiles): Promise<void> {
    if (ownHalt !== null) {
      const own = Halt.open(ownHalt);
      const isCarriedOver = own.reason !== null && (await this.halt.set(true)) === null;
      if (isCarriedOver) await own.set(false);
      await own.close();
    }
    if (ownJournal === null) return;
    await this.shared.ready;
    if (!(await this.shared.account.journal.lockedOut)) this.shared.account.absorb(ownJournal);
  }
}
