import { TickwireError } from '../../model/errors';
import type { AnyStreamRequest, MarketStream, OpenSession } from '../../model/venue';
import { asObject, isObject } from '../../model/wire';
import { readNativeGet } from '../../transport/native-get';
import { Accounts } from './accounts';
import { SaxoBroker } from './broker';
import { candleStream, fetchCandles } from './charts';
import { Directory } from './directory';
import type { SaxoInstrument } from './instruments';
import { flawOf, isWithheld, toQuote, withheldWords } from './market-mappers';
import { Portfolio } from './portfolio';
import { bookStream, LIST_GROUPS, WatchLists } from './prices';
import { Rest } from './rest';
import { Schedules } from './schedules';
import { Stream } from './stream';
import { holdRealTime } from './trade-level';
import { SaxoValuation } from './valuation';

export const openSession: OpenSession = (context) => {
  const { clock } = context;
  const rest = new Rest(context);
  const stream = new Stream(context, rest);
  const accounts = new Accounts(rest, context.account);
  const directory = new Directory(rest, accounts, clock);
  const portfolio = new Portfolio(rest, accounts, directory, context);
  const valuation = new SaxoValuation(rest, directory, portfolio);
  const schedules = new Schedules(rest, clock);
  const lists = new WatchLists(stream);
  if (context.options.realtime === true) holdRealTime(stream);

  function openStream(request: AnyStreamRequest): MarketStream {
    switch (request.channel) {
      case 'quote':
      case 'ticker':
        return lists.open(request);
      case 'book':
        return bookStream(stream, request);
      case 'candle':
        return candleStream(stream, request);
      case 'trade':
        throw new TickwireError('unsupported', 'Saxo has no feed of single trades.');
    }
  }

  return {
    broker: new SaxoBroker(stream, portfolio),
    resolve: (text) => directory.resolve(text),
    recheck: (instrument) => directory.doubt(instrument as SaxoInstrument),
    search: (text) => directory.search(text),
    stream: openStream,
    async quote(instrument) {
      const { symbol, uic: Uic, assetType: AssetType } = instrument as SaxoInstrument;
      const raw = asObject(
        await rest.get('/trade/v1/infoprices', { Uic, AssetType, FieldGroups: LIST_GROUPS.join() }),
        'the price',
      );
      const withheld = isWithheld(raw) ? withheldWords(symbol) : null;
      if (withheld) context.notify('notice', withheld, { symbol });
      return { quote: toQuote(symbol, raw, clock.now()), raw, stale: withheld ?? flawOf(raw) };
    },
    candles: (instrument, query) => fetchCandles(rest, instrument as SaxoInstrument, query),
    hours: (instrument) => schedules.hours(instrument as SaxoInstrument),
    candleEndsIn: (instrument, candle) => schedules.candleEndsIn(instrument as SaxoInstrument, candle),
    equity: () => valuation.equity(),
    prices: (instruments) => valuation.prices(instruments),
    rates: (assets) => valuation.rates(assets),
    async native(call) {
      const { path, query } = readNativeGet(call, '/port/v1/users/me');
      const first = await rest.get(path, query);
      const rows = isObject(first) && first.__next !== undefined ? await rest.pages(first) : null;
      if (!rows || !isObject(first)) return first;
      delete first.__next;
      return { ...first, Data: rows };
    },
    async diagnose() {
      const [{ id }] = await Promise.all([accounts.chosen(), stream.ready()]);
      return { identity: `Logged in, with the account ${id}.`, clockOffset: rest.time.offset(), canTrade: null };
    },
    async close() {
      await stream.close();
      rest.close();
    },
  };
};
