import { readInterval } from '../market/options';
import { decimal, toNumber } from '../model/decimal';
import type { VenueDeclaration } from '../model/declaration';
import { TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { InstrumentInfo, QueryName } from '../model/payloads';
import { isBlank, readNumber, readObject, readText, readTime, type NumberRange } from '../model/typed';
import type { VenueSession } from '../model/venue';
import type { JsonObject } from '../model/wire';

export const CANDLE_LIMIT: NumberRange = { min: 1, max: 50_000, whole: true, fallback: 100 };

export type MarketQuery = Extract<QueryName, 'quote' | 'candles' | 'instrument' | 'search' | 'native'>;

function resolve(session: VenueSession, args: JsonObject): Promise<Instrument> {
  const symbol = readText(args.symbol, 'symbol');
  if (symbol === '') throw new TickwireError('config', 'This query needs a symbol, in the form or in msg.payload.');
  return session.resolve(symbol);
}

async function describeInstrument(session: VenueSession, instrument: Instrument): Promise<InstrumentInfo> {
  // Some ticks grow with the price. With no quote, the lowest band is the best answer.
  const reading = await session.quote(instrument).catch(() => null);
  const rules = instrument.rules('limit');
  return {
    symbol: instrument.symbol,
    name: instrument.name,
    base: instrument.base,
    currency: instrument.currency,
    tradable: instrument.untradable === null,
    orderTypes: [...instrument.orderTypes],
    tickSize: toNumber(instrument.tickAt(decimal(reading?.quote.price ?? 0), 'price')),
    stepSize: toNumber(rules.stepSize),
    minQuantity: toNumber(rules.minQuantity),
    maxQuantity: toNumber(rules.maxQuantity),
    minValue: toNumber(rules.minValue),
    multiplier: Number(instrument.multiplier),
  };
}

async function candles(session: VenueSession, args: JsonObject, declaration: VenueDeclaration): Promise<unknown> {
  const interval = readInterval(args.interval, declaration);
  const from = isBlank(args.from) ? undefined : readTime(args.from, 'from');
  const to = isBlank(args.to) ? undefined : readTime(args.to, 'to');
  // A start with no limit asks for everything since.
  const range = from === undefined ? CANDLE_LIMIT : { ...CANDLE_LIMIT, fallback: CANDLE_LIMIT.max };
  const limit = readNumber(args.limit, 'limit', range);
  return session.candles?.(await resolve(session, args), { interval, limit, from, to });
}

/** The queries that need no account. */
export const MARKET_QUERIES: Readonly<
  Record<MarketQuery, (session: VenueSession, args: JsonObject, declaration: VenueDeclaration) => Promise<unknown>>
> = {
  quote: async (session, args) => (await session.quote(await resolve(session, args))).quote,
  candles,
  instrument: async (session, args) => describeInstrument(session, await resolve(session, args)),
  search: async (session, args) => {
    const limit = readNumber(args.limit, 'limit', { ...CANDLE_LIMIT, fallback: CANDLE_LIMIT.max });
    return (await session.search(readText(args.text ?? args.symbol, 'text'))).slice(0, limit);
  },
  native: (session, args) => session.native(isBlank(args.native) ? args : readObject(args.native, 'native')),
};

export function isMarketQuery(name: QueryName): name is MarketQuery {
  return Object.hasOwn(MARKET_QUERIES, name);
}
