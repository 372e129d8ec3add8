/** What coins cost. A spot venue does not say. The ledger knows it for Tickwire's trades, and fills tell it for others. */
import type { OpenTrade } from '../../model/payloads';
import type { Allocation, Line, RateOf } from './appraisal';
import type { SeenFill, Statement } from './statement';

/** Some dust from before does not make the cost unknown. */
const TOLERANCE = 1.005;
const NONE: Line = { quantity: 0, price: 0 };

/** By coin: a quantity and the average paid for it, fees included, in the portfolio's currency. */
type Coins = ReadonlyMap<string, Line>;

export interface Costs {
  /** What was seen bought, and no trade owns. */
  purchases: Coins;
  /** What the trades owned. An older file lacks it, and has those coins among the `purchases`. */
  inTrades?: Coins;
  /** The exchange rate at which each trade in another currency was first seen, so that its cost does not drift. */
  tradeRates: ReadonlyMap<string, number>;
}

export const NO_COSTS: Costs = { purchases: new Map(), inTrades: new Map(), tradeRates: new Map() };

/** A negative quantity takes that much out, at that price. */
function joined(line: Line, quantity: number, price: number): Line {
  const total = line.quantity + quantity;
  if (total <= 0) return NONE;
  const paid = line.quantity * line.price + quantity * price;
  return { quantity: total, price: paid > 0 ? paid / total : line.price };
}

function less({ quantity, price }: Line, sold: number): Line {
  return { quantity: Math.max(0, quantity - sold), price };
}

function readTrades(trades: readonly OpenTrade[], before: Costs, rateOf: RateOf): Required<Omit<Costs, 'purchases'>> {
  const inTrades = new Map<string, Line>();
  const tradeRates = new Map<string, number>();
  for (const { id, entryTime, base, currency, held, unitCost } of trades) {
    if (base === null || currency === null || unitCost === null) continue;
    const key = `${entryTime} ${id}`;
    const rate = before.tradeRates.get(key) ?? rateOf(currency);
    if (rate === null) continue;
    if (rate !== 1) tradeRates.set(key, rate);
    inTrades.set(base, joined(inTrades.get(base) ?? NONE, held, unitCost * rate));
  }
  return { inTrades, tradeRates };
}

function withFill(line: Line, { fill, instrument }: SeenFill, rateOf: RateOf): Line {
  if (fill.side === 'sell') return less(line, fill.quantity);
  const rate = instrument?.currency ? rateOf(instrument.currency) : null;
  if (fill.side !== 'buy' || rate === null || fill.price === null) return line;
  const fee = fill.fee ?? 0;
  const isInCoin = fill.feeAsset === instrument?.base;
  const quantity = fill.quantity - (isInCoin ? fee : 0);
  const feeValue = isInCoin || fill.feeAsset === null ? 0 : fee * (rateOf(fill.feeAsset) ?? 0);
  return quantity > 0 ? joined(line, quantity, (fill.quantity * fill.price * rate + feeValue) / quantity) : line;
}

export function renewCosts(
  before: Costs,
  statement: Statement,
  holdings: readonly Allocation[],
  rateOf: RateOf,
): Costs {
  const { inTrades, tradeRates } = readTrades(statement.openTrades, before, rateOf);
  const purchases = new Map<string, Line>();
  for (const { name: coin, quantity: held } of holdings) {
    const owned = inTrades.get(coin) ?? NONE;
    const fills = statement.fills.filter(({ instrument }) => instrument?.base === coin);
    let others = before.purchases.get(coin) ?? NONE;
    let ours = before.inTrades?.get(coin) ?? NONE;
    for (const seen of fills) {
      if (!seen.own || !before.inTrades) others = withFill(others, seen, rateOf);
      else {
        if (seen.fill.side === 'sell') others = less(others, Math.max(0, seen.fill.quantity - ours.quantity));
        ours = withFill(ours, seen, rateOf);
      }
    }
    if (!before.inTrades) others = joined(others, -owned.quantity, owned.price);
    // What the trades have let go of unsold, such as dust, keeps its cost.
    if (ours.quantity > owned.quantity) others = joined(others, ours.quantity - owned.quantity, ours.price);
    // Just after a fill, the balance may not show it yet.
    const quantity = fills.length > 0 ? others.quantity : Math.min(others.quantity, held - owned.quantity);
    if (quantity > 0) purchases.set(coin, { quantity, price: others.price });
  }
  return { purchases, inTrades, tradeRates };
}

export function withCost(holding: Allocation, { purchases, inTrades }: Costs): Allocation {
  const owned = inTrades?.get(holding.name) ?? NONE;
  const others = purchases.get(holding.name) ?? NONE;
  const known = owned.quantity + others.quantity;
  if (known === 0 || holding.quantity > known * TOLERANCE) return holding;
  const rest = Math.max(0, holding.quantity - owned.quantity);
  const cost = (holding.quantity - rest) * owned.price + rest * (others.quantity > 0 ? others : owned).price;
  return { ...holding, cost, profit: holding.value === null ? null : holding.value - cost };
}
