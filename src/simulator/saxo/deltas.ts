import { isDeepStrictEqual } from 'node:util';
import { isObject, type JsonObject } from '../../model/wire';

/** What turns `before` into `after`; undefined if nothing does. A member that is gone becomes null. */
export function objectDelta(before: JsonObject, after: JsonObject): JsonObject | undefined {
  const delta: JsonObject = {};
  for (const name of new Set([...Object.keys(before), ...Object.keys(after)])) {
    const old = before[name] ?? null;
    const fresh = after[name] ?? null;
    if (isDeepStrictEqual(old, fresh)) continue;
    const change = isObject(old) && isObject(fresh) ? objectDelta(old, fresh) : fresh;
    if (change !== undefined) delta[name] = change;
  }
  return Object.keys(delta).length > 0 ? delta : undefined;
}

export function listDelta(
  before: readonly JsonObject[],
  after: readonly JsonObject[],
  key: string,
): JsonObject[] | undefined {
  const old = new Map(before.map((row) => [row[key], row]));
  const changes = after.flatMap((row) => {
    const known = old.get(row[key]);
    const delta = known ? objectDelta(known, row) : row;
    old.delete(row[key]);
    return delta ? [{ [key]: row[key], ...delta }] : [];
  });
  const all = [...changes, ...[...old.keys()].map((id) => ({ [key]: id, __meta_deleted: true }))];
  return all.length > 0 ? all : undefined;
}
