/** Reads an instrument's trading schedule. */
import type { Hours } from '../../model/payloads';
import { asObject, asObjects, WireError } from '../../model/wire';
import { asTime } from './wire';

const REGULAR = ['AutomatedTrading'];
/** The closing auction sets the day's close, and a halt may end early. */
const MAKES_CANDLES = [...REGULAR, 'Auction', 'CallAuctionTrading', 'TradingAtLast', 'PitTrading', 'Halt', 'Suspended'];
/** FX stops for some minutes each day. Whether a candle ends there is left to the chart, which soon shows it. */
const LONGEST_PAUSE_MS = 15 * 60_000;

/** From `start` up to, and without, `end`. */
export interface Span {
  start: number;
  end: number;
}

/** It spans the time that Saxo has told of. A gap between its sessions is closed. */
export interface Schedule extends Span {
  /** Earliest first. */
  sessions: (Span & { state: unknown })[];
}

export function readSchedule(reply: unknown): Schedule {
  const sessions = asObjects(asObject(reply, 'the schedule').Sessions ?? [], 'Sessions')
    .map(({ StartTime, EndTime, State }) => ({
      start: asTime(StartTime, 'StartTime') ?? 0,
      end: asTime(EndTime, 'EndTime') ?? 0,
      state: State,
    }))
    .filter(({ start, end }) => start < end)
    .sort((a, b) => a.start - b.start);
  if (!sessions[0]) throw new WireError('the schedule has no sessions');
  return { start: sessions[0].start, end: Math.max(...sessions.map(({ end }) => end)), sessions };
}

/** The sessions in those states, joined where at most `pauseMs` lies between them. */
function spansOf({ sessions }: Schedule, states: readonly unknown[], pauseMs: number): Span[] {
  const spans: Span[] = [];
  for (const { start, end } of sessions.filter(({ state }) => states.includes(state))) {
    const last = spans.at(-1);
    if (last && start <= last.end + pauseMs) last.end = Math.max(last.end, end);
    else spans.push({ start, end });
  }
  return spans;
}

/** Null once the schedule has run out. */
export function hoursAt(schedule: Schedule, now: number): Hours | null {
  if (now >= schedule.end) return null;
  const ahead = spansOf(schedule, REGULAR, 0).filter(({ end }) => end > now);
  return {
    open: ahead.some(({ start }) => start <= now),
    opensAt: ahead.find(({ start }) => start > now)?.start ?? null,
    closesAt: ahead[0]?.end ?? null,
  };
}

/**
 * When a candle's last session ends; null if the schedule does not tell. A session belongs to the candle in which it
 * ends, since one in Sydney starts on the day before in UTC.
 */
export function lastCloseIn(schedule: Schedule, candle: Span): number | null {
  if (schedule.end < candle.end) return null;
  const spans = spansOf(schedule, MAKES_CANDLES, LONGEST_PAUSE_MS).filter(
    ({ start, end }) => end > candle.start && start < candle.end,
  );
  // Its sessions were over before the schedule starts, as on a Sunday.
  if (spans.length === 0) return schedule.start;
  return spans.findLast(({ end }) => end <= candle.end)?.end ?? null;
}
