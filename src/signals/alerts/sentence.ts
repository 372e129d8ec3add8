import { formatDuration, formatNumber } from '../../model/format';
import { labelOf } from '../field-names';
import type { Alert } from './rule';

/** Nobody reads an RSI to nine digits. More are shown only where fewer would make it look equal to `rival`. */
function rounded(value: number, field: string, rival: number | undefined): number {
  const roundTo = (number: number, extra: number): number => {
    if (/^rsi\d/.test(field)) return Number(number.toFixed(1 + extra));
    const inCents = /^change\d|Percent$/.test(field) || Math.abs(number) >= 1000;
    return Number(inCents ? number.toFixed(2 + extra) : number.toPrecision(6 + extra));
  };
  const looksEqual = (extra: number): boolean => rival !== undefined && roundTo(value, extra) === roundTo(rival, extra);
  const extra = [0, 1, 2, 3, 4].find((digits) => !looksEqual(digits));
  return extra === undefined ? value : roundTo(value, extra);
}

function subjectOf({ symbol, watch }: Alert): string {
  if (watch === undefined) return symbol || 'The price';
  return `${symbol === 'portfolio' ? 'Portfolio' : symbol || 'The'} ${labelOf(watch) ?? watch}`;
}

/** One line that reads well as a phone notification. `levelField` is the payload's field that the level came from. */
export function alertSentence(alert: Alert, levelField = ''): string {
  const { rule, symbol, watch, direction, level = 0, from = 0, changePercent = 0, window = 0 } = alert;
  const subject = subjectOf(alert);
  const show = (value: number): string =>
    formatNumber(watch === undefined ? value : rounded(value, watch, alert.level));
  const value = alert.value ?? alert.price;
  const now = value === null ? 'not known' : show(value);
  const levelLabel = labelOf(levelField);
  const mark = levelLabel
    ? `${levelLabel} (${formatNumber(rounded(level, levelField, value ?? undefined))})`
    : formatNumber(level);
  switch (rule) {
    case 'above':
    case 'below':
      return `${subject} is ${rule} ${mark}: now ${now}.`;
    case 'cross':
      return `${subject} crossed ${direction === 'up' ? 'above' : 'below'} ${mark}: now ${now}.`;
    case 'move': {
      const size = formatNumber(Number(Math.abs(changePercent).toPrecision(3)));
      const move = `${direction === 'up' ? 'rose' : 'fell'} ${size}% within ${formatDuration(window)}`;
      return `${subject} ${move}: from ${show(from)} to ${now}.`;
    }
    case 'silent': {
      if (!alert.silent) return `${subject} is back: now ${now}.`;
      const missing = watch === undefined ? 'price' : (labelOf(watch) ?? watch);
      return `No ${symbol ? `${symbol} ` : ''}${missing} for ${formatDuration(window)}.`;
    }
  }
}
