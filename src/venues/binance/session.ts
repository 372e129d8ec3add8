import type { Quote, Ticker } from '../../model/payloads';
import type { AnyStreamRequest, Diagnosis, MarketStream, OpenSession, QuoteReading } from '../../model/venue';
import type { Instrument } from '../../model/instrument';
import { asObject } from '../../model/wire';
import { Api } from './api';
import { Batcher } from './batcher';
import { BookStream } from './book-stream';
import { BinanceBroker } from './broker';
import { CandleHistory } from './candles';
import { hasCode, OTHER_STATUS } from './errors';
import { Instruments } from './instruments';
import { ListingWatch } from './listing-watch';
import { fetchedQuote, frameData, streamQuote, toTicker } from './market-mappers';
import { candleStream, StateStream, tradeStream, type MarketTools, type StateKind } from './market-streams';
import { readNativeCall } from './native';
import { PairRates } from './rates';
import { hasKey } from './signing';
import { StreamPool } from './stream-pool';

/** An older frame may be a quiet market or a dead socket, so Binance is asked. */
const LIVE_QUOTE_MS = 1000;

export const openSession: OpenSession = (context) => {
  const { clock } = context;
  const api = new Api(context);
  const instruments = new Instruments(api, clock);
  const broker = new BinanceBroker(api, instruments, context);
  const history = new CandleHistory(api, context);
  const rates = new PairRates(api, instruments, clock);
  const listings = new ListingWatch(api, instruments, context, openStream);
  const tools: MarketTools = { api, clock, history, pool: new StreamPool(context) };
  const books = new Set<BookStream>();
  const quoteStreams = new Map<string, StateStream<Quote>>();
  const quotes: StateKind<Quote> = {
    stream: 'bookTicker',
    first: new Batcher(api, 'ticker.book', 200, 4),
    fromFrame: streamQuote,
    fromRow: fetchedQuote,
  };
  const tickers: StateKind<Ticker> = {
    stream: 'ticker',
    first: new Batcher(api, 'ticker.24hr', 20, 2),
    fromFrame: (symbol, frame) => toTicker(symbol, frameData(frame), 'stream'),
    fromRow: (symbol, row) => toTicker(symbol, row, 'fetched'),
  };

  function openStream(request: AnyStreamRequest): MarketStream {
    const { symbol } = request.instrument;
    switch (request.channel) {
      case 'quote': {
        const opened = new StateStream(tools, quotes, symbol, request.sink);
        quoteStreams.set(symbol, opened);
        return {
          close() {
            quoteStreams.delete(symbol);
            opened.close();
          },
        };
      }
      case 'ticker':
        return new StateStream(tools, tickers, symbol, request.sink);
      case 'trade':
        return tradeStream(tools, request);
      case 'book':
        return new BookStream(tools, request, books);
      case 'candle':
        return candleStream(tools, request);
    }
  }

  async function quote(instrument: Instrument): Promise<QuoteReading> {
    const { symbol, untradable } = instrument;
    if (untradable !== null) return fetchQuote(symbol, `The market is closed: ${untradable}`);
    const live = quoteStreams.get(symbol);
    if (live && Math.abs(clock.now() - live.receivedAt) < LIVE_QUOTE_MS)
      return { quote: live.read(), raw: live.raw(), stale: null };
    try {
      return await fetchQuote(symbol, null);
    } catch (error) {
      if (!hasCode(error, OTHER_STATUS)) throw error;
      instruments.doubt(instrument);
      return fetchQuote(symbol, 'The market is closed: it has stopped trading.');
    }
  }

  /** Unless the market is known to be closed, Binance is asked to refuse if it is. */
  async function fetchQuote(symbol: string, stale: string | null): Promise<QuoteReading> {
    const newerParams = stale === null ? { symbolStatus: 'TRADING' } : undefined;
    const raw = asObject(
      await api.call({ method: 'ticker.book', params: { symbol }, newerParams, weight: 2 }),
      'the quote',
    );
    const fetched = fetchedQuote(symbol, raw, clock.now());
    return { quote: stale === null ? fetched : { ...fetched, indicative: true }, raw, stale };
  }

  async function diagnose(): Promise<Diagnosis> {
    const account = hasKey(context.credentials) ? await broker.account() : null;
    const usesLogon = account !== null && api.signer.type === 'Ed25519' && context.environment !== 'us';
    const status = asObject(await api.call({ method: usesLogon ? 'session.status' : 'ping', weight: 2 }), 'the status');
    const identity =
      account && `The ${api.signer.type} key is accepted${status.authorizedSince ? ' and logged on' : ''}.`;
    // `canTrade` is the account's right. Whether the key has it too shows only in an order call.
    return {
      identity,
      clockOffset: api.budget.now - clock.now(),
      canTrade: account?.canTrade === false ? false : null,
    };
  }

  return {
    broker,
    stream: (request) => listings.stream(request),
    quote,
    diagnose,
    resolve: (text) => instruments.resolve(text),
    recheck: (instrument) => instruments.recheck(instrument),
    search: (text) => instruments.search(text),
    candles: ({ symbol }, query) => history.candles(symbol, query),
    rates: (assets) => rates.rates(assets),
    native: async (call) => api.call(readNativeCall(call)),
    async close() {
      listings.close();
      await Promise.all([api.close(), tools.pool.close()]);
    },
  };
};
