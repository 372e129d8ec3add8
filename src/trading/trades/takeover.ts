/** How a holding that gets exits becomes a trade. */
import { big, decimal, smaller, type Big, type Decimal } from '../../model/decimal';
import type { TradeState, Traded } from '../journal/trade-record';
import { minus, NOTHING, partOf, plus, present, remaining } from './trade';

export type Takeover = Omit<TradeState, 'entry' | 'exit'> & { quantity: Big; price: Decimal };

interface Draw {
  source: TradeState;
  part: Traded;
}

/** The newest first. Less than `step` could never be sold, so it goes along rather than keep its trade open. */
function drawOn(sources: readonly TradeState[], quantity: Big, step: Decimal = '0'): Draw[] {
  let rest = quantity;
  return sources.toReversed().flatMap((source) => {
    const wanted = smaller(present(source), rest);
    if (wanted.lte(0)) return [];
    const drawn = present(source).lt(wanted.plus(step)) ? present(source) : wanted;
    rest = rest.minus(drawn);
    return { source, part: partOf(source.entry, drawn, source.entry.quantity) };
  });
}

function withDraw(trade: TradeState, { source, part }: Draw): TradeState {
  const estimated = trade.estimated ?? source.estimated;
  const takenOver = trade.takenOver ?? source.takenOver;
  return { ...trade, entry: plus(trade.entry, part), entryTime: source.entryTime, estimated, takenOver };
}

const leftOf = ({ source, part }: Draw): TradeState => ({ ...source, entry: minus(source.entry, part) });

/**
 * `plain` are the holding's trades without exits, oldest first. Those of the same symbol go in at their own cost.
 * The rest is valued at `price`, as an estimate. It comes from what no trade owns, and then from the trades of the
 * asset's other symbols, whose cost is in another currency.
 */
export function takeOver(
  { quantity, price, ...terms }: Takeover,
  plain: readonly TradeState[],
  unowned: Big,
): { trades: TradeState[]; fromUnowned: Big } {
  const sameSymbol = plain.filter(({ symbol }) => symbol === terms.symbol);
  const otherSymbols = plain.filter(({ symbol }) => symbol !== terms.symbol);
  const atCost = drawOn(sameSymbol, quantity, terms.step);
  const trade = atCost.reduce(withDraw, { ...terms, entry: NOTHING, exit: NOTHING });
  const rest = quantity.minus(remaining(trade));
  if (rest.lte(0)) return { trades: [...atCost.map(leftOf), trade], fromUnowned: big(0) };

  const fromUnowned = smaller(rest, unowned);
  const atPrice = drawOn(otherSymbols, rest.minus(fromUnowned));
  const cost = decimal(rest.times(price).times(terms.multiplier));
  const entry = plus(trade.entry, { quantity: decimal(rest), filled: decimal(rest), cost, fees: '0' });
  const valued: TradeState = { ...trade, entry, estimated: true, takenOver: true };
  return { trades: [...[...atCost, ...atPrice].map(leftOf), valued], fromUnowned };
}
