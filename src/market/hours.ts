import type { Instrument } from '../model/instrument';
import type { Hours } from '../model/payloads';
import type { VenueSession } from '../model/venue';

/** A venue that states no hours trades around the clock, unless the symbol is halted. */
export async function hoursOf(session: Pick<VenueSession, 'hours'>, instrument: Instrument): Promise<Hours> {
  return session.hours?.(instrument) ?? { open: instrument.untradable === null, opensAt: null, closesAt: null };
}
