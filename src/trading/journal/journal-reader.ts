import { existsSync, readFileSync } from 'node:fs';
import { TickwireError } from '../../model/errors';
import { isObject, type JsonObject } from '../../model/wire';
import { isOldBracketLine, type OldBracketLine } from './old-bracket';
import { isRecord, JOURNAL_FORMAT, type JournalRecord } from './records';

export const FIRST_FORMAT_WITH_TRADES = 3;
const NEW_LINE = 0x0a;
/** No line that names an order is this short. */
const HARMLESS_TAIL_BYTES = 40;

/** How a journal's file was found. */
export interface JournalReading {
  header: JsonObject | undefined;
  /** It is of a format that has no trades, and brackets of an older shape. */
  isOld: boolean;
  /** The length of the file, and of its whole lines. */
  fileSize: number;
  size: number;
  /** An editor has removed the last line's end. */
  unterminated: boolean;
}

export function parseLine(line: string): unknown {
  try {
    return JSON.parse(line);
  } catch {
    return undefined;
  }
}

/**
 * A write that was cut short leaves the start of one line, and an order whose line is torn was never sent. Anything
 * else, such as a run of zero bytes, may stand where whole lines were.
 */
function isTorn(tail: Buffer): boolean {
  if (tail.length <= HARMLESS_TAIL_BYTES) return true;
  const text = tail.toString();
  const isForeign = /[\p{Cc}\uFFFD]/u.test(text.slice(0, -1)) || text.endsWith('\n');
  return text.startsWith('{"') && !isForeign && !text.includes('}{"event"');
}

function damaged(path: string, line: number): TickwireError {
  const advice = 'Check your orders at the venue, then mend that line or move the file away, and deploy again.';
  return new TickwireError('config', `${path} is damaged at line ${line}. ${advice}`);
}

function readHeader(path: string, line: unknown): JsonObject {
  if (!isObject(line) || typeof line.format !== 'number') throw damaged(path, 1);
  if (line.format > JOURNAL_FORMAT) {
    throw new TickwireError('config', `${path} was written by a newer Tickwire. Upgrade to trade again.`);
  }
  return line;
}

/** Hands each record to `take`, and the brackets of an old format to `takeOld`. Throws `config` for a file that cannot be trusted. */
export function readJournal(
  path: string,
  take: (record: JournalRecord) => void,
  takeOld?: (line: OldBracketLine) => void,
): JournalReading {
  const exists = existsSync(path);
  const bytes = exists ? readFileSync(path) : Buffer.alloc(0);
  const reading: JournalReading = {
    header: undefined,
    isOld: false,
    fileSize: bytes.length,
    size: 0,
    unterminated: false,
  };
  for (let start = 0, number = 1; start < bytes.length; number++) {
    const found = bytes.indexOf(NEW_LINE, start);
    const end = found < 0 ? bytes.length : found + 1;
    const text = bytes.toString('utf8', start, end).trim();
    const line = parseLine(text);
    const torn = line === undefined && end === bytes.length && isTorn(bytes.subarray(start));
    start = end;
    if (torn || text === '') continue;
    if (!reading.header) {
      reading.header = readHeader(path, line);
      reading.isOld = Number(reading.header.format) < FIRST_FORMAT_WITH_TRADES;
    } else if (reading.isOld && isOldBracketLine(line)) {
      // The message that a listener may still be owed has not changed its shape.
      const owed = { event: 'undelivered', time: 0, emit: line.emit };
      if (isRecord(owed)) take(owed);
      takeOld?.(line);
    } else if (isRecord(line)) take(line);
    else throw damaged(path, number);
    reading.size = end;
    reading.unterminated = found < 0;
  }
  // A journal is never put in place without its first line.
  if (exists && !reading.header) throw damaged(path, 1);
  return reading;
}
