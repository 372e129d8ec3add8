import { randomBytes } from 'node:crypto';
import { closeSync, openSync, readSync, statSync } from 'node:fs';
import { mkdir, open, rename, rm } from 'node:fs/promises';
import { dirname, join } from 'node:path';

const BLOCK_BYTES = 4096;

/** `name` may hold a node id, which in an imported flow can be any text. */
export function statePath(stateDir: string, name: string): string {
  return join(
    stateDir,
    name.replace(/[^\w.-]/g, (char) => `%${char.charCodeAt(0).toString(16)}`),
  );
}

async function synced(path: string, flags: string, pieces: readonly (string | Buffer)[] = []): Promise<void> {
  const file = await open(path, flags, 0o600);
  try {
    for (const piece of pieces) await file.writeFile(piece);
    await file.sync();
  } finally {
    await file.close();
  }
}

/** Replaces a file whole or not at all, with no wait in the event loop. One call at a time for each path. */
export async function replaceFile(path: string, content: string | readonly Buffer[]): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  await synced(`${path}.tmp`, 'w', typeof content === 'string' ? [content] : content);
  await rename(`${path}.tmp`, path);
  // The rename is durable only once the folder is synced, which Windows neither needs nor allows.
  if (process.platform !== 'win32') await synced(dirname(path), 'r');
}

export function appendToFile(path: string, text: string): Promise<void> {
  return synced(path, 'a', [text]);
}

/** Rejects unless the disk takes a new block beside that file. A line that is appended may still fit in an old one. */
export async function proveRoom(path: string): Promise<void> {
  await mkdir(dirname(path), { recursive: true, mode: 0o700 });
  try {
    await synced(`${path}.tmp`, 'w', [randomBytes(BLOCK_BYTES)]);
  } finally {
    await rm(`${path}.tmp`, { force: true });
  }
}

/** At most that many bytes, for a look at the start or the end of a long file. */
export function readPiece(path: string, start: number, bytes: number): Buffer {
  const piece = Buffer.alloc(bytes);
  const fd = openSync(path, 'r');
  try {
    return piece.subarray(0, readSync(fd, piece, 0, bytes, start));
  } finally {
    closeSync(fd);
  }
}

/** Zero if there is no such file. */
export function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    return 0;
  }
}
