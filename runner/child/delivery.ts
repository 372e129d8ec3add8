import type { Node, NodeAPI } from 'node-red';
import { hooksOf, type CompleteEvent, type SendEvent } from '../../nodes/runtime/hooks';
import { markAsBacktest } from '../../nodes/runtime/message-id';
import { nameOf, type FlowMessage } from '../../nodes/runtime/node';
import type { Release } from '../../src';
import { SETTLE_LIMIT_MS, type FlowActivity } from '../../src/backtest/settling';
import { AWAITED_INSIDE, isTickwire, OUTLET } from '../node-types';
import { flatCopy } from './flat-copy';
import type { HistoryTime, Timer } from './history-time';

const LABEL = 'tickwire-run';
const MOST_AT_ONCE = 1000;
/** A node that got one of the last so many messages is taken to be part of a loop. */
const LOOP_WINDOW = 1000;
const MOST_NAMED = 6;
const OUTSIDE_WORK = /Req|TCPSocket|Process/;

/** A node that has had a message. */
interface Receiver {
  node: Node;
  isTickwire: boolean;
  isAwaited: boolean;
  /** It may act on a message some turns of the event loop later. */
  hasConnection: boolean;
  held: Set<FlowMessage>;
  /** The run's count of messages when it last got one. */
  lastAt: number;
}

export interface DeliveryEvents {
  /** The run must give the flow so many turns of the event loop, or else the usual number. */
  stir(turns?: number): void;
  /** Code of the user's is about to run in that node. */
  entering(node: Node): void;
}

function waitsOutside(): boolean {
  return process.getActiveResourcesInfo().some((kind) => OUTSIDE_WORK.test(kind));
}

/** Marks the messages of a run, and hands them on from a plain queue: in Node-RED's order, at a third of its cost. */
export class Delivery implements FlowActivity {
  sent = 0;
  private holding = 0;
  private queue: SendEvent[] = [];
  private next = 0;
  /** The message that a node is being given, until it says that it is done. Most do so at once. */
  private unfinished: FlowMessage | undefined;
  private readonly receivers = new Map<Node, Receiver>();

  constructor(
    private readonly time: HistoryTime,
    private readonly events: DeliveryEvents,
  ) {}

  /** A node that sleeps on a long timer does not count: the history goes on meanwhile. */
  get held(): number {
    if (this.holding === 0) return 0;
    const sleepers = this.holders().filter((holder) => this.timersOf(holder).length > 0);
    const isAsleep = (sleeper: Receiver): boolean => !this.timersOf(sleeper).some((timer) => this.isShort(timer));
    if (sleepers.length === 0 || waitsOutside()) return this.holding;
    return sleepers.filter(isAsleep).reduce((count, { held }) => count - held.size, this.holding);
  }

  install(RED: NodeAPI): Release {
    const hooks = hooksOf(RED);
    hooks.add(`onSend.${LABEL}`, (events: SendEvent[]) => this.sending(events));
    hooks.add(`preDeliver.${LABEL}`, (event: SendEvent) => {
      this.queue.push(event);
      this.sent++;
      return false;
    });
    hooks.add(`onComplete.${LABEL}`, (event: CompleteEvent) => this.completed(event));
    return () => hooks.remove(`*.${LABEL}`);
  }

  /** It stops after a node that may go on in a promise, which in Node-RED comes before the next message. */
  deliver(): boolean {
    for (let count = 0; this.next < this.queue.length && count < MOST_AT_ONCE; count++) {
      const { msg, destination } = this.queue[this.next++] as SendEvent;
      if (!this.hand(msg, this.receivers.get(destination.node) ?? this.meet(destination.node))) break;
    }
    const hasMore = this.next < this.queue.length;
    if (this.next > 0 && (!hasMore || this.next > MOST_AT_ONCE)) {
      this.queue = hasMore ? this.queue.slice(this.next) : [];
      this.next = 0;
    }
    return hasMore;
  }

  /** So a slow Function gives the result of a fast one. While it may be waiting for a file or a server, time is real. */
  endShortWait(): boolean {
    if (this.holding === 0) return false;
    const timers = this.holders().flatMap((holder) => this.timersOf(holder));
    const [first] = timers.filter((timer) => this.isShort(timer)).sort((a, b) => a.due - b.due);
    if (!first || (performance.now() - first.setAt < first.ms && waitsOutside())) return false;
    this.time.fireEarly(first);
    return true;
  }

  heldOnRunClock(): boolean {
    const waitsForTimer = (holder: Receiver): boolean =>
      holder.isTickwire ? holder.node.type !== OUTLET : this.timersOf(holder).length > 0 && !waitsOutside();
    return this.holding > 0 && this.holders().every(waitsForTimer);
  }

  culprit(): string {
    const [holder] = this.holders().sort((a, b) => Number(a.isTickwire) - Number(b.isTickwire));
    if (holder)
      return `${nameOf(holder.node).replace(/^t/, 'T')} does not finish with its message, or is part of a loop.`;
    const looping = [...this.receivers.values()].filter(({ lastAt }) => this.sent - lastAt < LOOP_WINDOW);
    const names = looping.slice(0, MOST_NAMED).map(({ node }) => nameOf(node));
    return `Messages go round in a loop through ${names.join(', ')}.`;
  }

  /** True if the node is through with the message. */
  private hand(msg: FlowMessage, receiver: Receiver): boolean {
    const { node, held } = receiver;
    receiver.lastAt = this.sent;
    this.unfinished = msg;
    if (receiver.isTickwire) {
      if (receiver.hasConnection) this.events.stir();
      node.receive(msg);
    } else {
      this.events.stir(1);
      this.events.entering(node);
      this.time.onBehalfOf(node, () => node.receive(msg));
    }
    if (this.unfinished && receiver.isAwaited && !held.has(msg)) {
      held.add(msg);
      this.holding++;
    }
    this.unfinished = undefined;
    return receiver.isTickwire && held.size === 0;
  }

  private meet(node: Node): Receiver {
    const { type } = node;
    const isOurs = isTickwire(type);
    const receiver = {
      node,
      isTickwire: isOurs,
      isAwaited: isOurs || AWAITED_INSIDE.includes(type),
      hasConnection: isOurs && !['tickwire-alert', OUTLET].includes(type),
      held: new Set<FlowMessage>(),
      lastAt: 0,
    };
    this.receivers.set(node, receiver);
    return receiver;
  }

  private sending(events: SendEvent[]): void {
    for (const event of events) {
      markAsBacktest(event.msg);
      const copy = event.cloneMessage ? flatCopy(event.msg) : null;
      if (!copy) continue;
      event.msg = copy;
      event.cloneMessage = false;
    }
  }

  private completed({ msg, node: { node } }: CompleteEvent): void {
    if (msg === this.unfinished) this.unfinished = undefined;
    else if (this.holding > 0 && this.receivers.get(node)?.held.delete(msg)) this.holding--;
  }

  private holders(): Receiver[] {
    return [...this.receivers.values()].filter(({ held }) => held.size > 0);
  }

  private timersOf({ node }: Receiver): Timer[] {
    return [...this.time.pending.values()].filter(({ owner }) => owner === node);
  }

  private isShort({ due }: Timer): boolean {
    return due - this.time.clock.now() <= SETTLE_LIMIT_MS;
  }
}
