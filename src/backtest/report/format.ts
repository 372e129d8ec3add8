/** How the report writes figures. The page's script uses it too. */

const amounts = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 8 });
const cents = new Intl.NumberFormat('en-US', { minimumFractionDigits: 2, maximumFractionDigits: 2 });
const smallSums = new Intl.NumberFormat('en-US', { maximumSignificantDigits: 4 });

export const NOT_KNOWN = '–';

const isKnown = (value: number | null): value is number => Number.isFinite(value);

/** A price, a quantity or a count. */
export function formatAmount(value: number | null): string {
  return isKnown(value) ? amounts.format(value) : NOT_KNOWN;
}

/** Cents would hide a sum in a currency such as BTC, so an account that starts with little gets more digits. */
export function formatMoney(value: number | null, startValue: number): string {
  if (!isKnown(value)) return NOT_KNOWN;
  if (startValue >= 100) return cents.format(value);
  return (Math.abs(value) < 0.1 ? smallSums : amounts).format(value);
}

export function formatPercent(value: number | null): string {
  return isKnown(value) ? `${cents.format(value)}%` : NOT_KNOWN;
}

/** In UTC. */
export function formatTime(time: number | null): string {
  if (!isKnown(time)) return NOT_KNOWN;
  return new Date(time).toISOString().slice(0, 19).replace('T', ' ').replace(/:00$/, '');
}

/** The class that colours a gain or a loss. */
export function toneOf(value: number | null): string {
  if (!isKnown(value) || value === 0) return '';
  return value > 0 ? 'gain' : 'loss';
}

const EXIT_REASONS = new Map([
  ['stopLoss', 'Stop-loss'],
  ['takeProfit', 'Take-profit'],
  ['trailingStop', 'Trailing stop'],
  ['close', 'Close'],
  ['signal', 'Signal'],
]);

export function formatExitReason(reason: string | null): string {
  return reason === null ? NOT_KNOWN : (EXIT_REASONS.get(reason) ?? reason);
}
