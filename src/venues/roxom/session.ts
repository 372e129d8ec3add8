import type { AnyStreamRequest, MarketStream, OpenSession } from '../../model/venue';
import { TickwireError } from '../../model/errors';
import { AccountFeed } from './account-feed';
import { BookStream } from './book-stream';
import { RoxomBroker } from './broker';
import { Halts } from './halts';
import { Instruments, readIncrements, type RoxomInstrument } from './instruments';
import { currentQuote, quoteStream, tickerStream, tradeStream, type MarketTools } from './market-streams';
import { readNativeCall } from './native';
import { Rest } from './rest';
import { Signer } from './signing';
import { Streams } from './streams';

function openStream(tools: MarketTools, request: AnyStreamRequest): MarketStream {
  switch (request.channel) {
    case 'quote':
      return quoteStream(tools, request);
    case 'ticker':
      return tickerStream(tools, request);
    case 'trade':
      return tradeStream(tools, request);
    case 'book':
      return new BookStream(tools, request);
    case 'candle':
      throw new TickwireError('unsupported', 'Roxom has no candles.');
  }
}

export const openSession: OpenSession = (context) => {
  const signer = new Signer(context.credentials);
  const increments = readIncrements(String(context.options.increments ?? ''));
  const rest = new Rest(context, signer);
  const account = new AccountFeed(rest, context.clock);
  const streams = new Streams(context, signer, account);
  const instruments = new Instruments(rest, context, increments, () => streams.ready());
  const halts = new Halts(instruments, context);
  const tools: MarketTools = { context, rest, streams };

  return {
    broker: new RoxomBroker(rest, instruments, account, streams, context.clock),
    resolve: (text) => instruments.resolve(text),
    recheck: () => instruments.doubt(),
    search: (text) => instruments.search(text),
    stream: (request) => halts.watch(request, (marked) => openStream(tools, marked)),
    async quote(instrument) {
      const reading = await currentQuote(tools, instrument as RoxomInstrument);
      const stale = instruments.haltOf(instrument.symbol);
      return stale === null ? reading : { ...reading, quote: { ...reading.quote, indicative: true }, stale };
    },
    async native(call) {
      const { path, query } = readNativeCall(call);
      return rest.get(path, query);
    },
    async diagnose() {
      await streams.ready();
      const assets = (await account.balances()).map(({ asset }) => asset);
      const identity = `The key is accepted. Its account holds ${assets.join(', ') || 'nothing yet'}.`;
      const venueTime = rest.venueTime();
      return { identity, clockOffset: venueTime === null ? null : venueTime - context.clock.now(), canTrade: null };
    },
    async close() {
      account.close();
      rest.close();
      await streams.close();
    },
  };
};
