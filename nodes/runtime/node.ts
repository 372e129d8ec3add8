import { homedir } from 'node:os';
import { join } from 'node:path';
import type { Node, NodeAPI, NodeDef, NodeMessage } from 'node-red';
import { toTickwireError } from '../../src/model/errors';

/** Saved flows may lack a property or hold any type in it, so each is read rather than trusted. */
export type Properties = NodeDef & Record<string, unknown>;
export type FlowMessage = NodeMessage & Record<string, unknown>;

export function stateDir(RED: NodeAPI): string {
  const { userDir } = RED.settings as { userDir?: string };
  return join(userDir ?? join(homedir(), '.node-red'), 'tickwire');
}

export type InputResult = Promise<FlowMessage | void> | FlowMessage | void;

/** Node-RED catches only synchronous throws, and one unhandled rejection ends it. The result, if any, is sent. */
export function onInput(node: Node, handle: (msg: FlowMessage) => InputResult): void {
  node.on('input', (msg, send, done) => {
    const succeed = (result: FlowMessage | void): void => {
      if (result) send(result);
      done();
    };
    const fail = (error: unknown): void => done(toTickwireError(error, 'config'));
    let result: InputResult;
    try {
      result = handle(msg);
    } catch (error) {
      return fail(error);
    }
    if (result instanceof Promise) result.then(succeed, fail);
    else succeed(result);
  });
}

/** As the editor would show it, for an error that must say which node it means. */
export function nameOf({ name, type, id }: Pick<Node, 'name' | 'type' | 'id'>): string {
  return name ? `the ${type} node "${name}" (${id})` : `the ${type} node ${id}`;
}

/** For a failure that no input caused. It reaches a Catch node only when it comes with a message. */
export function raise(node: Node, error: unknown): void {
  const failure = toTickwireError(error, 'config');
  const { symbol } = failure.cause;
  node.error(failure, typeof symbol === 'string' ? { topic: symbol } : {});
}

/** The value of a typed input. Node-RED's `num` type gives a float, so it is kept as the text that was typed. */
export function evaluate(RED: NodeAPI, node: Node, value: unknown, type: unknown, msg: FlowMessage): Promise<unknown> {
  if (isLiteral(type) || typeof value !== 'string') return Promise.resolve(value);
  return new Promise((resolve, reject) => {
    RED.util.evaluateNodeProperty(value, String(type), node, msg, (error: unknown, result: unknown) => {
      // JSONata fails with a plain object.
      if (error) reject(new Error(`Cannot evaluate ${value}: ${(error as Error).message}`));
      else resolve(result);
    });
  });
}

export function isLiteral(type: unknown): boolean {
  return !type || type === 'str' || type === 'num';
}
