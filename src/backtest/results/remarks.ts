/** What a report says in words: the assumptions of a run, and what should make its reader careful. */
import { basename } from 'node:path';
import type { CandlePath } from '../replay/candle-path';
import type { PlayedMarket } from '../replay/market';
import type { BacktestSettings } from '../settings';
import type { Results } from './results';

export function assumptions(
  settings: BacktestSettings,
  venue: string,
  market: PlayedMarket,
  results: Results,
): string[] {
  const { file, slippage, fee } = settings;
  const played = [...market.symbols].map(([symbol, { prices }]) => `${symbol} (${prices?.interval ?? 'no'} candles)`);
  const held = results.heldSymbols;
  const shares = held.length > 1 ? ' in equal shares' : '';
  return [
    `Prices of ${played.join(', ')} come from ${file ? basename(file.path) : venue}. There is no spread.`,
    "An order fills from the next candle's open, and fills whole whatever the volume.",
    'A resting limit order fills at its own price, once the price has passed through it.',
    'A stop fills at its price, or at the open if the market opens beyond it.',
    "Where it matters whether a candle's high or its low came first, each trade gets the way that is worse for it.",
    `Market and stop orders slip by ${slippage}%. Each fill pays a fee of ${fee}%.`,
    `Buy-and-hold puts the start value into ${held.join(', ')}${shares} at the first open, with no fee.`,
    'Value and drawdown are measured at each close. There is no interest, dividend, funding or tax.',
  ];
}

export function doubts(path: CandlePath, results: Results, waitingOrders: number): string[] {
  const { ambiguousCandles, trailedCandles, widerThanTrail } = path;
  const { unpriced, currency } = results.valuer;
  const warnings: string[] = [];
  if (ambiguousCandles > 0) {
    const candles = ambiguousCandles === 1 ? '1 candle' : `${ambiguousCandles} candles`;
    warnings.push(`In ${candles} it mattered whether the high or the low came first. Each trade got the worse way.`);
  }
  if (widerThanTrail > trailedCandles / 2) {
    warnings.push(
      'The trailing stop is narrower than a usual candle, so its result is not reliable. Use shorter candles.',
    );
  }
  if (unpriced.size > 0) {
    const assets = [...unpriced].join(', ');
    warnings.push(`The values leave out ${assets}: no symbol of the run gives a price in ${currency}.`);
  }
  if (results.fills.length === 0) warnings.push('No order was filled.');
  if (waitingOrders > 0) warnings.push(`Orders that were still open when the history ended: ${waitingOrders}.`);
  return warnings;
}

/** `paperFeeAsset` is `venue`, and that venue takes a buy's fee from the coin. */
export function feesNotFromCoin({ symbols }: PlayedMarket, { fills }: Results): string[] {
  const isNoPair = (symbol: string): boolean => symbols.get(symbol)?.instrument.base === symbol;
  const paid = fills.find(({ symbol, side, fee }) => side === 'buy' && fee && isNoPair(symbol));
  if (!paid) return [];
  return [
    `Fees were paid in ${paid.feeAsset}: paperFeeAsset venue takes them from the coin only on a pair, and ${paid.symbol} does not end with an asset of paperBalances.`,
  ];
}
