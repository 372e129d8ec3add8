/** Symbols with a venue in front, as TradingView writes them: `BINANCE:BTCUSDT`. */
import { excerpt, TickwireError, toTickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import { splitPrefix, withoutVenuePrefix } from './symbols';

export interface PrefixRules {
  venueId: string;
  label: string;
  environment: string;
  /** The ids of all venues. */
  venueIds: readonly string[];
}

type Resolve = (text: string) => Promise<Instrument>;

/** A colon can also be part of the symbol, as in `AAPL:xnas`, so a prefix that names no venue is tried first. */
export function takingPrefixes(resolve: Resolve, { venueId, label, environment, venueIds }: PrefixRules): Resolve {
  return (typed) => {
    const text = withoutVenuePrefix(typed, venueId, environment);
    const parts = splitPrefix(text);
    if (!parts) return resolve(text);

    const foreign = (): TickwireError => {
      const problem = `${excerpt(typed, 60)} names the venue ${parts.prefix}, but this connection is to ${label}.`;
      const advice = 'Use a connection to that venue, or leave the prefix out.';
      return new TickwireError('config', `${problem} ${advice}`, { symbol: typed });
    };
    if (venueIds.some((id) => parts.prefix.startsWith(id.toUpperCase()))) return Promise.reject(foreign());
    return resolve(text).catch(async (error: unknown) => {
      if (toTickwireError(error).code !== 'config') throw error;
      const withoutPrefix = await resolve(parts.symbol).catch(() => null);
      throw withoutPrefix ? foreign() : error;
    });
  };
}
