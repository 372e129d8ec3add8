import type { Node, NodeAPI, NodeStatus } from 'node-red';
import { TickwireError, type Clock, type Connection, type Release } from '../../src';
import { systemClock } from '../../src/model/clock';
import { toTickwireError } from '../../src/model/errors';
import type { ConnectionNode } from '../connection/runtime';
import { isBacktestMessage } from './message-id';
import { onInput, raise, type FlowMessage, type InputResult, type Properties } from './node';
import { activeRun, type Run } from './run';
import { failureStatus, StatusLine, statusText, withMode } from './status';

export interface NodeParts {
  node: Node;
  properties: Properties;
  status: StatusLine;
  /** Runs when the node closes, or its backtest ends. */
  keep: (release: Release) => void;
  /** In a backtest, the run's. */
  clock: Clock;
  /** True in a backtest: nothing is read from the disk or stored. */
  volatile: boolean;
  /** The connection of that config node, or a backtest's stand-in for it. Call it in `start`, and let it throw. */
  connect: (id: unknown) => Connection;
}

export interface ConnectedParts extends NodeParts {
  connection: Connection;
}

export interface Behaviour {
  describe(): NodeStatus;
  input?(msg: FlowMessage): InputResult;
}

export interface PaletteNodeType<Parts> {
  type: string;
  /** May throw for bad properties. It is called again for each backtest, so it keeps all its state to itself. */
  start(parts: Parts): Behaviour;
  /** The error for an input to a node that could not start. */
  refuse?(failure: TickwireError): TickwireError;
  /** Its status says whether orders are on paper or real. */
  trades?: boolean;
  /** On a backtest connection it works between runs too. Other nodes wait there for a run. */
  startsRuns?: boolean;
}

/** Thrown out of `start` by `connect`. */
class AwaitingRun extends Error {}

/** One start of a node: for the live flow, or for one backtest. */
class Instance {
  behaviour: Behaviour = { describe: () => ({}) };
  private releases: Release[] = [];

  readonly keep = (release: Release): void => void this.releases.push(release);

  stop(): void {
    const { releases } = this;
    this.releases = [];
    for (const release of releases) release();
  }
}

/** What all palette nodes share. A node that cannot start says why once, and again for each input. */
class PaletteNode {
  private readonly status: StatusLine;
  private readonly live = new Instance();
  private inRun: Instance | undefined;
  private readonly owners = new Map<ConnectionNode, Release>();
  private awaitsRun = false;

  constructor(
    private readonly RED: NodeAPI,
    private readonly definition: PaletteNodeType<NodeParts>,
    private readonly node: Node,
    private readonly properties: Properties,
  ) {
    this.status = new StatusLine(node, () => this.describe());
  }

  start(): void {
    const { node, properties, status, live } = this;
    const connect = (id: unknown): Connection => this.connectLive(id);
    const parts = { node, properties, status, keep: live.keep, clock: systemClock, volatile: false, connect };
    try {
      live.behaviour = this.definition.start(parts);
    } catch (error) {
      if (error instanceof AwaitingRun) this.awaitRun();
      else this.giveUp(toTickwireError(error, 'config'));
    }
    afterStart(live.keep, () => status.refresh());
  }

  close(): void {
    this.inRun?.stop();
    this.live.stop();
    for (const leave of this.owners.values()) leave();
  }

  input(msg: FlowMessage): InputResult {
    const run = activeRun();
    if (!isBacktestMessage(msg)) {
      if (!run || !this.inRun || !this.awaitsRun) return this.live.behaviour.input?.(msg);
      run.adopt(msg, this.node);
    }
    if (!run?.owns(msg)) return this.inputAfterRun(msg);
    // A node with no connection, such as an alert, may serve live flows too: the run gets a copy of its own.
    if (!this.inRun && this.owners.size === 0) this.join(run);
    return this.inputInRun(run, msg);
  }

  private inputInRun(run: Run, msg: FlowMessage): InputResult {
    try {
      if (!this.inRun) throw this.notForBacktests();
      const result = this.inRun.behaviour.input?.(msg);
      return result instanceof Promise ? result.catch((error: unknown) => this.failInRun(run, error)) : result;
    } catch (error) {
      return this.failInRun(run, error);
    }
  }

  private failInRun(run: Run, error: unknown): never {
    const failure = toTickwireError(error, 'config');
    run.inputFailed(this.node, failure);
    throw failure;
  }

