import { TickwireError } from '../../model/errors';
import type { AnyStreamRequest, Diagnosis, MarketStream, OpenSession } from '../../model/venue';
import { asObject, type JsonObject } from '../../model/wire';
import { requirePrivate } from '../../transport/address';
import { ZenithBroker } from './broker';
import { Charts } from './candles';
import { Client } from './client';
import { DayEnds } from './day-end';
import { Instruments, type ZenithInstrument } from './instruments';
import { delayOf, toQuote } from './market-mappers';
import { MarketStates } from './market-states';
import { BookStream, tradeStream } from './market-streams';
import { readNativeCall } from './native';
import { Portfolio } from './portfolio';
import { Prices } from './prices';
import { Securities } from './securities';

export const openSession: OpenSession = (context) => {
  requirePrivate(context.addresses.streamUrl ?? '');
  const client = new Client(context);
  const states = new MarketStates(client);
  const portfolio = new Portfolio(client);
  const instruments = new Instruments(client, states, portfolio);
  const securities = new Securities(client, states);
  const charts = new Charts(client);
  const dayEnds = new DayEnds(client);
  const prices = new Prices(client, states);

  function stream(request: AnyStreamRequest): MarketStream {
    const { symbol, market } = request.instrument as ZenithInstrument;
    const detail = delayOf(symbol);
    if (detail.delayedMinutes)
      context.notify('delayed', `${symbol} is delayed by about ${detail.delayedMinutes} min.`, { symbol, detail });
    return states.supervise(market, request.sink, () => openStream(request));
  }

  function openStream(request: AnyStreamRequest): MarketStream {
    switch (request.channel) {
      case 'quote':
      case 'ticker':
        return securities.stream(request);
      case 'trade':
        return tradeStream(client, request);
      case 'book':
        return new BookStream(client, securities, request);
      case 'candle':
        throw new TickwireError('unsupported', 'Zenith does not stream candles.');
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
    const venueTime = client.venueTime();
    const clockOffset = venueTime === null ? null : venueTime - context.clock.now();
    return { identity: `Logged in as ${name}${account}.`, clockOffset, canTrade };
  }

  async function readSecurity(instrument: ZenithInstrument): Promise<JsonObject> {
    const [data] = await Promise.all([instruments.security(instrument), states.refresh(instrument.market)]);
    return asObject(data, 'the security');
  }

  return {
    broker: new ZenithBroker(portfolio, instruments),
    stream,
    diagnose,
    resolve: (text) => instruments.resolve(text),
    search: (text) => instruments.search(text),
    async quote(instrument) {
      const { market } = instrument as ZenithInstrument;
      const raw = await readSecurity(instrument as ZenithInstrument);
      const flaw = states.flawOf(market, raw);
      const quote = toQuote(instrument.symbol, raw, context.clock.now(), flaw === null);
      return { quote, raw, stale: flaw ?? (quote.indicative ? 'Its book is crossed, as in an auction.' : null) };
    },
    async hours(instrument) {
      const security = await readSecurity(instrument as ZenithInstrument);
      return { open: states.isOpen((instrument as ZenithInstrument).market, security), opensAt: null, closesAt: null };
    },
    candles: (instrument, query) => charts.candles(instrument as ZenithInstrument, query),
    prices: (held) => prices.of(held as readonly ZenithInstrument[]),
    candleEndsIn: (instrument, candle) => dayEnds.endsIn(instrument as ZenithInstrument, candle),
    revive: () => client.topics.revive(),
    native: async (call) => client.call(readNativeCall(call)),
    close: () => client.close(),
  };
};
