import { formatDuration, formatNumber } from '../../model/format';
import type { Alert } from './rule';

/** One line that reads well as a phone notification. */
export function alertSentence(alert: Alert): string {
  const { rule, symbol, direction, level = 0, from = 0, changePercent = 0, window = 0 } = alert;
  const subject = symbol || 'The price';
  const price = formatNumber(alert.price ?? 0);
  switch (rule) {
    case 'above':
    case 'below':
      return `${subject} is ${rule} ${formatNumber(level)}: now ${price}.`;
    case 'cross':
      return `${subject} crossed ${direction === 'up' ? 'above' : 'below'} ${formatNumber(level)}: now ${price}.`;
    case 'move': {
      const size = formatNumber(Number(Math.abs(changePercent).toPrecision(3)));
      const move = `${direction === 'up' ? 'rose' : 'fell'} ${size}% within ${formatDuration(window)}`;
      return `${subject} ${move}: from ${formatNumber(from)} to ${price}.`;
    }
    case 'silent':
      return alert.silent
        ? `No ${symbol ? `${symbol} ` : ''}price for ${formatDuration(window)}.`
        : `${subject} is back: now ${price}.`;
  }
}
