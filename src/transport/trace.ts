import type { Clock } from '../model/clock';
import type { Trace, TraceEvent } from '../model/wire';
import { Masks } from './masks';

export const MAX_TRACED_TEXT = 4000;
export const MAX_KINDS = 60;
export const KEPT_OF_A_KIND = 20;
/** Account ids are looked for this far into a message. */
const SEARCHED_TEXT = 256 * 1024;

export interface TraceEntry {
  time: string;
  event: TraceEvent;
  /** The socket's address, or the method and address of an HTTP call. */
  where: string;
  text: string;
  /** Present if the text was cut: how long it was. */
  length?: number;
}

interface Recorded {
  serial: number;
  time: number;
  event: TraceEvent;
  where: string;
  text: string;
  length: number;
}

/** Messages with the same first field names are of one kind, whatever their symbol. */
export function kindOf(event: TraceEvent, where: string, text: string): string {
  const names = text.slice(0, 300).match(/"\w+":/g) ?? [];
  return `${event} ${where.replace(/\?.*|\d+/g, '')} ${names.slice(0, 6).join('')}`;
}

/** Cuts after a whole field, since half an id could not be recognised. The copy lets go of the long original. */
function shortened(text: string): string {
  if (text.length <= MAX_TRACED_TEXT) return text;
  const comma = text.lastIndexOf(',', MAX_TRACED_TEXT);
  return Buffer.from(text.slice(0, comma > 0 ? comma : MAX_TRACED_TEXT)).toString();
}

/** A connection's recent traffic, in memory. It keeps the last few of each kind, so that quotes do not push an order out. */
export class WireTrace implements Trace {
  readonly masks = new Masks();
  /** The kind that was seen longest ago comes first. */
  private readonly kinds = new Map<string, Recorded[]>();
  private serial = 0;

  constructor(private readonly clock: Clock) {}

  record(event: TraceEvent, where: string, data: string | Buffer = ''): void {
    const text = typeof data === 'string' ? data.slice(0, SEARCHED_TEXT) : data.toString('utf8', 0, SEARCHED_TEXT);
    this.masks.learn(text, where);
    const kind = kindOf(event, where, text);
    const kept = this.kinds.get(kind) ?? [];
    const time = this.clock.now();
    kept.push({ serial: this.serial++, time, event, where, text: shortened(text), length: data.length });
    if (kept.length > KEPT_OF_A_KIND) kept.shift();
    this.kinds.delete(kind);
    this.kinds.set(kind, kept);
    if (this.kinds.size > MAX_KINDS) this.kinds.delete(this.kinds.keys().next().value as string);
  }

  /** Oldest first, and masked. */
  entries(): TraceEntry[] {
    const recorded = [...this.kinds.values()].flat().sort((a, b) => a.serial - b.serial);
    return recorded.map(({ time, event, where, text, length }) => ({
      time: new Date(time).toISOString(),
      event,
      where: this.masks.mask(where),
      text: this.masks.mask(text, where).replace(/[\p{Cc}\uFFFD]/gu, '·'),
      length: length > MAX_TRACED_TEXT ? length : undefined,
    }));
  }
}
