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

  /** The nodes that can get messages which do not start at one of those. */
  fedByOthersThan(ids: ReadonlySet<string>): Set<Node> {
    const fed = new Set([...ids, ...[...ids].flatMap((id) => this.after(id).map((node) => node.id))]);
    const isOtherSource = ({ id, type }: Properties): boolean => {
      const hasOwnConnection = type.startsWith('tickwire-') && type !== 'tickwire-alert';
      return !fed.has(id) || (hasOwnConnection && !ids.has(id));
    };
    const reached = new Set<Node>();
    for (const source of [...this.saved.values()].filter(isOtherSource)) {
      // Only the saved wires of a subflow lead out of it.
      const outputs = ((source.wires ?? []) as string[][]).flat().flatMap((id) => this.RED.nodes.getNode(id) ?? []);
      for (const node of [...outputs, ...this.targetsOf(source.id)]) reached.add(node);
    }
    for (const node of reached) if (!ids.has(node.id)) for (const next of this.targetsOf(node.id)) reached.add(next);
    return reached;
  }

  /** The running node knows its way into a subflow, and the saved one what it calls. */
  private targetsOf(id: string): Node[] {
    const { wires = [] } = (this.RED.nodes.getNode(id) ?? {}) as { wires?: string[][] };
    const saved = this.saved.get(id);
    const called = saved?.type === 'link call' ? [saved.links].flat().map(String) : [];
    return [...wires.flat(), ...called].flatMap((target) => this.RED.nodes.getNode(target) ?? []);
  }
}
