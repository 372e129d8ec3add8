import { TickwireError, type Connection } from '../../src';
import { storeInstrument } from '../../src/backtest/history/stored-instrument';
import type { CandleQuery } from '../../src/model/venue';
import type { VenueCall } from '../job';

/** A run has no credential, so its parent asks the venue. It answers for instruments and candles, and nothing else. */
export function venueAnswers(connection: (call: VenueCall) => Connection): (call: VenueCall) => Promise<unknown> {
  return async (call) =>
    connection(call).useSession(async (session) => {
      const instrument = await session.resolve(call.symbol);
      if (call.method === 'resolve') return storeInstrument(instrument);
      if (session.candles) return session.candles(instrument, call.query as CandleQuery);
      const advice = 'A history file (historyFile) works on any venue.';
      throw new TickwireError('unsupported', `This venue has no past candles. ${advice}`);
    });
}
