import { setImmediate } from 'node:timers';
import type { Node } from 'node-red';
import type { FlowMessage } from '../../nodes/runtime/node';
import { fromPlainError, type Reply, type RunEvent, type ToChild, type ToParent, type VenueCall } from '../job';
import { AWAITED_OUTSIDE } from '../node-types';
import { pack, unpack } from '../portable';
import type { Outside } from './stage';

/** What one node may show in the editor: so many at once, and from then on so many a second. */
const BURST = 1000;
const PER_SECOND = 10;
/** After so many messages to the outside, the run waits until the parent has taken them. */
const BATCH = 100;

interface Waiter {
  resolve(value?: unknown): void;
  reject(error: Error): void;
}

interface Allowance {
  id: string;
  used: number;
  leftOut: number;
  /** The last that was left out, which is shown at the end. */
  last?: () => RunEvent;
}

export function tellParent(message: ToParent): Promise<void> {
  return new Promise((resolve) => process.send?.(message, undefined, undefined, () => resolve()));
}

/** One job's way to the parent. It keeps the run from flooding the editor. */
export class ParentLink implements Outside {
  private isShowing = false;
  private events: RunEvent[] = [];
  private readonly statuses = new Map<string, object>();
  private readonly allowances = new Map<string, Allowance>();
  private readonly waiters = new Map<number, Waiter>();
  private readonly outlets = new Map<string, Node>();
  private readonly startedAt = performance.now();
  private numbers = 0;

  constructor(readonly entering: (node: Node) => void) {}

  setShowing(isShowing: boolean): void {
    this.isShowing = isShowing;
  }

  ask(request: VenueCall): Promise<unknown> {
    return this.awaiting((call) => void tellParent({ kind: 'call', call, request }));
  }

  send(outlet: Node, standsFor: string, msg: FlowMessage, leadsOn: boolean): Promise<void> | void {
    const { id } = outlet;
    const event = (ticket?: number): RunEvent => ({ kind: 'message', id, msg: pack(msg), ticket });
    if (standsFor === 'debug') return this.ration(`debug ${id}`, id, event);
    this.outlets.set(id, outlet);
    if (leadsOn || AWAITED_OUTSIDE.includes(standsFor)) {
      const done = this.awaiting((ticket) => this.events.push(event(ticket)));
      return Promise.all([done, this.flush()]).then(() => undefined);
    }
    if (this.events.push(event()) >= BATCH) return this.flush();
    if (this.events.length === 1) setImmediate(() => void this.flush());
  }

  /** Only a node's latest one goes out. */
  status(id: string, status: object | undefined): void {
    if (this.isShowing && status) this.statuses.set(id, status);
  }

  log(id: string, level: 'error' | 'warn' | 'log', text: () => string): void {
    if (this.isShowing) this.ration(`log ${id}`, id, () => ({ kind: 'log', id, level, text: text() }));
  }

  hear(message: Extract<ToChild, { kind: 'answer' | 'reply' }>): void {
    if (message.kind === 'reply') return this.replied(message.reply);
    this.settle(message.call, message.error && fromPlainError(message.error), message.value);
  }

  /** Called at a steady pace. */
  report(progress: RunEvent): Promise<void> {
    for (const [id, status] of this.statuses) this.events.push({ kind: 'status', id, status: pack(status) as object });
    this.statuses.clear();
    this.events.push(progress);
    return this.flush();
  }

  /** Adds what was held back for the end. */
  close(): void {
    for (const { id, leftOut, last } of this.allowances.values()) {
      if (last) this.events.push(last());
      const count = leftOut - (last ? 1 : 0);
      const text = `The backtest was too fast to show everything: ${count} messages of this node were left out.`;
      if (count > 0) this.events.push({ kind: 'log', id, level: 'warn', text });
    }
  }

  private ration(key: string, id: string, event: () => RunEvent): void {
    const allowance = this.allowances.get(key) ?? { id, used: 0, leftOut: 0 };
    this.allowances.set(key, allowance);
    const isAllowed = allowance.used < BURST + (PER_SECOND * (performance.now() - this.startedAt)) / 1000;
    allowance.last = isAllowed ? undefined : event;
    if (!isAllowed) return void allowance.leftOut++;
    allowance.used++;
    if (this.events.push(event()) >= BATCH) void this.flush();
  }

  private flush(): Promise<void> {
    const { events } = this;
    this.events = [];
    return events.length > 0 ? tellParent({ kind: 'events', events }) : Promise.resolve();
  }

  private replied(reply: Reply): void {
    if (reply.kind === 'done')
      return this.settle(reply.ticket, reply.error === null ? undefined : new Error(reply.error));
    const ports = Array<FlowMessage | null>(reply.port).fill(null);
    const msg = unpack(reply.msg, 'a message') as FlowMessage;
    this.outlets.get(reply.id)?.send([...ports, msg]);
  }

  private awaiting(begin: (number: number) => unknown): Promise<unknown> {
    return new Promise((resolve, reject) => {
      this.waiters.set(++this.numbers, { resolve, reject });
      begin(this.numbers);
    });
  }

  private settle(number: number, error: Error | undefined, value?: unknown): void {
    const waiter = this.waiters.get(number);
    this.waiters.delete(number);
    if (error) waiter?.reject(error);
    else waiter?.resolve(value);
  }
}
