import type { Node, NodeContext } from 'node-red';
import type { FlowMessage } from '../runtime/node';
import { untilNextMessage } from './leftovers';
import { traitsOf, type Traits } from './node-types';
import type { ScratchContext } from './scratch-context';

/** Core nodes that compare each message with the one before: where they keep it, and what they start with. */
const MEMORIES: Readonly<Record<string, { property: string; blank: () => unknown }>> = {
  rbe: { property: 'previous', blank: () => ({}) },
  switch: { property: 'previousValue', blank: () => null },
};

/** A node that a run's messages have reached. It may serve live flows meanwhile, and keeps their state apart. */
export class Visit {
  readonly traits: Traits;
  /** The run's messages that it has not finished with. */
  readonly held = new Set<FlowMessage>();
  /** Its latest message was one of the run. */
  inRun = false;
  servesLiveFlows = false;
  /** The run's count of messages when it last sent one. */
  lastSent = -Infinity;
  /** The memory of the side that is not using the node now. */
  private otherMemory: unknown;

  constructor(
    readonly node: Node,
    scratch: ScratchContext,
  ) {
    this.traits = traitsOf(node.type);
    this.otherMemory = MEMORIES[node.type]?.blank();
    if (this.traits.isTickwire) return;
    const realContext = node.context.bind(node);
    let runContext: NodeContext | undefined;
    node.context = () => (this.inRun ? (runContext ??= scratch.of(realContext())) : realContext());
  }

  switchTo(inRun: boolean): void {
    if (inRun === this.inRun) return;
    this.inRun = inRun;
    if (!inRun) this.servesLiveFlows = true;
    const memory = MEMORIES[this.node.type];
    if (!memory) return;
    const members = this.node as unknown as Record<string, unknown>;
    const leaving = members[memory.property];
    members[memory.property] = this.otherMemory;
    this.otherMemory = leaving;
  }

  /** Whether a message that it sends with no mark is one of the run. In doubt it is: that is the side that cannot trade. */
  get sendsForRun(): boolean {
    if (!this.traits.mayLoseMark) return false;
    // A Function node can be at work for both at once, but it hands each message's id on.
    return this.traits.sendsLater ? !this.servesLiveFlows : this.inRun;
  }

  /** A Function node that is still at work for the run keeps the run's context meanwhile, unless it is shared. */
  end(isShared: () => boolean): void {
    const { node } = this;
    if (this.traits.isTickwire) return;
    const leave = (): void => {
      this.switchTo(false);
      delete (node as Partial<Node>).context;
    };
    const { outstandingTimers = [] } = node as Node & { outstandingTimers?: unknown[] };
    const isAtWork = this.held.size > 0 || outstandingTimers.length > 0;
    if (isAtWork && !this.servesLiveFlows && !isShared()) untilNextMessage(node, leave);
    else leave();
  }
}
