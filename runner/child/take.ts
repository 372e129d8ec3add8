import { clearTimeout, setTimeout } from 'node:timers';
import type { Node } from 'node-red';
import type { Runs } from '../../nodes/runtime/host';
import { nameOf, type FlowMessage } from '../../nodes/runtime/node';
import { TickwireError, type Connection, type ConnectionConfig, type ControlEvent } from '../../src';
import { Backtest, type BacktestOptions } from '../../src/backtest/backtest';
import type { RunClock } from '../../src/backtest/clock';
import { toTickwireError } from '../../src/model/errors';
import { STOPPED, type SavedNode } from '../job';
import { Delivery } from './delivery';
import { HistoryTime } from './history-time';
import { setRunHost, type RunHost } from './palette';
import { RunConnection } from './run-connection';
import type { Outside, Stage } from './stage';

const REFUSALS: readonly string[] = ['denied', 'rejected', 'unsupported'];
const WORTH_A_WARNING: readonly ControlEvent[] = ['notice', 'unprotected', 'halted'];

export interface TakeOptions extends Omit<BacktestOptions, 'flow' | 'clock'> {
  stage: Stage;
  outside: Outside;
  clock: RunClock;
  connectionId: string;
  /** Whether a node of that type, which stays with the parent, gets its messages. */
  letsOut(type: string): boolean;
  /** The outlets from which a wire leads on to a Tickwire node. */
  feeders: ReadonlySet<string>;
}

/** The global timers follow the history, and those of `node:timers` do not. */
const REAL_TIME: RunHost['realTime'] = {
  after(ms, run) {
    const timer = setTimeout(run, ms);
    return () => clearTimeout(timer);
  },
};

/** One start of the flows on a run's clock, with a fresh paper account. It is the host of their Tickwire nodes. */
export class Take implements RunHost {
  readonly backtest: Backtest;
  readonly clock: RunClock;
  readonly realTime = REAL_TIME;
  readonly connectionId: string;
  readonly volatile = true;
  readonly mode = 'backtest';
  /** An Inject node may well start a run at each deploy, and this is one. */
  readonly runs: Runs = { start: () => undefined, stop: () => this.options.lifetime.abort(STOPPED) };
  private readonly time: HistoryTime;
  private readonly delivery: Delivery;
  private connection: Connection | undefined;

  constructor(private readonly options: TakeOptions) {
    const { clock, outside } = options;
    this.clock = clock;
    this.connectionId = options.connectionId;
    this.time = new HistoryTime(clock);
    this.delivery = new Delivery(this.time, {
      stir: (turns) => this.backtest.settling.stir(turns),
      entering: (node) => outside.entering(node),
    });
    this.backtest = new Backtest({ ...options, flow: this.delivery });
  }

  /** The flows run while `work` does. However that ends, nothing is left of them. */
  async during<T>(flows: SavedNode[], work: (connection: Connection) => Promise<T>): Promise<T> {
    const { stage, lifetime } = this.options;
    setRunHost(stage.RED, this);
    const releases = [this.delivery.install(stage.RED), this.time.install()];
    try {
      await stage.deploy(flows);
      lifetime.signal.throwIfAborted();
      if (!this.connection) throw new TickwireError('config', 'The connection did not start in the backtest.');
      return await work(this.connection);
    } finally {
      await Promise.allSettled([stage.deploy([]), this.backtest.flowMarket.close()]);
      for (const release of releases) release();
    }
  }

  connect(config: ConnectionConfig): Connection {
    if (config.id !== this.connectionId) throw new TickwireError('config', 'This connection is not the tested one.');
    const connection = (this.connection = new RunConnection(config, this.backtest));
    connection.onControl(({ payload: { event, message } }) => {
      if (WORTH_A_WARNING.includes(event)) this.backtest.warn(message);
    });
    return connection;
  }

  admits(): boolean {
    return true;
  }

  cannotStart(node: Node, { code, message, cause }: TickwireError): void {
    this.options.lifetime.abort(
      new TickwireError(code, `The backtest cannot start ${nameOf(node)}: ${message}`, cause),
    );
  }

  raised(node: Node, error: unknown): void {
    const { code, message } = toTickwireError(error, 'config');
    if (node.type === 'tickwire-order' && REFUSALS.includes(code)) this.backtest.denied(message);
    else this.backtest.warn(`Error in ${nameOf(node)}: ${message}`);
  }

  outlet(node: Node, standsFor: string, leadsOn: boolean): (msg: FlowMessage) => Promise<void> | void {
    const { outside, feeders } = this.options;
    if (this.options.letsOut(standsFor)) return (msg) => outside.send(node, standsFor, msg, leadsOn);
    if ([...feeders].some((id) => node.id === id || node.id.endsWith(`-${id}`))) {
      const name = nameOf({ id: node.id, name: node.name, type: standsFor }).replace(/^t/, 'T');
      this.backtest.warn(`${name} may reach outside Node-RED, so the run's messages stopped there, and it sent none.`);
    }
    return () => undefined;
  }
}
