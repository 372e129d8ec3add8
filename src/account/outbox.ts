import type { Release } from '../model/clock';
import type { AccountEvent, Deliveries, DeliveryMark, LastingEvent } from './deliveries';
import type { Watcher } from './watcher';

/** The journal, as far as the outbox needs it. A lasting event shares its note's line, so that a crash cannot part them. */
export interface OutboxJournal<Note> {
  readonly deliveries: Deliveries;
  /** An earlier run could not write all that it handed out. */
  readonly lacksLines: boolean;
  /** The venue has told its time, so `now` can be believed. */
  readonly clock: { readonly verified: boolean };
  now(): number;
  noteChange(note: Note, emit?: LastingEvent): void;
  noteDelivery(mark: DeliveryMark): void;
  /** Resolves with whether all notes so far are on the disk. */
  synced(): Promise<boolean>;
}

export interface Change<Note> {
  note?: Note;
  /** Called once the reports that came together have all been merged. */
  event?: () => AccountEvent;
  /** No snapshot would show it, so a listener that is away gets it later. */
  lasting?: boolean;
  /** It happened before this run, so that only the journal keeps it from being told twice. */
  old?: boolean;
  raw?: unknown;
}

interface Reader {
  watcher: Watcher;
  mark: DeliveryMark;
  isNew: boolean;
  /** It has had its snapshot. */
  started: boolean;
  admitted: boolean;
}

/** Hands each change to the journal and, once it is on the disk, to the listeners. Then it notes who has had it. */
export class Outbox<Note> {
  private readonly readers = new Map<Watcher, Reader>();
  private readonly observers = new Set<(event: AccountEvent) => void>();
  private readonly raws = new WeakMap<AccountEvent, unknown>();
  private readonly mayRepeat = new WeakSet<AccountEvent>();
  private changes: Change<Note>[] = [];
  private queue: Promise<void> = Promise.resolve();
  private account: Pick<DeliveryMark, 'heardUntil'> | undefined;

  constructor(private readonly journal: OutboxJournal<Note>) {}

  get watchers(): Watcher[] {
    return [...this.readers.keys()];
  }

  /** Each mark notes how far this account has been heard. */
  follow(account: Pick<DeliveryMark, 'heardUntil'>): void {
    this.account = account;
  }

  /** Hears every event, with no snapshot and no memory. */
  observe(observer: (event: AccountEvent) => void): Release {
    this.observers.add(observer);
    return () => void this.observers.delete(observer);
  }

  join(watcher: Watcher): void {
    this.commit();
    const { marks, lastSerial } = this.journal.deliveries;
    const listener = this.freeName(watcher.name);
    const known = marks.get(listener);
    const mark: DeliveryMark = { listener, serial: lastSerial, time: 0, ...known, presence: 'listening' };
    const reader = { watcher, mark, isNew: !known, started: false, admitted: false };
    this.readers.set(watcher, reader);
    this.mark(reader, {});
  }

  /** The account is loaded and the watcher's symbols are known: it gets the state, then what it has missed. */
  admit(watcher: Watcher, snapshot: () => [AccountEvent, raw: unknown][]): void {
    const reader = this.readers.get(watcher);
    if (!reader) return;
    const isFirstHearing = reader.mark.heardUntil === undefined && this.account?.heardUntil !== undefined;
    if (isFirstHearing) this.mark(reader, {});
    if (reader.admitted) return;
    reader.admitted = true;
    this.commit();
    const state = snapshot();
    const now = this.journal.now();
    // A clock that is ahead must not make what it has missed look too old to tell.
    const missed = this.journal.deliveries.since(reader.mark.serial, this.journal.clock.verified ? now : -Infinity);
    this.enqueue(this.journal.synced(), () => {
      reader.started = true;
      for (const [event, raw] of state) if (this.readers.has(watcher)) watcher.tell(event, raw, { snapshot: true });
      this.serve(reader, missed);
    });
  }

  /** With `forGood`, nothing is kept for its return. */
  leave(watcher: Watcher, forGood: boolean): void {
    const reader = this.readers.get(watcher);
    this.readers.delete(watcher);
    if (reader) this.mark(reader, { presence: forGood ? 'gone' : 'away' });
  }

  add(change: Change<Note>): void {
    if (this.changes.push(change) === 1) queueMicrotask(() => this.commit());
  }

  /** Resolves when all changes so far have been handed out. */
  drained(): Promise<void> {
    this.commit();
    return this.queue;
  }

  /** Changes that arrive together share one write to the disk. */
  commit(): void {
    if (this.changes.length === 0) return;
    const changes = this.changes.splice(0);
    const events: AccountEvent[] = [];
    const old: AccountEvent[] = [];
    for (const change of changes) {
      const event = this.record(change);
      if (event) events.push(event);
      if (event && change.old) old.push(event);
    }
    const onDisk = changes.some(({ note }) => note) ? this.journal.synced() : Promise.resolve(true);
    this.enqueue(onDisk, (isOnDisk) => {
      if (!isOnDisk || this.journal.lacksLines) for (const event of old) this.mayRepeat.add(event);
      for (const reader of [...this.readers.values()]) if (reader.started) this.serve(reader, events);
      for (const observer of this.observers) for (const event of events) observer(event);
    });
  }

  close(): void {
    this.commit();
    for (const watcher of this.watchers) this.leave(watcher, false);
    this.observers.clear();
  }

  private record({ note, event: compose, lasting, raw }: Change<Note>): AccountEvent | undefined {
    const { journal } = this;
    let event = compose?.();
    if (note && event && lasting && journal.deliveries.marks.size > 0) {
      const emit = Object.assign({}, event, { serial: journal.deliveries.lastSerial + 1, time: journal.now() });
      journal.noteChange(note, emit);
      event = emit;
    } else if (note) journal.noteChange(note);
    if (event) this.raws.set(event, raw);
    return event;
  }

  private serve(reader: Reader, events: readonly (AccountEvent | LastingEvent)[]): void {
    const { watcher, isNew } = reader;
    const servedBefore = reader.mark.serial;
    for (const event of events) {
      if (!this.readers.has(watcher)) return;
      const { serial, owedTo, mayRepeat }: Partial<LastingEvent> = event;
      // Counted first, since the listener may leave as it is told.
      if (serial !== undefined) reader.mark = { ...reader.mark, serial };
      const precedesCrash = (serial ?? Infinity) <= (reader.mark.doubtful ?? 0);
      const redelivered = precedesCrash || mayRepeat === true || this.mayRepeat.has(event);
      const isOwed = owedTo?.includes(reader.mark.listener) ?? !(event.missed && isNew);
      if (isOwed) watcher.tell(event, this.raws.get(event), { redelivered });
    }
    if (reader.mark.serial !== servedBefore && this.readers.has(watcher)) this.mark(reader, {});
  }

  private mark(reader: Reader, change: Partial<DeliveryMark>): void {
    const heardUntil = this.account?.heardUntil ?? reader.mark.heardUntil;
    reader.mark = { ...reader.mark, ...change, heardUntil, time: this.journal.now() };
    this.journal.noteDelivery(reader.mark);
  }

  private enqueue(onDisk: Promise<boolean>, deliver: (isOnDisk: boolean) => void): void {
    this.queue = this.queue.then(() => onDisk).then(deliver);
  }

  /** Listeners with no id of their own are told apart by the order in which they came. */
  private freeName(name: string): string {
    const taken = new Set(Array.from(this.readers.values(), ({ mark }) => mark.listener));
    let free = name;
    for (let number = 2; taken.has(free); number++) free = `${name} ${number}`;
    return free;
  }
}
