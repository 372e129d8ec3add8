import { mkdir, open, rename } from 'node:fs/promises';
import { dirname } from 'node:path';
import { readStateFile } from './files';
import type { JsonObject } from './wire';

interface Saving {
  /** The newest content, which may not be on the disk yet. */
  text: string;
  /** The last write in line. */
  done: Promise<void>;
  /** That write has not begun, so it will take `text` as it is by then. */
  waiting: boolean;
}

/** By path, for the whole process: a redeployed node must see what the one before it saved a moment ago. */
const savings = new Map<string, Saving>();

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

/** Resolves when this state, or a later one, is on the disk. Saves that come together share one write. */
export function saveState(path: string, format: number, state: object): Promise<void> {
  const saving = savings.get(path) ?? { text: '', done: Promise.resolve(), waiting: false };
  saving.text = `${JSON.stringify({ format, ...state })}\n`;
  savings.set(path, saving);
  if (saving.waiting) return saving.done;
  saving.waiting = true;
  const write = async (): Promise<void> => {
    saving.waiting = false;
    try {
      await replaceFile(path, saving.text);
    } finally {
      if (!saving.waiting) savings.delete(path);
    }
  };
  saving.done = saving.done.then(write, write);
  return saving.done;
}

/** As `readStateFile`, but it also sees a save that is still on its way to the disk. */
export function loadState(path: string, format: number): JsonObject | null {
  const saving = savings.get(path);
  return saving ? (JSON.parse(saving.text) as JsonObject) : readStateFile(path, format);
}
