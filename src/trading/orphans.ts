import { basename } from 'node:path';
import type { Clock } from '../model/clock';
import { statePath } from '../model/files';
import { Retry } from '../model/retry';
import type { Notify } from '../model/venue';
import { AccountFiles, type OtherFiles } from './account-files';
import { lockFile } from './journal/folder-lock';
import { isTrading, type TradingSettings } from './settings';
import { liveBracketsIn, restsAtVenue, symbolsOf, type StoredBracket } from './stored-brackets';

/** A journal's own connection may start a moment later, or be in the middle of a deploy in another process. */
const LOOK_WAITS = { firstMs: 3000, longestMs: 3000 };
const FREE_LOOKS = 2;

/** One for each connection of this process that has started. */
const running = new Set<Orphans>();

export interface Orphan extends OtherFiles {
  brackets: StoredBracket[];
}

async function isFree({ journal }: Orphan): Promise<boolean> {
  const lock = await lockFile(journal);
  await lock?.release();
  return lock !== null;
}

/** Finds the open brackets that a connection of another id has left behind, as when a flow is imported as a copy. */
export class Orphans {
  private readonly files: AccountFiles;
  /** As they are spelt in file names. */
  private readonly ids: string[];
  private readonly retry: Retry;
  private told: Orphan[] = [];

  constructor(
    private readonly settings: TradingSettings,
    clock: Clock,
    private readonly notify: Notify,
  ) {
    this.files = new AccountFiles(settings);
    this.ids = [settings.id, this.files.owner].map((id) => basename(statePath(settings.stateDir, id)));
    this.retry = new Retry(clock, LOOK_WAITS);
    running.add(this);
    for (const other of this.neighbours()) other.told = other.told.filter(({ id }) => !this.ids.includes(id));
  }

  /** Of the brackets that the user has been offered. */
  get symbols(): string[] {
    return symbolsOf(this.told.flatMap(({ brackets }) => brackets));
  }

  /** Those of no connection in this process. Another process may still have one. */
  find(): Orphan[] {
    const { trading, environment, volatile } = this.settings;
    // Each connection to the built-in simulator has an account of its own there.
    if (!isTrading(this.settings) || volatile || (trading === 'venue' && environment === 'simulator')) return [];
    const taken = new Set(this.neighbours().flatMap(({ ids }) => ids));
    return this.files
      .underOtherIds()
      .filter(({ id }) => !taken.has(id))
      .map((files) => ({ ...files, brackets: liveBracketsIn(files.journal) }))
      .filter(({ brackets }) => brackets.length > 0);
  }

  /** Tells the user of each, once. */
  lookSoon(): void {
    if (this.find().length > 0) this.retry.schedule(() => void this.look(this.find(), FREE_LOOKS));
  }

  forget({ id }: Orphan): void {
    for (const other of this.neighbours()) other.told = other.told.filter((orphan) => orphan.id !== id);
  }

  /** This connection may have been deleted after its copy was deployed. */
  close(): void {
    running.delete(this);
    this.retry.cancel();
    if (!this.settings.volatile) for (const other of this.neighbours()) other.lookSoon();
  }

  private neighbours(): Orphans[] {
    return [...running].filter(({ settings }) => settings.stateDir === this.settings.stateDir);
  }

  private async look(suspects: Orphan[], looksLeft: number): Promise<void> {
    const free = new Set<string>();
    for (const orphan of suspects) if (await isFree(orphan)) free.add(orphan.id);
    if (!running.has(this) || this.retry.pending || free.size === 0) return;
    const stillThere = (): Orphan[] => this.find().filter(({ id }) => free.has(id));
    if (looksLeft > 1) this.retry.schedule(() => void this.look(stillThere(), looksLeft - 1));
    else for (const orphan of stillThere()) this.tell(orphan);
  }

  private tell(orphan: Orphan): void {
    const { id, brackets, journal } = orphan;
    if (this.told.some((known) => known.id === id)) return;
    this.told.push(orphan);
    const symbols = symbolsOf(brackets);
    const allRest = this.settings.trading === 'venue' && brackets.every(restsAtVenue);
    const message = [
      `The connection ${id}, which is not running, has left open brackets on ${symbols.join(', ')}.`,
      allRest
        ? 'Their exits rest at the venue and still work.'
        : 'They have exits that work only while Tickwire keeps them.',
      'If this connection takes its place, press Adopt in the sidebar, or send "adopt" to a control node.',
    ];
    this.notify(allRest ? 'notice' : 'unprotected', message.join(' '), { detail: { symbols, file: journal } });
  }
}