  /** A result may start the next run, and nothing else. */
  private inputAfterRun(msg: FlowMessage): InputResult {
    if (this.definition.startsRuns) return this.live.behaviour.input?.(msg);
    throw this.notForBacktests();
  }

  private notForBacktests(): TickwireError {
    return new TickwireError('denied', 'This message comes from a backtest, and this node is not part of that run.');
  }

  private describe(): NodeStatus {
    const shown = (this.inRun ?? this.live).behaviour.describe();
    const [owner] = this.owners.keys();
    const settings = this.owners.size === 1 ? owner?.connection?.settings : undefined;
    return settings ? withMode(this.RED, shown, settings, this.definition.trades ?? false) : shown;
  }

  private connectLive(id: unknown): Connection {
    const owner = this.RED.nodes.getNode(String(id)) as ConnectionNode | null;
    if (!owner?.addUser) {
      throw new TickwireError('config', 'Choose a connection in this node, or enable the one it has.');
    }
    if (!this.owners.has(owner)) {
      this.owners.set(
        owner,
        owner.addUser(this.node, (run) => this.join(run)),
      );
    }
    const connection = owner.use();
    if (connection.settings.trading === 'backtest' && !this.definition.startsRuns) throw new AwaitingRun();
    this.live.keep(connection.onState(() => this.status.refresh()));
    return connection;
  }

  private awaitRun(): void {
    this.awaitsRun = true;
    this.live.stop();
    const problem = 'The connection is set to backtest, and no run is under way. Start one, or change its Trading.';
    this.live.behaviour = {
      describe: () => ({ fill: 'grey', shape: 'ring', text: statusText(this.RED, 'backtestIdle') }),
      input: this.refusing(new TickwireError('config', problem)),
    };
  }

  private giveUp(failure: TickwireError): void {
    this.live.behaviour = { describe: () => failureStatus(this.RED, failure), input: this.refusing(failure) };
    afterStart(this.live.keep, () => raise(this.node, failure));
  }

  private refusing(failure: TickwireError): () => never {
    return () => {
      throw this.definition.refuse?.(failure) ?? failure;
    };
  }

  private join(run: Run): void {
    const { properties, status } = this;
    const instance = new Instance();
    const { keep } = instance;
    this.inRun = instance;
    const leave = (): void => {
      instance.stop();
      this.inRun = undefined;
      status.refresh();
    };
    const node = run.enlist(this.node, leave, this.owners.size > 0);
    const connect = (id: unknown): Connection => {
      if (String(id) !== run.ownerId) {
        throw new TickwireError('config', 'In a backtest, a node can use no connection but the one that is tested.');
      }
      keep(run.connection.onState(() => status.refresh()));
      return run.connection;
    };
    try {
      const parts = { node, properties, status, keep, clock: run.clock, volatile: true, connect };
      instance.behaviour = this.definition.start(parts);
    } catch (error) {
      run.cannotStart(this.node, toTickwireError(error, 'config'));
    }
    status.refresh();
  }
}

export function registerNode(RED: NodeAPI, definition: PaletteNodeType<NodeParts>): void {
  RED.nodes.registerType(definition.type, function (this: Node, properties: Properties) {
    RED.nodes.createNode(this, properties);
    const paletteNode = new PaletteNode(RED, definition, this, properties);
    this.on('close', () => paletteNode.close());
    onInput(this, (msg) => paletteNode.input(msg));
    paletteNode.start();
  });
}

export function registerConnectedNode(RED: NodeAPI, definition: PaletteNodeType<ConnectedParts>): void {
  const start = (parts: NodeParts): Behaviour =>
    definition.start({ ...parts, connection: parts.connect(parts.properties.connection) });
  registerNode(RED, { ...definition, start });
}

/** Catch, Status and downstream nodes may not exist yet while a node is being built. */
export function afterStart(keep: NodeParts['keep'], run: () => void): void {
  const immediate = setImmediate(run);
  keep(() => clearImmediate(immediate));
}

/** Makes an input message the carrier of an answer, leaving no mark of the event that it was before. */
export function answer(msg: FlowMessage, { settings }: Connection, fields: FlowMessage): FlowMessage {
  delete msg.raw;
  delete msg.snapshot;
  delete msg.duplicate;
  delete msg.redelivered;
  return Object.assign(msg, { venue: settings.declaration.id, environment: settings.environment }, fields);
}
