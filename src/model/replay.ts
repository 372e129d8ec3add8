import type { JsonObject, TraceEvent } from './wire';

/** One frame, request or reply in a rehearsal's file. */
export interface TrafficEntry {
  time: string;
  event: TraceEvent;
  /** The socket's address, or the method and address of an HTTP call. */
  where: string;
  /** Its name inside a binary frame, such as the subscription that it belongs to. */
  part?: string;
  text?: string;
  /** In place of `text`: public data that is no text, in base64. */
  bytes?: string;
  /** Present if some or all of it is left out: how many bytes it had. */
  cutFrom?: number;
  /** From before the rehearsal. Later frames refer to it. */
  earlier?: true;
}

/** A piece of a binary frame. */
export interface FramePart {
  name: string;
  data: Buffer;
  /** No text, so it cannot be masked. It is kept only if its subscription is known to carry prices. */
  opaque: boolean;
}

/** What a mapper made of wire data, such as `['order', report]`. */
export type Mapped = [kind: string, value: unknown];

/** An entry that the venue sent. */
export interface Received {
  time: number;
  where: string;
  part: string | undefined;
  data: Buffer;
  /** `data` is no text. */
  opaque: boolean;
  /** Of an HTTP reply, whose body is `data`. */
  http: { method: string; path: string; query: URLSearchParams; status: number } | null;
}

/** The entry is sound, but the file lacks what is needed to map it, or Tickwire does not map its like. */
export class Unmapped extends Error {}

/** Reads one file's traffic in order. `received` throws for what the mappers do not understand. */
export interface TrafficReader {
  sent?(where: string, frame: JsonObject): void;
  received(entry: Received): Mapped[];
}

/** What a venue adds to the recording and the replay of its traffic. */
export interface VenueReplay {
  /** Where frames are binary. Throws for one that is broken. */
  unpack?: (frame: Buffer) => FramePart[];
  reader(): TrafficReader;
}

/** What a list of rows became. An empty one is understood too. */
export function each<T>(kind: string, rows: readonly T[], map: (row: T) => unknown): Mapped[] {
  return rows.flatMap((row): Mapped[] => {
    const value = map(row);
    return value === null ? [] : [[kind, value]];
  });
}
