/** Readers of sizes and exit levels. The form checks with them too, so this file imports nothing of Node. */
import { big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { isBlank, readAmount, readText } from '../../model/typed';

export const EXIT_NAMES = ['stopLoss', 'takeProfit', 'trailingStop', 'trailAfter'] as const;
export type ExitName = (typeof EXIT_NAMES)[number];

/** A price or distance such as `"61750"`, or a percentage such as `"5%"`. */
export type ExitLevel = string;
export type ExitLevels = Readonly<Partial<Record<ExitName, ExitLevel>>>;
/** In an amendment, removes an exit. */
export const NO_EXIT = 'none';

/** An exact amount, or a percentage of what is there. */
export type Size = { amount: Decimal; share?: undefined } | { share: Decimal; amount?: undefined };

export function deny(message: string): never {
  throw new TickwireError('denied', message);
}

export function readPositive(value: unknown, name: string): Decimal {
  const amount = readAmount(value, name);
  return Number(amount) > 0 ? amount : deny(`${name} must be more than zero, not ${amount}.`);
}

/** The number in `5%`, `5 %` or `%5`; null if the text has no percent sign. */
function percentText(text: string): string | null {
  const number = text.replace(/^[%％]|([%％]|per ?cent|pct)$/i, '').trim();
  return number === text ? null : number;
}

export function readSize(value: unknown, name: string): Size | null {
  if (isBlank(value)) return null;
  const text = readText(value, name);
  if (text.toLowerCase() === 'all') return { share: '100' };
  const percent = percentText(text);
  if (percent === null) return { amount: readPositive(value, name) };
  const share = readPositive(percent, name);
  return big(share).lte(100) ? { share } : deny(`${name} cannot be more than 100%.`);
}

/** Null where it is blank. */
export function readExitLevel(value: unknown, name: string): ExitLevel | null {
  if (isBlank(value)) return null;
  const text = readText(value, name);
  if (text.toLowerCase() === NO_EXIT) return NO_EXIT;
  const percent = percentText(text);
  if (percent === null) return readPositive(value, name);
  if (/^[-−]/.test(percent)) deny(`${name} is a distance from the price, so write it with no sign, such as 5%.`);
  return `${readPositive(percent, name)}%`;
}

/** Null for a level that is a price or a distance. */
export function percentOf(level: ExitLevel): Decimal | null {
  return level.endsWith('%') ? level.slice(0, -1) : null;
}
