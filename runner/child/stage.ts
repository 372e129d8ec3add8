/** What a run needs of the process that it is played in. */
import type { Node, NodeAPI } from 'node-red';
import type { FlowMessage } from '../../nodes/runtime/node';
import type { SavedNode, VenueCall } from '../job';

/** A Node-RED that is the run's alone. */
export interface Stage {
  /** As `registerPalette` has returned it. */
  RED: NodeAPI;
  /** Replaces all flows, and resolves once they have started. They find the context as the job has it. */
  deploy(flows: SavedNode[]): Promise<void>;
}

/** The world beyond the run. */
export interface Outside {
  ask(call: VenueCall): Promise<unknown>;
  /** For the node that an outlet stands for. The run waits for the promise, if there is one. */
  send(outlet: Node, standsFor: string, msg: FlowMessage, leadsOn: boolean): Promise<void> | void;
  /** Whether statuses and log lines are worth showing: not from the survey, and not as the nodes close. */
  setShowing(isShowing: boolean): void;
  /** Code of the user's is about to run in that node. */
  entering(node: Node): void;
}
