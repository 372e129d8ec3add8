import type { NodeAPI } from 'node-red';
import { Connection, TickwireError, type ConnectionConfig, type Rehearsal } from '../../src';

/**
 * The rehearsal of a form that is not deployed. It places no order, since nothing would clean up after a crash, and
 * has files of its own, so that it cannot touch the deployed connection's journal. There is one at a time.
 */
export class DraftRehearsal {
  private id: string | undefined;
  private running: Connection | undefined;
  private finished: Rehearsal | null = null;

  constructor(private readonly RED: NodeAPI) {}

  async start(config: ConnectionConfig, symbol: unknown): Promise<void> {
    if (this.running) throw new TickwireError('denied', 'A form is being rehearsed already. Wait for its end.');
    const connection = new Connection({ ...config, id: 'draft', tradingId: undefined, trading: 'off' });
    const close = (): void => void connection.close();
    const end = (finished: Rehearsal | null): void => {
      this.RED.events.off('flows:stopping', close);
      close();
      this.finished = finished;
      this.running = undefined;
    };
    this.id = config.id;
    this.running = connection;
    this.RED.events.once('flows:stopping', close);
    try {
      const { finished } = await connection.startRehearsal({ symbol });
      void finished.then(end);
    } catch (error) {
      end(null);
      throw error;
    }
  }

  /** Null if the last one was of another connection. */
  latest(id: unknown): Rehearsal | null {
    if (id !== this.id) return null;
    return this.running ? this.running.rehearsalOverview().latest : this.finished;
  }
}
