import type { Settings } from '../connection/settings';
import type { KeyRecord, RehearsalStore } from './store';
import type { Rehearsal, RehearsalOverview } from './types';

/** By `RehearsalStore.key`. It is null while its request is still being checked. */
export const running = new Map<unknown, Rehearsal | null>();

export function isDeclaredPlayMoney({ declaration, environment }: Settings): boolean {
  return environment === 'simulator' || declaration.playMoney.includes(environment);
}

/** A damaged file is told of at the start, and vouches for nothing. */
function recordIn(store: RehearsalStore): KeyRecord | undefined {
  try {
    return store.record;
  } catch {
    return undefined;
  }
}

export function overviewOf(settings: Settings, store: RehearsalStore): RehearsalOverview {
  const { latest = null, passedAt = null, passedWithOrdersAt = null } = recordIn(store) ?? {};
  return {
    latest: structuredClone(running.get(store.key) ?? latest),
    realMoney: !isDeclaredPlayMoney(settings),
    passedAt,
    passedWithOrdersAt,
  };
}
