import type { AccountKind, Payloads } from '../model/payloads';

export const MAX_UNDELIVERED = 20_000;
const KEPT_EVENTS_MS = 86_400_000;
const KEPT_LISTENERS_MS = 30 * KEPT_EVENTS_MS;

export interface AccountEvent {
  kind: AccountKind;
  topic: string;
  payload: Payloads[AccountKind];
  /** Whether Tickwire placed the order. Absent for a balance or a position. */
  own?: boolean;
  /** It happened elsewhere before the account was taken into use, so it is only for listeners that were there before. */
  missed?: true;
}

/** An event that no snapshot would show: a fill, or the end of an order or a bracket. */
export interface LastingEvent extends AccountEvent {
  serial: number;
  time: number;
  /** It comes from another journal, in which only these listeners were still owed it. */
  owedTo?: string[];
  mayRepeat?: true;
}

/** How far one listener has been served. */
export interface DeliveryMark {
  listener: string;
  serial: number;
  /** `listening` is what a crash leaves behind. `gone` forgets the listener. */
  presence: 'listening' | 'away' | 'gone';
  /** Events up to this serial may have reached it before a crash. */
  doubtful?: number;
  /** All that happened on the account before this time had been heard of. Absent until it was first loaded. */
  heardUntil?: number;
  time: number;
}

/** Which lasting events each listener has had. The journal holds it, so that none is lost or silently repeated. */
export class Deliveries {
  lastSerial = 0;
  readonly marks = new Map<string, DeliveryMark>();
  private undelivered: LastingEvent[] = [];

  get events(): readonly LastingEvent[] {
    return this.undelivered;
  }

  /** From when a new run must ask for what was traded elsewhere. Undefined if no listener is owed it. */
  get heardUntil(): number | undefined {
    const times = [...this.marks.values()].flatMap(({ heardUntil }) => heardUntil ?? []);
    return times.length > 0 ? Math.max(...times) : undefined;
  }

  add(event: LastingEvent): void {
    this.lastSerial = Math.max(this.lastSerial, event.serial);
    this.undelivered.push(event);
    if (this.undelivered.length > 1.1 * MAX_UNDELIVERED) this.undelivered = this.undelivered.slice(-MAX_UNDELIVERED);
  }

  mark(mark: DeliveryMark): void {
    this.lastSerial = Math.max(this.lastSerial, mark.serial);
    if (mark.presence === 'gone') this.marks.delete(mark.listener);
    else this.marks.set(mark.listener, mark);
    const served = Math.min(...Array.from(this.marks.values(), ({ serial }) => serial));
    if ((this.undelivered[0]?.serial ?? Infinity) > served) return;
    this.undelivered = this.undelivered.filter(({ serial }) => serial > served);
  }

  /** Call it once the journal is read: whoever was still listening then was cut off by a crash. */
  noteCrash(lacksLines = false): void {
    for (const mark of this.marks.values()) {
      if (mark.presence !== 'listening' && !lacksLines) continue;
      this.marks.set(mark.listener, { ...mark, presence: 'away', doubtful: this.lastSerial });
    }
  }

  /** Takes over the events that the listeners of another journal of the same account are still owed. */
  absorb(other: Deliveries, isNew: (event: LastingEvent) => boolean): void {
    const marks = [...other.marks.values()];
    for (const mark of marks) {
      if (this.marks.has(mark.listener)) continue;
      this.marks.set(mark.listener, { ...mark, serial: this.lastSerial, doubtful: undefined });
    }
    for (const event of other.events.filter(isNew)) {
      const owedTo = marks.filter(({ serial }) => serial < event.serial).map(({ listener }) => listener);
      const mayRepeat = marks.some(({ doubtful = 0 }) => event.serial <= doubtful) || undefined;
      this.add({ ...event, serial: this.lastSerial + 1, owedTo, mayRepeat });
    }
  }

  /** The clock was wrong by that much for the events after `serial`, which could pass for too old to tell. */
  correctTimes(serial: number, jumpMs: number): void {
    for (const event of this.undelivered) if (event.serial > serial) event.time += jumpMs;
  }

  since(serial: number, now: number): LastingEvent[] {
    return this.undelivered.filter((event) => event.serial > serial && now - event.time <= KEPT_EVENTS_MS);
  }

  prune(now: number): void {
    this.undelivered = this.since(0, now);
    for (const { listener, presence, time } of this.marks.values()) {
      if (presence === 'away' && now - time > KEPT_LISTENERS_MS) this.marks.delete(listener);
    }
  }
}
