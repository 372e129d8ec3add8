import { foldSymbol, withoutVenuePrefix } from '../../src/market/symbols';
import { VENUES } from '../../src/venues';

/** Whether what someone typed names a symbol as it is output. Where the venue is not known, any one's spelling counts. */
export function names(typed: string, symbol: string, venue?: unknown, environment?: unknown): boolean {
  if (foldSymbol(typed) === foldSymbol(symbol)) return true;
  return VENUES.filter(({ declaration }) => venue === undefined || declaration.id === venue).some((candidate) => {
    const text = withoutVenuePrefix(
      typed,
      candidate.declaration.id,
      typeof environment === 'string' ? environment : '',
    );
    return foldSymbol(text) === foldSymbol(symbol) || candidate.couldMean?.(text, symbol);
  });
}
