import type { Release } from '../../model/clock';
import { TickwireError } from '../../model/errors';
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
const MONTH = 43_200;
/** A bar's last update comes a little after its end. */
const LAST_UPDATE_MS = 3000;
const MOST_DOWNLOADS = 3;
const FIELD_GROUPS = ['Data', 'ChartInfo'];

const delayIn = (chart: JsonObject): number | null =>
  optional(asNumber, groupOf(chart, 'ChartInfo').DelayedByMinutes, 'DelayedByMinutes');
/** It changes when Saxo restates the bars, as after a split. */
const versionOf = (chart: JsonObject): number | null => optional(asNumber, chart.DataVersion, 'DataVersion');
const differs = (before: number | null, after: number | null): boolean =>
  before !== null && after !== null && before !== after;
const oldestFirst = (chart: JsonObject): JsonObject[] => rowsOf(chart).sort((a, b) => barTime(a) - barTime(b));

function barEnd(bar: JsonObject, horizon: number): number {
  const start = new Date(barTime(bar));
  if (horizon < MONTH) return start.getTime() + horizon * 60_000;
  return start.setUTCMonth(start.getUTCMonth() + horizon / MONTH);
}

/** Saxo does not mark a bar as finished. It is once the next has begun or, as a session's last, once its time is up. */
export function candleStream(stream: Stream, { instrument, interval, sink }: StreamRequest<'candle'>): MarketStream {
  const { symbol, uic: Uic, assetType: AssetType } = instrument as SaxoInstrument;
  const { clock, notify } = stream.context;
  const { time } = stream.rest;
  const Horizon = HORIZONS[interval] ?? 1;
  const announceDelay = delayAnnouncer(symbol, notify);
  let latest: JsonObject | undefined;
  let isClosed = false;
  let isCurrent = false;
  let delay = 0;
  let version: number | null = null;
  let revisedAt: number | undefined;
  let cancelClosing: Release | undefined;

  const msToClosing = (bar: JsonObject): number =>
    barEnd(bar, Horizon) + delay * 60_000 + LAST_UPDATE_MS - time.nowOrOurs();

  /** `isOld` marks a bar that ended before this stream began: nobody could trade at its price now. */
  function publish(closed: boolean, isOld = false): void {
    cancelClosing?.();
    if (!latest) return;
    isClosed = closed;
    isCurrent = true;
    const candle = toCandle(symbol, interval, latest, closed, delay);
    if (isOld) candle.indicative = true;
    if (revisedAt !== undefined) candle.revisedAt = revisedAt;
    if (!closed) cancelClosing = clock.after(msToClosing(latest), () => publish(true));
    sink.publish(candle, latest);
  }

  function takeSnapshot(snapshot: unknown): void {
    const chart = asObject(snapshot, 'a chart');
    if (latest && differs(version, versionOf(chart))) {
      const held = barTime(latest);
      revisedAt = clock.now();
      // A forming bar that does not come again is on the old scale, and must not go out.
      isClosed ||= !rowsOf(chart).some((bar) => barTime(bar) === held);
    }
    version = versionOf(chart) ?? version;
    take(chart);
  }

  /** An update holds only what changed, which cannot be merged into a bar of another scale. */
  function takeUpdate(update: unknown): void {
    const chart = asObject(update, 'a chart');
    if (differs(version, versionOf(chart))) subscription.restart('Saxo has revised the chart.');
    else take(chart);
  }

  function take(chart: JsonObject): void {
    announceDelay((delay = delayIn(chart) ?? delay));
    const since = latest && barTime(latest);
    const isNews = (bar: JsonObject): boolean => since === undefined || barTime(bar) >= since + (isClosed ? 1 : 0);
    const bars = oldestFirst(chart)
      .filter(isNews)
      .slice(since === undefined ? -1 : 0);
    for (const bar of bars) {
      const same = latest !== undefined && barTime(bar) === barTime(latest);
      if (!same && !isClosed) publish(true);
      latest = merge(same ? { ...latest } : {}, bar);
      isClosed = false;
    }
    if (latest && since === undefined && msToClosing(latest) <= 0) publish(true, true);
    else if (bars.length > 0) publish(false);
    else resume();
  }

  /** A flow may trade on each closed bar, so none is given twice. A state with nothing to read still ends `stale`. */
  function resume(): void {
    if (isCurrent) return;
    if (!isClosed) return publish(false);
    isCurrent = true;
    sink.changed({ read: () => null, raw: () => latest });
  }

  /** After an outage, enough to close the bars that ended meanwhile. */
  function missedBars(): number {
    const missed = latest ? (time.nowOrOurs() - barTime(latest)) / (Horizon * 60_000) : 0;
    return Math.min(MOST_BARS, Math.max(0, Math.ceil(missed)) + 2);
  }

  const subscription = stream.subscribe({
    path: PATH,
    prices: true,
    arguments: () => ({ Uic, AssetType, Horizon, Count: missedBars(), FieldGroups: FIELD_GROUPS }),
    snapshot: takeSnapshot,
    update: takeUpdate,
    stale: (_error, reason) => {
      // A bar that may lack its last trades must not close.
      cancelClosing?.();
      isCurrent = false;
      sink.stale(reason);
    },
    resumed: resume,
    ended: (error) => sink.ended(error),
  });
  return {
    close() {
      cancelClosing?.();
      subscription.close();
    },
  };
}

