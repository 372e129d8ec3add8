/** Readers of the paper account's settings. The form checks with them too, so this file imports nothing of Node. */
import { big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { quoted, readAmount, readText, type NumberRange } from '../../model/typed';

/** In percent of each fill's value. */
export const PAPER_FEE: NumberRange = { min: 0, max: 50, fallback: 0.1 };

/** `USDT 10000, BTC 0.5`; also `10000 USDT`, `USDT=10000`, and `;` or new lines between them. */
export function readPaperBalances(value: unknown, fallback: string): Map<string, Decimal> {
  const text = readText(value, 'paperBalances') || fallback;
  const balances = new Map<string, Decimal>();
  // A comma between two digits is part of an amount.
  for (const entry of text.replace(/[{}"]/g, '').split(/[;\n]|,(?!\d)|(?<!\d),/)) {
    const words = entry.split(/[\s:=]+/).filter(Boolean);
    if (words.length === 0) continue;
    const [first = '', second = ''] = words;
    const [asset, amount] = /^[\d.,+-]+$/.test(second) ? [first, second] : [second, first];
    const total = words.length === 2 ? readAmount(amount, `The paper balance of ${asset}`) : '-1';
    if (big(total).lt(0) || balances.has(asset.toUpperCase())) {
      throw new TickwireError(
        'config',
        `paperBalances cannot hold ${quoted(entry.trim())}. Write it like ${fallback}, each asset once.`,
      );
    }
    balances.set(asset.toUpperCase(), total);
  }
  return balances;
}
