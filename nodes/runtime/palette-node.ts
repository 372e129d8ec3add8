import type { Node, NodeAPI, NodeStatus } from 'node-red';
import { TickwireError, type Connection, type Release } from '../../src';
import { toTickwireError } from '../../src/model/errors';
import type { ConnectionNode } from '../connection/runtime';
import { onInput, raise, type FlowMessage, type Properties } from './node';
import { failureStatus, StatusLine } from './status';

export interface NodeParts {
  node: Node;
  properties: Properties;
  status: StatusLine;
  /** Runs when the node closes. */
  keep: (release: Release) => void;
}

export interface ConnectedParts extends NodeParts {
  connection: Connection;
}

export interface Behaviour {
  describe(): NodeStatus;
  input?(msg: FlowMessage): Promise<FlowMessage | void> | void;
}

export interface PaletteNodeType<Parts> {
  type: string;
  /** May throw for bad properties. */
  start(parts: Parts): Behaviour;
  /** The error for an input to a node that could not start. */
  refuse?(failure: TickwireError): TickwireError;
}

/** What all palette nodes share. A node that cannot start says why once, and again for each input. */
export function registerNode(RED: NodeAPI, definition: PaletteNodeType<NodeParts>): void {
  RED.nodes.registerType(definition.type, function (this: Node, properties: Properties) {
    RED.nodes.createNode(this, properties);
    const releases: Release[] = [];
    const keep = (release: Release): void => void releases.push(release);
    let behaviour: Behaviour | undefined;
    const status = new StatusLine(this, () => behaviour?.describe() ?? {});
    this.on('close', () => releases.forEach((release) => release()));
    onInput(this, (msg) => behaviour?.input?.(msg));

    try {
      behaviour = definition.start({ node: this, properties, status, keep });
    } catch (error) {
      const failure = toTickwireError(error, 'config');
      const input = (): Promise<never> => Promise.reject(definition.refuse?.(failure) ?? failure);
      behaviour = { describe: () => failureStatus(RED, failure), input };
      afterStart(keep, () => raise(this, failure));
    }
    afterStart(keep, () => status.refresh());
  });
}

export function registerConnectedNode(RED: NodeAPI, definition: PaletteNodeType<ConnectedParts>): void {
  function start(parts: NodeParts): Behaviour {
    const { node, properties, status, keep } = parts;
    const owner = RED.nodes.getNode(String(properties.connection)) as ConnectionNode | null;
    if (!owner?.addUser)
      throw new TickwireError('config', 'Choose a connection in this node, or enable the one it has.');
    keep(owner.addUser(node));
    const connection = owner.use();
    keep(connection.onState(() => status.refresh()));
    return definition.start({ ...parts, connection });
  }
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
  return Object.assign(msg, { venue: settings.declaration.id, environment: settings.environment }, fields);
}
