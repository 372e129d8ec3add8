import { TickwireError } from '../../model/errors';
import type { AnyStreamRequest, Diagnosis, MarketStream, OpenSession } from '../../model/venue';
import { asObject } from '../../model/wire';
import { requirePrivate } from '../../transport/address';
import { ZenithBroker } from './broker';
import { Client } from './client';
import { Instruments, type ZenithInstrument } from './instruments';
import { delayOf, toQuote } from './market-mappers';
import { BookStream, fetchCandles, Securities, tradeStream } from './market-streams';
import { readNativeCall } from './native';
import { Portfolio } from './portfolio';

export const openSession: OpenSession = (context) => {
  requirePrivate(context.addresses.streamUrl ?? '');
  const client = new Client(context);
  const instruments = new Instruments(client);
  const securities = new Securities(client);
  const portfolio = new Portfolio(client);

  function stream(request: AnyStreamRequest): MarketStream {
    const { symbol } = request.instrument;
    const detail = delayOf(symbol);
    if (detail.delayedMinutes)
      context.notify('delayed', `${symbol} is delayed by about ${detail.delayedMinutes} min.`, { symbol, detail });
    switch (request.channel) {
      case 'quote':
      case 'ticker':
        return securities.stream(request);
      case 'trade':
        return tradeStream(client, request);
      case 'book':
        return new BookStream(client, request);
      case 'candle':
        throw new TickwireError('unsupported', 'Zenith does not stream candles. Use the candles query.');
    }
  }

  async function diagnose(): Promise<Diagnosis> {
    const { name, scopes } = (await client.identity()) ?? {};
    const account =
      context.trading === 'venue' || context.account !== ''
        ? `, with the account ${(await portfolio.account()).id}`
        : '';
    // Servers name their scopes in several ways, so a missing one proves nothing.
    const canTrade = scopes?.some((scope) => /OrderPad/i.test(scope)) || null;
    return { identity: `Logged in as ${name}${account}.`, clockOffset: null, canTrade };
  }

  return {
    broker: new ZenithBroker(portfolio),
    stream,
    diagnose,
    resolve: (text) => instruments.resolve(text),
    search: (text) => instruments.search(text),
    async quote(instrument) {
      const raw = asObject(await instruments.security(instrument as ZenithInstrument), 'the security');
      const quote = toQuote(instrument.symbol, raw, context.clock.now());
      return { quote, raw, stale: await instruments.flawOf(instrument as ZenithInstrument, raw) };
    },
    candles: (instrument, query) => fetchCandles(client, instrument as ZenithInstrument, query),
    native: async (call) => client.call(readNativeCall(call)),
    close: () => client.close(),
  };
};
