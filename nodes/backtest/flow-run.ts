import type { Node, NodeAPI } from 'node-red';
import { TickwireError, type Clock, type Connection, type Control, type ControlEvent, type Release } from '../../src';
import { Backtest, type Outcome } from '../../src/backtest/backtest';
import type { History } from '../../src/backtest/history/types';
import type { BacktestSettings } from '../../src/backtest/settings';
import { messageOf } from '../../src/model/errors';
import { nameOf, type FlowMessage } from '../runtime/node';
import { setActiveRun, type Participant, type Run } from '../runtime/run';
import { MessageTracker } from './message-tracker';
import { RunConnection } from './run-connection';

const REFUSALS: readonly string[] = ['denied', 'rejected', 'unsupported'];
const WORTH_A_WARNING: readonly ControlEvent[] = ['notice', 'unprotected', 'halted'];

export interface FlowRunOptions {
  ownerId: string;
  /** The connection that is set to `backtest`. */
  tested: Connection;
  settings: BacktestSettings;
  history: History;
  /** The run's messages may go to nodes that reach outside Node-RED. */
  letsOut: boolean;
  lifetime: AbortController;
}

/** One backtest of the flows on the canvas. Their Tickwire nodes start anew for it, on its connection and clock. */
export class FlowRun implements Run {
  readonly ownerId: string;
  readonly connection: Connection;
  readonly clock: Clock;
  private readonly backtest: Backtest;
  private readonly tracker: MessageTracker;
  private readonly leaving: Release[] = [];
  private readonly orderNodes = new Set<string>();

  constructor(
    RED: NodeAPI,
    private readonly options: FlowRunOptions,
  ) {
    const { ownerId, tested, settings, history, letsOut, lifetime } = options;
    const { declaration, environment, config } = tested.settings;
    this.ownerId = ownerId;
    this.tracker = new MessageTracker(RED, letsOut, {
      warn: (warning) => this.backtest.warn(warning),
      called: () => this.backtest.settling.stir(),
    });
    this.backtest = new Backtest({ settings, declaration, environment, history, flow: this.tracker, lifetime });
    this.clock = this.backtest.clock;
    this.connection = new RunConnection(config, this.backtest);
    this.connection.onControl(({ payload }) => this.heard(payload));
  }

  /** From 0 to 1. Null while the history is being read. */
  get progress(): number | null {
    return this.backtest.progress;
  }

  /** Rejects when the run fails or is stopped. Either way it leaves nothing behind. */
  async play(participants: readonly Participant[]): Promise<void> {
    const { tracker, options } = this;
    let finished = false;
    tracker.install();
    setActiveRun(this);
    try {
      for (const join of participants) join(this);
      tracker.warnOfInjectsBefore(this.orderNodes);
      await this.backtest.run(this.connection);
      finished = true;
    } finally {
      tracker.shut();
      setActiveRun(undefined);
      for (const leave of this.leaving) leave();
      await Promise.allSettled([this.connection.close(), this.backtest.flowMarket.close()]);
      await tracker.remove(finished && options.letsOut);
    }
  }

  outcome(): Outcome | null {
    return this.backtest.outcome();
  }

  enlist(node: Node, leave: Release, hasConnection: boolean): Node {
    const { mark, scratch } = this.tracker;
    this.leaving.push(leave);
    if (hasConnection) this.tracker.enrol(node);
    if (node.type === 'tickwire-order') this.orderNodes.add(node.id);
    const context = scratch.of(node.context());
    const standIn = Object.create(node) as Node;
    standIn.context = () => context;
    standIn.send = (msg) => {
      mark.putOnNew(msg as FlowMessage);
      node.send(msg);
    };
    standIn.error = (error: unknown, msg) => {
      if (msg) mark.put(msg);
      this.backtest.warn(`Error in ${nameOf(node)}: ${messageOf(error)}`);
      node.error(error, msg);
    };
    return standIn;
  }

  owns(msg: FlowMessage): boolean {
    return this.tracker.mark.isOn(msg);
  }

  adopt(msg: FlowMessage, receiver: Node): void {
    this.tracker.mark.put(msg);
    this.backtest.settling.stir();
    this.backtest.warn(
      `Messages from outside the run reached ${nameOf(receiver)}. They come on real time, not on the run's.`,
    );
  }

  inputFailed(node: Node, { code, message }: TickwireError): void {
    if (node.type === 'tickwire-order' && REFUSALS.includes(code)) this.backtest.denied(message);
    else this.backtest.warn(`Error in ${nameOf(node)}: ${message}`);
  }

  cannotStart(node: Node, { code, message, cause }: TickwireError): void {
    this.options.lifetime.abort(
      new TickwireError(code, `The backtest cannot start ${nameOf(node)}: ${message}`, cause),
    );
  }

  private heard({ event, message }: Control): void {
    if (WORTH_A_WARNING.includes(event)) this.backtest.warn(message);
  }
}
