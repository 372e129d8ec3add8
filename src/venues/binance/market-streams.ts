/** The channels whose frames each hold a whole state. Binance sends no first one, so that is fetched. */
import type { Clock, Release } from '../../model/clock';
import type { Candle, Quote, Ticker } from '../../model/payloads';
import type { MarketSink, MarketStream, MarketView, StreamRequest } from '../../model/venue';
import type { JsonObject } from '../../model/wire';
import { keepTrying } from '../../transport/keep-trying';
import type { Api } from './api';
import type { Batcher } from './batcher';
import { CANDLES_PER_PAGE, type CandleHistory, type CandleWithRaw } from './candles';
import { frameData, streamCandle, toTrade } from './market-mappers';
import type { StreamHandler } from './stream-lane';
import type { StreamPool } from './stream-pool';

export interface MarketTools {
  api: Api;
  pool: StreamPool;
  history: CandleHistory;
  clock: Clock;
}

export interface StateKind<P> {
  stream: string;
  first: Batcher;
  fromFrame(symbol: string, frame: string, time: number): P;
  fromRow(symbol: string, row: JsonObject, time: number): P;
}

/** Keeps the newest frame as it came, and reads it only when someone is due to get it. */
export class StateStream<P extends Quote | Ticker> implements StreamHandler, MarketView<P>, MarketStream {
  /** Epoch ms of the newest frame; zero while none has come on this socket. */
  receivedAt = 0;
  private newest: Buffer | string = '';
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
    this.bytes(text, this.tools.clock.now());
  }

  bytes(frame: Buffer | string, receivedAt: number): void {
    this.newest = frame;
    this.receivedAt = receivedAt;
    this.sink.changed(this);
  }

  read(): P {
    return this.kind.fromFrame(this.symbol, this.newest.toString(), this.receivedAt);
  }

  raw(): unknown {
    return frameData(this.newest.toString());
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

/** After an outage, the candles that closed meanwhile are fetched and passed on before the stream's own. */
export function candleStream(
  { history, pool, clock }: MarketTools,
  { instrument: { symbol }, interval, sink }: StreamRequest<'candle'>,
): MarketStream {
  let latest: Candle | undefined;
  let waiting: CandleWithRaw[] | undefined;
  let cancelFetch: Release | undefined;

  function pass([candle, raw]: CandleWithRaw): void {
    if (latest && (candle.time < latest.time || (candle.time === latest.time && latest.closed))) return;
    latest = candle;
    sink.publish(candle, raw);
  }

  function catchUp(fetched: CandleWithRaw[]): void {
    const streamed = waiting ?? [];
    waiting = undefined;
    // The stream is the fresher source for a candle that both have.
    const newer = streamed[0]?.[0].time ?? Infinity;
    [...fetched.filter(([{ time }]) => time < newer), ...streamed].forEach(pass);
  }

  const release = pool.open(symbol, `kline_${interval}`, {
    frame(text) {
      const data = frameData(text);
      const entry: CandleWithRaw = [streamCandle(symbol, interval, data), data];
      if (!waiting) return pass(entry);
      if (waiting.at(-1)?.[0].closed === false) waiting.pop();
      if (waiting.push(entry) > CANDLES_PER_PAGE) catchUp([]);
    },
    started() {
      const from = latest?.time;
      const query = { interval, from, limit: from === undefined ? 1 : CANDLES_PER_PAGE };
      const take = (fetched: CandleWithRaw[]): void => (from === undefined && latest ? undefined : catchUp(fetched));
      cancelFetch?.();
      cancelFetch = keepTrying(
        clock,
        () => history.candlesWithRaw(symbol, query),
        take,
        (error, final) => {
          // The stream of an interval that the server lacks is merely silent.
          if (error.code === 'unsupported') sink.ended(error);
          else if (final) catchUp([]);
        },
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
