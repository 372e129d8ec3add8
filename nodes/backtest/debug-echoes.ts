import type { NodeAPI } from 'node-red';
import { isObject } from '../../src/model/wire';
import { hooksOf, type SendEvent } from '../runtime/hooks';

const HOOK = 'onSend.tickwire-debug-echoes';
/** By the type of a node that hears of others: the property in which its message names the one that it heard. */
const REPORTED_IN: ReadonlyMap<string, string> = new Map([
  ['status', 'status'],
  ['catch', 'error'],
  ['complete', 'complete'],
]);

function heardBy({ msg, source }: SendEvent): unknown {
  const property = REPORTED_IN.get(source.node.type);
  const report = property === undefined ? undefined : msg[property];
  return isObject(report) && isObject(report.source) ? report.source.id : undefined;
}

/** A run uses the live Debug nodes. What these do with its messages must not set off the live flow. */
export class DebugEchoes {
  /** The Debug nodes whose latest message was the run's. */
  private readonly showingRun = new Set<unknown>();

  constructor(private readonly RED: NodeAPI) {
    hooksOf(RED).add(HOOK, (events: SendEvent[]) => this.sending(events));
  }

  showsRun(id: string): void {
    this.showingRun.add(id);
  }

  /** A Debug node with an expression is done with the last message a moment later. */
  close(): Promise<void> {
    return new Promise((resolve) => setImmediate(() => resolve(hooksOf(this.RED).remove(HOOK))));
  }

  private sending(events: SendEvent[]): false | void {
    const [first] = events;
    if (first && this.showingRun.has(heardBy(first))) return false;
    for (const { destination } of events) this.showingRun.delete(destination.id);
  }
}
