import type { FileHandle } from 'node:fs/promises';
import { basename } from 'node:path';
import { TickwireError } from '../../model/errors';

/** Small enough that working through one takes a few milliseconds. */
export const CHUNK_BYTES = 32 * 1024;

/** What a file holds. The pieces add up to `size`, or else reading them fails. */
export interface Bytes {
  size: number;
  pieces: AsyncIterable<Buffer>;
}

export function refuseChanged(path: string): never {
  throw new TickwireError('config', `${basename(path)} changed while it was read. Run again once it is whole.`);
}

export async function* readRange(file: FileHandle, path: string, start: number, end: number): AsyncGenerator<Buffer> {
  for (let position = start; position < end;) {
    const length = Math.min(CHUNK_BYTES, end - position);
    const { buffer, bytesRead } = await file.read(Buffer.allocUnsafe(length), 0, length, position);
    if (bytesRead === 0) refuseChanged(path);
    position += bytesRead;
    yield buffer.subarray(0, bytesRead);
  }
}
