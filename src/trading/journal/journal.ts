import { existsSync } from 'node:fs';
import { rename, rm, writeFile } from 'node:fs/promises';
import type { Deliveries, DeliveryMark, LastingEvent } from '../../account/deliveries';
import type { OutboxJournal } from '../../account/outbox';
import { every, within, type Clock, type Release } from '../../model/clock';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import { sizeOf } from '../../model/files';
import { MEND_EVERY_MS } from '../../model/state-file';
import { lockFile, type Lock } from './folder-lock';
import { JournalClock } from './journal-clock';
import { readJournal } from './journal-reader';
import { JournalWriter } from './journal-writer';
import { DAY_MS, Ledger } from './ledger';
import type { ChangeNote, JournalRecord } from './records';

const PRUNE_EVERY_MS = 3_600_000;
const ID_WAIT_MS = 1000;

/** By path: what a journal could not write before it closed. The next one in this process goes on from there. */
const unsaved = new Map<string, Ledger>();

export interface JournalContext {
  /** Null keeps it in memory. */
  path: string | null;
  /** Goes into the first line. */
  about: object;
  clock: Clock;
  /** How long a finished order's id is remembered. */
  idMs?: number;
  conceal?: (text: string) => string;
  warn?: (message: string) => void;
  /** Gives a ledger that was read from a file of an old format its trades and brackets. */
  upgrade?: (ledger: Ledger, path: string) => void;
}

/** What must outlive a crash. A note counts at once, in the ledger; `synced` says when it is also on the disk. */
export class Journal implements OutboxJournal<ChangeNote> {
  readonly ledger: Ledger;
  readonly clock: JournalClock;
  /** Why the file cannot be trusted or used. Nothing is written to it then. */
  fault: TickwireError | undefined;
  /** Resolves once it is known whether another process has the file, with true if one has. */
  readonly lockedOut: Promise<boolean>;
  isLockedOut = false;
  /** Another process has taken the file while this one had it open. */
  onLockLost: (() => void) | undefined;
  /** An earlier run could not write all of its lines, so its listeners may have had more than the file says. */
  readonly lacksLines: boolean = false;
  private flagging: Promise<unknown> = Promise.resolve();
  private readonly writer: JournalWriter | undefined;
  private readonly placedInThisRun = new Set<string>();
  private readonly serialAtStart: number = 0;
  /** By `ref`: the syncs of the lines that hold the venue's ids of new orders. */
  private readonly idsUnderWay = new Map<string, Promise<unknown>>();
  private lock: Lock | null = null;
  private readonly stopMending: Release | undefined;
  private readonly troubleListeners = new Set<() => void>();
  private prunedAt: number | undefined;
  private readonly openedAt: number;
  private closed = false;

  constructor(private readonly context: JournalContext) {
    const { path, about, clock, conceal = (text) => text } = context;
    this.clock = new JournalClock(clock, (ms) => this.correctTimes(ms));
    this.openedAt = clock.elapsed();
    this.lockedOut = Promise.resolve(false);
    const inherited = path === null ? undefined : unsaved.get(path);
    this.ledger = inherited ?? new Ledger();
    if (path === null) return;
    this.lacksLines = !inherited && existsSync(flagOf(path));
    try {
      const reading = readJournal(path, (record) => (inherited ? undefined : this.ledger.apply(record)));
      if (reading.isOld && !inherited) context.upgrade?.(this.ledger, path);
      this.lockedOut = this.takeLock(path, reading.fileSize);
      const permitted = this.lockedOut.then((lockedOut) => !lockedOut);
      const condense = (pause: () => Promise<void>): Promise<void> => this.ledger.condense(pause);
      const carriedOver = (): Iterable<JournalRecord>[] => this.ledger.carriedOver(this.now());
      const onTrouble = (error: unknown): void => this.troubled(error);
      const confirmLock = (): Promise<void> => this.confirmLock(path);
      this.writer = new JournalWriter(
        { path, about, permitted, confirmLock, condense, carriedOver, conceal, onTrouble },
        reading,
      );
      // No trade of an upgrade is filed before the journal has it.
      if (unsaved.delete(path) || reading.isOld) this.writer.rewriteNext();
      this.stopMending = every(clock, MEND_EVERY_MS, () => void this.writer?.mend(), true);
    } catch (error) {
      this.fault = toTickwireError(error, 'config');
    }
    this.ledger.deliveries.noteCrash(this.lacksLines);
    this.serialAtStart = this.ledger.deliveries.lastSerial;
  }

