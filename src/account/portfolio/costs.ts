/** What coins cost. A spot venue does not say, so it is known only for those that were bought in fills seen here. */
import type { Allocation, Line, RateOf } from './appraisal';
import type { Trade } from './statement';

/** Some dust from before does not make the cost unknown. */
const TOLERANCE = 1.005;

/** For each coin, how much of it was bought and the average paid, fees included, in the portfolio's currency. */
export type Purchases = ReadonlyMap<string, Line>;

export function addPurchases(
  before: Purchases,
  trades: readonly Trade[],
  holdings: readonly Allocation[],
  rateOf: RateOf,
): Purchases {
  const held = new Map(holdings.map(({ name, quantity }) => [name, quantity]));
  const traded = new Set(trades.map(({ instrument }) => instrument?.base));
  const purchases = new Map<string, Line>();
  for (const [coin, { quantity, price }] of before) {
    const left = traded.has(coin) ? quantity : Math.min(quantity, held.get(coin) ?? 0);
    if (left > 0) purchases.set(coin, { quantity: left, price });
  }
  for (const { fill, instrument } of trades) {
    const coin = instrument?.base;
    const rate = instrument?.currency ? rateOf(instrument.currency) : null;
    if (!coin || rate === null || fill.price === null) continue;
    const { quantity, price } = purchases.get(coin) ?? { quantity: 0, price: 0 };
    if (fill.side === 'sell') purchases.set(coin, { quantity: Math.max(0, quantity - fill.quantity), price });
    if (fill.side !== 'buy') continue;
    const fee = fill.fee ?? 0;
    const total = quantity + fill.quantity - (fill.feeAsset === coin ? fee : 0);
    const feeValue = fill.feeAsset === coin || fill.feeAsset === null ? 0 : fee * (rateOf(fill.feeAsset) ?? 0);
    const paid = quantity * price + fill.quantity * fill.price * rate + feeValue;
    if (total > 0) purchases.set(coin, { quantity: total, price: paid / total });
  }
  return purchases;
}

export function withCost(holding: Allocation, purchases: Purchases): Allocation {
  const bought = purchases.get(holding.name);
  if (!bought || holding.quantity > bought.quantity * TOLERANCE) return holding;
  const cost = holding.quantity * bought.price;
  return { ...holding, cost, profit: holding.value === null ? null : holding.value - cost };
}
