import type { NodeAPI, NodeContext } from 'node-red';
import { isObject } from '../../src/model/wire';

type Callback = (error?: unknown, ...values: unknown[]) => void;
type Values = Record<string, unknown>;
/** The store is optional, and the callback may stand in its place. */
type Tail = [store?: string | Callback, callback?: Callback];
type Work = (values: Values, key: string, index: number) => unknown;

/** One scope of Node-RED's context: a node's, a flow's or the global one. */
interface Scope {
  get: (key: string | string[], ...tail: Tail) => unknown;
  set: (key: string | string[], value: unknown, ...tail: Tail) => void;
  keys: (...tail: Tail) => string[] | undefined;
  $parent?: Scope;
}

interface Copies {
  values: Values;
  /** The top-level keys that no longer come from the real store. */
  copied: Set<string>;
}

const PARENT = '$parent.';

function readTail([store, callback]: Tail): { store?: string; callback?: Callback } {
  return typeof store === 'function' ? { callback: store } : { store, callback };
}

/** Modules and other live objects in the global context are shared as they are. */
function isData(value: unknown): boolean {
  return Array.isArray(value) || (isObject(value) && !Object.values(value).some((part) => typeof part === 'function'));
}

/** Its calls are bound, since a Function node makes them on another object. */
class ScratchScope implements Scope {
  private readonly stores = new Map<string | undefined, Copies>();

  constructor(
    private readonly real: Scope,
    private readonly parent: Scope | undefined,
    private readonly util: NodeAPI['util'],
  ) {}

  readonly get: Scope['get'] = (key, ...tail) => {
    if (typeof key === 'string' && key.startsWith(PARENT)) return this.parent?.get(key.slice(PARENT.length), ...tail);
    const step = (value: unknown, name: unknown): unknown => (value as Values | undefined)?.[name as string];
    const found = this.each(key, tail, (values, path) =>
      this.util.normalisePropertyExpression(path).reduce(step, values),
    );
    return Array.isArray(key) ? found : found[0];
  };

  readonly set: Scope['set'] = (key, value, ...tail) => {
    if (typeof key === 'string' && key.startsWith(PARENT))
      return this.parent?.set(key.slice(PARENT.length), value, ...tail);
    const given: unknown[] = Array.isArray(key) && Array.isArray(value) ? value : [value];
    this.each(key, tail, (values, path, index) => void this.util.setObjectProperty(values, path, given[index], true));
  };

  readonly keys: Scope['keys'] = (...tail) => {
    const { store, callback } = readTail(tail);
    const { values, copied } = this.copiesIn(store);
    const merged = (stored: unknown): string[] => [
      ...(stored as string[]).filter((key) => !copied.has(key)),
      ...Object.keys(values),
    ];
    if (!callback) return merged(this.real.keys(store));
    this.real.keys(store, (error, stored) => (error ? callback(error) : callback(undefined, merged(stored))));
    return undefined;
  };

  private copiesIn(store: string | undefined): Copies {
    const name = store === 'default' ? undefined : store;
    const copies = this.stores.get(name) ?? { values: {}, copied: new Set() };
    this.stores.set(name, copies);
    return copies;
  }

  /** With a callback, the real store is asked by callback too, which is the only way that some have. */
  private each(keys: string | string[], tail: Tail, work: Work): unknown[] {
    const { util, real } = this;
    const { store: named, callback } = readTail(tail);
    const typedKeys = [keys].flat();
    const results: unknown[] = [];
    let left = typedKeys.length;
    typedKeys.forEach((typedKey, index) => {
      const { key, store = named } = util.parseContextStore(typedKey);
      const { values, copied } = this.copiesIn(store);
      const root = String(util.normalisePropertyExpression(key)[0]);
      const finish = (stored?: unknown): void => {
        const isNews = stored !== undefined && !copied.has(root);
        if (isNews) values[root] = isData(stored) ? util.cloneMessage({ payload: stored }).payload : stored;
        copied.add(root);
        results[index] = work(values, key, index);
        if (--left === 0) callback?.(undefined, ...results);
      };
      const rootKey = /^[^.[\]"' ]+$/.test(root) ? root : `["${root}"]`;
      if (copied.has(root)) finish();
      else if (callback) real.get(rootKey, store, (error, stored) => (error ? callback(error) : finish(stored)));
      else finish(real.get(rootKey, store));
    });
    return results;
  }
}

/**
 * The context as a run sees it. A value is copied when it is first used, and changes go to the copy. So a strategy that
 * notes "I have bought" starts each run afresh, and never tells that to the live flow.
 */
export class ScratchContext {
  private readonly scopes = new Map<unknown, Scope>();

  constructor(private readonly util: NodeAPI['util']) {}

  of(real: NodeContext): NodeContext {
    const { get, set, keys } = this.scopeOf(real);
    return {
      get,
      set,
      keys,
      flow: this.scopeOf(real.flow),
      global: this.scopeOf(real.global),
    } as unknown as NodeContext;
  }

  private scopeOf(context: unknown): Scope {
    const real = context as Scope;
    const scope =
      this.scopes.get(real) ?? new ScratchScope(real, real.$parent && this.scopeOf(real.$parent), this.util);
    this.scopes.set(real, scope);
    return scope;
  }
}
