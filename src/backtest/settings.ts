import { homedir } from 'node:os';
import { resolve } from 'node:path';
import type { VenueDeclaration } from '../model/declaration';
import { readChoice, readFlag, readNumber, readText } from '../model/typed';
import { PAPER_FEE, readPaperBalances } from '../trading/paper/fields';
import { readPeriod, SLIPPAGE, STAMPS } from './fields';
import { cashAmong } from './file-currency';
import type { FileSource } from './history/file-history';
import type { Period } from './history/types';

/** A file can be joined to any of these, whatever the venue has. */
const FILE_INTERVALS = '1s 1m 2m 3m 5m 10m 15m 30m 1h 2h 3h 4h 6h 8h 12h 1d 3d 1w 1M'.split(' ');

export interface BacktestSettings {
  period: Period;
  /** Both in percent. */
  slippage: number;
  fee: number;
  /** Null where the candles come from the venue. */
  file: FileSource | null;
}

function readFileSource(
  config: Readonly<Record<string, unknown>>,
  declaration: VenueDeclaration,
  folder: string,
): FileSource | null {
  // Windows puts quotes round a path that is copied.
  const path = readText(config.historyFile, 'historyFile').replace(/^"(.*)"$/, '$1');
  const assets = [...readPaperBalances(config.paperBalances, declaration.paperBalances).keys()];
  if (path === '') return null;
  return {
    path: resolve(folder, path.replace(/^~(?=$|[\\/])/, homedir)),
    zone: readText(config.historyZone, 'historyZone'),
    stamp: readChoice(config.historyStamp, 'historyStamp', STAMPS, 'open'),
    adjust: readFlag(config.historyAdjust, 'historyAdjust'),
    currency: cashAmong(assets),
    assets,
  };
}

/** Throws `config`. A relative `historyFile` is taken from `folder`. */
export function readBacktestSettings(
  config: Readonly<Record<string, unknown>>,
  declaration: VenueDeclaration,
  folder: string,
): BacktestSettings {
  const file = readFileSource(config, declaration, folder);
  return {
    period: readPeriod(config.from, config.to, file?.zone),
    slippage: readNumber(config.slippage, 'slippage', SLIPPAGE),
    fee: readNumber(config.paperFee, 'paperFee', PAPER_FEE),
    file,
  };
}

/** The venue as a run shows it to the nodes. */
export function replayDeclaration(venue: VenueDeclaration, { file }: BacktestSettings): VenueDeclaration {
  return {
    ...venue,
    channels: [...new Set([...venue.channels, 'candle' as const])],
    queries: [...new Set([...venue.queries, 'candles' as const])],
    intervals: file ? [...new Set([...FILE_INTERVALS, ...venue.intervals])] : venue.intervals,
    builtCandles: undefined,
    // The quantity for a value is known only at the next open.
    marketValueOrders: true,
    clientOrderIds: true,
    heldExits: ['stopLoss', 'takeProfit', 'trailingStop'],
  };
}
