/** State files: private to the user, whole after a power cut, and each naming its format version. */
import { closeSync, fsyncSync, mkdirSync, openSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { messageOf, TickwireError } from './errors';
import { isObject, type JsonObject } from './wire';

/** `name` may hold a node id, which in an imported flow can be any text. */
export function statePath(stateDir: string, name: string): string {
  return join(
    stateDir,
    name.replace(/[^\w.-]/g, (char) => `%${char.charCodeAt(0).toString(16)}`),
  );
}

function synced(path: string, flags: string, work?: (descriptor: number) => void): void {
  const descriptor = openSync(path, flags, 0o600);
  try {
    work?.(descriptor);
    fsyncSync(descriptor);
  } finally {
    closeSync(descriptor);
  }
}

/** Synchronous, so that two writers in one process cannot interleave and a redeploy sees the result. */
export function writeAtomically(path: string, content: string): void {
  mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
  synced(`${path}.tmp`, 'w', (descriptor) => writeFileSync(descriptor, content));
  renameSync(`${path}.tmp`, path);
  // The rename is durable only once the folder is synced, which Windows neither needs nor allows.
  if (process.platform !== 'win32') synced(dirname(path), 'r');
}

export function writeStateFile(path: string, format: number, state: object): void {
  writeAtomically(path, `${JSON.stringify({ format, ...state })}\n`);
}

/** Null if there is no file. A damaged or newer file is a `config` error, and must be left as it is. */
export function readStateFile(path: string, format: number): JsonObject | null {
  let state: unknown;
  try {
    state = JSON.parse(readFileSync(path, 'utf8').trim());
  } catch (error) {
    if (isObject(error) && error.code === 'ENOENT') return null;
    // A syntax error quotes the text, which may hold a token.
    if (!(error instanceof SyntaxError)) throw new TickwireError('config', `Cannot read ${path}: ${messageOf(error)}`);
  }
  if (!isObject(state) || typeof state.format !== 'number') {
    throw new TickwireError('config', `${path} is damaged. Restore it, or move it away to start afresh.`);
  }
  if (state.format > format) {
    throw new TickwireError('config', `${path} was written by a newer Tickwire. Upgrade, or move the file away.`);
  }
  return state;
}
