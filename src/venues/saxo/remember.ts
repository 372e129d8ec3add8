export const KEPT = 1000;

/** Sets a key, and forgets the oldest of too many. */
export function remember<T>(map: Map<string, T>, key: string, value: T): void {
  if (map.set(key, value).size > KEPT) map.delete(map.keys().next().value as string);
}
