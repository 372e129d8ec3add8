/** What the palette nodes know of a backtest. The run itself is loaded only for a connection that is set to one. */
import type { Node } from 'node-red';
import type { Clock, Connection, Release, TickwireError } from '../../src';
import type { FlowMessage } from './node';

export interface Run {
  /** The connection node that it was started on. */
  readonly ownerId: string;
  /** Takes that node's place: a fresh paper account, on history. */
  readonly connection: Connection;
  readonly clock: Clock;
  /** A stand-in for the node, which marks what it sends. `leave` is called as the run ends. */
  enlist(node: Node, leave: Release, hasConnection: boolean): Node;
  owns(msg: FlowMessage): boolean;
  /** Makes a message from outside, such as an Inject node's, one of the run. */
  adopt(msg: FlowMessage, receiver: Node): void;
  inputFailed(node: Node, error: TickwireError): void;
  /** Ends the run. */
  cannotStart(node: Node, error: TickwireError): void;
}

/** A palette node that waits for its connection's runs. */
export type Participant = (run: Run) => void;

let active: Run | undefined;

/** One at a time: the hooks that follow a run's messages are shared by all flows. */
export function activeRun(): Run | undefined {
  return active;
}

export function setActiveRun(run: Run | undefined): void {
  active = run;
}
