import type { Release } from '../../model/clock';
import { jittered, Retry } from '../../model/retry';
import type { MarketStream, QuoteReading, StreamRequest, VenueContext } from '../../model/venue';
import type { JsonObject } from '../../model/wire';
import { TransportError } from '../../transport/errors';
import type { RoxomInstrument } from './instruments';
import { frameStamp, mergeTicker, readRestBook, readTop, toQuote, toTicker, toTrade } from './market-mappers';
import type { Rest } from './rest';
import type { Streams } from './streams';
import { toMs } from './wire';

/** How long the socket gets to send a first quote by itself. */
const FIRST_QUOTE_MS = 200;

/** What the market streams of a session share. */
export interface MarketTools {
  context: VenueContext;
  rest: Rest;
  streams: Streams;
}

export function fetchBook(rest: Rest, { symbol, instType }: RoxomInstrument, levels: number): Promise<unknown> {
  return rest.get('/orderbook/snapshot', { instType, symbol, levels: String(levels) });
}

async function fetchQuote({ rest, context }: MarketTools, instrument: RoxomInstrument): Promise<QuoteReading> {
  const raw = await fetchBook(rest, instrument, 5);
  const { bids, asks } = readRestBook(raw);
  const quote = toQuote(instrument.symbol, { bid: bids[0] ?? null, ask: asks[0] ?? null }, context.clock.now());
  return { quote, raw, stale: null };
}

/** Where REST fails, a level1 subscription that stands can answer. */
export async function currentQuote(tools: MarketTools, instrument: RoxomInstrument): Promise<QuoteReading> {
  try {
    return await fetchQuote(tools, instrument);
  } catch (error) {
    const raw = tools.streams.subscriptions.lastFrame('level1', instrument.symbol);
    // With no answer at all, the socket may be dead too and not know it yet.
    if (!raw || error instanceof TransportError) throw error;
    const time = toMs(frameStamp(raw)) ?? tools.context.clock.now();
    return { quote: toQuote(instrument.symbol, readTop(raw), time), raw, stale: null };
  }
}

export function quoteStream(tools: MarketTools, request: StreamRequest<'quote'>): MarketStream {
  const { clock } = tools.context;
  const { instrument, sink } = request;
  const retry = new Retry(clock, jittered(2000, 60_000));
  let current = false;
  let stopFetching: Release | undefined;

  // The channel may stay silent until the book moves.
  const fetchAfter = (ms: number): void => {
    stopFetching?.();
    let wanted = true;
    const cancel = clock.after(ms, () => {
      fetchQuote(tools, instrument as RoxomInstrument)
        .then(({ quote, raw }) => {
          retry.reset();
          if (wanted) sink.publish(quote, raw);
        })
        .catch(() => (wanted ? fetchAfter(retry.failed()) : undefined));
    });
    stopFetching = () => {
      wanted = false;
      cancel();
    };
  };
  const lapse = (reason?: string): void => {
    current = false;
    stopFetching?.();
    sink.stale(reason);
  };

  const release = tools.streams.subscriptions.add('level1', instrument.symbol, {
    subscribed: () => (current ? undefined : fetchAfter(FIRST_QUOTE_MS)),
    frame(frame) {
      const quote = toQuote(instrument.symbol, readTop(frame), toMs(frameStamp(frame)) ?? clock.now());
      current = true;
      stopFetching?.();
      sink.publish(quote, frame);
    },
    unreadable(error) {
      fetchAfter(retry.failed());
      sink.stale(error.message);
    },
    interrupted: lapse,
    ended(error) {
      stopFetching?.();
      sink.ended(error);
    },
  });
  return {
    close() {
      stopFetching?.();
      release();
    },
  };
}

export function tickerStream({ context, streams }: MarketTools, request: StreamRequest<'ticker'>): MarketStream {
  const { instrument, sink } = request;
  let last: JsonObject | undefined;
  const close = streams.subscriptions.add('ticker', instrument.symbol, {
    frame(frame) {
      const merged = mergeTicker(last, frame);
      const ticker = toTicker(instrument.symbol, merged, toMs(frameStamp(frame)) ?? context.clock.now());
      last = merged;
      sink.publish(ticker, merged);
    },
    unreadable(error) {
      last = undefined;
      sink.stale(error.message);
    },
    interrupted(reason) {
      last = undefined;
      sink.stale(reason);
    },
    ended: (error) => sink.ended(error),
  });
  return { close };
}

export function tradeStream({ context, streams }: MarketTools, request: StreamRequest<'trade'>): MarketStream {
  const { instrument, sink } = request;
  const close = streams.subscriptions.add('trade', instrument.symbol, {
    frame: (frame) => sink.publish(toTrade(instrument.symbol, frame, context.clock.now()), frame),
    unreadable: (error) => sink.stale(error.message),
    interrupted: (reason) => sink.stale(reason),
    ended: (error) => sink.ended(error),
  });
  return { close };
}
