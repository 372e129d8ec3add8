import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Node, NodeAPI } from 'node-red';
import type { FlowActivity } from '../../src/backtest/settling';
import { isObject } from '../../src/model/wire';
import { RunMark } from '../runtime/message-id';
import { nameOf, type FlowMessage } from '../runtime/node';
import { flatCopy } from './flat-copy';
import { keepMarkOnParts, muffle } from './leftovers';
import { traitsOf } from './node-types';
import { ScratchContext } from './scratch-context';
import { Visit } from './visit';
import { Wiring } from './wiring';

const LABEL = 'tickwire-backtest';
/** Enough for what is on a wire to arrive, and for the closing of the run's nodes to be answered. */
const DRAIN_TURNS = 5;
/** A node that sent one of the last so many messages is taken to be part of a loop. */
const LOOP_WINDOW = 1000;
const MOST_NAMED = 6;

interface Place {
  node: Node;
}
type SendEvents = { msg: FlowMessage; source: Place; cloneMessage: boolean }[];
type ReceiveEvent = { msg: FlowMessage; destination: Place };
type CompleteEvent = { msg: FlowMessage; node: Place };

/** A hook is synchronous only if it declares exactly one parameter. */
interface Hooks {
  add<Event>(name: string, hook: (event: Event) => false | void): void;
  remove(name: string): void;
}

export interface TrackerEvents {
  warn(warning: string): void;
  /** A node that has a connection got a message, and may act on it in a later turn. */
  called(): void;
}

function subject(node: Pick<Node, 'id' | 'type' | 'name'>): string {
  return nameOf(node).replace(/^the/, 'The');
}

/** Follows a run's messages through all flows: it marks them, counts them, and keeps them inside Node-RED. */
export class MessageTracker implements FlowActivity {
  readonly mark = new RunMark();
  readonly scratch: ScratchContext;
  sent = 0;
  held = 0;
  private readonly hooks: Hooks;
  private readonly wiring: Wiring;
  private readonly visits = new Map<Node, Visit>();
  /** The ids of the nodes whose status is the run's. */
  private readonly members = new Set<string>();
  private readonly barred = new Set<Node>();
  private sharedNodes: Set<Node> | undefined;
  private draining = false;
  private readonly resets = new Set<FlowMessage>();

  constructor(
    RED: NodeAPI,
    private readonly letsOut: boolean,
    private readonly events: TrackerEvents,
  ) {
    this.hooks = RED.hooks;
    this.wiring = new Wiring(RED);
    this.scratch = new ScratchContext(RED.util);
  }

  install(): void {
    this.hooks.add(`onSend.${LABEL}`, (events: SendEvents) => this.sending(events));
    this.hooks.add(`onReceive.${LABEL}`, (event: ReceiveEvent) => this.receiving(event));
    this.hooks.add(`onComplete.${LABEL}`, (event: CompleteEvent) => this.completed(event));
  }

  enrol(node: Node): void {
    this.members.add(node.id);
  }

  /** An Inject node fires by the wall clock, and a run may be over before it does. */
  warnOfInjectsBefore(ids: ReadonlySet<string>): void {
    for (const inject of this.wiring.ofType('inject')) {
      if (this.wiring.after(inject.id).some(({ id }) => ids.has(id))) this.warnOfRealTime(inject);
    }
  }

  /** From now on no node gets a message of the run. */
  shut(): void {
    this.draining = true;
  }

  /** `keepLate` lets messages that are still delayed go on, where they cannot come to an order. */
  async remove(keepLate: boolean): Promise<void> {
    for (let turn = 0; turn < DRAIN_TURNS; turn++) await nextTurn();
    for (const visit of this.visits.values()) this.leave(visit, keepLate);
    const afterRun = [...this.members].flatMap((id) => this.wiring.after(id));
    for (const node of afterRun) if (node.type === 'split') keepMarkOnParts(node);
    // A message that was sent in the last turn is still on its wire.
    await nextTurn();
    this.hooks.remove(`*.${LABEL}`);
  }

  heldOnRunClock(): boolean {
    return this.held > 0 && this.holders().every(({ traits }) => traits.isTickwire);
  }

  culprit(): string {
    const [holder] = this.holders().sort((a, b) => Number(a.traits.isTickwire) - Number(b.traits.isTickwire));
    if (holder) return `${subject(holder.node)} does not finish with its message, or is part of a loop.`;
    const names = [...this.visits.values()]
      .filter(({ lastSent }) => this.sent - lastSent < LOOP_WINDOW)
      .map(({ node }) => nameOf(node));
    return `Messages go round in a loop through ${names.slice(0, MOST_NAMED).join(', ')}.`;
  }

