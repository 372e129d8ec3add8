import type { Clock, Release } from '../model/clock';
import { isFinal } from '../model/payloads';
import type { AccountEvent, Watcher } from './watcher';

/** A redeployed node is back within this time, and gets what happened while it was away. */
const HANDOVER_MS = 2000;
export const MAX_WAITING_CHANGES = 20_000;

export interface OutboxContext<Note> {
  clock: Clock;
  snapshot(): AccountEvent[];
  /** Makes the notes durable. It is called right before their events go out, and does not throw. */
  record(notes: Note[]): void;
}

/** A snapshot shows neither fills nor finished orders. */
function outlastsSnapshot({ kind, payload }: AccountEvent): boolean {
  return kind === 'fill' || ('filled' in payload && (isFinal(payload.status) || payload.status === 'unknown'));
}

/**
 * Hands each change to the journal and to the listeners in one step. While a listener cannot take changes yet, both
 * wait: what was never recorded as told is found and told again by the next run.
 */
export class Outbox<Note> {
  private readonly watchers = new Set<Watcher>();
  private readonly unready = new Set<Watcher>();
  private notes: Note[] = [];
  private events: AccountEvent[] = [];
  private cancelHandover: Release | undefined;
  private due = false;
  private closed = false;

  constructor(private readonly context: OutboxContext<Note>) {}

  get listening(): Watcher[] {
    return [...this.watchers];
  }

  /** False while the state in memory is ahead of what was told. */
  get isEmpty(): boolean {
    return this.notes.length === 0;
  }

  join(watcher: Watcher): void {
    this.watchers.add(watcher);
    this.unready.add(watcher);
    this.endHandover();
  }

  /** The state is current and the watcher's symbols are known: it can have its snapshot. */
  admit(watcher: Watcher): void {
    if (this.unready.delete(watcher)) this.flushSoon();
  }

  leave(watcher: Watcher): void {
    if (!this.watchers.delete(watcher) || this.closed) return;
    this.unready.delete(watcher);
    this.cancelHandover?.();
    this.cancelHandover = this.context.clock.after(HANDOVER_MS, () => this.endHandover());
  }

  add(note: Note | undefined, event: AccountEvent | undefined): void {
    if (this.closed) return;
    if (note) this.notes.push(note);
    if (event) this.events.push(event);
    this.flushSoon();
  }

  flush(): void {
    const overflowing = Math.max(this.notes.length, this.events.length) > MAX_WAITING_CHANGES;
    if (this.closed || ((this.unready.size > 0 || this.cancelHandover) && !overflowing)) return;
    const { notes, events } = this;
    [this.notes, this.events] = [[], []];
    if (notes.length > 0) this.context.record(notes);
    const newcomers = this.listening.filter(({ started }) => !started);
    const snapshot = newcomers.length > 0 ? this.context.snapshot() : [];
    for (const watcher of this.listening) {
      const isNew = !watcher.started;
      watcher.started = true;
      for (const event of isNew ? snapshot : []) if (this.watchers.has(watcher)) watcher.tell(event, true);
      for (const event of isNew ? events.filter(outlastsSnapshot) : events) {
        if (this.watchers.has(watcher)) watcher.tell(event, false);
      }
    }
  }

  close(): void {
    this.flush();
    this.closed = true;
    this.cancelHandover?.();
    this.watchers.clear();
  }

  private endHandover(): void {
    this.cancelHandover?.();
    this.cancelHandover = undefined;
    this.flushSoon();
  }

  /** Changes that arrive together share one write to the disk. */
  private flushSoon(): void {
    if (this.due) return;
    this.due = true;
    queueMicrotask(() => {
      this.due = false;
      this.flush();
    });
  }
}
