import type { Clock } from '../model/clock';
import type { Channel, Message } from '../model/payloads';

const FIRST_QUOTA = 64;
const LEAST_QUOTA = 4;
const MOST_QUOTA = 4096;
const SLOW_TURN_MS = 50;
const MAX_DELAY_MS = 2000;
/** Above zero, so that a flow that has caught up can show it by taking a burst whole. */
const MAX_DELAY_IN_FLOOD_MS = 100;
/** In quotes; a deep book counts as many. */
export const MAX_BACKLOG = 50_000;
const CALM_MS = 10_000;

export interface Outlet {
  /** Only its newest message matters. */
  readonly conflatable: boolean;
  readonly weight: number;
  /** The present state as a new message. */
  compose(): Message<Channel> | null;
  deliver(message: Message<Channel>): void;
}

interface Waiting {
  outlet: Outlet;
  message: Message<Channel>;
  since: number;
}

/**
 * Node-RED has no back-pressure: one read from a socket could hand a slow flow minutes of work. The valve lets only so
 * many market messages into each turn of the event loop, so the editor and order events get theirs. A burst waits its
 * turn; a lasting flood is cut down to the newest state of each stream.
 */
export class Valve {
  private quota = FIRST_QUOTA;
  /** Above zero only while nothing waits. */
  private credit = FIRST_QUOTA;
  private backlog: Waiting[] = [];
  private backlogWeight = 0;
  private readonly outdated = new Set<Outlet>();
  private conflating = false;
  private lastSkip = 0;
  private turnStart = 0;
  private nextTurn: NodeJS.Immediate | undefined;

  constructor(
    private readonly clock: Clock,
    private readonly onConflating: (conflating: boolean) => void,
    lossless = false,
  ) {
    if (lossless) this.credit = Infinity;
  }

  pass(outlet: Outlet): void {
    if (this.credit > 0) {
      if (--this.credit === 0) this.awaitTurn();
      this.deliverNow(outlet);
    } else if (this.outdated.size > 0 && outlet.conflatable) this.markOutdated(outlet);
    else this.enqueue(outlet);
  }

  /** Delivers at once what waits for that outlet. */
  flush(outlet: Outlet): void {
    for (const { message } of this.takeOut(outlet)) outlet.deliver(message);
    if (this.outdated.delete(outlet)) this.deliverNow(outlet);
  }

  discard(outlet: Outlet): void {
    this.takeOut(outlet);
    this.outdated.delete(outlet);
  }

  close(): void {
    clearImmediate(this.nextTurn);
    this.backlog = [];
    this.outdated.clear();
  }

  private takeOut(outlet: Outlet): Waiting[] {
    const due = this.backlog.filter((waiting) => waiting.outlet === outlet);
    if (due.length > 0) this.backlog = this.backlog.filter((waiting) => waiting.outlet !== outlet);
    this.backlogWeight -= due.length * outlet.weight;
    return due;
  }

  private deliverNow(outlet: Outlet): void {
    const message = outlet.compose();
    if (message) outlet.deliver(message);
  }

  private markOutdated(outlet: Outlet): void {
    if (this.outdated.has(outlet)) this.lastSkip = this.turnStart;
    else this.outdated.add(outlet);
  }

  private enqueue(outlet: Outlet): void {
    const message = outlet.compose();
    if (!message) return;
    this.backlog.push({ outlet, message, since: this.turnStart });
    this.backlogWeight += outlet.weight;
    if (this.backlogWeight < MAX_BACKLOG) return;
    this.conflate();
    // Trades are never dropped. Handing them over stalls the event loop, and with it the socket that floods.
    if (this.backlogWeight >= MAX_BACKLOG) this.release(MOST_QUOTA);
  }

  private conflate(): void {
    if (!this.backlog.some(({ outlet }) => outlet.conflatable)) return;
    for (const { outlet } of this.backlog) if (outlet.conflatable) this.outdated.add(outlet);
    this.backlog = this.backlog.filter(({ outlet }) => !outlet.conflatable);
    this.backlogWeight = this.backlog.length;
    this.lastSkip = this.turnStart;
    if (this.conflating) return;
    this.conflating = true;
    this.onConflating(true);
  }

  private release(count: number): number {
    const due = this.backlog.splice(0, count);
    for (const { outlet, message } of due) {
      this.backlogWeight -= outlet.weight;
      outlet.deliver(message);
    }
    return due.length;
  }

  private awaitTurn(): void {
    this.turnStart = this.clock.elapsed();
    this.nextTurn = setImmediate(() => this.turn());
  }

  private turn(): void {
    this.clock.freezes?.check();
    const now = this.clock.elapsed();
    const slow = now - this.turnStart > SLOW_TURN_MS;
    const delay = now - (this.backlog[0]?.since ?? now);
    if (delay > (this.conflating ? MAX_DELAY_IN_FLOOD_MS : MAX_DELAY_MS)) this.conflate();
    if (this.conflating && now - this.lastSkip > CALM_MS && this.outdated.size === 0) {
      this.conflating = false;
      this.onConflating(false);
    }
    // It grows slowly because the cost of a message shows only some turns later, as it hops from node to node.
    const waiting = this.backlog.length + this.outdated.size;
    const most = waiting > this.quota ? MOST_QUOTA : Math.max(FIRST_QUOTA, waiting);
    this.quota = Math.ceil(slow ? Math.max(LEAST_QUOTA, this.quota / 2) : Math.min(most, this.quota * 1.25));
    if (waiting === 0) {
      this.credit = this.quota;
      return;
    }
    this.awaitTurn();
    const released = this.release(this.quota);
    for (const outlet of [...this.outdated].slice(0, Math.max(LEAST_QUOTA, this.quota - released))) {
      this.outdated.delete(outlet);
      this.deliverNow(outlet);
    }
    if (this.backlog.length + this.outdated.size === 0) this.credit = Math.max(0, this.quota - waiting);
    if (this.credit > 0) clearImmediate(this.nextTurn);
  }
}
