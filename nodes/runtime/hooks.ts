import type { Node, NodeAPI } from 'node-red';
import type { FlowMessage } from './node';

export interface SendEvent {
  msg: FlowMessage;
  source: { node: Node; port: number };
  destination: { id: string; node: Node };
  cloneMessage: boolean;
}

export interface CompleteEvent {
  msg: FlowMessage;
  node: { node: Node };
  error?: unknown;
}

/** A hook is synchronous only if it declares exactly one parameter. With `false` it ends the message's way. */
export interface Hooks {
  add<Event>(name: string, hook: (event: Event) => false | void): void;
  remove(name: string): void;
}

export function hooksOf(RED: NodeAPI): Hooks {
  return RED.hooks;
}
