import type { VenueReplay } from '../model/replay';
import { lookUp } from '../model/wire';

const REPLAYS: Readonly<Record<string, () => Promise<Partial<VenueReplay>>>> = {
  saxo: () => import('./saxo/replay-frames'),
};

/** Undefined for a venue that is not known. */
export async function loadReplay(venue: string): Promise<Partial<VenueReplay> | undefined> {
  return lookUp(REPLAYS, venue)?.();
}
