import { foldSymbol, splitPrefix } from '../../market/symbols';
import { TickwireError, toTickwireError } from '../../model/errors';
import { TRADE_STATUSES, type TradeRow } from '../../model/payloads';
import { isBlank, readChoice, readText, readTime } from '../../model/typed';
import type { JsonObject } from '../../model/wire';
import type { Journal } from '../journal/journal';
import type { TradeState } from '../journal/trade-record';
import type { ClosedTrades } from './closed-trades';
import type { TradeLedger } from './trade-ledger';

export interface TradeQueryContext {
  journal: Journal;
  trades: TradeLedger;
  closedTrades: ClosedTrades;
  /** A symbol as typed, without the venue's prefix. */
  plainSymbol(text: string): string;
  /** The venue's spelling. Undefined while it cannot be asked. */
  resolve(text: string): Promise<{ symbol: string }> | undefined;
}

interface SymbolFilter {
  fits(symbol: string): boolean;
  /** The venue does not list it. That is an error only if it was never traded either. */
  refusal?: TickwireError;
}

function readPeriod(args: JsonObject): { from: number; to: number } {
  const from = isBlank(args.from) ? -Infinity : readTime(args.from, 'from');
  const to = isBlank(args.to) ? Infinity : readTime(args.to, 'to');
  if (from > to) throw new TickwireError('config', '"from" is later than "to".');
  return { from, to };
}

async function readSymbol(text: string, context: TradeQueryContext): Promise<SymbolFilter> {
  if (text === '') return { fits: () => true };
  const typed = foldSymbol(context.plainSymbol(text));
  // With no venue to ask, AAPL and NASDAQ:AAPL stand for AAPL:xnas, and BHP for BHP.ASX.
  const tickers = [typed, foldSymbol(splitPrefix(text)?.symbol ?? text)];
  const fitsTyped = (symbol: string): boolean =>
    foldSymbol(symbol) === typed || tickers.includes(foldSymbol(symbol.replace(/[:.][^:.]*$/, '')));
  try {
    const instrument = await context.resolve(text);
    return { fits: instrument ? (symbol): boolean => symbol === instrument.symbol : fitsTyped };
  } catch (thrown) {
    const error = toTickwireError(thrown);
    return { fits: fitsTyped, refusal: error.code === 'config' ? error : undefined };
  }
}

/** The query `trades`. It needs no venue, and holds only the rows of its answer in memory. */
export async function queryTrades(args: JsonObject, context: TradeQueryContext): Promise<TradeRow[]> {
  const { journal, trades, closedTrades } = context;
  const strategy = readText(args.strategy, 'strategy');
  const status = readChoice(args.status, 'status', [...TRADE_STATUSES, 'any'], 'any');
  const { from, to } = readPeriod(args);
  const symbol = await readSymbol(readText(args.symbol, 'symbol'), context);
  await journal.lockedOut;
  // The open trades are in the journal alone.
  if (journal.fault && status !== 'closed') throw new TickwireError('config', journal.fault.message);

  const rows = new Map<string, TradeRow>();
  let { refusal } = symbol;
  const take = (trade: TradeState): void => {
    if (!symbol.fits(trade.symbol)) return;
    refusal = undefined;
    const time = trade.closed ? (trade.exitTime ?? trade.entryTime) : trade.entryTime;
    const isWanted = time >= from && time <= to && (strategy === '' || trade.strategy === strategy);
    if (isWanted) rows.set(trade.key, trades.row(trade));
  };
  const open = trades.recorded.open();
  if (status !== 'open') await closedTrades.read(take);
  if (status !== 'closed') for (const trade of open) if (!rows.has(trade.key)) take(trade);
  if (refusal) throw refusal;
  return [...rows.values()].sort((a, b) => a.entryTime - b.entryTime);
}
