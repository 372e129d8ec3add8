import { messageOf, TickwireError } from '../../model/errors';
import { readStateFile, writeStateFile } from '../../model/files';

const FORMAT = 1;
const HALTED = 'Trading is halted. Send "resume" to a control node.';

/** The kill switch. It belongs to the connection, so that no change of mode or account lifts it. */
export class Halt {
  /** Why new orders are denied; null while they are not. */
  reason: string | null = null;

  constructor(private readonly path: string) {
    try {
      const state = readStateFile(path, FORMAT);
      if (state && state.halted !== false) this.reason = HALTED;
    } catch (error) {
      this.reason = `Trading is halted, since it is not known whether it was. ${messageOf(error)}`;
    }
  }

  /** Takes effect even if it throws. */
  set(halted: boolean): void {
    if (!halted && this.reason === null) return;
    this.reason = halted ? HALTED : null;
    try {
      writeStateFile(this.path, FORMAT, { halted });
    } catch (error) {
      throw new TickwireError(
        'config',
        `It holds only until a restart: ${this.path} cannot be written (${messageOf(error)}).`,
      );
    }
  }
}
