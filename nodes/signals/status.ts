import type { NodeAPI } from 'node-red';

/** The words for a status of an alert, indicator or portfolio node. */
export function signalStatus(RED: NodeAPI, key: string, inserts: Record<string, string | number> = {}): string {
  return RED._(`signals.status.${key}`, inserts);
}
