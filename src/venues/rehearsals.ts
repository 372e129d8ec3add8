import { lookUp } from '../model/wire';
import type { VenuePart } from '../rehearsal/venue-part';

const PARTS: Readonly<Record<string, () => Promise<{ part: VenuePart }>>> = {
  binance: () => import('./binance/rehearsal'),
  saxo: () => import('./saxo/rehearsal'),
  roxom: () => import('./roxom/rehearsal'),
  zenith: () => import('./zenith/rehearsal'),
};

/** A venue that adds nothing is rehearsed by the shared steps alone. */
export async function loadRehearsalPart(venue: string): Promise<VenuePart> {
  return (await lookUp(PARTS, venue)?.())?.part ?? { guesses: [] };
}
