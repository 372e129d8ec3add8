/** The channels whose frames each hold a whole state. Binance sends no first one, so that is fetched. */
import type { Clock, Release } from '../../model/clock';
import type { Candle, Quote, Ticker } from '../../model/payloads';
import type { CandleQuery, MarketSink, MarketStream, MarketView, StreamRequest } from '../../model/venue';
import { asArray, type JsonObject } from '../../model/wire';
import { keepTrying } from '../../transport/retry';
import type { Api } from './api';
import type { Batcher } from './batcher';
import type { Priority } from './budget';
import { fetchedCandle, frameData, streamCandle, toTrade } from './market-mappers';
import type { StreamHandler } from './stream-lane';
import type { StreamPool } from './stream-pool';

const CANDLES_PER_PAGE = 1000;

export interface MarketTools {
  api: Api;
  pool: StreamPool;
  clock: Clock;
}

export interface StateKind<P> {
  stream: string;
  first: Batcher;
  fromFrame(symbol: string, frame: string, time: number): P;
  fromRow(symbol: string, row: JsonObject, time: number): P;
}

/** Keeps the newest frame as text, and reads it only when someone is due to get it. */
export class StateStream<P extends Quote | Ticker> implements StreamHandler, MarketView<P>, MarketStream {
  /** Epoch ms of the newest frame; zero while none has come on this socket. */
  receivedAt = 0;
  private text = '';
  private cancelFirst: Release | undefined;
  private readonly release: Release;

  constructor(
    private readonly tools: MarketTools,
    private readonly kind: StateKind<P>,
    private readonly symbol: string,
    private readonly sink: MarketSink<P>,
  ) {
    this.release = tools.pool.open(symbol, kind.stream, this);
  }

  frame(text: string): void {
    this.text = text;
    this.receivedAt = this.tools.clock.now();
    this.sink.changed(this);
  }

  read(): P {
    return this.kind.fromFrame(this.symbol, this.text, this.receivedAt);
  }

  raw(): unknown {
    return frameData(this.text);
  }

  started(): void {
    const { kind, symbol, tools } = this;
    this.cancelFirst?.();
    if (this.receivedAt !== 0) return;
    this.cancelFirst = keepTrying(
      tools.clock,
      () => kind.first.row(symbol),
      (row) =>
        this.receivedAt === 0 ? this.sink.publish(kind.fromRow(symbol, row, tools.clock.now()), row) : undefined,
    );
  }

  stopped(): void {
    this.cancelFirst?.();
    this.sink.stale();
    this.receivedAt = 0;
  }

  close(): void {
    this.cancelFirst?.();
    this.receivedAt = 0;
    this.release();
  }
}

export function tradeStream(
  { pool }: MarketTools,
  { instrument: { symbol }, sink }: StreamRequest<'trade'>,
): MarketStream {
  const frame = (text: string): void => {
    const data = frameData(text);
    sink.publish(toTrade(symbol, data), data);
  };
  return { close: pool.open(symbol, 'trade', { frame, started: () => undefined, stopped: () => sink.stale() }) };
}

export async function fetchCandles(
  api: Api,
  symbol: string,
  { interval, limit, from, to }: CandleQuery,
  priority?: Priority,
): Promise<[Candle, unknown][]> {
  let candles: [Candle, unknown][] = [];
  while (candles.length < limit) {
    const count = Math.min(CANDLES_PER_PAGE, limit - candles.length);
    const [oldest, newest] = [candles[0]?.[0].time, candles.at(-1)?.[0].time];
    const startTime = from === undefined || newest === undefined ? from : newest + 1;
    const endTime = from !== undefined || oldest === undefined ? to : oldest - 1;
    const { now } = api.budget;
    const params = { symbol, interval, limit: count, startTime, endTime };
    const page = asArray(await api.call({ method: 'klines', params, weight: 2, priority }), 'klines')
      .map((row): [Candle, unknown] => [fetchedCandle(symbol, interval, row, now), row])
      .filter(([{ time }]) => time >= (startTime ?? 0) && time <= (endTime ?? Infinity));
    candles = from === undefined ? [...page, ...candles] : [...candles, ...page];
    if (page.length < count) break;
  }
  return candles;
}

/** After an outage, the candles that closed meanwhile are fetched and passed on before the stream's own. */
export function candleStream(
  { api, pool, clock }: MarketTools,
  { instrument: { symbol }, interval, sink }: StreamRequest<'candle'>,
): MarketStream {
  let latest: Candle | undefined;
  let waiting: [Candle, unknown][] | undefined;
  let cancelFetch: Release | undefined;

  function pass([candle, raw]: [Candle, unknown]): void {
    if (latest && (candle.time < latest.time || (candle.time === latest.time && latest.closed))) return;
    latest = candle;
    sink.publish(candle, raw);
  }

  function catchUp(fetched: [Candle, unknown][]): void {
    const streamed = waiting ?? [];
    waiting = undefined;
    // The stream is the fresher source for a candle that both have.
    const newer = streamed[0]?.[0].time ?? Infinity;
    [...fetched.filter(([{ time }]) => time < newer), ...streamed].forEach(pass);
  }

  const release = pool.open(symbol, `kline_${interval}`, {
    frame(text) {
      const data = frameData(text);
      const entry: [Candle, unknown] = [streamCandle(symbol, interval, data), data];
      if (!waiting) return pass(entry);
      if (waiting.at(-1)?.[0].closed === false) waiting.pop();
      if (waiting.push(entry) > CANDLES_PER_PAGE) catchUp([]);
    },
    started() {
      const from = latest?.time;
      const query = { interval, from, limit: from === undefined ? 1 : CANDLES_PER_PAGE };
      const take = (fetched: [Candle, unknown][]): void =>
        from === undefined && latest ? undefined : catchUp(fetched);
      cancelFetch?.();
      cancelFetch = keepTrying(
        clock,
        () => fetchCandles(api, symbol, query, 'background'),
        take,
        (_error, final) => final && catchUp([]),
      );
    },
    stopped() {
      cancelFetch?.();
      if (latest) waiting ??= [];
      sink.stale();
    },
  });
  return {
    close() {
      cancelFetch?.();
      release();
    },
  };
}
