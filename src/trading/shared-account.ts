import { closedError, type Release } from '../model/clock';
import { Retry } from '../model/retry';
import type { Notify } from '../model/venue';
import type { AccountFiles } from './account-files';
import type { TradingContext } from './account-state';
import { lockFile } from './journal/folder-lock';
import type { Halt } from './risk/halt';
import { isTrading } from './settings';
import { TradingAccount } from './trading-account';

const LOCK_WAITS = { firstMs: 5000, longestMs: 5000 };
/** A deploy in the other process frees the lock for a moment, which must not hand it over. */
const FREE_ANSWERS = 2;

/** By the journal's path. */
const shared = new Map<string, SharedAccount>();

export interface Member {
  context: TradingContext;
  files: AccountFiles;
  halt: Halt;
}

const sendsOrders = ({ context }: Member): boolean => isTrading(context.settings);

type Attach = (account: TradingAccount) => Release;

/**
 * One account for all the connections of this process that have the same journal, as the copies in a subflow do. It
 * runs on the first one's session, and is opened anew on the next when that one closes.
 */
export class SharedAccount {
  account: TradingAccount;
  /** Pending while the account is being opened anew. */
  ready: Promise<void> = Promise.resolve();
  private readonly members: Member[];
  private readonly attached = new Map<{ attach: Attach }, Release>();
  private host: Member | undefined;
  private readonly lockRetry: Retry;

  private constructor(first: Member) {
    this.members = [first];
    this.lockRetry = new Retry(first.context.clock, LOCK_WAITS);
    this.account = this.open(first);
  }

  static join(member: Member): SharedAccount {
    if (member.context.settings.volatile) return new SharedAccount(member);
    const known = shared.get(member.files.journal);
    known?.add(member);
    const joined = known ?? new SharedAccount(member);
    shared.set(member.files.journal, joined);
    return joined;
  }

  /** Tells every connection that shares the account. */
  readonly notify: Notify = (event, message, extra) => {
    for (const { context } of this.members) context.notify(event, message, extra);
  };

  /** Runs `attach` for the present account and each later one. */
  each(attach: Attach): Release {
    const user = { attach };
    this.attached.set(user, this.host ? attach(this.account) : () => undefined);
    return () => {
      this.attached.get(user)?.();
      this.attached.delete(user);
    };
  }

  leave(member: Member): Promise<void> {
    this.members.splice(this.members.indexOf(member), 1);
    if (member === this.host) this.ready = this.reopen(member);
    return this.ready;
  }

  /** For work on the account's files. Orders wait meanwhile. */
  async whileClosed(work: () => Promise<void>): Promise<void> {
    await this.ready;
    if (!this.host) throw closedError();
    let done: Promise<void> | undefined;
    this.ready = this.reopen(this.host, () => (done = work()).catch(() => undefined));
    await this.ready;
    await done;
  }

  /** An account that was opened only to be read keeps no trades and no exits. */
  private add(member: Member): void {
    this.members.push(member);
    if (this.host && !sendsOrders(this.host) && sendsOrders(member)) this.ready = this.reopen(this.host);
  }

  private open(host: Member): TradingAccount {
    const account = new TradingAccount({ ...host.context, notify: this.notify }, host.files, host.halt);
    this.host = host;
    for (const user of this.attached.keys()) this.attached.set(user, user.attach(account));
    void account.journal.lockedOut.then((lockedOut) => {
      if (!lockedOut || this.host !== host) return;
      this.notify('notice', `Orders are denied. ${account.journal.fault?.message}`);
      this.awaitLock(host, 0);
    });
    account.journal.onLockLost = (): void => {
      if (this.host === host) this.ready = this.reopen(host);
    };
    return account;
  }

  private async reopen(formerHost: Member, meanwhile?: () => Promise<void>): Promise<void> {
    this.host = undefined;
    this.lockRetry.reset();
    const closed = this.account.close();
    for (const [user, release] of this.attached) {
      release();
      this.attached.set(user, () => undefined);
    }
    await closed;
    if (meanwhile) await meanwhile();
    const next = this.members.find(sendsOrders) ?? this.members[0];
    if (next) this.account = this.open(next);
    else if (shared.get(formerHost.files.journal) === this) shared.delete(formerHost.files.journal);
  }

  private awaitLock(host: Member, freeAnswers: number): void {
    const retry = async (): Promise<void> => {
      const lock = await lockFile(host.files.journal);
      await lock?.release();
      if (this.host !== host) return;
      const answers = lock ? freeAnswers + 1 : 0;
      if (answers < FREE_ANSWERS) return this.awaitLock(host, answers);
      for (const { halt } of this.members) halt.load();
      const outlook = host.halt.reason ?? 'Orders pass again.';
      this.notify('notice', `The other program has let go of the journal. ${outlook}`);
      this.ready = this.reopen(host);
    };
    this.lockRetry.schedule(() => void retry());
  }
}
