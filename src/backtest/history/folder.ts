import { readdir } from 'node:fs/promises';
import { basename, join } from 'node:path';
import { excerpt, TickwireError } from '../../model/errors';

const EXTENSION = /\.(csv|tsv|txt|json|zip)$/i;
const SHORT_WORDS =
  'us day hour min data bars ohlc part spot max all full jan feb mar apr may june? july? aug sept? oct nov dec';
const OWN_WORD = `[mhdw]n?\\d|\\p{L}{5}|(${SHORT_WORDS.replaceAll(' ', '|')})(?!\\p{L})`;
/** What follows a symbol in a name and is surely no part of another: a date, an interval, a market, a longer word. */
const AFTER_SYMBOL = new RegExp(`^(\\P{L}*(\\d|$)|=|\\P{L}+(${OWN_WORD}))`, 'iu');
/** Stooq ends a name with its interval: `abc_d`, `abc_us_w`. */
const STOOQ_ENDING = /^(_[a-z]{2})?_[dwmqy](?!\p{L})/u;

export interface SymbolFiles {
  /** There is at least one. */
  paths: string[];
  /** The names that go on as another symbol's could, like `ABC-B.csv` for `ABC`. They serve only if no other does. */
  doubtful: string[];
}

/**
 * `BTC_USDT-1m.json` starts with `BTCUSDT` and MetaTrader's `EURUSD60.csv` with `EURUSD`, but `BTCUSDT.csv` does not
 * start with `BTCUSD`. Marks are ignored, since a file's name cannot hold all that a symbol can.
 */
function startsWithSymbol(symbol: string): RegExp {
  const characters = symbol.match(/[\p{L}\d]/gu) ?? [];
  const goesOn = /\d$/.test(symbol) ? '[\\p{L}\\d]' : '\\p{L}';
  return new RegExp(`^\\^?${characters.join('[^\\p{L}\\d]?')}(?!${goesOn})`, 'iu');
}

const stemOf = (name: string): string => name.replace(EXTENSION, '');
const isZip = (name: string): boolean => /\.zip$/i.test(name);

export async function filesOf(folder: string, symbol: string): Promise<SymbolFiles> {
  const names = (await readdir(folder)).sort();
  const pattern = startsWithSymbol(symbol);
  const alike = names.filter((name) => EXTENSION.test(name) && pattern.test(stemOf(name)));
  if (alike.length === 0) {
    const held = names.length === 0 ? 'It is empty' : `It holds ${excerpt(names.join(', '))}`;
    const wanted = `.csv, .tsv, .txt, .json or .zip file whose name starts with ${excerpt(symbol, 40)}`;
    throw new TickwireError('config', `${folder} has no ${wanted}. ${held}.`);
  }
  const unpacked = new Set(alike.filter((name) => !isZip(name)).map(stemOf));
  const files = alike.filter((name) => !isZip(name) || !unpacked.has(stemOf(name)));
  const isOwn = (name: string): boolean =>
    [AFTER_SYMBOL, STOOQ_ENDING].some((ending) => ending.test(stemOf(name).replace(pattern, '')));
  const own = files.filter(isOwn);
  return {
    paths: (own.length > 0 ? own : files).map((name) => join(folder, name)),
    doubtful: files.filter((name) => !isOwn(name)),
  };
}

/** The interval in a name such as `BTCUSDT-1d-2024-01-31.zip`. Binance calls a month `1mo` there. */
export function intervalInName(path: string): string | undefined {
  return /[-_]([1-9]\d?(?:mo|[smhdw]))[-_.]/.exec(basename(path))?.[1]?.replace('mo', 'M');
}
