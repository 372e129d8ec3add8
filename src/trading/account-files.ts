import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { statePath } from '../model/files';
import type { TradingSettings } from './settings';

const JOURNAL_PREFIX = 'journal-';

/** What a connection of another id has stored for the same venue, environment, mode and account. */
export interface OtherFiles {
  id: string;
  journal: string;
  paper: string;
  halt: string;
}

/** Names the files of one account, so that those of another mode, environment or account are never opened. */
export class AccountFiles {
  /** The id that the files bear. */
  readonly owner: string;

  constructor(private readonly settings: TradingSettings) {
    const shared = typeof settings.config.tradingId === 'string' ? settings.config.tradingId : settings.id;
    // A paper account cannot be merged with another, so a copy that already has one keeps it.
    const keepsPaper = settings.trading === 'paper' && existsSync(this.paperOf(settings.id));
    this.owner = keepsPaper ? settings.id : shared;
  }

  get journal(): string {
    return this.journalOf(this.owner, this.settings.account);
  }

  get paper(): string {
    return this.paperOf(this.owner);
  }

  get halt(): string {
    const { tradingId } = this.settings.config;
    return this.haltOf(typeof tradingId === 'string' ? tradingId : this.settings.id);
  }

  /** What this copy of a connection stored before copies shared their files. */
  get ownJournal(): string | null {
    return this.leftOver(this.journalOf(this.settings.id, this.settings.account), this.journal);
  }

  get ownHalt(): string | null {
    return this.leftOver(this.haltOf(this.settings.id), this.halt);
  }

  /** The journal that the connection would have with that text in `account`. */
  journalFor(account: string): string {
    return this.journalOf(this.owner, account);
  }

  /** The connection's journals under other texts in `account`. */
  siblingJournals(): string[] {
    const own = basename(this.journal);
    const prefix = own.slice(0, own.lastIndexOf('-') + 1);
    const isSibling = (name: string): boolean => name !== own && name.length === own.length && name.startsWith(prefix);
    return this.storedNames()
      .filter(isSibling)
      .map((name) => join(this.settings.stateDir, name));
  }

  /** Each `id` is spelt as in the names of its files. */
  underOtherIds(): OtherFiles[] {
    const { stateDir, account } = this.settings;
    const ending = basename(this.journalOf('', account)).slice(JOURNAL_PREFIX.length);
    return this.storedNames()
      .filter((name) => name.startsWith(JOURNAL_PREFIX) && name.endsWith(ending) && name !== basename(this.journal))
      .map((name) => {
        const id = name.slice(JOURNAL_PREFIX.length, -ending.length);
        const paper = join(stateDir, id + basename(this.paperOf('')));
        return { id, journal: join(stateDir, name), paper, halt: join(stateDir, `halt-${id}.json`) };
      });
  }

  private storedNames(): string[] {
    try {
      return readdirSync(this.settings.stateDir);
    } catch {
      return [];
    }
  }

  private leftOver(own: string, shared: string): string | null {
    return own !== shared && existsSync(own) ? own : null;
  }

  private haltOf(id: string): string {
    return statePath(this.settings.stateDir, `halt-${id}.json`);
  }

  private journalOf(id: string, account: string): string {
    return statePath(this.settings.stateDir, `${JOURNAL_PREFIX}${this.nameOf(id, account)}.jsonl`);
  }

  private paperOf(id: string): string {
    return statePath(this.settings.stateDir, `${this.nameOf(id, this.settings.account)}.json`);
  }

  private nameOf(id: string, account: string): string {
    const { declaration, environment, trading } = this.settings;
    const digest = createHash('sha256')
      .update(JSON.stringify([customHost(this.settings), account]))
      .digest('hex');
    return [id, declaration.id, environment, trading === 'paper' ? 'paper' : 'venue', digest.slice(0, 8)].join('-');
  }
}

export function customHost({ environment, addresses }: TradingSettings): string | undefined {
  const address = environment === 'custom' ? (addresses.apiUrl ?? addresses.streamUrl) : undefined;
  return address && new URL(address).hostname;
}
