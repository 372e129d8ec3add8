import { mkdirSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { messageOf } from '../../model/errors';
import { loadState, saveState } from '../../model/state-file';

const FORMAT = 1;
const HALTED = 'Trading is halted. Send "unhalt" or "resume" to a control node.';

/** By path: those in use, and those that could not be saved, which a deploy must not undo. */
const known = new Map<string, Halt>();

/** The kill switch. It belongs to the connection, so that no change of mode or account lifts it. */
export class Halt {
  /** Why new orders are denied; null while they are not. */
  reason: string | null = null;
  private users = 0;
  private saving: Promise<unknown> = Promise.resolve();
  private unsaved = false;

  private constructor(private readonly path: string | null) {
    this.load();
  }

  /** Takes up a halt that is in the file, as another process may have left one. It lifts none. */
  load(): void {
    const { path } = this;
    try {
      const state = path === null ? null : loadState(path, FORMAT);
      if (state && state.halted !== false) this.reason = HALTED;
    } catch (error) {
      this.reason = `Trading is halted, since it is not known whether it was. ${messageOf(error)} Or send "unhalt".`;
    }
  }

  /** All who open one path share one halt. With no path it is kept in memory. */
  static open(path: string | null): Halt {
    const halt = (path === null ? undefined : known.get(path)) ?? new Halt(path);
    if (path !== null) known.set(path, halt);
    halt.users++;
    return halt;
  }

  /** Takes effect at once. Resolves with why it may not outlast a restart, or with null. */
  set(halted: boolean): Promise<string | null> {
    if (!halted && this.reason === null && !this.unsaved) return Promise.resolve(null);
    this.reason = halted ? HALTED : null;
    if (halted) this.markAtOnce();
    return (this.saving = this.save(halted));
  }

  async close(): Promise<void> {
    if (this.unsaved) this.saving = this.save(this.reason !== null);
    await this.saving;
    if (--this.users === 0 && !this.unsaved && this.path !== null) known.delete(this.path);
  }

  /** With no sync, so it does not block, and still outlasts a kill. A file that is torn or empty counts as halted. */
  private markAtOnce(): void {
    if (this.path === null) return;
    try {
      mkdirSync(dirname(this.path), { recursive: true, mode: 0o700 });
      writeFileSync(this.path, `${JSON.stringify({ format: FORMAT, halted: true })}\n`, { mode: 0o600 });
    } catch {
      // The save that follows reports it.
    }
  }

  private async save(halted: boolean): Promise<string | null> {
    const { path } = this;
    if (path === null) return null;
    try {
      await saveState(path, FORMAT, { halted });
      this.unsaved = false;
      return null;
    } catch (error) {
      this.unsaved = true;
      // An empty file needs no room on a full disk, and counts as halted.
      const marked =
        halted &&
        (await writeFile(path, '', { mode: 0o600 }).then(
          () => true,
          () => false,
        ));
      const consequence = marked ? 'The halt holds all the same.' : 'The change holds only until Node-RED restarts.';
      return `${path} cannot be written (${messageOf(error)}). ${consequence}`;
    }
  }
}
