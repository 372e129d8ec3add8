import type { Node, NodeAPI } from 'node-red';
import { Connection, type Clock, type ConnectionConfig, type TickwireError } from '../../src';
import { systemClock } from '../../src/model/clock';
import { isBacktestMessage } from './message-id';
import type { FlowMessage } from './node';

/** What the control node's actions `backtest` and `stopBacktest` call. */
export interface Runs {
  start(request?: unknown, starterId?: string): void;
  stop(): void;
}

/** What the nodes stand on. A process that plays history gives them another host, and they work as they always do. */
export interface Host {
  readonly clock: Clock;
  /** Real time, whatever `clock` does. */
  readonly realTime: Pick<Clock, 'after'>;
  /** Nothing is read from the disk or stored. */
  readonly volatile: boolean;
  connect(config: ConnectionConfig): Connection;
  /** False for a message that no node may act on. */
  admits(msg: FlowMessage): boolean;
  /** The status word for every connection's mode. */
  readonly mode?: string;
  readonly runs?: Runs;
  cannotStart?(node: Node, failure: TickwireError): void;
}

const LIVE: Host = {
  clock: systemClock,
  realTime: systemClock,
  volatile: false,
  connect: (config) => new Connection(config),
  admits: (msg) => !isBacktestMessage(msg),
};

const hosts = new WeakMap<NodeAPI, Host>();

/** It holds for the nodes that are made from now on. */
export function setHost(RED: NodeAPI, host: Host): void {
  hosts.set(RED, host);
}

export function hostOf(RED: NodeAPI): Host {
  return hosts.get(RED) ?? LIVE;
}
