import { each, Unmapped, type Mapped, type Received, type TrafficReader } from '../../model/replay';
import { asId, asObject, isObject, WireError, type JsonObject } from '../../model/wire';
import { readPosition, restBalances, restOrder, streamBalance, streamOrder } from './account-mappers';
import { readErrorBody } from './errors';
import { readIncrements, readInstruments } from './instruments';
import * as market from './market-mappers';
import { asItems, listIn, parseExact, readFrame, toMs, type AccountEvent } from './wire';

function readReply({ data: body, time }: Received, { method, path, query }: NonNullable<Received['http']>): Mapped[] {
  const { data } = asObject(parseExact(body), 'a reply');
  if (data === undefined || data === null) throw new WireError('a reply has no data');
  const call = `${method} ${path.replace(/^.*\/v1\//, '/')}`;
  const fields = (): JsonObject => asObject(data, 'data');
  const orders = (items: unknown[]): Mapped[] =>
    each('order', items, (item) => restOrder(asObject(item, 'order'), fields().unit, time));
  switch (call) {
    case 'GET /market/instruments':
      return each('instrument', readInstruments(data, readIncrements('')), (instrument) => instrument);
    case 'GET /orderbook/snapshot':
      return [['book', market.readRestBook(data)]];
    case 'GET /accounts/balance':
      return each('balance', restBalances(data), (balance) => balance);
    case 'GET /positions':
      return each('position', listIn(fields(), 'positions'), (item) =>
        readPosition(item, query.get('symbol') ?? '', fields().unit, item),
      );
    case 'GET /orders':
      return orders(listIn(fields(), 'orders'));
    case 'POST /orders':
      return [['confirmation', { orderId: asId(fields().orderId, 'orderId') }]];
    case 'POST /positions/set-tp-sl':
      return orders([fields().slOrder, fields().tpOrder].filter(isObject));
    default:
      if (call.startsWith('GET /orders/')) return orders([fields().order ?? data]);
      throw new Unmapped(`The replay does not map ${call}.`);
  }
}

function readEvent({ type, data }: AccountEvent, now: number): Mapped[] {
  if (type === 'account') return [['notice', data]];
  return each(type, asItems(data, type), (item) => {
    if (type === 'position') return readPosition(item, asId(item.symbol, 'symbol'), null, item);
    return type === 'order' ? streamOrder(item, item, now) : streamBalance(item, item);
  });
}

export function reader(): TrafficReader {
  const tickers = new Map<string, JsonObject>();

  function readMarket(topic: string, frame: JsonObject, now: number): Mapped {
    const [channel, symbol = ''] = topic.split('.');
    const time = toMs(market.frameStamp(frame)) ?? now;
    if (channel === 'level1') return ['quote', market.toQuote(symbol, market.readTop(frame), time)];
    if (channel === 'depth') return ['book', market.readDepth(frame)];
    if (channel === 'trade') return ['trade', market.toTrade(symbol, frame, now)];
    if (channel !== 'ticker') throw new WireError(`the topic ${topic} is not known`);
    const merged = market.mergeTicker(tickers.get(symbol), frame);
    tickers.set(symbol, merged);
    return ['ticker', market.toTicker(symbol, merged, time)];
  }

  function received(entry: Received): Mapped[] {
    const { http, data, time } = entry;
    if (http) return http.status < 300 ? readReply(entry, http) : [['refusal', readErrorBody(parseExact(data))]];
    const frame = readFrame(data);
    if (!frame) throw new WireError('a frame of no known kind');
    if (frame.kind === 'control') return [[frame.code === null ? 'confirmation' : 'refusal', frame]];
    if (frame.kind === 'market') return [readMarket(frame.topic, frame.raw, time)];
    return frame.events.flatMap((event) => readEvent(event, time));
  }

  return { received };
}
