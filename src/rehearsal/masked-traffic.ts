import { setImmediate as nextTurn } from 'node:timers/promises';
import type { FramePart, TrafficEntry, VenueReplay } from '../model/replay';
import { isHttp, type Passage, type Traffic } from '../transport/recorder';
import type { StandIns } from '../transport/stand-ins';

/** Masking a full recording takes seconds on a small machine, and stops must be watched meanwhile. */
const BYTES_OF_A_TURN = 64 * 1024;
const PUBLIC_PATH = /prices|chart/i;

interface Piece {
  passage: Passage;
  part?: FramePart;
  text: string;
  /** The address that says what it is about: for a part of a frame, that of its subscription. */
  context: string;
}

/** Cuts after a whole field, since half a secret could not be recognised. */
function textOf(data: Buffer, cut: boolean): string {
  const text = data.toString().replaceAll('\0', '');
  return cut ? text.slice(0, Math.max(0, text.lastIndexOf(','))) : text;
}

function partsOf({ event, where, data }: Passage, unpack: VenueReplay['unpack']): FramePart[] {
  try {
    return event === 'received' && !isHttp(where) ? (unpack?.(data) ?? []) : [];
  } catch {
    // It is kept as text, where the replay will report it.
    return [];
  }
}

function piecesOf(passages: readonly Passage[], unpack: VenueReplay['unpack']): Piece[] {
  const calls = passages.filter(({ where }) => isHttp(where));
  const contexts = new Map<string, string>();
  const contextOf = (name: string): string => {
    if (!contexts.has(name)) contexts.set(name, calls.findLast(({ data }) => data.includes(`"${name}"`))?.where ?? '');
    return contexts.get(name) ?? '';
  };
  return passages.flatMap((passage): Piece[] => {
    const { data, length, where } = passage;
    const parts = partsOf(passage, unpack);
    if (parts.length === 0) return [{ passage, text: textOf(data, data.length < length), context: where }];
    return parts.map((part) => ({ passage, part, text: textOf(part.data, false), context: contextOf(part.name) }));
  });
}

async function inTurns(pieces: readonly Piece[], work: (piece: Piece) => void): Promise<void> {
  let bytes = 0;
  for (const piece of pieces) {
    work(piece);
    bytes += piece.text.length;
    if (bytes < BYTES_OF_A_TURN) continue;
    bytes = 0;
    await nextTurn();
  }
}

function contentOf({ passage, part, text, context }: Piece, standIns: StandIns): Partial<TrafficEntry> {
  if (part?.opaque) {
    const isPublic = PUBLIC_PATH.test(context) && standIns.maskWords(text) === text;
    return isPublic ? { bytes: part.data.toString('base64') } : { cutFrom: part.data.length };
  }
  const cutFrom = passage.data.length < passage.length ? passage.length : undefined;
  return { text: standIns.mask(text, context), cutFrom };
}

/** Teaches `standIns` all that is private in the traffic, and masks it. */
export async function maskTraffic(
  { earlier, passages }: Traffic,
  standIns: StandIns,
  unpack: VenueReplay['unpack'],
): Promise<TrafficEntry[]> {
  const pieces = piecesOf([...earlier, ...passages], unpack);
  await inTurns(pieces, ({ text, context }) => standIns.learn(text, context));
  const before = new Set(earlier);
  const entries: TrafficEntry[] = [];
  await inTurns(pieces, (piece) => {
    const { passage, part } = piece;
    entries.push({
      time: new Date(passage.time).toISOString(),
      event: passage.event,
      where: standIns.mask(passage.where),
      part: part && standIns.maskWords(part.name),
      ...contentOf(piece, standIns),
      earlier: before.has(passage) || undefined,
    });
  });
  return entries;
}
