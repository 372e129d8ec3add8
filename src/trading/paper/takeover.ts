/** Moves a stored paper account to another connection. Two accounts cannot be merged. */
import { TickwireError } from '../../model/errors';
import { openPaperFile, readPaperState, type PaperState } from './state';
import { openTrailsFile, restoreTrails } from './trails';

async function stored(path: string): Promise<PaperState | null> {
  const [account, trails] = [openPaperFile(path), openTrailsFile(path)];
  try {
    const state = account.load(readPaperState);
    if (state) restoreTrails(trails, state);
    return state;
  } finally {
    await Promise.all([account.close(), trails.close()]);
  }
}

/** Rejects with `config` if the account at `path` has orders of its own. Resolves with what would take its place. */
export async function requireUnused(path: string, otherPath: string): Promise<PaperState> {
  const [own, other] = [await stored(path), await stored(otherPath)];
  if (!other) throw new TickwireError('config', `The paper account ${otherPath} is missing. Nothing was adopted.`);
  const copied = new Set(other.orders.map(({ wireId }) => wireId));
  if (own?.orders.some(({ wireId }) => !copied.has(wireId))) {
    const advice = 'Reset this one, which discards it, and send "adopt" again.';
    throw new TickwireError('config', `This paper account has orders of its own, and two cannot be merged. ${advice}`);
  }
  return { ...other, serial: Math.max(other.serial, own?.serial ?? 0) + 1 };
}

export async function copyPaperAccount(fromPath: string, toPath: string): Promise<void> {
  const state = await requireUnused(toPath, fromPath);
  const file = openPaperFile(toPath);
  await file.save(state).finally(() => file.close());
}
