import { mkdirSync, writeFileSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { systemClock, type Clock } from '../../model/clock';
import { messageOf } from '../../model/errors';
import { StateFile } from '../../model/state-file';

const FORMAT = 1;
const HALTED = 'Trading is halted. Send "unhalt" or "resume" to a control node.';

/** By path: those in use. */
const known = new Map<string, Halt>();

/** The kill switch. It belongs to the connection, so that no change of mode or account lifts it. */
export class Halt {
  /** Why new orders are denied; null while they are not. */
  reason: string | null = null;
  private users = 0;
  private saving: Promise<unknown> = Promise.resolve();

  private constructor(private readonly file: StateFile | null) {
    this.load();
  }

  /** Takes up a halt that is in the file, as another process may have left one. It lifts none. */
  load(): void {
    try {
      if (this.file?.load((state) => state.halted !== false)) this.reason = HALTED;
    } catch (error) {
      this.reason = `Trading is halted, since it is not known whether it was. ${messageOf(error)} Or send "unhalt".`;
    }
  }

  /** All who open one path share one halt. With no path it is kept in memory. */
  static open(path: string | null, clock: Clock = systemClock): Halt {
    if (path === null) return new Halt(null);
    const halt = known.get(path) ?? new Halt(new StateFile({ path, format: FORMAT, clock }));
    known.set(path, halt);
    halt.users++;
    return halt;
  }

  /** Takes effect at once. Resolves with why it may not outlast a restart, or with null. */
  set(halted: boolean): Promise<string | null> {
    if (!halted && this.reason === null && !this.file?.unsaved) return Promise.resolve(null);
    this.reason = halted ? HALTED : null;
    if (halted) this.markAtOnce();
    return (this.saving = this.save(halted));
  }

  async close(): Promise<void> {
    await this.saving;
    if (!this.file || --this.users > 0) return;
    known.delete(this.file.path);
    await this.file.close();
  }

  /** With no sync, so it does not block, and still outlasts a kill. A file that is torn or empty counts as halted. */
  private markAtOnce(): void {
    if (!this.file) return;
    const { path } = this.file;
    try {
      mkdirSync(dirname(path), { recursive: true, mode: 0o700 });
      writeFileSync(path, `${JSON.stringify({ format: FORMAT, halted: true })}\n`, { mode: 0o600 });
    } catch {
      // The save that follows reports it.
    }
  }

  private async save(halted: boolean): Promise<string | null> {
    if (!this.file) return null;
    const { path } = this.file;
    try {
      await this.file.save({ halted });
      return null;
    } catch (error) {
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
