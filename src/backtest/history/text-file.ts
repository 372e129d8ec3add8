import { isUtf8 } from 'node:buffer';
import { open, type FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { StringDecoder } from 'node:string_decoder';
import { TickwireError } from '../../model/errors';
import { readRange, type Bytes } from './bytes';
import { zippedBytes } from './zip';

const INVISIBLE = /[\uFEFF\u200B\u200E\u200F\u2060]/g;
const DOS_END_OF_FILE = '\x1a';

export interface TextChunk {
  /** Every line ends in `\n`, however the file ends them. */
  text: string;
  /** How much of the file has been read, from 0 to 1. */
  share: number;
  last: boolean;
}

async function bytesOf(file: FileHandle, path: string): Promise<Bytes> {
  const { size } = await file.stat();
  const start = (await file.read(Buffer.alloc(8), 0, 8, 0)).buffer.toString('hex');
  if (start.startsWith('504b0304')) return zippedBytes(file, path, size);
  if (['1f8b', 'd0cf11e0', '50415231', '4152524f57'].some((signature) => start.startsWith(signature))) {
    const advice = 'Unpack it, or save it as CSV';
    throw new TickwireError('config', `${basename(path)} is an archive or a workbook, not text. ${advice}.`);
  }
  return { size, pieces: readRange(file, path, 0, size) };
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
    const { size, pieces } = await bytesOf(file, path);
    let decode: ((bytes: Buffer) => string) | undefined;
    let endedInReturn = false;
    let position = 0;
    for await (const bytes of pieces) {
      signal.throwIfAborted();
      decode ??= decoderFor(bytes);
      position += bytes.length;
      const raw = decode(bytes);
      const text = endedInReturn && raw.startsWith('\n') ? raw.slice(1) : raw;
      endedInReturn = raw.endsWith('\r');
      const clean = text.replace(/\r\n?/g, '\n').replace(INVISIBLE, '').replace(DOS_END_OF_FILE, '');
      yield { text: clean, share: position / size, last: position === size };
    }
  } finally {
    await file.close();
  }
}
