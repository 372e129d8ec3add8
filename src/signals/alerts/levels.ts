import { foldSymbol } from '../../market/symbols';
import { TickwireError } from '../../model/errors';
import { isBlank, quoted, readNumber, readObject, readPayload, readText } from '../../model/typed';
import { isObject } from '../../model/wire';
import { LEVEL } from './rule';

export interface TypedLevel {
  /** Of a row, as it was typed. */
  symbol?: string;
  level: number;
  /** As it was typed: only the market tells whether `70.000` can be taken for 70. */
  typed: unknown;
}

/** Rows of `{symbol, level}`, or an object of levels by symbol. The keys of the result are folded symbols. */
export function readLevels(value: unknown): Map<string, TypedLevel> {
  const source = isBlank(value) ? [] : readPayload(value, 'levels');
  const rows = isObject(source) ? Object.entries(source).map(([symbol, level]) => ({ symbol, level })) : source;
  if (!Array.isArray(rows)) throw new TickwireError('config', `levels must be a list, not ${quoted(rows)}.`);
  const levels = new Map<string, TypedLevel>();
  for (const row of rows.map((item) => readObject(item, 'A row of levels'))) {
    const symbol = readText(row.symbol, 'A symbol in levels');
    if (symbol === '' && isBlank(row.level)) continue;
    if (symbol === '') throw new TickwireError('config', `The level ${quoted(row.level)} needs a symbol.`);
    if (levels.has(foldSymbol(symbol))) throw new TickwireError('config', `levels has ${quoted(symbol)} twice.`);
    levels.set(foldSymbol(symbol), {
      symbol,
      level: readNumber(row.level, `The level of ${symbol}`, LEVEL),
      typed: row.level,
    });
  }
  return levels;
}
