import type { Clock } from '../model/clock';
import type { TickwireError } from '../model/errors';
import { TransportError } from './errors';
import type { Socket } from './socket';

/** Matches replies to requests on one socket. Every call ends: by its reply, its time-out or the socket's end. */
export class Calls<Reply> {
  private readonly pending = new Map<number, (outcome: { reply: Reply } | { error: TickwireError }) => void>();
  private lastId = 0;

  constructor(
    private readonly socket: Socket,
    private readonly clock: Clock,
  ) {
    void socket.ended.then((cause) => {
      const error = new TransportError(cause.message, { sent: true });
      for (const finish of this.pending.values()) finish({ error });
    });
  }

  /** Sends at once the text that `compose` makes for a new id. */
  send(compose: (id: number) => string, timeoutMs: number): Promise<Reply> {
    return new Promise((resolve, reject) => {
      const id = ++this.lastId;
      this.socket.send(compose(id));
      const cancel = this.clock.after(timeoutMs, () =>
        this.fail(id, new TransportError(`The venue did not answer within ${timeoutMs / 1000} s.`, { sent: true })),
      );
      this.pending.set(id, (outcome) => {
        cancel();
        this.pending.delete(id);
        if ('reply' in outcome) resolve(outcome.reply);
        else reject(outcome.error);
      });
    });
  }

  has(id: number): boolean {
    return this.pending.has(id);
  }

  /** A reply to a call that has already ended is ignored. */
  answer(id: number, reply: Reply): void {
    this.pending.get(id)?.({ reply });
  }

  fail(id: number, error: TickwireError): void {
    this.pending.get(id)?.({ error });
  }
}
