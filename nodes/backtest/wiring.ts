import type { Node, NodeAPI } from 'node-red';
import type { Properties } from '../runtime/node';

/** Where messages can go in the deployed flows. */
export class Wiring {
  private readonly saved = new Map<string, Properties>();

  constructor(private readonly RED: NodeAPI) {
    RED.nodes.eachNode((node) => void this.saved.set(node.id, node as Properties));
  }

  ofType(type: string): Properties[] {
    return [...this.saved.values()].filter((node) => node.type === type);
  }

  /** All the nodes after that one. */
  after(id: string): Node[] {
    const reached = new Set(this.targetsOf(id));
    for (const node of reached) {
      // What a control node sends does not follow from its input.
      if (node.type !== 'tickwire-control') for (const next of this.targetsOf(node.id)) reached.add(next);
    }
    return [...reached];
  }

  /** The running node knows its way into a subflow, and the saved one what it calls. */
  private targetsOf(id: string): Node[] {
    const { wires = [] } = (this.RED.nodes.getNode(id) ?? {}) as { wires?: string[][] };
    const saved = this.saved.get(id);
    const called = saved?.type === 'link call' ? [saved.links].flat().map(String) : [];
    return [...wires.flat(), ...called].flatMap((target) => this.RED.nodes.getNode(target) ?? []);
  }
}
