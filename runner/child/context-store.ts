import type { NodeAPI } from 'node-red';
import { unpack, type Packed } from '../portable';

type Values = Record<string, unknown>;
type Callback = (error: unknown, ...values: unknown[]) => void;

/** A store for Node-RED's context that starts from a copy, and keeps nothing. */
export class ContextStore {
  private copy: Record<string, Record<string, Packed>> = {};
  private readonly scopes = new Map<string, Values>();

  constructor(private readonly util: NodeAPI['util']) {}

  startFrom(copy: Record<string, Record<string, Packed>> = {}): void {
    this.copy = copy;
    this.scopes.clear();
  }

  get(scope: string, key: string | string[], callback?: Callback): unknown {
    const step = (value: unknown, name: unknown): unknown => (value as Values | undefined)?.[name as string];
    const read = (path: string): unknown =>
      this.util.normalisePropertyExpression(path).reduce(step, this.valuesOf(scope));
    const values = this.answer(() => [key].flat().map(read), callback);
    return Array.isArray(key) ? values : values?.[0];
  }

  set(scope: string, key: string | string[], value: unknown, callback?: Callback): void {
    const given: unknown[] = Array.isArray(key) && Array.isArray(value) ? value : [value];
    this.answer(() => {
      [key].flat().forEach((path, index) => {
        this.util.setObjectProperty(this.valuesOf(scope), path, index < given.length ? given[index] : null, true);
      });
      return [];
    }, callback);
  }

  keys(scope: string, callback?: Callback): unknown {
    return this.answer(() => [Object.keys(this.valuesOf(scope))], callback)?.[0];
  }

  readonly open = (): Promise<void> => Promise.resolve();
  readonly close = this.open;
  readonly clean = this.open;
  readonly delete = this.open;

  private answer(work: () => unknown[], callback: Callback | undefined): unknown[] | undefined {
    if (!callback) return work();
    let values: unknown[];
    try {
      values = work();
    } catch (error) {
      return void callback(error);
    }
    return void callback(undefined, ...values);
  }

  /** A value is unpacked when it is first read, so a module that the run never uses is not loaded. */
  private valuesOf(scope: string): Values {
    const known = this.scopes.get(scope);
    if (known) return known;
    const values: Values = {};
    const open = { configurable: true, enumerable: true };
    for (const [key, packed] of Object.entries(this.copy[scope] ?? {})) {
      const set = (value: unknown): unknown =>
        Object.defineProperty(values, key, { ...open, writable: true, value })[key];
      Object.defineProperty(values, key, {
        ...open,
        set,
        get: () => set(unpack(packed, `the context value "${key}"`)),
      });
    }
    this.scopes.set(scope, values);
    return values;
  }
}
