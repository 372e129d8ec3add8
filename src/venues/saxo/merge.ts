/** Applies Saxo's deltas to the state that they change. */
import { asId, asObjects, isObject, WireError, type JsonObject } from '../../model/wire';

export const MAX_ROWS = 50_000;

/** Changes `state`, which takes over the delta's own objects. An absent member is unchanged; null is a value. */
export function merge(state: JsonObject, delta: JsonObject): JsonObject {
  for (const name in delta) {
    if (name === '__proto__') continue;
    const value = delta[name];
    const held = typeof value === 'object' && Object.hasOwn(state, name) ? state[name] : undefined;
    if (isObject(value)) state[name] = merge(isObject(held) ? held : {}, value);
    else if (name === 'RelatedOpenOrders' && Array.isArray(value) && value.length > 0) {
      const related = new KeyedRows('OrderId');
      related.apply([...asObjects(held ?? [], name), ...asObjects(value, name)]);
      state[name] = [...related.rows.values()];
    } else state[name] = value;
  }
  return state;
}

/** A list whose updates name the rows that they change. */
export class KeyedRows {
  readonly rows = new Map<string, JsonObject>();

  constructor(private readonly key: string) {}

  /** `changed` gets the whole row, also one that is deleted. */
  apply(deltas: readonly JsonObject[], changed?: (row: JsonObject, delta: JsonObject) => void): void {
    for (const delta of deltas) {
      const id = asId(delta[this.key], this.key);
      let row = this.rows.get(id);
      if (delta.__meta_deleted === true) this.rows.delete(id);
      else if (row) merge(row, delta);
      else if (this.rows.size >= MAX_ROWS) throw new WireError(`a list of more than ${MAX_ROWS} rows`);
      else this.rows.set(id, (row = merge({}, delta)));
      if (row) changed?.(row, delta);
    }
  }
}
