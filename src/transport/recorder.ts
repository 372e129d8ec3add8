import type { Clock } from '../model/clock';
import type { Trace, TraceEvent } from '../model/wire';
import { kindOf } from './trace';

export const MAX_RECORDED_BYTES = 4 * 1024 * 1024;
export const MAX_ENTRY_BYTES = 512 * 1024;
export const RECORDED_OF_A_KIND = 200;
/** What an entry takes besides its data, so that empty ones are bounded too. */
const ENTRY_BYTES = 200;
const OPENING_FRAMES = 200;
const OPENING_BYTES = 256 * 1024;
const REPLIES_OF_A_PATH = 8;
const KEPT_BYTES = 1024 * 1024;
const KEPT_PATHS = 100;
/** Paths that differ only in an order's id count as one, or they would push the others out. */
const SEGMENT_WITH_ID = /\/[^/]*\d{3}[^/]*/g;

export interface Passage {
  serial: number;
  time: number;
  event: TraceEvent;
  /** The socket's address, or the method and address of an HTTP call. */
  where: string;
  data: Buffer;
  /** How long it was. More than that of `data` if it was cut. */
  length: number;
}

export interface Traffic {
  /** From before the start: logins, accounts and subscriptions, which later frames refer to. */
  earlier: Passage[];
  passages: Passage[];
  /** How many there was no room for. */
  omitted: number;
}

export interface Recording {
  /** May be called again, and gives the same. */
  stop(): Traffic;
}

export const isHttp = (where: string): boolean => where.includes(' ');
const sizeOf = (passages: readonly Passage[]): number =>
  passages.reduce((sum, { data }) => sum + data.length + ENTRY_BYTES, 0);

/** Takes everything up to a size. A flood gets half of the room at most, so that it does not push an order out. */
class Tape {
  readonly traffic: Traffic;
  private readonly counts = new Map<string, number>();
  private bytes = 0;

  constructor(earlier: Passage[]) {
    this.traffic = { earlier, passages: [], omitted: 0 };
  }

  add(passage: Passage): void {
    const { event, where, data } = passage;
    const kind = kindOf(event, where, data.toString('latin1', 0, 300));
    const count = this.counts.get(kind) ?? 0;
    const floods = count >= RECORDED_OF_A_KIND;
    // One frame can hold a price and then an order.
    const wanted = !floods || data.includes('Order') || data.includes('order');
    const bytes = this.bytes + sizeOf([passage]);
    if (!wanted || bytes > MAX_RECORDED_BYTES / (floods ? 2 : 1)) {
      this.traffic.omitted++;
      return;
    }
    this.counts.set(kind, count + 1);
    this.bytes = bytes;
    this.traffic.passages.push(passage);
  }
}

/**
 * Records a connection's traffic on demand, unmasked and in memory. A recording starts on sockets that are already
 * open, so it always keeps how each began, and the last replies of each HTTP path.
 */
export class Recorder implements Trace {
  private readonly tapes = new Set<Tape>();
  /** By socket or path. The one that was added to longest ago comes first. */
  private readonly kept = new Map<string, Passage[]>();
  private readonly opening = new Set<string>();
  private keptBytes = 0;
  private serial = 0;

  constructor(
    private readonly clock: Clock,
    private readonly next?: Trace,
  ) {}

  record(event: TraceEvent, where: string, data: string | Buffer = ''): void {
    this.next?.record(event, where, data);
    if (event === 'dialling') {
      this.keep(where, []);
      this.opening.add(where);
    }
    const isOpening = this.opening.has(where);
    const isReply = event === 'received' && isHttp(where);
    const isKept = (isOpening || isReply) && data.length <= OPENING_BYTES;
    if (!isKept && this.tapes.size === 0) return;

    const passage = this.passageOf(event, where, data);
    for (const tape of this.tapes) tape.add(passage);
    if (!isKept) return;
    if (isReply) {
      const path = where.replace(/\?.*/, '').replace(SEGMENT_WITH_ID, '/');
      this.keep(path, [...(this.kept.get(path) ?? []), passage].slice(-REPLIES_OF_A_PATH));
    } else {
      const frames = [...(this.kept.get(where) ?? []), passage];
      this.keep(where, frames);
      if (frames.length >= OPENING_FRAMES || sizeOf(frames) >= OPENING_BYTES) this.opening.delete(where);
    }
  }

  start(): Recording {
    const tape = new Tape([...this.kept.values()].flat().sort((a, b) => a.serial - b.serial));
    this.tapes.add(tape);
    return {
      stop: () => {
        this.tapes.delete(tape);
        return tape.traffic;
      },
    };
  }

  /** A copy, since a frame is a view of a larger read. */
  private passageOf(event: TraceEvent, where: string, data: string | Buffer): Passage {
    const whole = typeof data === 'string' ? Buffer.from(data) : data;
    const copy = Buffer.alloc(Math.min(whole.length, MAX_ENTRY_BYTES));
    whole.copy(copy);
    return { serial: this.serial++, time: this.clock.now(), event, where, data: copy, length: whole.length };
  }

  /** Replies make room before a socket's opening does: that names the user, and is not repeated. */
  private keep(key: string, passages: Passage[]): void {
    this.forget(key);
    this.kept.set(key, passages);
    this.keptBytes += sizeOf(passages);
    while (this.keptBytes > KEPT_BYTES || this.kept.size > KEPT_PATHS) {
      const keys = [...this.kept.keys()];
      this.forget(keys.find(isHttp) ?? keys[0] ?? key);
    }
  }

  private forget(key: string): void {
    this.keptBytes -= sizeOf(this.kept.get(key) ?? []);
    this.kept.delete(key);
  }
}