  get deliveries(): Deliveries {
    return this.ledger.deliveries;
  }

  /** Why nothing reaches the disk now. Undefined while all is well. */
  get trouble(): string | undefined {
    return this.fault?.message ?? (this.writer?.failure === undefined ? undefined : this.unwritable());
  }

  /** The listener is called whenever `trouble` starts or ends. */
  onTrouble(listener: () => void): Release {
    this.troubleListeners.add(listener);
    return () => void this.troubleListeners.delete(listener);
  }

  /** Writes to the disk and syncs it, so that `trouble` is known before an order depends on it. It never rejects. */
  async probe(): Promise<void> {
    if (!this.fault && !this.closed) await this.writer?.probe();
  }

  now(): number {
    return this.clock.now();
  }

  note(...records: JournalRecord[]): void {
    if (this.closed) return;
    this.pruneIfDue();
    for (const record of records) {
      this.ledger.apply(record);
      this.writer?.append(record);
      if (record.event === 'place' || record.event === 'amend') this.placedInThisRun.add(record.ref);
      if (record.event === 'outcome' && record.id !== undefined && this.writer) this.syncId(record.ref);
    }
  }

  /**
   * A cancel can take our id from an order, so after a power cut only the venue's would find it. This gives that id a
   * moment to reach the disk: of one order, or of all. It never rejects, since a cancel must go in any case.
   */
  async awaitIds(ref?: string): Promise<void> {
    const syncs = [...this.idsUnderWay].filter(([other]) => other === (ref ?? other)).map(([, sync]) => sync);
    await Promise.all(syncs);
  }

  noteChange(note: ChangeNote, emit?: LastingEvent): void {
    // Fields that follow a spread would give each line a hidden class of its own, which is ten times slower.
    this.note(Object.assign({}, note, { time: this.now(), emit }));
  }

  noteDelivery(mark: DeliveryMark): void {
    this.note({ event: 'delivery', ...mark });
  }

  synced(): Promise<boolean> {
    if (this.fault || this.closed) return Promise.resolve(false);
    return this.writer?.sync() ?? Promise.resolve(true);
  }

  /** Throws `denied` if nothing can be written. */
  requireSound(): void {
    if (this.fault) throw this.denial();
  }

  /** For what must not happen unless it is on the disk. Rejects with `denied`. */
  async requireSynced(): Promise<void> {
    if (!(await this.synced())) throw this.denial();
  }

  /** Takes in another journal of the same account, and sets its file aside. Throws `config` if that one is damaged. */
  absorb(path: string): Promise<void> {
    const other = new Ledger();
    if (readJournal(path, (record) => other.apply(record)).isOld) this.context.upgrade?.(other, path);
    other.deliveries.noteCrash();
    this.ledger.absorb(other, this.now());
    this.writer?.rewriteNext();
    const setAside = async (): Promise<void> => {
      if (await this.synced()) await rename(path, `${path}.merged`);
    };
    // If it stays where it is, it is taken in again, which changes nothing.
    return setAside().catch(() => undefined);
  }

  async close(): Promise<void> {
    if (this.closed) return;
    this.closed = true;
    this.stopMending?.();
    this.troubleListeners.clear();
    await this.lockedOut;
    await this.writer?.close();
    const { path } = this.context;
    if (path !== null && this.writer?.failure !== undefined && !this.isLockedOut) unsaved.set(path, this.ledger);
    else if (this.clock.verified && !this.fault) this.flagIncomplete(false);
    await this.flagging;
    await this.lock?.release();
  }

