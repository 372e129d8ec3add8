import type { BrokerReply } from '../../model/broker';
import { each, Unmapped, type Mapped, type Received, type TrafficReader } from '../../model/replay';
import {
  asArray,
  asNumber,
  asObject,
  asObjects,
  asString,
  isObject,
  lookUp,
  parseJson,
  WireError,
  type JsonObject,
} from '../../model/wire';
import { accountBalances, eventBalances, eventFill, eventOrder, toOrder, toReply, tradeFill } from './account-mappers';
import { readInstrument } from './instrument-mapper';
import * as market from './market-mappers';
import { readRefusal, readReply } from './wire';

type ResultReader = (result: unknown, params: JsonObject, now: number) => Mapped[];

const IGNORED_EVENTS = ['listStatus', 'balanceUpdate', 'externalLockUpdate', 'eventStreamTerminated', 'serverShutdown'];

const rows = (result: unknown): JsonObject[] => asObjects([result].flat(), 'the result');
const symbolOf = (row: JsonObject): string => asString(row.symbol, 'symbol');
const reported = ({ orders, fills = [] }: BrokerReply): Mapped[] => [
  ...each('order', orders, (order) => order),
  ...each('fill', fills, (fill) => fill),
];

const orderCall: ResultReader = (result, _params, now) => rows(result).flatMap((row) => reported(toReply(row, now)));
const orderList: ResultReader = (result, _params, now) => each('order', rows(result), (row) => toOrder(row, now));

const RESULTS: Readonly<Record<string, ResultReader>> = {
  time: (result) => [['time', asNumber(asObject(result, 'the time').serverTime, 'serverTime')]],
  exchangeInfo: (result) =>
    each('instrument', asObjects(asObject(result, 'exchangeInfo').symbols, 'symbols'), readInstrument),
  'ticker.book': (result, _params, now) =>
    each('quote', rows(result), (row) => market.fetchedQuote(symbolOf(row), row, now)),
  'ticker.24hr': (result) => each('ticker', rows(result), (row) => market.toTicker(symbolOf(row), row, 'fetched')),
  klines: (result, { symbol, interval }, now) =>
    each('candle', asArray(result, 'klines'), (row) =>
      market.fetchedCandle(String(symbol), String(interval), row, now),
    ),
  depth: (result) =>
    each('book', rows(result), ({ bids, asks }) => ({
      bids: market.readLevels(bids, 'bids'),
      asks: market.readLevels(asks, 'asks'),
    })),
  'account.status': (result, _params, now) =>
    each('balance', accountBalances(asObject(result, 'the account'), now), (balance) => balance),
  myTrades: (result) => each('fill', rows(result), tradeFill),
  allOrders: orderList,
  'openOrders.status': orderList,
  'order.status': orderList,
  'order.place': orderCall,
  'order.cancel': orderCall,
  'openOrders.cancelAll': orderCall,
  'orderList.place.oco': orderCall,
  'order.amend.keepPriority': (result, params, now) => orderList(asObject(result, 'result').amendedOrder, params, now),
  'order.cancelReplace': (result, params, now) => {
    const { cancelResponse, newOrderResponse } = asObject(result, 'the result');
    return orderCall([cancelResponse, newOrderResponse], params, now);
  },
};

function readEvent(event: JsonObject): Mapped[] {
  const name = asString(event.e, 'e');
  if (name === 'executionReport') return [['order', eventOrder(event)], ...each('fill', [event], eventFill)];
  if (name === 'outboundAccountPosition') return each('balance', eventBalances(event), (balance) => balance);
  if (IGNORED_EVENTS.includes(name)) throw new Unmapped(`The replay does not map ${name}.`);
  throw new WireError(`the event ${name} is not known`);
}

function readStream(stream: string, frame: string, now: number): Mapped {
  const [name = '', channel = ''] = stream.split('@');
  const symbol = name.toUpperCase();
  const data = market.frameData(frame);
  if (channel === 'bookTicker') return ['quote', market.streamQuote(symbol, frame, now)];
  if (channel === 'ticker') return ['ticker', market.toTicker(symbol, data, 'stream')];
  if (channel === 'trade') return ['trade', market.toTrade(symbol, data)];
  if (channel === 'depth') return ['book', market.streamDiff(frame)];
  if (channel.startsWith('kline_')) return ['candle', market.streamCandle(symbol, channel.slice(6), data)];
  if (data.e === 'serverShutdown') throw new Unmapped('The replay does not map serverShutdown.');
  throw new WireError(`the stream ${stream} is not known`);
}

function readResult(result: unknown, request: JsonObject, now: number): Mapped[] {
  const read = lookUp(RESULTS, request.method);
  if (!read) throw new Unmapped(`The replay does not map ${String(request.method)}.`);
  return read(result, isObject(request.params) ? request.params : {}, now);
}

/** Two sockets to one address each count their own ids, so a reply may be that of either request. Takes it out. */
function answer(requests: JsonObject[], result: unknown, now: number): Mapped[] {
  const failures: unknown[] = [];
  for (const [index, request] of requests.entries()) {
    try {
      const mapped = readResult(result, request, now);
      requests.splice(index, 1);
      return mapped;
    } catch (error) {
      failures.push(error);
    }
  }
  const unmapped = failures.findIndex((failure) => failure instanceof Unmapped);
  const index = Math.max(0, unmapped);
  requests.splice(index, 1);
  throw failures[index];
}

export function reader(): TrafficReader {
  /** Those with no reply yet, the newest first. */
  const waiting = new Map<string, JsonObject[]>();
  const keyOf = (where: string, { id }: JsonObject): string => `${where} ${String(id)}`;
  const waitingFor = (where: string, frame: JsonObject): JsonObject[] => waiting.get(keyOf(where, frame)) ?? [];

  function received({ where, data, time }: Received): Mapped[] {
    const frame = asObject(parseJson(data), 'a frame');
    if (frame.stream !== undefined) return [readStream(asString(frame.stream, 'stream'), data.toString(), time)];
    if (frame.event !== undefined) return readEvent(asObject(frame.event, 'event'));
    const requests = waitingFor(where, frame);
    // The stream socket answers with no status.
    if (frame.status === undefined && frame.result === null) return [['confirmation', requests.shift()?.params]];
    if (frame.status === undefined && (frame.error ?? frame.code) !== undefined)
      return [['refusal', readRefusal(frame.error ?? frame, 'error')]];

    const { result, error } = readReply(frame);
    if (error) return [['refusal', { method: requests.shift()?.method, ...error }]];
    if (requests.length === 0) throw new Unmapped('Its request is not in the file.');
    return answer(requests, result, time);
  }

  return {
    sent: (where, frame) => void waiting.set(keyOf(where, frame), [frame, ...waitingFor(where, frame)]),
    received,
  };
}
