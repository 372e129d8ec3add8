import { excerpt, TickwireError } from '../model/errors';
import type { SymbolMatch } from '../model/payloads';

const SUGGESTIONS = 5;

/** Folds letter case and the separators that people add: `btc/usdt` and `BTC-USDT` both give `BTCUSDT`. */
export function foldSymbol(text: string): string {
  return text.toUpperCase().replace(/[\s/_\-\u2010-\u2015]/g, '');
}

/** The prefix is in capitals, with letters and digits only. TradingView ends that of a delayed feed with `_DL` or `_DLY`. */
export function splitPrefix(text: string): { prefix: string; symbol: string } | null {
  const [, prefix, symbol] = /^\s*([a-z][\w.-]{1,30})\s*[:\uff1a]\s*(\S.*)$/i.exec(text) ?? [];
  return prefix && symbol ? { prefix: prefix.toUpperCase().replace(/_DLY?$|[._-]/g, ''), symbol } : null;
}

/** `BINANCE:BTCUSDT` gives `BTCUSDT` on that venue, as does `BINANCEUS:BTCUSDT` in its environment `us`. */
export function withoutVenuePrefix(text: string, venueId: string, environment = ''): string {
  const parts = splitPrefix(text);
  const names = [venueId, venueId + environment].map((name) => name.toUpperCase());
  return parts && names.includes(parts.prefix) ? parts.symbol : text;
}

function editDistance(a: string, b: string): number {
  let row = Array.from({ length: b.length + 1 }, (_, index) => index);
  for (let i = 0; i < a.length; i++) {
    const next = [i + 1];
    for (let j = 0; j < b.length; j++) {
      const replace = (row[j] as number) + (a[i] === b[j] ? 0 : 1);
      next.push(Math.min(replace, (row[j + 1] as number) + 1, (next[j] as number) + 1));
    }
    row = next;
  }
  return row[b.length] as number;
}

export function nearMatches(text: string, symbols: Iterable<string>): string[] {
  const wanted = foldSymbol(text);
  const near: [symbol: string, distance: number][] = [];
  for (const symbol of symbols) {
    const folded = foldSymbol(symbol);
    const distance = Math.abs(folded.length - wanted.length) <= 2 ? editDistance(wanted, folded) : Infinity;
    if (distance <= 2) near.push([symbol, distance]);
    else if (folded.startsWith(wanted)) near.push([symbol, 3]);
  }
  return near
    .sort((a, b) => a[1] - b[1])
    .slice(0, SUGGESTIONS)
    .map(([symbol]) => symbol);
}

export function unknownSymbol(text: string, candidates: Iterable<string>): TickwireError {
  const near = nearMatches(text, candidates);
  const hint = near.length > 0 ? `Did you mean ${near.join(', ')}?` : 'The search query lists what the venue has.';
  return new TickwireError('config', `Unknown symbol ${excerpt(text, 60)}. ${hint}`, { symbol: text, near });
}

export function ambiguousSymbol(text: string, choices: readonly string[]): TickwireError {
  const message = `The symbol ${excerpt(text, 60)} is ambiguous. Use one of ${choices.slice(0, 20).join(', ')}.`;
  return new TickwireError('config', message, { symbol: text, choices });
}

/** The ticker is known, but not on the exchange that the text names. */
export function notListedThere(text: string, choices: readonly string[]): TickwireError {
  const message = `${excerpt(text, 60)} is not listed on that exchange. Did you mean ${choices.slice(0, 20).join(', ')}?`;
  return new TickwireError('config', message, { symbol: text, choices });
}

/** For venues that hand over their whole list. */
export class SymbolTable<T extends SymbolMatch> {
  private readonly byFolded = new Map<string, T[]>();

  constructor(readonly entries: readonly T[]) {
    for (const entry of entries) {
      const key = foldSymbol(entry.symbol);
      this.byFolded.set(key, [...(this.byFolded.get(key) ?? []), entry]);
    }
  }

  /** Throws `config` for an unknown or ambiguous symbol. */
  find(text: string): T {
    const matches = this.byFolded.get(foldSymbol(text)) ?? [];
    const match = matches.length === 1 ? matches[0] : matches.find(({ symbol }) => symbol === text.toUpperCase());
    if (match) return match;
    const symbols = (entries: readonly T[]): string[] => entries.map(({ symbol }) => symbol);
    throw matches.length > 0 ? ambiguousSymbol(text, symbols(matches)) : unknownSymbol(text, symbols(this.entries));
  }

  /** Symbols that start with the text come first. */
  search(text: string): SymbolMatch[] {
    const wanted = foldSymbol(text);
    const rank = ({ symbol }: SymbolMatch): number => (foldSymbol(symbol).startsWith(wanted) ? 0 : 1);
    return this.entries
      .filter(({ symbol, name }) => foldSymbol(`${symbol}|${name ?? ''}`).includes(wanted))
      .map(({ symbol, name }) => ({ symbol, name }))
      .sort((a, b) => rank(a) - rank(b));
  }
}
