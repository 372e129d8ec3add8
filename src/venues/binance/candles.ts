import { sleep } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Candle } from '../../model/payloads';
import { jittered, Retry } from '../../model/retry';
import type { CandleQuery, VenueContext } from '../../model/venue';
import { asArray } from '../../model/wire';
import { LONGEST_BACKGROUND_WAIT_MS, type Api, type Call } from './api';
import { BAD_INTERVAL, hasCode } from './errors';
import { fetchedCandle } from './market-mappers';

export const CANDLES_PER_PAGE = 1000;
/** So few rows delay no order, and are not worth another socket. */
const FEW_CANDLES = 10;
const TRIES_PER_PAGE = 4;

export type CandleWithRaw = [candle: Candle, raw: unknown];

/** Past candles, page by page. It is background work: it waits for weight, and stays off the socket of the orders. */
export class CandleHistory {
  constructor(
    private readonly api: Api,
    private readonly context: Pick<VenueContext, 'clock' | 'signal'>,
  ) {}

  async candles(symbol: string, query: CandleQuery): Promise<Candle[]> {
    return this.fetch(symbol, query, (candle) => candle);
  }

  async candlesWithRaw(symbol: string, query: CandleQuery): Promise<CandleWithRaw[]> {
    return this.fetch(symbol, query, (candle, raw): CandleWithRaw => [candle, raw]);
  }

  private async fetch<T>(
    symbol: string,
    { interval, limit, from, to }: CandleQuery,
    keep: (candle: Candle, raw: unknown) => T,
  ): Promise<T[]> {
    const forwards = from !== undefined;
    const pages: T[][] = [];
    let startTime = from;
    let endTime = to;
    for (let left = limit; left > 0;) {
      const count = Math.min(CANDLES_PER_PAGE, left);
      const { now } = this.api.budget;
      const params = { symbol, interval, limit: count, startTime, endTime };
      const size = count > FEW_CANDLES ? 'large' : undefined;
      const rows = await this.page({ method: 'klines', params, weight: 2, priority: 'background', size }, left < limit);
      const page = rows
        .map((row) => ({ candle: fetchedCandle(symbol, interval, row, now), row }))
        .filter(({ candle: { time } }) => time >= (startTime ?? 0) && time <= (endTime ?? Infinity));
      pages.push(page.map(({ candle, row }) => keep(candle, row)));
      if (page.length < count) break;
      left -= page.length;
      if (forwards) startTime = (page.at(-1)?.candle.time ?? 0) + 1;
      else endTime = (page[0]?.candle.time ?? 0) - 1;
      if ((endTime ?? Infinity) < (startTime ?? 0)) break;
    }
    return (forwards ? pages : pages.reverse()).flat();
  }

  /** A 429 is waited out. So is a short outage, once there are pages that it would waste. */
  private async page(call: Call, underWay: boolean): Promise<unknown[]> {
    const { clock, signal } = this.context;
    const retry = new Retry(clock, jittered());
    for (let tries = 1; ; tries++) {
      try {
        return asArray(await this.api.call(call), 'klines');
      } catch (thrown) {
        const error = toTickwireError(thrown);
        if (hasCode(error, BAD_INTERVAL)) throw lackingInterval(String(call.params?.interval), error);
        const { retryAt } = error.cause;
        const wait = retryAt === undefined ? retry.failed() : retryAt - clock.now();
        const passing = error.code === 'offline' && (underWay || retryAt !== undefined);
        if (!passing || wait > LONGEST_BACKGROUND_WAIT_MS || tries === TRIES_PER_PAGE) throw error;
        await sleep(clock, wait, signal);
      }
    }
  }
}

function lackingInterval(interval: string, { cause }: TickwireError): TickwireError {
  const message = `This Binance server has no ${interval} candles. On Binance.US the shortest interval is 1m.`;
  return new TickwireError('unsupported', message, cause);
}
