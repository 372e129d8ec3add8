/** Cuts out of all flows the part that a backtest of one connection needs. */
import { nameOf } from '../nodes/runtime/node';
import { TickwireError } from '../src/model/errors';
import { readList } from '../src/model/typed';
import type { SavedNode } from './job';
import { isTickwire, OUTLET, runsInside } from './node-types';
import { envOf } from './request';

const FRAMES = ['tab', 'subflow', 'group', 'global-config'];
/** They hear of other nodes with no wire. */
const WATCHERS = ['catch', 'status', 'complete'];
const INSTANCE = 'subflow:';

/** The ids of the connection as it is saved, and as it runs. They differ in a subflow. */
export interface Tested {
  savedId: string;
  id: string;
}

export function isFrame({ type }: SavedNode): boolean {
  return FRAMES.includes(type);
}

export function subflowOf({ type }: SavedNode): string | undefined {
  return type.startsWith(INSTANCE) ? type.slice(INSTANCE.length) : undefined;
}

export function connectionsOf(node: SavedNode): string[] {
  if (!isTickwire(node.type)) return [];
  if (node.type === 'tickwire-portfolio') return readList(node.connections, 'connections');
  return typeof node.connection === 'string' ? [node.connection] : [];
}

/** What leads to such a node starts or stops runs, and is no part of one. */
function steersRuns({ type, action }: SavedNode): boolean {
  return type === 'tickwire-control' && (action === 'backtest' || action === 'stopBacktest');
}

function withoutSecrets(node: SavedNode): SavedNode {
  const copy = { ...node };
  delete copy.credentials;
  if (envOf(node).length > 0) copy.env = envOf(node).filter(({ type }) => type !== 'cred');
  return copy;
}

function outletFor({ id, type, z, g, name, x, y, wires }: SavedNode): SavedNode {
  return { id, type: OUTLET, standsFor: type, z, g, name, wires, ...(x !== undefined && { x, y }) };
}

class Extraction {
  private readonly byId: Map<string, SavedNode>;
  /** The enabled nodes that are on a canvas. */
  private readonly placed: SavedNode[];

  constructor(
    private readonly flows: readonly SavedNode[],
    private readonly tested: Tested,
  ) {
    this.byId = new Map(flows.map((node) => [node.id, node]));
    const isEnabled = ({ d, z = '' }: SavedNode): boolean => d !== true && this.byId.get(z)?.disabled !== true;
    const isPlaced = (node: SavedNode): boolean => !isFrame(node) && ('wires' in node || 'x' in node);
    this.placed = flows.filter((node) => isPlaced(node) && isEnabled(node) && node.type !== 'comment');
  }

  nodes(): SavedNode[] {
    const users = this.placed.filter((node) => !this.isInSubflow(node) && this.usesConnection(node));
    const kept = this.reachedFrom(this.leadingTo(users));
    const homes = new Set([...kept].flatMap((node) => [node.z, subflowOf(node)]));
    homes.add(this.byId.get(this.tested.savedId)?.z);
    const isNeeded = ({ id, type, z }: SavedNode): boolean =>
      type === 'global-config' || homes.has(type === 'group' ? z : id);
    for (const node of kept) this.refuseMixedConnections(node);
    return this.flows.flatMap((node) => {
      if (node.id === this.tested.savedId || (isFrame(node) && isNeeded(node))) return withoutSecrets(node);
      if (!kept.has(node)) return [];
      return this.isInside(node) ? withoutSecrets(node) : outletFor(node);
    });
  }

  private isInside(node: SavedNode): boolean {
    return runsInside(node.type) || subflowOf(node) !== undefined;
  }

  private isInSubflow({ z = '' }: SavedNode): boolean {
    return this.byId.get(z)?.type === 'subflow';
  }

  private membersOf(instance: SavedNode): SavedNode[] {
    const subflow = subflowOf(instance);
    return subflow === undefined ? [] : this.placed.filter(({ z }) => z === subflow);
  }

  private usesConnection(node: SavedNode): boolean {
    const { id, savedId } = this.tested;
    if (id !== savedId) return id.startsWith(`${node.id}-`);
    const subflow = this.byId.get(subflowOf(node) ?? '');
    if (!subflow) return connectionsOf(node).includes(id);
    const isChosen = [...envOf(node), ...envOf(subflow)].some(({ value }) => value === id);
    return isChosen || this.membersOf(node).some((member) => this.usesConnection(member));
  }

  private targetsOf(node: SavedNode): SavedNode[] {
    if (node.type === 'link call' && node.linkType === 'dynamic') {
      return [...this.named(node.wires), ...this.placed.filter(({ type }) => type === 'link in')];
    }
    const isLink = node.type === 'link call' || (node.type === 'link out' && node.mode !== 'return');
    return this.named([node.wires, isLink ? node.links : []]);
  }

  private named(ids: unknown): SavedNode[] {
    const nodes = [ids].flat(3).flatMap((id) => this.byId.get(id as string) ?? []);
    return nodes.filter(({ d, z = '' }) => d !== true && this.byId.get(z)?.disabled !== true);
  }

  /** The way back ends at a node that reaches outside, and at one that has another connection. */
  private leadingTo(users: readonly SavedNode[]): Set<SavedNode> {
    const sources = new Map<SavedNode, SavedNode[]>();
    for (const node of this.placed) {
      for (const target of this.targetsOf(node)) sources.set(target, [...(sources.get(target) ?? []), node]);
    }
    const found = new Set(users);
    for (const node of found) {
      const isForeign = connectionsOf(node).length > 0 && !users.includes(node);
      if (isForeign || steersRuns(node) || !this.isInside(node)) continue;
      for (const source of sources.get(node) ?? []) found.add(source);
    }
    return found;
  }

  private reachedFrom(starts: Set<SavedNode>): Set<SavedNode> {
    const found = new Set(starts);
    const watchers = this.placed.filter(({ type }) => WATCHERS.includes(type));
    for (const node of found) {
      const watching = watchers.filter(
        ({ z, scope }) => z === node.z && (!Array.isArray(scope) || scope.includes(node.id)),
      );
      for (const next of [...this.targetsOf(node), ...this.membersOf(node), ...watching]) found.add(next);
    }
    return found;
  }

  private refuseMixedConnections(node: SavedNode): void {
    const ids = new Set(connectionsOf(node));
    if (!ids.has(this.tested.savedId) || ids.size === 1) return;
    const problem = 'In a backtest, a node can use no connection but the one that is tested.';
    throw new TickwireError('config', `The backtest cannot start ${nameOf(node)}: ${problem}`);
  }
}

/** The nodes of the connection, what leads to them, and all that these reach. It holds no credential. */
export function extract(flows: readonly SavedNode[], tested: Tested): SavedNode[] {
  return new Extraction(flows, tested).nodes();
}

/** Of an extract, the outlets from which a way leads to a Tickwire node. */
export function feedersOf(flows: readonly SavedNode[]): Set<string> {
  const fed = new Set(
    flows.filter((node) => isTickwire(node.type) && node.type !== OUTLET && !steersRuns(node)).map(({ id }) => id),
  );
  const leadsOn = ({ id, type, wires = [], links }: SavedNode): boolean =>
    !fed.has(id) && [wires, type === 'link in' ? [] : links].flat(2).some((target) => fed.has(target as string));
  for (let found; (found = flows.find(leadsOn));) fed.add(found.id);
  return new Set(flows.filter(({ id, type }) => type === OUTLET && fed.has(id)).map(({ id }) => id));
}
