/**
 * No hook stays after a run, but single nodes may still hold its messages. These guards sit on those nodes alone, until
 * they are deployed again, and let every live message through.
 */
import type { Node } from 'node-red';
import { isBacktestMessage, isRunMessage, markAsResult } from '../runtime/message-id';
import type { FlowMessage } from '../runtime/node';
import { activeRun } from '../runtime/run';

type Method = (...args: unknown[]) => void;

const guards = new WeakSet<Method>();

function guard(node: Node, name: string, around: (call: Method, args: unknown[]) => void): void {
  const methods = node as unknown as Record<string, Method>;
  const method = methods[name] as Method;
  if (guards.has(method)) return;
  const call = method.bind(node);
  const guarded: Method = (...args) => around(call, args);
  guards.add(guarded);
  methods[name] = guarded;
}

function isMessage(value: unknown): value is FlowMessage {
  return typeof value === 'object' && value !== null;
}

function isLeftover(msg: unknown): boolean {
  return isMessage(msg) && isRunMessage(msg) && !activeRun()?.owns(msg);
}

function withoutLeftovers(sent: unknown): unknown {
  if (Array.isArray(sent)) return sent.map(withoutLeftovers);
  return isLeftover(sent) ? null : sent;
}

/** What is left of a run goes nowhere: not down a wire, and not to a Catch or Complete node. */
export function muffle(node: Node): void {
  guard(node, 'send', (send, [sent]) => send(withoutLeftovers(sent)));
  guard(node, 'error', (error, args) => (isLeftover(args[1]) ? undefined : error(...args)));
  guard(node, '_complete', (complete, args) => (isLeftover(args[0]) ? undefined : complete(...args)));
}

/** A Split node drops the id, after which a Function node would leave no trace of the backtest. */
export function keepMarkOnParts(split: Node): void {
  guard(split, 'receive', (receive, [whole]) => {
    // A Function node before it may have left the id as the only mark.
    if (isMessage(whole) && isBacktestMessage(whole)) whole.backtest = true;
    receive(whole);
  });
  guard(split, 'send', (send, [part]) => {
    if (!activeRun() && isMessage(part) && isBacktestMessage(part)) markAsResult(part);
    send(part);
  });
}

/** Runs `release` just before the node's next message. */
export function untilNextMessage(node: Node, release: () => void): void {
  guard(node, 'receive', (receive, args) => {
    delete (node as Partial<Node>).receive;
    release();
    receive(...args);
  });
}
