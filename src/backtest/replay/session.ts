import { foldSymbol } from '../../market/symbols';
import type { Broker } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument, PairPrice, Rates } from '../../model/instrument';
import type { Candle, SymbolMatch } from '../../model/payloads';
import type { AnyStreamRequest, CandleQuery, Diagnosis, MarketStream, QuoteReading } from '../../model/venue';
import type { Matcher, PlayedSession } from '../../trading/paper/matcher';
import type { Bar, CandleSeries, History } from '../history/types';
import type { Settling } from '../settling';
import type { PlayedMarket } from './market';
import { toCandle, type PlayedSymbol } from './tape';

/** How far back a query with `from` looks at most. */
const MOST_PAST_CANDLES = 200_000;

export interface SessionParts {
  history: History;
  market: PlayedMarket;
  matcher: Matcher;
  clock: Clock;
  settling: Settling;
  /** Takes a venue's name off the front of a symbol. */
  plainSymbol: (text: string) => string;
  warn: (warning: string) => void;
  /** Ends the run. */
  fail: (error: unknown) => void;
}

function unsupported(what: string): Promise<never> {
  return Promise.reject(new TickwireError('unsupported', `A backtest has no ${what}.`));
}

/** The paper broker takes the orders. It asks this one only what a venue would allow and hold: everything. */
const VENUE_RULES: Pick<Broker, 'vet' | 'exits'> = {
  vet: () => [],
  exits: {
    holdsLoneTarget: true,
    holdable: ({ stop, target }) => ({ stop: true, trail: stop.trail !== null, target: target !== null }),
    place: () => unsupported('venue'),
  },
};

async function closedSince(series: CandleSeries, from: number, until: number): Promise<Bar[]> {
  for (let count = 500; ; count *= 4) {
    const bars = await series.closedBy(until, count);
    const reachesBack = bars.length < count || (bars[0] as Bar).time <= from;
    if (reachesBack || count >= MOST_PAST_CANDLES) return bars.filter(({ time }) => time >= from);
  }
}

/** History in the place of a venue. It answers with nothing from after the run's present. */
export class ReplaySession implements PlayedSession {
  readonly broker = VENUE_RULES as Broker;
  readonly matcher: Matcher;
  private readonly instruments = new Map<string, Instrument>();
  /** Queries are answered in the order of their asking, whichever is read sooner. */
  private lastQuery: Promise<unknown> = Promise.resolve();

  /** `quotes` says which quotes its streams carry. */
  constructor(
    private readonly parts: SessionParts,
    private readonly quotes: 'closeSink' | 'pathSink',
  ) {
    this.matcher = parts.matcher;
  }

  async resolve(text: string): Promise<Instrument> {
    const { history, market, settling, plainSymbol, fail } = this.parts;
    settling.stir();
    const known = this.instruments.get(text);
    if (known) return known;
    try {
      const instrument = await settling.waitFor(history.instrument(plainSymbol(text)));
      this.instruments.set(text, instrument);
      return instrument;
    } catch (error) {
      // Later, a wrong symbol is one order's or one query's fault, as it would be live.
      if (!market.hasBegun || toTickwireError(error).code !== 'config') fail(error);
      throw error;
    }
  }

  search(text: string): Promise<SymbolMatch[]> {
    const played = [...this.parts.market.symbols.values()].map(({ instrument: { symbol, name } }) => ({
      symbol,
      name,
    }));
    return Promise.resolve(played.filter(({ symbol }) => foldSymbol(symbol).includes(foldSymbol(text))));
  }

  stream(request: AnyStreamRequest): MarketStream {
    const { market, warn } = this.parts;
    if (request.channel === 'quote') {
      const played = market.symbol(request.instrument);
      played[this.quotes] = request.sink;
      this.open(played).catch(() => undefined);
      return { close: () => (played[this.quotes] = undefined) };
    }
    if (request.channel === 'candle') {
      const { instrument, interval, sink } = request;
      const played = market.symbol(instrument);
      played.candleSinks.set(interval, sink);
      this.open(played, interval).catch(() => undefined);
      return { close: () => void played.candleSinks.delete(interval) };
    }
    warn(`A node on the ${request.channel} channel got nothing: history has only candles, and a quote for each close.`);
    return { close: () => undefined };
  }

  async quote(instrument: Instrument): Promise<QuoteReading> {
    const { market, clock } = this.parts;
    const played = market.symbol(instrument);
    if (!played.prices || !market.hasBegun) await this.open(played);
    const first = played.prices?.bar;
    if (played.price === null && first && first.time <= clock.now()) played.price = first.open;
    return {
      quote: played.quote(clock.now()),
      raw: null,
      stale: played.price === null ? 'Its history starts later.' : null,
    };
  }

  async candles({ symbol }: Instrument, { interval, limit, from, to }: CandleQuery): Promise<Candle[]> {
    const { history, market, clock, settling } = this.parts;
    await market.begun;
    const read = async (): Promise<Bar[]> => {
      const series = await history.series(symbol, interval);
      if (from === undefined && to === undefined) return series.closedBy(clock.now(), limit);
      const [last] = await series.closedBy(clock.now(), 1);
      if (!last) return [];
      // The candle that has opened by `to` counts, if it has closed by now.
      const until = Math.min(clock.now(), (to ?? Infinity) + 2 * (last.end - last.time));
      const bars = await (from === undefined ? series.closedBy(until, limit + 2) : closedSince(series, from, until));
      const inRange = bars.filter(({ time }) => time <= (to ?? Infinity));
      return from === undefined ? inRange.slice(-limit) : inRange.slice(0, limit);
    };
    const bars = this.lastQuery.then(read);
    this.lastQuery = bars.catch(() => undefined);
    return (await settling.waitFor(bars)).map((bar) => toCandle(symbol, interval, bar));
  }

  rates(): Promise<Rates> {
    const pairs: PairPrice[] = [];
    for (const { instrument, price } of this.parts.market.symbols.values()) {
      const { base, currency } = instrument;
      if (base !== null && currency !== null && price !== null) pairs.push({ base, quote: currency, price });
    }
    return Promise.resolve({ pairs });
  }

  native(): Promise<unknown> {
    return unsupported('native calls');
  }

  diagnose(): Promise<Diagnosis> {
    return unsupported('login');
  }

  close(): Promise<void> {
    return Promise.resolve();
  }

  /** Before the run has begun, it is the run that loads what is wanted. */
  private async open(played: PlayedSymbol, interval?: string): Promise<void> {
    const { market, settling, fail } = this.parts;
    const opened = market.want(played, interval);
    try {
      await market.begun;
      await settling.waitFor(opened);
    } catch (error) {
      fail(error);
      throw error;
    }
  }
}
