import { builtinModules, createRequire } from 'node:module';
import { promisify } from 'node:util';
import type { NodeAPI } from 'node-red';
import { subflowOf } from '../../runner/extract';
import type { ContextCopy, SavedNode } from '../../runner/job';
import { pack, type Packed, type Stand } from '../../runner/portable';
import { isObject } from '../../src/model/wire';

type Callback<T> = (error: Error | null, value: T) => void;

/** A node's context, a flow's or the global one. Some stores answer only by callback. */
interface Scope {
  keys: (store: string, callback: Callback<string[]>) => void;
  get: (key: string, store: string, callback: Callback<unknown>) => void;
}

interface UserSettings {
  settingsFile?: string;
  functionGlobalContext?: Record<string, unknown>;
}

const load = createRequire(__filename);

/** By what they export. A run loads a module for itself. */
function loadedModules(): Map<unknown, string> {
  const { moduleLoadList = [] } = process as { moduleLoadList?: string[] };
  const builtIn = builtinModules.filter(
    (id) => !/^(_|sys$|punycode$)/.test(id) && moduleLoadList.includes(`NativeModule ${id}`),
  );
  const files = Object.entries(load.cache).filter(([id]) => !id.endsWith('.json'));
  return new Map([
    ...files.map(([id, module]): [unknown, string] => [module?.exports, id]),
    ...builtIn.map((id): [unknown, string] => [load(id), id]),
  ]);
}

/** The scopes of those nodes, by the names that Node-RED gives them in a store. */
function scopesOf(RED: NodeAPI, flows: readonly SavedNode[]): Map<string, Scope> {
  const scopes = new Map<string, Scope>();
  function collect(saved: SavedNode, id: string): void {
    const node = RED.nodes.getNode(id);
    const subflow = subflowOf(saved);
    if (subflow) for (const member of flows) if (member.z === subflow) collect(member, `${id}-${member.id}`);
    if (!node) return;
    const context = node.context();
    scopes.set('global', context.global);
    if (!node.z) return;
    scopes.set(node.z, context.flow).set(`${saved.id}:${node.z}`, context);
  }
  for (const saved of flows) collect(saved, saved.id);
  return scopes;
}

/** What the nodes of a run would find in their context now. */
export async function copyContext(
  RED: NodeAPI,
  flows: readonly SavedNode[],
  stores: string[],
  withheld: ReadonlySet<unknown>,
): Promise<ContextCopy> {
  const { settingsFile, functionGlobalContext: seeds = {} } = RED.settings as UserSettings;
  let modules: Map<unknown, string> | undefined;

  function copyOf(key: string, value: unknown): Packed {
    let hasCode = false;
    const standFor = (part: object): Stand | undefined => {
      const id = (modules ??= loadedModules()).get(part);
      if (id !== undefined) return { $tickwire: 'module', id };
      hasCode ||= typeof part === 'function';
      return undefined;
    };
    const packed = pack(value, standFor, withheld);
    const isFromFile = hasCode && settingsFile !== undefined && value === seeds[key];
    return isFromFile ? { $tickwire: 'setting', file: settingsFile, key } : packed;
  }

  async function read(name: string, scope: Scope, store: string): Promise<Record<string, Packed>> {
    const stored = await promisify(scope.keys)(store);
    const copy: Record<string, Packed> = {};
    for (const key of new Set([...stored, ...(name === 'global' && isObject(seeds) ? Object.keys(seeds) : [])])) {
      const path = /^[\w$]+$/.test(key) ? key : key.includes('"') ? `['${key}']` : `["${key}"]`;
      copy[key] = copyOf(key, await promisify(scope.get)(path, store));
    }
    return copy;
  }

  const copy: ContextCopy = {};
  for (const [name, scope] of scopesOf(RED, flows)) {
    for (const store of stores) (copy[store] ??= {})[name] = await read(name, scope, store);
  }
  return copy;
}