  /** Resolves with whether another process has the file. */
  private async takeLock(path: string, sizeAsRead: number): Promise<boolean> {
    this.lock = await lockFile(path);
    if (!this.lock || sizeOf(path) !== sizeAsRead) await this.standBack(path);
    return this.isLockedOut;
  }

  private async confirmLock(path: string): Promise<void> {
    if (this.lock && !this.lock.isIntact()) {
      await this.lock.release();
      this.lock = await lockFile(path);
      if (!this.lock) await this.standBack(path).then(this.onLockLost);
    }
    this.requireSound();
  }

  private async standBack(path: string): Promise<void> {
    await this.lock?.release();
    this.lock = null;
    this.isLockedOut = true;
    const advice = 'Stop one of them, or give each its own user directory.';
    this.fault = new TickwireError('config', `Another Node-RED, or another program, is using ${path}. ${advice}`);
    this.stopMending?.();
    for (const listener of this.troubleListeners) listener();
  }

  private syncId(ref: string): void {
    const forget = (): boolean => this.idsUnderWay.delete(ref);
    const sync = within(this.context.clock, ID_WAIT_MS, this.synced(), () => new Error('The disk is slow.'));
    this.idsUnderWay.set(ref, sync.then(forget, forget));
  }

  private denial(): TickwireError {
    const cause = this.fault?.message ?? (this.closed ? 'The connection is closed.' : this.unwritable());
    return new TickwireError('denied', `No order is sent without its journal. ${cause}`);
  }

  private unwritable(): string {
    return `${this.context.path} cannot be written (${messageOf(this.writer?.failure)}). Check the disk.`;
  }

  private troubled(error: unknown): void {
    const { warn, path } = this.context;
    if (this.isLockedOut) return;
    this.flagIncomplete(error !== undefined || this.lacksLines);
    if (error === undefined) warn?.(`${path} can be written again, and nothing is missing from it.`);
    else warn?.(`${this.unwritable()} Until then orders and exits are denied, and a restart may repeat a fill.`);
    for (const listener of this.troubleListeners) listener();
  }

  /** An empty file needs no room on a full disk. */
  private flagIncomplete(incomplete: boolean): void {
    const { path } = this.context;
    if (path === null) return;
    const flag = flagOf(path);
    const change = (): Promise<void> => (incomplete ? writeFile(flag, '', { mode: 0o600 }) : rm(flag, { force: true }));
    this.flagging = this.flagging.then(change).catch(() => undefined);
  }

  /** What was placed in this run keeps its true age when the clock jumps. */
  private correctTimes(jumpMs: number): void {
    this.deliveries.correctTimes(this.serialAtStart, jumpMs);
    const times: Record<string, number> = {};
    for (const ref of this.placedInThisRun) {
      const placement = this.ledger.placements.get(ref);
      if (placement) times[ref] = placement.time + jumpMs;
    }
    if (Object.keys(times).length > 0) this.note({ event: 'clock', time: this.now(), times });
  }

  /** Not at the start, when the clock may be far ahead and would make everything look old. */
  private pruneIfDue(): void {
    const elapsed = this.clock.elapsed();
    const isFirstChance = this.prunedAt === undefined && this.clock.verified;
    if (!isFirstChance && elapsed - (this.prunedAt ?? this.openedAt) < PRUNE_EVERY_MS) return;
    this.prunedAt = elapsed;
    this.ledger.prune(this.now(), this.context.idMs ?? DAY_MS);
    for (const ref of this.placedInThisRun) if (!this.ledger.placements.has(ref)) this.placedInThisRun.delete(ref);
  }
}

function flagOf(journalPath: string): string {
  return `${journalPath}.incomplete`;
}
