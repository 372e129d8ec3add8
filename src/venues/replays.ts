import type { VenueReplay } from '../model/replay';
import { lookUp } from '../model/wire';

const REPLAYS: Readonly<Record<string, () => Promise<VenueReplay>>> = {
  binance: () => import('./binance/replay'),
  saxo: () => import('./saxo/replay'),
  roxom: () => import('./roxom/replay'),
  zenith: () => import('./zenith/replay'),
};

/** Undefined for a venue that is not known. */
export async function loadReplay(venue: string): Promise<VenueReplay | undefined> {
  return lookUp(REPLAYS, venue)?.();
}
