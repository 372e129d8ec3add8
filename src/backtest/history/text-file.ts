import { isUtf8 } from 'node:buffer';
import { open } from 'node:fs/promises';
import { basename } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { TickwireError } from '../../model/errors';

/** Small enough that working through one takes a few milliseconds. */
const CHUNK_BYTES = 32 * 1024;

const INVISIBLE = /[\uFEFF\u200B\u200E\u200F\u2060]/g;
const DOS_END_OF_FILE = '\x1a';

export interface TextChunk {
  /** Every line ends in `\n`, however the file ends them. */
  text: string;
  /** How much of the file has been read, from 0 to 1. */
  share: number;
  last: boolean;
}

function refusePacked(path: string, head: Buffer): void {
  const signatures = ['504b0304', '1f8b', 'd0cf11e0', '50415231', '4152524f57'];
  if (!signatures.some((signature) => head.toString('hex', 0, 8).startsWith(signature))) return;
  const advice = 'Unpack it, or save it as CSV';
  throw new TickwireError('config', `${basename(path)} is an archive or a workbook, not text. ${advice}.`);
}

/** UTF-16 is known by its byte-order mark, or by the zero in every other byte. */
function utf16Of(head: Buffer): string | null {
  if (head[0] === 0xff && head[1] === 0xfe) return 'utf-16le';
  if (head[0] === 0xfe && head[1] === 0xff) return 'utf-16be';
  if (head[1] === 0 && head[3] === 0) return 'utf-16le';
  return head[0] === 0 && head[2] === 0 ? 'utf-16be' : null;
}

function decoderFor(head: Buffer): (bytes: Buffer) => string {
  const utf16 = utf16Of(head);
  const wholeLines = head.subarray(0, head.lastIndexOf('\n') + 1);
  if (utf16 === null && isUtf8(wholeLines)) {
    const decoder = new StringDecoder();
    return (bytes) => decoder.write(bytes);
  }
  // Digits are the same in every legacy code page, so the commonest will do.
  const decoder = new TextDecoder(utf16 ?? 'windows-1252');
  return (bytes) => decoder.decode(bytes, { stream: true });
}

/** A file's text in any usual encoding, a piece at a time. */
export async function* readText(path: string, signal: AbortSignal): AsyncGenerator<TextChunk> {
  const file = await open(path, 'r');
  try {
    const { size } = await file.stat();
    const buffer = Buffer.allocUnsafe(CHUNK_BYTES);
    let decode: ((bytes: Buffer) => string) | undefined;
    let endedInReturn = false;
    for (let position = 0, last = false; !last;) {
      signal.throwIfAborted();
      const { bytesRead } = await file.read(buffer, 0, CHUNK_BYTES, position);
      const bytes = buffer.subarray(0, bytesRead);
      if (position === 0) refusePacked(path, bytes);
      decode ??= decoderFor(bytes);
      position += bytesRead;
      last = bytesRead === 0 || position >= size;
      const raw = decode(bytes);
      const text = endedInReturn && raw.startsWith('\n') ? raw.slice(1) : raw;
      endedInReturn = raw.endsWith('\r');
      const clean = text.replace(/\r\n?/g, '\n').replace(INVISIBLE, '').replace(DOS_END_OF_FILE, '');
      yield { text: clean, share: last ? 1 : position / size, last };
    }
  } finally {
    await file.close();
  }
}
