/** The entries of an indicator node's list. The form checks with these readers too, so they need nothing of Node. */
import { TickwireError } from '../../model/errors';
import {
  isBlank,
  quoted,
  readChoice,
  readNumber,
  readObject,
  readPayload,
  readText,
  type NumberRange,
} from '../../model/typed';

export const INDICATOR_TYPES = [
  'sma',
  'ema',
  'rsi',
  'macd',
  'bollinger',
  'atr',
  'highest',
  'lowest',
  'change',
] as const;
export const CANDLE_FIELDS = ['price', 'open', 'high', 'low', 'close', 'volume'] as const;
const OTHER_CANDLE_FIELDS = ['symbol', 'interval', 'time', 'closed', 'built', 'indicative', 'delayedMinutes'];
const MAX_INDICATORS = 50;

export type IndicatorType = (typeof INDICATOR_TYPES)[number];

/** `name` is its field, or what its fields start with. */
export type Indicator = { name: string } & (
  | { type: Exclude<IndicatorType, 'macd' | 'bollinger'>; period: number }
  | { type: 'macd'; fast: number; slow: number; signal: number }
  | { type: 'bollinger'; period: number; deviations: number }
);

const candles = (fallback: number, min = 1): NumberRange => ({ min, max: 2000, whole: true, fallback });

export const PARAMETERS: Readonly<Record<IndicatorType, Readonly<Record<string, NumberRange>>>> = {
  sma: { period: candles(20) },
  ema: { period: candles(20) },
  rsi: { period: candles(14, 2) },
  macd: { fast: candles(12), slow: candles(26), signal: candles(9) },
  bollinger: { period: candles(20, 2), deviations: { min: 0.1, max: 10, fallback: 2 } },
  atr: { period: candles(14) },
  highest: { period: candles(20) },
  lowest: { period: candles(20) },
  change: { period: candles(1) },
};

function refuse(message: string): never {
  throw new TickwireError('config', message);
}

export function readIndicator(value: unknown): Indicator {
  const { type: typedType, as, ...fields } = readObject(value, 'An indicator');
  const type = readChoice(typedType, "An indicator's type", INDICATOR_TYPES);
  const ranges = PARAMETERS[type];
  // A misspelt parameter would otherwise give the default without a word.
  const stray = Object.keys(fields).find((field) => !Object.hasOwn(ranges, field) && !isBlank(fields[field]));
  if (stray) refuse(`${type} has no setting ${quoted(stray)}. It takes ${Object.keys(ranges).join(', ')} and as.`);
  const read = (field: string): number => readNumber(fields[field], `${type} ${field}`, ranges[field] as NumberRange);

  const name = readText(as, `${type} as`);
  if (name !== '' && !/^\p{L}[\p{L}\d_]{0,39}$/u.test(name)) {
    refuse(`An indicator cannot be named ${quoted(name)}: use letters and digits, starting with a letter.`);
  }
  if (type === 'bollinger') return { type, name: name || type, period: read('period'), deviations: read('deviations') };
  if (type !== 'macd') return { type, name: name || `${type}${read('period')}`, period: read('period') };
  if (read('fast') >= read('slow')) refuse('macd fast must be less than slow.');
  return { type, name: name || type, fast: read('fast'), slow: read('slow'), signal: read('signal') };
}

export function fieldNames({ type, name }: Indicator): string[] {
  if (type === 'macd') return [name, `${name}Signal`, `${name}Histogram`];
  if (type === 'bollinger') return [`${name}Lower`, `${name}Middle`, `${name}Upper`];
  return [name];
}

export function readIndicators(value: unknown): Indicator[] {
  const list = isBlank(value) ? [] : readPayload(value, 'indicators');
  if (!Array.isArray(list)) refuse(`indicators must be a list, not ${quoted(list)}.`);
  if (list.length === 0 || list.length > MAX_INDICATORS) refuse(`Add from 1 to ${MAX_INDICATORS} indicators.`);
  const indicators = list.map(readIndicator);
  const taken = new Set<string>([...CANDLE_FIELDS, ...OTHER_CANDLE_FIELDS]);
  for (const field of indicators.flatMap(fieldNames)) {
    if (taken.has(field)) refuse(`The field ${field} is there already. Give the indicator another name (as).`);
    taken.add(field);
  }
  return indicators;
}

/** The candles up to and including its first value. */
export function candlesNeeded(indicator: Indicator): number {
  if (indicator.type === 'macd') return indicator.slow + indicator.signal - 1;
  const comparesWithEarlier = ['rsi', 'atr', 'change'].includes(indicator.type);
  return indicator.period + (comparesWithEarlier ? 1 : 0);
}

/** A smoothed value never quite forgets where it started. After this many candles, less than 1e-8 of that is left. */
export function candlesToSettle(indicator: Indicator): number {
  const { type } = indicator;
  if (type === 'rsi' || type === 'atr') return 20 * candlesNeeded(indicator);
  return (type === 'ema' || type === 'macd' ? 10 : 1) * candlesNeeded(indicator);
}
