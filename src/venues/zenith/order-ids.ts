const KEPT_IDS = 5000;

/** Sets a key as the newest, and forgets the oldest beyond the limit. */
export function keepNewest<V>(map: Map<string, V>, key: string, value: V, limit: number): void {
  map.delete(key);
  if (map.set(key, value).size > limit) map.delete(map.keys().next().value as string);
}

/** An order that is held for authorisation has a temporary id, and may get another when it reaches the market. */
export class OrderIds {
  private readonly newer = new Map<string, string>();
  private readonly older = new Map<string, string>();

  changed(from: string, to: string): void {
    keepNewest(this.newer, from, to, KEPT_IDS);
    keepNewest(this.older, to, from, KEPT_IDS);
  }

  current(id: string): string {
    return this.newer.get(id) ?? id;
  }

  former(id: string): string | undefined {
    return this.older.get(id);
  }
}
