import type { Node, NodeAPI } from 'node-red';
import type { Reply, RunEvent } from '../../runner/job';
import { AWAITED_OUTSIDE } from '../../runner/node-types';
import { pack, unpack, type Packed } from '../../runner/portable';
import { messageOf } from '../../src/model/errors';
import { hooksOf, type CompleteEvent, type SendEvent } from '../runtime/hooks';
import { isBacktestMessage, markAsBacktest } from '../runtime/message-id';
import type { FlowMessage } from '../runtime/node';
import { StatusLine } from '../runtime/status';
import { DebugEchoes } from './debug-echoes';

const LABEL = 'tickwire-relay';

/** Shows a run in the live Node-RED, and hands back what nodes there make of the messages that it lets out. */
export class Relay {
  private readonly withStatus = new Set<string>();
  /** The nodes that have had a message of the run, and can answer. */
  private readonly outlets = new Set<Node>();
  private readonly tickets = new Map<FlowMessage, number>();
  /** What this node sends now is the run's, with or without the mark. */
  private receiving: Node | undefined;
  private echoes: DebugEchoes | undefined;

  constructor(
    private readonly RED: NodeAPI,
    private readonly reply: (reply: Reply) => void,
  ) {}

  show(event: Exclude<RunEvent, { kind: 'progress' }>): void {
    const node = this.RED.nodes.getNode(event.id) as Node | null;
    if (event.kind === 'message') return this.handOver(node, event.msg, event.ticket);
    if (event.kind === 'log') return node?.[event.level](event.text);
    // A control node shows the progress.
    if (!node || node.type === 'tickwire-control') return;
    this.withStatus.add(node.id);
    // `node.status` would reach the live flow's Status nodes too.
    this.RED.events.emit('node-status', { id: node.id, status: event.status });
  }

  async close(): Promise<void> {
    if (this.outlets.size > 0) hooksOf(this.RED).remove(`*.${LABEL}`);
    for (const id of this.withStatus) StatusLine.repeat(this.RED.nodes.getNode(id));
    await this.echoes?.close();
  }

  private handOver(node: Node | null, packed: Packed, ticket: number | undefined): void {
    if (!node) {
      if (ticket !== undefined) this.reply({ kind: 'done', ticket, error: 'This node is no longer deployed.' });
      return;
    }
    const msg = markAsBacktest(unpack(packed, 'a message') as FlowMessage);
    if (node.type === 'debug') (this.echoes ??= new DebugEchoes(this.RED)).showsRun(node.id);
    else this.follow(node);
    const saysWhenDone = AWAITED_OUTSIDE.includes(node.type);
    if (ticket !== undefined && saysWhenDone) this.tickets.set(msg, ticket);
    this.receiving = node;
    node.receive(msg);
    this.receiving = undefined;
    if (ticket !== undefined && !saysWhenDone) setImmediate(() => this.reply({ kind: 'done', ticket, error: null }));
  }

  private follow(node: Node): void {
    if (this.outlets.size === 0) {
      hooksOf(this.RED).add(`onSend.${LABEL}`, (events: SendEvent[]) => this.sending(events));
      hooksOf(this.RED).add(`onComplete.${LABEL}`, (event: CompleteEvent) => this.completed(event));
    }
    this.outlets.add(node);
  }

  private sending(events: SendEvent[]): false | void {
    const [first] = events;
    if (!first || !this.outlets.has(first.source.node)) return;
    if (first.source.node !== this.receiving && !isBacktestMessage(first.msg)) return;
    // There is an event for each wire, and the run has those wires too.
    const firstWires = new Map<number, string>();
    for (const { msg, source, destination } of events) {
      if (!firstWires.has(source.port)) firstWires.set(source.port, destination.id);
      if (firstWires.get(source.port) !== destination.id) continue;
      this.reply({ kind: 'sent', id: source.node.id, port: source.port, msg: pack(msg) });
    }
    return false;
  }

  private completed({ msg, error }: CompleteEvent): void {
    const ticket = this.tickets.get(msg);
    if (ticket === undefined) return;
    this.tickets.delete(msg);
    this.reply({ kind: 'done', ticket, error: error ? messageOf(error) : null });
  }
}
