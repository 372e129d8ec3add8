import { TickwireError } from '../../model/errors';
import { isObject, type JsonObject } from '../../model/wire';
import { orderSymbol, type ZenithInstrument } from './instruments';
import { normalMarket, untagged } from './wire';

const BEST_MARKET = { Algorithm: 'BestMarket' };

const routeTo = (Market: string): JsonObject => ({ Algorithm: 'Market', Market });

/** The boards on which an order still counts as one in that symbol. */
function ownBoards({ symbol, code, exchange, boards }: ZenithInstrument): string[] {
  return boards.filter((board) => orderSymbol(code, exchange, board) === symbol);
}

/** `native.Route`: a trading market's code, `BestMarket`, or Zenith's own object for either. Throws `denied`. */
export function chosenRoute(instrument: ZenithInstrument, given: unknown): JsonObject {
  const named = isObject(given) && given.Algorithm === 'Market' ? given.Market : given;
  if ((isObject(named) ? named.Algorithm : named) === 'BestMarket') return BEST_MARKET;
  const boards = ownBoards(instrument);
  const board = boards.find((name) => typeof named === 'string' && normalMarket(name) === normalMarket(named.trim()));
  if (board !== undefined) return routeTo(board);
  const choices = [...boards, 'BestMarket'].join(', ');
  throw new TickwireError('denied', `native.Route of ${instrument.symbol} must be one of: ${choices}.`);
}

/**
 * A symbol's trading markets come in no order, and may be dark or special boards. `known` is the provider's list.
 * Where that is silent, a third part of the code, as in `ASX::CP`, marks a board that is not the main one.
 */
export function litRoute(instrument: ZenithInstrument, known: readonly JsonObject[]): JsonObject {
  const boards = ownBoards(instrument);
  if (boards.length === 0) return BEST_MARKET;
  const isSubBoard = (board: string): boolean => untagged(board).split(':').length > 2;
  const isLit = (board: string): boolean => {
    const row = known.find(({ Code }) => typeof Code === 'string' && untagged(Code) === untagged(board));
    return typeof row?.IsLit === 'boolean' ? row.IsLit : !isSubBoard(board);
  };
  const lit = boards.filter(isLit).sort();
  const main = lit.filter((board) => !isSubBoard(board));
  // TradeMatch, the ASX's main market, is also spelt `ASX:TM`.
  const isListing = (board: string): boolean => normalMarket(board).replace(/^ASX:TM\b/, 'ASX') === instrument.market;
  const board = main.find(isListing) ?? main[0] ?? lit[0];
  if (board !== undefined) return routeTo(board);
  const advice = `To trade it all the same, set native.Route to one of: ${boards.join(', ')}.`;
  throw new TickwireError('denied', `Zenith lists no lit market for ${instrument.symbol}. ${advice}`);
}
