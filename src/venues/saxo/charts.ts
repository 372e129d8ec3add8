import type { Candle } from '../../model/payloads';
import type { CandleQuery, MarketStream, StreamRequest } from '../../model/venue';
import { asNumber, asObject, optional, type JsonObject } from '../../model/wire';
import { HORIZONS } from './declaration';
import type { SaxoInstrument } from './instruments';
import { barTime, toCandle } from './market-mappers';
import { merge } from './merge';
import { delayAnnouncer } from './prices';
import type { Rest } from './rest';
import type { Stream } from './stream';
import { groupOf, rowsOf } from './wire';

const PATH = '/chart/v3/charts';
const MOST_BARS = 1200;
const FIELD_GROUPS = ['Data', 'ChartInfo'];

const delayIn = (chart: JsonObject): number | null =>
  optional(asNumber, groupOf(chart, 'ChartInfo').DelayedByMinutes, 'DelayedByMinutes');
const oldestFirst = (chart: JsonObject): JsonObject[] => rowsOf(chart).sort((a, b) => barTime(a) - barTime(b));

/** Saxo does not mark a bar as finished: it is once the next has begun. */
export function candleStream(stream: Stream, { instrument, interval, sink }: StreamRequest<'candle'>): MarketStream {
  const { symbol, uic: Uic, assetType: AssetType } = instrument as SaxoInstrument;
  const Horizon = HORIZONS[interval] ?? 1;
  const announceDelay = delayAnnouncer(symbol, stream.context.notify);
  let forming: JsonObject | undefined;
  let delay = 0;
  const publish = (closed: boolean): void =>
    forming && sink.publish(toCandle(symbol, interval, forming, closed, delay), forming);

  function take(update: unknown): void {
    const chart = asObject(update, 'a chart');
    announceDelay((delay = delayIn(chart) ?? delay));
    const since = forming && barTime(forming);
    const bars =
      since === undefined ? oldestFirst(chart).slice(-1) : oldestFirst(chart).filter((bar) => barTime(bar) >= since);
    for (const bar of bars) {
      const same = forming !== undefined && barTime(bar) === barTime(forming);
      if (!same) publish(true);
      forming = merge(same ? { ...forming } : {}, bar);
    }
    if (bars.length > 0) publish(false);
  }

  /** After an outage, enough to close the bars that ended meanwhile. */
  function missedBars(): number {
    const missed = forming ? (stream.context.clock.now() - barTime(forming)) / (Horizon * 60_000) : 0;
    return Math.min(MOST_BARS, Math.max(0, Math.ceil(missed)) + 2);
  }

  const subscription = stream.subscribe({
    path: PATH,
    prices: true,
    arguments: () => ({ Uic, AssetType, Horizon, Count: missedBars(), FieldGroups: FIELD_GROUPS }),
    snapshot: take,
    update: take,
    stale: (_error, reason) => sink.stale(reason),
    resumed: () => publish(false),
    ended: (error) => sink.ended(error),
  });
  return { close: () => subscription.close() };
}

export async function fetchCandles(
  rest: Rest,
  instrument: SaxoInstrument,
  query: CandleQuery,
  now: number,
): Promise<Candle[]> {
  const { symbol, uic: Uic, assetType: AssetType } = instrument;
  const { interval, limit, from, to = Infinity } = query;
  const Horizon = HORIZONS[interval] ?? 1;
  // A month, a quarter and a year can be a little longer than their horizon.
  const lengthMs = Horizon * 60_000 * (Horizon >= 43_200 ? 31 / 30 : 1);
  const candles = new Map<number, Candle>();
  for (let edge = from ?? to, before = -1; candles.size < limit && candles.size > before;) {
    before = candles.size;
    // The bar at the edge comes again.
    const Count = Math.min(MOST_BARS, limit - candles.size + 1);
    const range =
      edge === Infinity ? {} : { Mode: from === undefined ? 'UpTo' : 'From', Time: new Date(edge).toISOString() };
    const chart = asObject(
      await rest.get(PATH, { Uic, AssetType, Horizon, Count, FieldGroups: FIELD_GROUPS.join(), ...range }),
      'a chart',
    );
    const [bars, delay] = [oldestFirst(chart), delayIn(chart) ?? 0];
    bars.forEach((bar, index) => {
      const time = barTime(bar);
      const closed = index < bars.length - 1 || time + lengthMs <= now - delay * 60_000;
      if (time >= (from ?? 0) && time <= to) candles.set(time, toCandle(symbol, interval, bar, closed, delay));
    });
    if (bars.length < Count) break;
    edge = barTime(bars.at(from === undefined ? 0 : -1) as JsonObject);
  }
  const sorted = [...candles.values()].sort((a, b) => a.time - b.time);
  return from === undefined ? sorted.slice(-limit) : sorted.slice(0, limit);
}