  private leave(visit: Visit, keepLate: boolean): void {
    const { node, traits } = visit;
    visit.end(() => this.isShared(node));
    if (!traits.sendsLater || this.barred.has(node)) return;
    const mayLeadToOrder = ({ type }: Node): boolean => traitsOf(type).isTickwire || type.startsWith('link');
    if (keepLate && traits.usesRealTime && !this.wiring.after(node.id).some(mayLeadToOrder)) return;
    muffle(node);
    if (!(traits.mixes || traits.usesRealTime) || this.isShared(node)) return;
    // What it has gathered would otherwise turn up in the next run.
    const reset: FlowMessage = { reset: true };
    this.mark.put(reset);
    this.resets.add(reset);
    node.receive(reset);
  }

  private isShared(node: Node): boolean {
    return (this.sharedNodes ??= this.wiring.fedByOthersThan(this.members)).has(node);
  }

  private holders(): Visit[] {
    return [...this.visits.values()].filter(({ held }) => held.size > 0);
  }

  private isOurs(msg: FlowMessage): boolean {
    return this.mark.isOn(msg) || (msg.backtest === true && !this.mark.isOfAnotherRun(msg));
  }

  private sending(events: SendEvents): void {
    for (const event of events) {
      const { msg, source } = event;
      const visit = this.visits.get(source.node);
      const isOurs = this.isOurs(msg) || (visit?.sendsForRun === true && !this.mark.isOfAnotherRun(msg));
      if (!isOurs) continue;
      this.mark.put(msg);
      const copy = event.cloneMessage ? flatCopy(msg) : null;
      if (copy) {
        event.msg = copy;
        event.cloneMessage = false;
      }
      this.sent++;
      if (visit) visit.lastSent = this.sent;
      if (visit?.held.size === 0 && source.node.type === 'function') this.warnOfRealTime(source.node);
    }
  }

  private receiving({ msg, destination: { node } }: ReceiveEvent): false | void {
    let visit = this.visits.get(node);
    if (!this.isOurs(msg) && !this.isAboutRun(node, msg)) return visit?.switchTo(false);
    if (this.draining) return this.resets.has(msg) ? undefined : false;
    this.mark.put(msg);
    visit ??= this.firstVisit(node);
    const { traits, held } = visit;
    if (this.barred.has(node)) return false;
    visit.switchTo(true);
    if (traits.isTickwire && this.members.has(node.id)) this.events.called();
    if (!traits.isAwaited || held.has(msg)) return;
    held.add(msg);
    this.held++;
  }

  private completed({ msg, node: { node } }: CompleteEvent): void {
    if (this.held > 0 && this.visits.get(node)?.held.delete(msg)) this.held--;
  }

  /** Status and Catch nodes can get a new message, which only names the node that it is about. */
  private isAboutRun({ type }: Node, msg: FlowMessage): boolean {
    if (type !== 'status' && type !== 'catch') return false;
    const about = type === 'status' ? msg.status : msg.error;
    if (!isObject(about) || !isObject(about.source) || this.mark.isOfAnotherRun(msg)) return false;
    const { id } = about.source;
    const visit = [...this.visits.values()].find(({ node }) => node.id === id);
    if (type === 'catch') return visit?.sendsForRun === true;
    return this.members.has(String(id)) || visit?.inRun === true;
  }

  private firstVisit(node: Node): Visit {
    const visit = new Visit(node, this.scratch);
    this.visits.set(node, visit);
    const { usesRealTime, staysInside, mixes } = visit.traits;
    // A Join node in automatic mode keeps each sequence apart.
    const keepsApart = (node as Node & { mode?: string }).mode === 'auto';
    if (mixes && !keepsApart && this.isShared(node)) {
      this.barred.add(node);
      this.events.warn(`${subject(node)} gets messages from outside the run too, so the run's messages stopped there.`);
    }
    if (usesRealTime) this.warnOfRealTime(node);
    if (this.letsOut) return visit;
    if (!staysInside || (usesRealTime && this.onlyNotifies(node))) this.barred.add(node);
    if (!staysInside && this.wiring.after(node.id).some(({ type }) => traitsOf(type).isTickwire)) {
      this.events.warn(`${subject(node)} may reach outside Node-RED, so the run's messages stopped there.`);
    }
    return visit;
  }

  /** A rate limit in front of a phone would queue the run's messages, and make live ones wait behind them. */
  private onlyNotifies(node: Node): boolean {
    const types = this.wiring.after(node.id).map(({ type }) => type);
    const servesRun = types.some((type) => traitsOf(type).isTickwire);
    return !servesRun && types.some((type) => !traitsOf(type).staysInside);
  }

  private warnOfRealTime(node: Pick<Node, 'id' | 'type' | 'name'>): void {
    this.events.warn(`${subject(node)} runs on real time, not on the run's, so the result may differ from run to run.`);
  }
}
