import { hoursOf } from '../market/hours';
import type { MarketHub } from '../market/hub';
import { readInterval } from '../market/options';
import { isCrossed } from '../market/quality';
import { withoutVenuePrefix } from '../market/symbols';
import { decimal, toNumber } from '../model/decimal';
import type { VenueDeclaration } from '../model/declaration';
import { TickwireError } from '../model/errors';
import type { Instrument } from '../model/instrument';
import type { Candle, InstrumentInfo, QueryName, Quote, SymbolHours, SymbolMatch } from '../model/payloads';
import { isBlank, readNumber, readObject, readText, readTime, type NumberRange } from '../model/typed';
import type { VenueSession } from '../model/venue';
import type { JsonObject } from '../model/wire';

const MAX_CANDLES = 50_000;
export const CANDLE_LIMIT: NumberRange = { min: 1, max: MAX_CANDLES, whole: true, fallback: 100 };

export type MarketQuery = Extract<QueryName, 'quote' | 'candles' | 'instrument' | 'hours' | 'search' | 'native'>;

interface QueryContext {
  declaration: VenueDeclaration;
  market: Pick<MarketHub, 'candles'>;
}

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

async function candles(session: VenueSession, args: JsonObject, context: QueryContext): Promise<Candle[]> {
  const interval = readInterval(args.interval, context.declaration);
  const from = isBlank(args.from) ? undefined : readTime(args.from, 'from');
  const to = isBlank(args.to) ? undefined : readTime(args.to, 'to');
  // A start with no limit asks for everything since. One more than fits shows that it does not.
  const wantsAll = from !== undefined && isBlank(args.limit);
  const limit = wantsAll ? MAX_CANDLES + 1 : readNumber(args.limit, 'limit', CANDLE_LIMIT);
  const found = await context.market.candles(session, await resolve(session, args), { interval, limit, from, to });
  const firstBeyond = found[MAX_CANDLES];
  if (!firstBeyond) return found;
  const problem = `One query gives at most ${MAX_CANDLES} candles, and this range has more`;
  const edge = `it is full before ${new Date(firstBeyond.time).toISOString()}`;
  const advice = 'Give a later "from", an earlier "to", a longer interval or a "limit".';
  throw new TickwireError('config', `${problem}: ${edge}. ${advice}`, { limit: MAX_CANDLES, next: firstBeyond.time });
}

async function quote(session: VenueSession, args: JsonObject): Promise<Quote> {
  const reading = await session.quote(await resolve(session, args));
  const tradable = reading.stale === null && !isCrossed(reading.quote);
  return tradable ? reading.quote : { ...reading.quote, indicative: true };
}

async function hours(session: VenueSession, args: JsonObject): Promise<SymbolHours> {
  // A halt comes with no event, and an instrument is kept for hours.
  if (!session.hours) session.recheck?.(await resolve(session, args));
  const instrument = await resolve(session, args);
  return { symbol: instrument.symbol, ...(await hoursOf(session, instrument)) };
}

async function search(session: VenueSession, args: JsonObject, { declaration }: QueryContext): Promise<SymbolMatch[]> {
  const limit = readNumber(args.limit, 'limit', { ...CANDLE_LIMIT, fallback: CANDLE_LIMIT.max });
  const text = withoutVenuePrefix(readText(args.text ?? args.symbol, 'text'), declaration.id);
  return (await session.search(text)).slice(0, limit);
}

/** The queries that need no account. */
export const MARKET_QUERIES: Readonly<
  Record<MarketQuery, (session: VenueSession, args: JsonObject, context: QueryContext) => Promise<unknown>>
> = {
  quote,
  candles,
  instrument: async (session, args) => describeInstrument(session, await resolve(session, args)),
  hours,
  search,
  native: (session, args) => session.native(isBlank(args.native) ? args : readObject(args.native, 'native')),
};

export function isMarketQuery(name: QueryName): name is MarketQuery {
  return Object.hasOwn(MARKET_QUERIES, name);
}
