import { formatNumber } from '../../model/format';
import type { PortfolioAllocation, PortfolioTotal } from './total';

/** Below this a total is probably in a dear currency such as BTC, where hundredths would hide a day's change. */
const SMALL_TOTAL = 100;

/** Making one takes far longer than using it, and a backtest asks for many totals. */
const formats = new Map<string, Intl.NumberFormat>();

function rounded(amount: number, decimals: number, signDisplay: 'auto' | 'exceptZero' = 'auto'): string {
  const key = `${decimals} ${signDisplay}`;
  const options = { minimumFractionDigits: 2, maximumFractionDigits: decimals, signDisplay };
  const format = formats.get(key) ?? new Intl.NumberFormat('en-US', options);
  formats.set(key, format);
  return format.format(amount);
}

function holdingLine({ name, quantity, value, profit }: PortfolioAllocation, decimals: number): string {
  const worth = value === null ? '' : `, worth ${rounded(value, decimals)}`;
  const gain = profit === null ? '' : `, profit ${rounded(profit, decimals, 'exceptZero')}`;
  return `${name}: ${formatNumber(quantity)}${worth}${gain}`;
}

/** A total as a few lines for a person to read. */
export function summaryOf(total: PortfolioTotal): string {
  const { currency, value, dayChange, dayChangePercent, holdings, unpriced, stale } = total;
  if (value === null && !stale) return `There is no total: ${unpriced.join(', ')} cannot be priced in ${currency}.`;
  if (value === null) return 'There is no total yet: no account could be read.';
  const decimals = Math.abs(value) < SMALL_TOTAL ? 6 : 2;
  const lines = [`Total: ${rounded(value, decimals)} ${currency}`];
  if (stale) lines.push('Not current: a venue is down, and counts with its last value.');
  if (unpriced.length > 0) lines.push(`No price now, so left out or counted at the last one: ${unpriced.join(', ')}.`);
  if (dayChange !== null) {
    const percent = dayChangePercent === null ? '' : ` (${rounded(dayChangePercent, 2, 'exceptZero')}%)`;
    lines.push(`Today: ${rounded(dayChange, decimals, 'exceptZero')} ${currency}${percent}`);
  }
  return [...lines, ...holdings.map((holding) => holdingLine(holding, decimals))].join('\n');
}
