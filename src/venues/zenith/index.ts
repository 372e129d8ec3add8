import { foldSymbol, splitPrefix } from '../../market/symbols';
import type { Venue } from '../../model/venue';
import { declaration } from './declaration';

/** `ASX:BHP[Demo]` is `BHP.ASX[Demo]`. A tag is never assumed. */
function couldMean(text: string, symbol: string): boolean {
  const parts = splitPrefix(text);
  return parts !== null && foldSymbol(parts.symbol.replace(/(?=\[)|$/, `.${parts.prefix}`)) === foldSymbol(symbol);
}

export const zenith: Venue = { declaration, couldMean, load: async () => (await import('./session')).openSession };
