/** Readers of a backtest's settings. The form checks with them too, so this file imports nothing of Node. */
import { TickwireError } from '../model/errors';
import { isBlank, readTime, type NumberRange } from '../model/typed';
import type { Period } from './history/types';
import { Zone } from './history/zone';

const DAY_MS = 86_400_000;
const DATE_ONLY = /^\d{4}-\d\d-\d\d$/;
const NO_ZONE = /^\d{4}-\d\d-\d\d([T ][\d:.]+)?$/i;

/** In percent of the price of each market and stop order. */
export const SLIPPAGE: NumberRange = { min: 0, max: 50, percent: true, fallback: 0.05 };

/** Which end of its candle a row's time is. */
export const STAMPS = ['open', 'close'] as const;
export type Stamp = (typeof STAMPS)[number];

function readBound(value: unknown, name: string, zone: Zone, extraMs: number): number | null {
  if (isBlank(value)) return null;
  const time = readTime(value, name) + extraMs;
  return NO_ZONE.test(textOf(value)) ? zone.earliest(time) : time;
}

function textOf(value: unknown): string {
  return typeof value === 'string' ? value.replace(/\p{Cf}/gu, '').trim() : '';
}

/** A `to` that is only a date includes that day. What names no zone is in `zoneName`, where blank is UTC. */
export function readPeriod(from: unknown, to: unknown, zoneName = ''): Period {
  const zone = new Zone(zoneName);
  const start = readBound(from, 'from', zone, 0);
  const end = readBound(to, 'to', zone, DATE_ONLY.test(textOf(to)) ? DAY_MS : 0);
  if (start !== null && end !== null && start >= end) throw new TickwireError('config', 'from must be before to.');
  return { from: start, to: end };
}
