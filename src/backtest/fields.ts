/** Readers of a backtest's settings. The form checks with them too, so this file imports nothing of Node. */
import { TickwireError } from '../model/errors';
import { isBlank, readTime, type NumberRange } from '../model/typed';
import type { Period } from './history/types';

const DAY_MS = 86_400_000;
const DATE_ONLY = /^\s*\d{4}-\d\d-\d\d\s*$/;

/** In percent of the price of each market and stop order. */
export const SLIPPAGE: NumberRange = { min: 0, max: 50, percent: true, fallback: 0.05 };

/** A `to` that is only a date includes that day. */
export function readPeriod(from: unknown, to: unknown): Period {
  const wholeDay = typeof to === 'string' && DATE_ONLY.test(to);
  const start = isBlank(from) ? null : readTime(from, 'from');
  const end = isBlank(to) ? null : readTime(to, 'to') + (wholeDay ? DAY_MS : 0);
  if (start !== null && end !== null && start >= end) throw new TickwireError('config', 'from must be before to.');
  return { from: start, to: end };
}
