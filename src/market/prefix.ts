/** Symbols with a venue in front, as TradingView writes them: `BINANCE:BTCUSDT`. */
import { excerpt, TickwireError, toTickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import { ambiguousSymbol, splitPrefix, withoutVenuePrefix } from './symbols';

export interface PrefixRules {
  venueId: string;
  label: string;
  environment: string;
  /** The ids of all venues. */
  venueIds: readonly string[];
}

type Resolve = (text: string) => Promise<Instrument>;

const MAX_SPELLINGS = 10_000;

/** Of a bare code's choices, those on that market: `BHP.ASX` for `ASX:BHP`, and any with a tag, which is never assumed. */
function choicesOn(market: string, { cause: { choices } }: TickwireError): string[] {
  const names = Array.isArray(choices) ? choices.map(String) : [];
  return names.filter((name) => /\.(\w+)(\[\w+])?$/.exec(name)?.[1]?.toUpperCase() === market);
}

/** A colon can also be part of the symbol, as in `AAPL:xnas`, so a prefix that names no venue is tried first. */
export function takingPrefixes(resolve: Resolve, { venueId, label, environment, venueIds }: PrefixRules): Resolve {
  const spellings = new Map<string, string>();
  return (typed) => {
    const text = withoutVenuePrefix(typed, venueId, environment);
    const parts = splitPrefix(text);
    if (!parts || spellings.has(text)) return resolve(spellings.get(text) ?? text);

    const foreign = (): TickwireError => {
      const problem = `${excerpt(typed, 60)} names the venue ${parts.prefix}, but this connection is to ${label}.`;
      const advice = 'Use a connection to that venue, or leave the prefix out.';
      return new TickwireError('config', `${problem} ${advice}`, { symbol: typed });
    };
    if (venueIds.some((id) => parts.prefix.startsWith(id.toUpperCase()))) return Promise.reject(foreign());
    return resolve(text).catch(async (error: unknown) => {
      const { code, cause } = toTickwireError(error);
      if (code !== 'config' || cause.choices) throw error;
      const [, ticker = '', tag = ''] = /^(.*?)(\[\w+])?$/s.exec(parts.symbol) ?? [];
      const bare = await resolve(ticker).catch((thrown: unknown) => toTickwireError(thrown));
      if (!(bare instanceof TickwireError)) throw foreign();
      const onMarket = choicesOn(parts.prefix, bare);
      const plain = onMarket.find((choice) => choice.toUpperCase().endsWith(`.${parts.prefix}${tag.toUpperCase()}`));
      if (plain === undefined) throw onMarket.length > 0 ? ambiguousSymbol(typed, onMarket) : error;
      if (spellings.size < MAX_SPELLINGS) spellings.set(text, plain);
      return resolve(plain);
    });
  };
}
