import { isBlank, readChoice, readNumber, type NumberRange } from '../../model/typed';

export const ALERT_RULES = ['above', 'below', 'cross', 'move', 'silent'] as const;
export const CROSS_DIRECTIONS = ['both', 'up', 'down'] as const;
const MONTH_S = 31 * 86_400;

export const LEVEL: NumberRange = { min: -1e15, max: 1e15 };
export const PERCENT: NumberRange = { min: 0.0001, max: 10_000, percent: true };
export const WINDOW: NumberRange = { min: 0.01, max: MONTH_S };
export const HYSTERESIS: NumberRange = { min: 0, max: 99, percent: true, fallback: 0.5 };
export const COOLDOWN: NumberRange = { min: 0, max: MONTH_S, fallback: 0 };

/** `window` and `cooldown` are in seconds, `percent` and `hysteresis` in percent. */
export type AlertRule = { cooldown: number } & (
  | { rule: 'above' | 'below' | 'cross'; hysteresis: number; direction?: Direction }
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
  /** What is watched, where that is not the price, and its value. */
  watch?: string;
  value?: number;
  /** Present only on an alert that was asked for with the action `test`. */
  test?: true;
  level?: number;
  direction?: Direction;
  /** The price that a move started from, and its signed size. */
  from?: number;
  changePercent?: number;
  window?: number;
  /** True as data stops, false as it comes back. */
  silent?: boolean;
}

/** `sma200` or `payload.sma200`, as against a number. */
export function isFieldName(text: unknown): text is string {
  return typeof text === 'string' && /^\p{L}[\p{L}\d_]*(\.[\p{L}\d_]+)*$/u.test(text.trim());
}

/** Whether the level is read from each message, so that it moves as a matter of course. */
export function levelMoves({ level, levelType }: Readonly<Record<string, unknown>>): boolean {
  if (levelType === 'msg') return true;
  if (levelType !== 'jsonata') return (!levelType || levelType === 'str' || levelType === 'num') && isFieldName(level);
  const readsSetting = /\$(flowContext|globalContext|env)\b/.test(String(level));
  return !readsSetting || String(level).includes('payload');
}

/** The order of the rule's keys is part of what saved state is matched by. */
export function readAlertRule(fields: Readonly<Record<string, unknown>>): AlertRule {
  const rule = readChoice(fields.rule, 'rule', ALERT_RULES, 'above');
  const cooldown = readNumber(fields.cooldown, 'cooldown', COOLDOWN);
  if (rule !== 'move' && rule !== 'silent') {
    // Two averages are smooth already, and a band between them would report their cross days late.
    const comparesFields = !isBlank(fields.watch) && levelMoves(fields);
    const hysteresis = readNumber(
      fields.hysteresis,
      'hysteresis',
      comparesFields ? { ...HYSTERESIS, fallback: 0 } : HYSTERESIS,
    );
    const direction = rule === 'cross' ? readChoice(fields.direction, 'direction', CROSS_DIRECTIONS, 'both') : 'both';
    return direction === 'both' ? { rule, cooldown, hysteresis } : { rule, cooldown, hysteresis, direction };
  }
  const window = readNumber(fields.window, 'window', WINDOW);
  if (rule === 'silent') return { rule, cooldown, window };
  return { rule, cooldown, window, percent: readNumber(fields.percent, 'percent', PERCENT) };
}

/** What the rule would say, for trying out the rest of a flow. */
export function sampleAlert(
  rule: AlertRule,
  facts: Pick<Alert, 'symbol' | 'price' | 'time'> & { level: number },
): Alert {
  const { level, ...common } = facts;
  const sample: Alert = { rule: rule.rule, ...common, test: true };
  if (rule.rule === 'silent') return { ...sample, silent: true, window: rule.window };
  if (rule.rule === 'move') {
    const from = (facts.price ?? 0) / (1 + rule.percent / 100);
    return { ...sample, direction: 'up', from, changePercent: rule.percent, window: rule.window };
  }
  return { ...sample, level, direction: rule.direction ?? (rule.rule === 'below' ? 'down' : 'up') };
}
