/** Naming and reading state files, each of which states its format version. `state-file.ts` writes them. */
import { readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf, TickwireError } from './errors';
import { isObject, type JsonObject } from './wire';

/** `name` may hold a node id, which in an imported flow can be any text. */
export function statePath(stateDir: string, name: string): string {
  return join(
    stateDir,
    name.replace(/[^\w.-]/g, (char) => `%${char.charCodeAt(0).toString(16)}`),
  );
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

/** Zero if there is no such file. */
export function sizeOf(path: string): number {
  try {
    return statSync(path).size;
  } catch {
    return 0;
  }
}
