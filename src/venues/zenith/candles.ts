import { TickwireError } from '../../model/errors';
import type { Candle } from '../../model/payloads';
import { jittered, Retry } from '../../model/retry';
import type { CandleQuery } from '../../model/venue';
import type { JsonObject } from '../../model/wire';
import { Pacer } from '../../transport/pacer';
import type { Client } from './client';
import { PERIODS } from './declaration';
import type { ZenithInstrument } from './instruments';
import { toCandle } from './market-mappers';
import { rowsOf } from './wire';

/** An order's reply shares the socket, so it waits for one page of this size at most. */
const PAGE_BARS = 1000;
/** Whether the bounds include their ends is not known, so pages overlap. */
const OVERLAP_BARS = 4;
const OVERLAP_MS = 1000;
const DAY_MS = 86_400_000;
const PAGES_PER_SECOND = 20;
/** The documentation's example of an operator's limit. */
const LIMITED_PAGES_PER_SECOND = 2;
const MOST_TRIES = 8;

const dateOf = (time: number): string | undefined => (Number.isFinite(time) ? new Date(time).toISOString() : undefined);

/** A daily bound is a midnight, of which the server may read the date alone, and in the market's zone. */
function rangeFrom(edge: number, forwards: boolean, isDaily: boolean): JsonObject {
  const midnight = Math.floor(edge / DAY_MS) * DAY_MS;
  // With both dates, `Count` would take the newest bars.
  if (forwards) return { FromDate: dateOf(Math.max(0, isDaily ? midnight - DAY_MS : edge - OVERLAP_MS)) };
  return { ToDate: dateOf(isDaily ? midnight + 2 * DAY_MS : edge + OVERLAP_MS) };
}

/** Chart history, one page at a time for the whole session. */
export class Charts {
  private pacer: Pacer;
  private queue: Promise<unknown> = Promise.resolve();

  constructor(private readonly client: Client) {
    this.pacer = new Pacer(client.context.clock, PAGES_PER_SECOND, 1000);
  }

  /** Bars come unordered. */
  async candles({ symbol, code: Code, market: Market }: ZenithInstrument, query: CandleQuery): Promise<Candle[]> {
    const { interval, limit, from, to = Infinity } = query;
    const minutes = PERIODS[interval] ?? 1;
    const Period = minutes === 1440 ? '1.00:00:00' : `00:${String(minutes).padStart(2, '0')}:00`;
    const forwards = from !== undefined;
    const candles = new Map<number, Candle>();
    let edge = from ?? to;
    let sizeBefore = -1;
    while (candles.size < limit && candles.size > sizeBefore) {
      sizeBefore = candles.size;
      const range = rangeFrom(edge, forwards, minutes === 1440);
      const Count = Math.min(PAGE_BARS, limit - candles.size + OVERLAP_BARS);
      const closedBefore = this.client.reportTime() - minutes * 60_000;
      for (const bar of await this.inTurn({ Market, Code, Period, Count, ...range })) {
        const candle = toCandle(symbol, interval, bar, closedBefore);
        if (candle.time < (from ?? 0) || candle.time > to) continue;
        candles.set(candle.time, candle);
        edge = forwards ? Math.max(edge, candle.time) : Math.min(edge, candle.time);
      }
    }
    const sorted = [...candles.values()].sort((a, b) => a.time - b.time);
    return forwards ? sorted.slice(0, limit) : sorted.slice(-limit);
  }

  private inTurn(data: JsonObject): Promise<JsonObject[]> {
    const page = this.queue.then(() => this.page(data));
    this.queue = page.catch(() => undefined);
    return page;
  }

  private async page(data: JsonObject): Promise<JsonObject[]> {
    const { clock, signal } = this.client.context;
    const retry = new Retry(clock, jittered(2000));
    for (let tries = 1; ; tries++) {
      await this.pacer.take(signal);
      try {
        return rowsOf(
          await this.client.call({ controller: 'Market', topic: 'QueryChartHistory', data, ownPace: true }),
        );
      } catch (error) {
        const limited = error instanceof TickwireError && error.cause.venueCode === 'Limited';
        if (!limited || tries === MOST_TRIES) throw error;
        this.pacer = new Pacer(clock, LIMITED_PAGES_PER_SECOND, 1100);
        this.pacer.pause(retry.failed());
      }
    }
  }
}
