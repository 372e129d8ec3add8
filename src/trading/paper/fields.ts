/** Readers of the paper account's settings. The form checks with them too, so this file imports nothing of Node. */
import { big, type Decimal } from '../../model/decimal';
import { TickwireError } from '../../model/errors';
import { interpretNumber } from '../../model/numbers';
import { quoted, readAmount, readText, type NumberRange } from '../../model/typed';

/** In percent of each fill's value. */
export const PAPER_FEE: NumberRange = { min: 0, max: 50, percent: true, fallback: 0.1 };
/** `venue` takes the fee where the venue does, which may be out of the asset bought. */
export const PAPER_FEE_ASSETS = ['quote', 'venue'] as const;

/** The asset is the first word or the last; the rest is the amount, which may hold spaces. */
function splitEntry(words: string[]): { asset: string; amount: string } {
  const afterFirst = words.slice(1).join(' ');
  const assetFirst = interpretNumber(afterFirst) !== null || interpretNumber(words[0] ?? '') === null;
  if (assetFirst) return { asset: words[0] ?? '', amount: afterFirst };
  return { asset: words.at(-1) ?? '', amount: words.slice(0, -1).join(' ') };
}

/** `USDT 10000, BTC 0.5`; also `10000 USDT`, `USDT=10000`, and `;` or new lines between them. */
export function readPaperBalances(value: unknown, fallback: string): Map<string, Decimal> {
  const text = readText(value, 'paperBalances') || fallback;
  const balances = new Map<string, Decimal>();
  // A comma between two digits is part of an amount.
  for (const entry of text.replace(/[{}"]/g, '').split(/[;\n]|,(?!\d)|(?<!\d),/)) {
    const words = entry.split(/[\s:=]+/).filter(Boolean);
    if (words.length === 0) continue;
    const { asset, amount } = splitEntry(words);
    const isEntry = amount !== '' && /\p{L}/u.test(asset);
    const total = isEntry ? readAmount(amount, `The paper balance of ${asset}`) : '-1';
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
