/** Readers of the portfolio node's settings. The form checks with them too, so they need nothing of Node. */
import { TickwireError } from '../../model/errors';
import { quoted, readText, type NumberRange } from '../../model/typed';
import { lookUp } from '../../model/wire';

/** In seconds. With 0, a total is given only when asked for. */
export const THROTTLE: NumberRange = { min: 0, max: 86_400, fallback: 60 };

const EVERYDAY_NAMES = { '€': 'EUR', EURO: 'EUR', EUROS: 'EUR', '£': 'GBP', '₿': 'BTC', BITCOIN: 'BTC' };

export function readCurrency(value: unknown): string {
  const text = readText(value, 'currency').toUpperCase();
  const code = lookUp(EVERYDAY_NAMES, text) ?? text;
  if (/^[A-Z\d]{2,20}$/.test(code)) return code;
  const problem = code === '' ? 'is missing' : `cannot be ${quoted(text)}`;
  throw new TickwireError('config', `currency ${problem}: use a code such as EUR, USD or BTC.`);
}
