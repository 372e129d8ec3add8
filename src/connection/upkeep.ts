import { closedError } from '../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../model/errors';
import { running } from '../rehearsal/overview';
import type { AccountMember } from '../trading/account-member';
import type { Orphans } from '../trading/orphans';
import type { Line } from './line';
import { loadOrphans, loadStoredBrackets } from './loaders';
import type { Settings } from './settings';

export interface UpkeepOwner {
  member(): AccountMember;
  /** After a rehearsal. */
  cleanUp(): unknown;
}

/** Takes up what earlier runs have left: brackets, those of stopped connections, and a rehearsal's orders. */
export class Upkeep {
  private startedOrphans: Orphans | undefined;
  private adoptions: Promise<unknown> = Promise.resolve();
  private closed = false;

  constructor(
    private readonly settings: Settings,
    private readonly line: Line,
    private readonly owner: UpkeepOwner,
  ) {}

  get adoptable(): string[] {
    return this.startedOrphans?.symbols ?? [];
  }

  resume(): void {
    const { settings, line } = this;
    const { hasStoredBrackets, warnOfNeglectedBrackets } = loadStoredBrackets();
    const rehearsal = this.resumeCleanUp();
    warnOfNeglectedBrackets(settings, line.notify, (id) => rehearsal !== undefined && id.startsWith(rehearsal));
    this.warnOfStrandedRehearsals();
    this.orphans.lookSoon();
    if (hasStoredBrackets(settings)) this.owner.member().resumeExits();
  }

  adopt(): Promise<void> {
    const adoption = this.adoptions.then(() => this.adoptAll());
    this.adoptions = adoption.catch(() => undefined);
    return adoption;
  }

  close(): void {
    this.closed = true;
    this.startedOrphans?.close();
  }

  private get orphans(): Orphans {
    if (this.closed) throw closedError();
    return (this.startedOrphans ??= new (loadOrphans().Orphans)(this.settings, this.line.clock, this.line.notify));
  }

  /** Returns the id of the rehearsal that is unfinished. */
  private resumeCleanUp(): string | undefined {
    const { rehearsed, notify } = this.line;
    try {
      const { unfinished, key } = rehearsed;
      if (unfinished && !running.has(key)) this.owner.cleanUp();
      return unfinished?.id;
    } catch (error) {
      notify('notice', messageOf(error));
      return undefined;
    }
  }

  private warnOfStrandedRehearsals(): void {
    const { rehearsed, notify } = this.line;
    for (const { id, symbol, venue, environment } of rehearsed.stranded) {
      const left = `A rehearsal on ${symbol} was left unfinished under other settings (${venue}, ${environment}), and its orders may be live.`;
      const cure = "Set the connection's environment and account back and deploy, and Tickwire cleans up.";
      notify('notice', `${left} ${cure}`, { symbol, detail: { rehearsal: id, cleanedUp: false } });
    }
  }

  private async adoptAll(): Promise<void> {
    const found = this.orphans.find();
    if (found.length === 0)
      throw new TickwireError(
        'config',
        'There is nothing to adopt: no stopped connection has left open brackets on this account.',
      );
    const failures: unknown[] = [];
    for (const orphan of found) {
      await this.owner
        .member()
        .adopt(orphan)
        .then(
          () => this.orphans.forget(orphan),
          (error: unknown) => failures.push(error),
        );
    }
    if (failures.length > 0) throw toTickwireError(failures[0], 'config');
  }
}
