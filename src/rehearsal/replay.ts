import { readFile } from 'node:fs/promises';
import { messageOf, TickwireError } from '../model/errors';
import { Unmapped, type Mapped, type Received, type TrafficReader } from '../model/replay';
import {
  asObject,
  asObjects,
  asString,
  isObject,
  optional,
  parseJson,
  WireError,
  type JsonObject,
} from '../model/wire';
import { isHttp } from '../transport/recorder';
import { loadReplay } from '../venues/replays';
import { REPORT_FORMAT, REPORT_KIND } from './report-file';

/** The status, and the few headers that are recorded. */
const REPLY_HEAD = /^HTTP (\d{3})(?: \([\w-]+: .*?\)(?= ))* ?/;

/** What one frame or reply became. */
export interface ReplayedEntry {
  /** Its place in the file's `traffic`, from 0. */
  index: number;
  where: string;
  outcome: 'understood' | 'skipped' | 'not understood';
  became: { kind: string; value: unknown }[];
  /** Why it was skipped or not understood. */
  reason: string | null;
}

export interface Replay {
  venue: string;
  /** Every frame and reply that the venue sent, in order. */
  entries: ReplayedEntry[];
  notUnderstood: ReplayedEntry[];
  /** How many the recording had no room for. */
  omitted: number;
}

function receivedOf(entry: JsonObject, where: string): Received {
  const time = Date.parse(asString(entry.time, 'time'));
  const part = optional(asString, entry.part, 'part') ?? undefined;
  const bytes = optional(asString, entry.bytes, 'bytes');
  if (bytes !== null) return { time, where, part, data: Buffer.from(bytes, 'base64'), opaque: true, http: null };
  const text = asString(entry.text, 'text');
  if (!isHttp(where)) return { time, where, part, data: Buffer.from(text), opaque: false, http: null };

  const [head, status] = REPLY_HEAD.exec(text) ?? [];
  if (head === undefined) throw new WireError('a reply has no status');
  const [, method = '', path = '', query] = /^(\S*) [^/]*([^?]*)(.*)$/s.exec(where) ?? [];
  const http = { method, path, query: new URLSearchParams(query), status: Number(status) };
  return { time, where, part, data: Buffer.from(text.slice(head.length)), opaque: false, http };
}

/** As JSON would show it, and without the venue's own message, which is in the file. */
function plain([kind, value]: Mapped): ReplayedEntry['became'][number] {
  const shown = isObject(value) ? { ...value, raw: undefined } : value;
  const text = JSON.stringify(shown ?? null, (_name, item: unknown) =>
    typeof item === 'bigint' ? String(item) : item,
  );
  return { kind, value: JSON.parse(text) as unknown };
}

/** Mappers pass an order on though they do not know its status, since dropping it would be worse. */
function doubtIn(became: ReplayedEntry['became']): string | null {
  const unknown = became.some(({ kind, value }) => kind === 'order' && isObject(value) && value.status === 'unknown');
  return unknown ? "The order's status is not known." : null;
}

function replayEntry(reader: TrafficReader, entry: JsonObject, index: number): ReplayedEntry {
  const where = [entry.where, entry.part].filter((name) => typeof name === 'string').join(' ');
  try {
    if (entry.cutFrom !== undefined) throw new Unmapped('The file does not hold all of it.');
    const became = reader.received(receivedOf(entry, asString(entry.where, 'where'))).map(plain);
    const reason = doubtIn(became);
    return { index, where, outcome: reason ? 'not understood' : 'understood', became, reason };
  } catch (error) {
    const outcome = error instanceof Unmapped ? 'skipped' : 'not understood';
    return { index, where, outcome, became: [], reason: messageOf(error) };
  }
}

function noteRequest(reader: TrafficReader, { where, text }: JsonObject): void {
  try {
    reader.sent?.(asString(where, 'where'), asObject(parseJson(asString(text, 'text')), 'a request'));
  } catch {
    // A form, or a call with no body. No reply is matched by those.
  }
}

async function readReport(file: string): Promise<unknown> {
  try {
    return JSON.parse((await readFile(file, 'utf8')).replace(/^\uFEFF/, ''));
  } catch (error) {
    const cause = error instanceof SyntaxError ? 'it is not JSON, or not whole.' : messageOf(error);
    throw new TickwireError('config', `Cannot read ${file}: ${cause}`);
  }
}

/**
 * Plays the traffic of a rehearsal through the venue's mappers, with no network. Takes the file's path, or its parsed
 * content. Fails with `config` for anything that is not such a file.
 */
export async function replayReport(source: string | object): Promise<Replay> {
  const report = typeof source === 'string' ? await readReport(source) : source;
  if (
    !isObject(report) ||
    report.kind !== REPORT_KIND ||
    !Array.isArray(report.traffic) ||
    !report.traffic.every(isObject)
  )
    throw new TickwireError('config', 'This is not the file of a rehearsal. Press Rehearse to get one.');
  if (report.format !== REPORT_FORMAT)
    throw new TickwireError('config', `The file has format ${String(report.format)}. Update Tickwire to read it.`);
  const venue = String(report.venue);
  const reader = (await loadReplay(venue))?.reader();
  if (!reader) throw new TickwireError('config', `The file is of an unknown venue, ${venue}.`);

  const entries: ReplayedEntry[] = [];
  asObjects(report.traffic, 'traffic').forEach((entry, index) => {
    if (entry.event === 'sent') noteRequest(reader, entry);
    if (entry.event === 'received') entries.push(replayEntry(reader, entry, index));
  });
  const notUnderstood = entries.filter(({ outcome }) => outcome === 'not understood');
  return { venue, entries, notUnderstood, omitted: Number(report.omitted) || 0 };
}
