import { readChoice, readNumber, type NumberRange } from '../../model/typed';

export const ALERT_RULES = ['above', 'below', 'cross', 'move', 'silent'] as const;
const MONTH_S = 31 * 86_400;

export const LEVEL: NumberRange = { min: -1e15, max: 1e15 };
export const PERCENT: NumberRange = { min: 0.0001, max: 10_000 };
export const WINDOW: NumberRange = { min: 0.01, max: MONTH_S };
export const HYSTERESIS: NumberRange = { min: 0, max: 99, fallback: 0.5 };
export const COOLDOWN: NumberRange = { min: 0, max: MONTH_S, fallback: 0 };

/** `window` and `cooldown` are in seconds, `percent` and `hysteresis` in percent. */
export type AlertRule = { cooldown: number } & (
  | { rule: 'above' | 'below' | 'cross'; hysteresis: number }
  | { rule: 'move'; percent: number; window: number }
  | { rule: 'silent'; window: number }
);

export type Direction = 'up' | 'down';

/** What happened, for `msg.alert`. A field that the rule does not use is absent. */
export interface Alert {
  rule: AlertRule['rule'];
  /** Empty where the prices came with no topic. */
  symbol: string;
  price: number | null;
  time: number;
  level?: number;
  direction?: Direction;
  /** The price that a move started from, and its signed size. */
  from?: number;
  changePercent?: number;
  window?: number;
  /** True as data stops, false as it comes back. */
  silent?: boolean;
}

export function readAlertRule(fields: Readonly<Record<string, unknown>>): AlertRule {
  const rule = readChoice(fields.rule, 'rule', ALERT_RULES, 'above');
  const cooldown = readNumber(fields.cooldown, 'cooldown', COOLDOWN);
  if (rule !== 'move' && rule !== 'silent') {
    return { rule, cooldown, hysteresis: readNumber(fields.hysteresis, 'hysteresis', HYSTERESIS) };
  }
  const window = readNumber(fields.window, 'window', WINDOW);
  if (rule === 'silent') return { rule, cooldown, window };
  return { rule, cooldown, window, percent: readNumber(fields.percent, 'percent', PERCENT) };
}
