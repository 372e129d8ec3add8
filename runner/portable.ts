/** Takes values to another process: the context into a run, and its messages out of it. */
import { createRequire } from 'node:module';
import { types } from 'node:util';
import { runInNewContext } from 'node:vm';
import { messageOf } from '../src/model/errors';

/** A copy that Node can send, in which a `Stand` takes the place of each thing that it cannot. */
export type Packed = unknown;

type Method = (...args: unknown[]) => unknown;

export type Stand =
  | { $tickwire: 'function'; source: string }
  | { $tickwire: 'module'; id: string }
  /** An entry of `functionGlobalContext`, which the settings file makes anew. */
  | { $tickwire: 'setting'; file: string; key: string }
  | { $tickwire: 'instance'; fields: Packed; methods: Packed; getters: Record<string, string> }
  | { $tickwire: 'unreadable'; cause: string };

const load = createRequire(__filename);

function isSentWhole(value: object): boolean {
  const tests = [types.isDate, types.isRegExp, types.isAnyArrayBuffer, types.isArrayBufferView, types.isNativeError];
  return tests.some((test) => test(value));
}

/** A Function node's objects have an `Object.prototype` of their own, so it is known by being the last. */
function inheritedBy(value: object): Record<string, { value?: unknown; get?: unknown }> {
  const prototype = Object.getPrototypeOf(value) as object | null;
  if (prototype === null || Object.getPrototypeOf(prototype) === null) return {};
  const own = Object.entries(Object.getOwnPropertyDescriptors(prototype)).filter(([name]) => name !== 'constructor');
  return { ...inheritedBy(prototype), ...Object.fromEntries(own) };
}

/** `standFor` may name what is not to be copied, such as a module. A text that is `withheld` becomes undefined. */
export function pack(
  root: unknown,
  standFor?: (value: object) => Stand | undefined,
  withheld?: ReadonlySet<unknown>,
): Packed {
  const copies = new Map<object, Packed>();
  function fill(copy: object, value: object): object {
    for (const key of Object.keys(value)) {
      try {
        Reflect.set(copy, key, visit(Reflect.get(value, key)));
      } catch (error) {
        Reflect.set(copy, key, { $tickwire: 'unreadable', cause: messageOf(error) });
      }
    }
    return copy;
  }
  function visit(value: unknown): Packed {
    if (typeof value === 'symbol' || withheld?.has(value)) return undefined;
    if (value === null || (typeof value !== 'object' && typeof value !== 'function')) return value;
    const known = copies.get(value) ?? standFor?.(value);
    if (known) return known;
    if (typeof value === 'function') return { $tickwire: 'function', source: String(value) };
    if (isSentWhole(value)) return value;
    const noted = <T>(copy: T): T => (copies.set(value, copy), copy);
    if (Array.isArray(value)) return fill(noted([]), value);
    if (types.isMap(value)) {
      const map = noted(new Map());
      for (const [key, part] of value) map.set(visit(key), visit(part));
      return map;
    }
    if (types.isSet(value))
      return [...value].reduce<Set<unknown>>((set, part) => set.add(visit(part)), noted(new Set()));
    const inherited = Object.entries(inheritedBy(value));
    // Data from outside must not pass for a stand.
    if (inherited.length === 0 && !('$tickwire' in value)) return fill(noted({}), value);
    const methods = Object.fromEntries(inherited.map(([name, member]) => [name, member.value]));
    const getters = inherited.flatMap(([name, { get }]) =>
      typeof get === 'function' ? [[name, String(get).replace(/^get /, '')]] : [],
    );
    const instance = noted({
      $tickwire: 'instance',
      fields: {},
      methods: {},
      getters: Object.fromEntries(getters) as object,
    });
    fill(instance.methods, methods);
    fill(instance.fields, value);
    return instance;
  }
  return visit(root);
}

function compile(source: string): Method | undefined {
  const globals = { Date, Buffer, console, setTimeout, clearTimeout, setInterval, clearInterval, URL, URLSearchParams };
  // A method's text is no expression by itself.
  for (const expression of [`(${source})`, `Object.values({ ${source} })[0]`]) {
    try {
      return runInNewContext(expression, globals) as Method;
    } catch {
      continue;
    }
  }
  return undefined;
}

function refusal(name: string, lack: string): Error {
  const cure =
    'Put it in the functionGlobalContext of settings.js, or make it in the On Start code of a node of the run.';
  return new Error(`A part of ${name} cannot be copied into a backtest: ${lack}. ${cure}`);
}

/** A function is made anew from its text. What it used from around it stays behind. */
function revive(source: string, name: string): Method {
  let method: Method | undefined;
  function revived(this: unknown, ...args: unknown[]): unknown {
    method ??= compile(source);
    if (!method) throw refusal(name, 'it is built in, or has private parts');
    try {
      return new.target ? Reflect.construct(method, args) : method.apply(this, args);
    } catch (error) {
      throw types.isNativeError(error) && error.name === 'ReferenceError' ? refusal(name, error.message) : error;
    }
  }
  return revived;
}

/** Gives a fresh copy each time. `name` says what it is, for an error. */
export function unpack(root: Packed, name: string): unknown {
  const copies = new Map<object, unknown>();
  function fill(copy: object, value: object): object {
    for (const [key, part] of Object.entries(value) as [string, Partial<Stand> | null][]) {
      if (part?.$tickwire !== 'unreadable') Reflect.set(copy, key, visit(part));
      else Object.defineProperty(copy, key, { get: () => visit(part) });
    }
    return copy;
  }
  function restore(stand: Stand): unknown {
    switch (stand.$tickwire) {
      case 'function':
        return revive(stand.source, name);
      case 'module':
        return load(stand.id);
      case 'setting':
        return (load(stand.file) as { functionGlobalContext?: Record<string, unknown> }).functionGlobalContext?.[
          stand.key
        ];
      case 'unreadable':
        throw refusal(name, stand.cause);
      case 'instance': {
        const prototype = fill({}, stand.methods as object);
        for (const [key, source] of Object.entries(stand.getters))
          Object.defineProperty(prototype, key, { get: revive(source, name) });
        const instance = Object.create(prototype) as object;
        copies.set(stand, instance);
        return fill(instance, stand.fields as object);
      }
    }
  }
  function visit(value: Packed): unknown {
    if (typeof value !== 'object' || value === null) return value;
    if (copies.has(value)) return copies.get(value);
    if ('$tickwire' in value) return restore(value as Stand);
    if (isSentWhole(value)) return Buffer.isBuffer(value) ? Buffer.from(value) : structuredClone(value);
    if (types.isMap(value)) return new Map([...value].map(([key, part]) => [visit(key), visit(part)]));
    if (types.isSet(value)) return new Set([...value].map(visit));
    const copy = Array.isArray(value) ? [] : {};
    copies.set(value, copy);
    return fill(copy, value);
  }
  return visit(root);
}
