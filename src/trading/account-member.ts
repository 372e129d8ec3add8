import type { AccountEvent } from '../account/deliveries';
import type { AccountOptions } from '../account/options';
import { Watcher, type AccountListener } from '../account/watcher';
import type { Release } from '../model/clock';
import { messageOf } from '../model/errors';
import { AccountFiles } from './account-files';
import type { TradingContext } from './account-state';
import { adopt } from './adoption';
import type { Orphan } from './orphans';
import { deny } from './request/amounts';
import { Halt } from './risk/halt';
import { Limits } from './risk/limits';
import { isTrading } from './settings';
import { SharedAccount, type Member } from './shared-account';
import type { TradingAccount } from './trading-account';

/** One connection's share in an account: its own limits and listeners, and the halt. It lends the account out. */
export class AccountMember implements Member {
  readonly files: AccountFiles;
  readonly halt: Halt;
  private readonly shared: SharedAccount;
  private readonly releases = new Set<Release>();
  /** Settles once what this connection stored on its own is in the shared account, or `unmerged` says why not. */
  private readonly merging: Promise<unknown> | undefined;
  private unmerged: string | undefined;
  private readLimits: Limits | undefined;

  constructor(readonly context: TradingContext) {
    const { volatile } = context.settings;
    this.files = new AccountFiles(context.settings);
    this.halt = Halt.open(volatile ? null : this.files.halt, context.clock);
    this.shared = SharedAccount.join(this);
    if (!volatile) this.merging = this.takeInOwnFiles().catch((error: unknown) => (this.unmerged = messageOf(error)));
  }

  /** Not to be kept: it is opened anew when the connection that it runs on closes. */
  get account(): TradingAccount {
    return this.shared.account;
  }

  /** Throws if they cannot be read, or if the journal lacks orders that count against them. */
  get limits(): Limits {
    if (this.unmerged !== undefined) deny(`No order is sent without its journal. ${this.unmerged}`);
    return (this.readLimits ??= new Limits(this.context.settings.config));
  }

  async opened(): Promise<TradingAccount> {
    await this.shared.ready;
    return this.account;
  }

  async readyForOrders(): Promise<TradingAccount> {
    const { trading } = this.context.settings;
    if (trading === 'off') deny('Trading is off. Set it to paper or venue in the connection.');
    if (trading === 'backtest') deny('The connection is set to backtest, so it trades only during a run.');
    await this.merging;
    await this.shared.ready;
    await this.account.exitsResumed;
    return this.account;
  }

  watch(options: AccountOptions, listener: AccountListener): Release {
    const { declaration, environment } = this.context.settings;
    const watcher = new Watcher(options, listener, { venue: declaration.id, environment });
    return this.keep(
      this.shared.each(({ listeners }) => listeners.watch(watcher)),
      this.holdSession(),
    );
  }

  /** Hears each event of the account, and does not open it. */
  observe(observer: (event: AccountEvent) => void): Release {
    return this.keep(this.shared.each(({ parts }) => parts.outbox.observe(observer)));
  }

  /** Gets ready for orders, and says at once what would stop them. */
  prepare(): Release {
    if (!isTrading(this.context.settings)) return () => undefined;
    const warning = setImmediate(() => {
      try {
        const { fault, isLockedOut } = this.account.journal;
        if (fault && !isLockedOut) throw fault;
        void this.limits;
      } catch (error) {
        this.context.notify('notice', `Orders are denied. ${messageOf(error)}`);
      }
    });
    return this.keep(
      () => clearImmediate(warning),
      this.shared.each(({ parts }) => parts.account.hold()),
      this.holdSession(),
    );
  }

  /** Brackets keep the account open by themselves, once the journal that has them is known to be this account's. */
  resumeExits(): void {
    const { fault } = this.account.journal;
    if (fault)
      this.context.notify(
        'unprotected',
        `The account has open brackets, and Tickwire cannot keep them. ${fault.message}`,
      );
    this.opened()
      .then(({ queries }) => queries.ask('accounts', {}))
      .catch(() => undefined);
  }

  async adopt(orphan: Orphan): Promise<void> {
    await this.merging;
    await adopt(orphan, this, this.shared);
  }

  changeHalt(halted: boolean): void {
    const { notify, account } = this.shared;
    account.journal.note({ event: halted ? 'halt' : 'unhalt', time: account.journal.now() });
    void this.halt.set(halted).then((trouble) => trouble && notify('notice', trouble));
    if (halted) notify('halted', 'Trading is halted. Cancels, exits and reducing orders still pass.');
    else notify('resumed', 'Trading has resumed.');
  }

  async close(): Promise<void> {
    // The account closes first, so that its listeners count as away and not as gone.
    const left = this.shared.leave(this);
    for (const release of this.releases) release();
    await Promise.all([left, this.merging]);
    await this.halt.close();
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

  private async takeInOwnFiles(): Promise<void> {
    const { ownHalt, ownJournal } = this.files;
    if (ownHalt !== null) {
      const own = Halt.open(ownHalt);
      const isCarriedOver = own.reason !== null && (await this.halt.set(true)) === null;
      if (isCarriedOver) await own.set(false);
      await own.close();
    }
    if (ownJournal === null) return;
    await this.shared.ready;
    if (!(await this.account.journal.lockedOut)) this.account.absorb(ownJournal);
  }
}
