import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import { excerpt, TickwireError } from '../../model/errors';

const EXTENSION = /\.(csv|tsv|txt|json)$/i;

/**
 * `BTC_USDT-1m.json` starts with `BTCUSDT` and MetaTrader's `EURUSD60.csv` with `EURUSD`, but `BTCUSDT.csv` does not
 * start with `BTCUSD`. Marks are ignored, since a file's name cannot hold all that a symbol can.
 */
function startsWithSymbol(symbol: string): RegExp {
  const characters = symbol.match(/[\p{L}\d]/gu) ?? [];
  const goesOn = /\d$/.test(symbol) ? '[\\p{L}\\d]' : '\\p{L}';
  return new RegExp(`^\\^?${characters.join('[^\\p{L}\\d]?')}(?!${goesOn})`, 'iu');
}

/** The paths of a symbol's files in a folder. There is at least one. */
export async function filesOf(folder: string, symbol: string): Promise<string[]> {
  const names = (await readdir(folder)).sort();
  const pattern = startsWithSymbol(symbol);
  const own = names.filter((name) => EXTENSION.test(name) && pattern.test(name.replace(EXTENSION, '')));
  if (own.length > 0) return own.map((name) => join(folder, name));
  const held = names.length === 0 ? 'It is empty' : `It holds ${excerpt(names.join(', '))}`;
  const wanted = `.csv, .tsv, .txt or .json file whose name starts with ${excerpt(symbol, 40)}`;
  throw new TickwireError('config', `${folder} has no ${wanted}. ${held}.`);
}
