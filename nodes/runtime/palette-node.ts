import type { Node, NodeAPI, NodeStatus } from 'node-red';
import { TickwireError, type Clock, type Connection, type Release } from '../../src';
import { toTickwireError } from '../../src/model/errors';
import type { ConnectionNode } from '../connection/runtime';
import { hostOf, type Host } from './host';
import { onInput, raise, type FlowMessage, type InputResult, type Properties } from './node';
import { failureStatus, StatusLine, statusText, withMode } from './status';

export interface NodeParts {
  node: Node;
  properties: Properties;
  status: StatusLine;
  /** Runs when the node closes. */
  keep: (release: Release) => void;
  clock: Clock;
  /** Nothing is read from the disk or stored. */
  volatile: boolean;
  /** The connection of that config node. Call it in `start`, and let it throw. */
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
  /** May throw for bad properties. */
  start(parts: Parts): Behaviour;
  /** The error for an input to a node that could not start. */
  refuse?(failure: TickwireError): TickwireError;
  /** Its status says whether orders are on paper or real. */
  trades?: boolean;
  /** It works on a connection that is set to backtest, where other nodes are idle. */
  startsRuns?: boolean;
}

/** Thrown out of `start` by `connect`. */
class SetToBacktest extends Error {}

/** What all palette nodes share. A node that cannot start says why once, and again for each input. */
class PaletteNode {
  private readonly host: Host;
  private readonly status: StatusLine;
  private readonly owners = new Map<ConnectionNode, Release>();
  private behaviour: Behaviour = { describe: () => ({}) };
  private releases: Release[] = [];

  constructor(
    private readonly RED: NodeAPI,
    private readonly definition: PaletteNodeType<NodeParts>,
    private readonly node: Node,
    private readonly properties: Properties,
  ) {
    this.host = hostOf(RED);
    this.status = new StatusLine(node, () => this.describe(), this.host.realTime);
  }

  start(): void {
    const { node, properties, status, keep } = this;
    const { clock, volatile } = this.host;
    const connect = (id: unknown): Connection => this.connect(id);
    try {
      this.behaviour = this.definition.start({ node, properties, status, keep, clock, volatile, connect });
    } catch (error) {
      if (error instanceof SetToBacktest) this.idle();
      else this.giveUp(toTickwireError(error, 'config'));
    }
    afterStart(keep, () => status.refresh());
  }

  close(): void {
    this.release();
    for (const leave of this.owners.values()) leave();
  }

  input(msg: FlowMessage): InputResult {
    if (this.definition.startsRuns || this.host.admits(msg)) return this.behaviour.input?.(msg);
    throw notPartOfRun();
  }

  private readonly keep = (release: Release): void => void this.releases.push(release);

  private release(): void {
    const { releases } = this;
    this.releases = [];
    for (const release of releases) release();
  }

  private describe(): NodeStatus {
    const shown = this.behaviour.describe();
    const [owner] = this.owners.keys();
    const settings = this.owners.size === 1 ? owner?.connection?.settings : undefined;
    return settings ? withMode(this.RED, shown, settings, this.definition.trades ?? false) : shown;
  }

  private connect(id: unknown): Connection {
    const owner = this.RED.nodes.getNode(String(id)) as ConnectionNode | null;
    if (!owner?.addUser) {
      throw new TickwireError('config', 'Choose a connection in this node, or enable the one it has.');
    }
    if (!this.owners.has(owner)) this.owners.set(owner, owner.addUser(this.node));
    const connection = owner.use();
    if (connection.settings.trading === 'backtest' && !this.definition.startsRuns) throw new SetToBacktest();
    this.keep(connection.onState(() => this.status.refresh()));
    return connection;
  }

  private idle(): void {
    this.release();
    const problem =
      'The connection is set to backtest, so this node works only inside a run, which takes no message from outside. ' +
      'Start a run, or change its Trading.';
    this.behaviour = {
      describe: () => ({ fill: 'grey', shape: 'ring', text: statusText(this.RED, 'backtestIdle') }),
      input: this.refusing(new TickwireError('config', problem)),
    };
  }

  private giveUp(failure: TickwireError): void {
    this.behaviour = { describe: () => failureStatus(this.RED, failure), input: this.refusing(failure) };
    this.host.cannotStart?.(this.node, failure);
    afterStart(this.keep, () => raise(this.node, failure));
  }

  private refusing(failure: TickwireError): () => never {
    return () => {
      throw this.definition.refuse?.(failure) ?? failure;
    };
  }
}

export function notPartOfRun(): TickwireError {
  return new TickwireError('denied', 'This message comes from a backtest, and this node is not part of that run.');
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
