import type { NodeAPI } from 'node-red';
import type { Properties } from '../runtime/node';

function targetsOf(RED: NodeAPI, id: string, saved: ReadonlyMap<string, Properties>): string[] {
  // The running node knows its way into a subflow, and the saved one its links.
  const running = RED.nodes.getNode(id) as { wires?: string[][] } | null;
  const node = saved.get(id);
  const linked = node?.type === 'link call' ? [node.links].flat().filter((link) => typeof link === 'string') : [];
  return [...(running?.wires?.flat() ?? []), ...linked];
}

/** The Inject nodes that lead to one of those nodes. They fire by the wall clock, and a run may be over before they do. */
export function injectsLeadingTo(RED: NodeAPI, targets: ReadonlySet<string>): Properties[] {
  const saved = new Map<string, Properties>();
  RED.nodes.eachNode((node) => void saved.set(node.id, node as Properties));
  const leadsThere = (inject: Properties): boolean => {
    const reached = new Set([inject.id]);
    for (const id of reached) {
      if (targets.has(id)) return true;
      // What a control node sends does not follow from its input.
      if (saved.get(id)?.type === 'tickwire-control') continue;
      for (const next of targetsOf(RED, id, saved)) reached.add(next);
    }
    return false;
  };
  return [...saved.values()].filter((node) => node.type === 'inject' && leadsThere(node));
}
