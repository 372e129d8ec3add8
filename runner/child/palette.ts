import type { Node, NodeAPI } from 'node-red';
import { registerNodes } from '../../nodes/palette';
import { setHost, type Host } from '../../nodes/runtime/host';
import { onInput, type FlowMessage, type Properties } from '../../nodes/runtime/node';
import { notPartOfRun } from '../../nodes/runtime/palette-node';
import { connectionsOf } from '../extract';
import { OUTLET } from '../node-types';

type Constructor = (this: Node, properties: Properties) => void;

export interface RunHost extends Host {
  readonly connectionId: string;
  /** A Tickwire node has raised an error. */
  raised(node: Node, error: unknown): void;
  /** Called for each outlet as it is made, with what it does with a message. */
  outlet(node: Node, standsFor: string, leadsOn: boolean): (msg: FlowMessage) => Promise<void> | void;
}

const runHosts = new WeakMap<NodeAPI, RunHost>();

export function setRunHost(RED: NodeAPI, host: RunHost): void {
  runHosts.set(RED, host);
  setHost(RED, host);
}

/** Registers Tickwire's nodes and the outlet. A node of any connection but the tested one only denies. */
export function registerPalette(api: NodeAPI): NodeAPI {
  const host = (): RunHost => runHosts.get(RED) as RunHost;

  function createNode(node: Node, properties: Properties): void {
    api.nodes.createNode(node, properties);
    if (properties.type === OUTLET || properties.type === 'tickwire-connection') return;
    const run = host();
    const raise = node.error.bind(node);
    node.error = (error: unknown, msg) => {
      run.raised(node, error);
      raise(error, msg);
    };
  }

  function registerType(type: string, construct: Constructor, options?: object): void {
    function constructOrDeny(this: Node, properties: Properties): void {
      const { connectionId } = host();
      const isTested = (id: string): boolean => id === connectionId || connectionId.endsWith(`-${id}`);
      const named = connectionsOf(properties).filter(Boolean);
      if (named.length === 0 || named.some(isTested)) return construct.call(this, properties);
      createNode(this, properties);
      onInput(this, () => Promise.reject(notPartOfRun()));
    }
    api.nodes.registerType(type, constructOrDeny, options);
  }

  const RED = { ...api, nodes: { ...api.nodes, createNode, registerType } } as NodeAPI;
  registerNodes(RED);
  api.nodes.registerType(OUTLET, function (this: Node, properties: Properties) {
    createNode(this, properties);
    onInput(this, host().outlet(this, String(properties.standsFor), [properties.wires ?? []].flat(2).length > 0));
  });
  return RED;
}