/** Charts have a rate limit of their own at Saxo, so however many pages this takes, no order waits for them. */
export async function fetchCandles(rest: Rest, instrument: SaxoInstrument, query: CandleQuery): Promise<Candle[]> {
  for (let tries = 0; tries < MOST_DOWNLOADS; tries++) {
    const candles = await fetchPages(rest, instrument, query);
    if (candles) return candles;
  }
  throw new TickwireError('offline', `Saxo keeps revising the chart of ${instrument.symbol}. Try again later.`);
}

/** Null if the chart was revised between two pages. */
async function fetchPages(rest: Rest, instrument: SaxoInstrument, query: CandleQuery): Promise<Candle[] | null> {
  const { symbol, uic: Uic, assetType: AssetType } = instrument;
  const { interval, limit, from, to = Infinity } = query;
  const Horizon = HORIZONS[interval] ?? 1;
  const forward = from !== undefined;
  const candles = new Map<number, Candle>();
  let edge = from ?? to;
  let version: number | null = null;
  while (candles.size < limit) {
    const before = candles.size;
    // The bar at the edge comes again.
    const Count = Math.min(MOST_BARS, limit - candles.size + 1);
    const range = edge === Infinity ? {} : { Mode: forward ? 'From' : 'UpTo', Time: new Date(edge).toISOString() };
    const page = { Uic, AssetType, Horizon, Count, FieldGroups: FIELD_GROUPS.join(), ...range };
    const chart = asObject(await rest.get(PATH, page, true), 'a chart');
    if (differs(version, versionOf(chart))) return null;
    version = versionOf(chart) ?? version;
    const bars = oldestFirst(chart);
    const delay = delayIn(chart) ?? 0;
    const shownUpTo = rest.time.nowOrOurs() - delay * 60_000;
    bars.forEach((bar, index) => {
      const time = barTime(bar);
      const closed = index < bars.length - 1 || barEnd(bar, Horizon) <= shownUpTo;
      if (time >= (from ?? 0) && time <= to) candles.set(time, toCandle(symbol, interval, bar, closed, delay));
    });
    if (bars.length < Count || candles.size === before) break;
    edge = barTime(bars.at(forward ? -1 : 0) as JsonObject);
    if (forward && edge >= to) break;
  }
  const sorted = [...candles.values()].sort((a, b) => a.time - b.time);
  return forward ? sorted.slice(0, limit) : sorted.slice(-limit);
}
