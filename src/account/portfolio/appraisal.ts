/** One account's statement in the portfolio's currency. */
import { createHash } from 'node:crypto';
import type { HeldPosition, Statement } from './statement';

export type RateOf = (asset: string) => number | null;

/** Amounts are in the portfolio's currency. `price` is that of one unit or contract. */
export interface Allocation {
  name: string;
  quantity: number;
  price: number | null;
  value: number | null;
  cost: number | null;
  profit: number | null;
}

/** A trade moves value between lines. Any other change of a quantity came from outside, or went there. */
export interface Line {
  quantity: number;
  price: number;
}

export interface Appraisal {
  holdings: Allocation[];
  unpriced: string[];
  /** They add up to the account's value. Keys are `assetLine`s and `positionLine`s. */
  lines: Map<string, Line>;
  /** The same for as long as only prices change. */
  contents: string;
}

export const assetLine = (asset: string): string => `asset ${asset}`;
export const positionLine = (symbol: string): string => `position ${symbol}`;

/** Half a cent: less than that is rounding. */
const NEGLIGIBLE = 0.005;

export function valueOf({ lines }: Pick<Appraisal, 'lines'>): number {
  return [...lines.values()].reduce((sum, { quantity, price }) => sum + quantity * price, 0);
}

export function addTo(lines: Map<string, Line>, key: string, quantity: number, price: number): void {
  lines.set(key, { quantity: (lines.get(key)?.quantity ?? 0) + quantity, price });
}

/** The market's price and the average paid, each worked out from the venue's open profit if it is missing. */
function pricesOf(position: HeldPosition, multiplier: number): { now: number | null; paid: number | null } {
  const { price, averagePrice, unrealizedPnl, quantity } = position;
  const rise = unrealizedPnl === null ? null : unrealizedPnl / (quantity * multiplier);
  if (rise === null) return { now: price, paid: averagePrice };
  return {
    now: price ?? (averagePrice === null ? null : averagePrice + rise),
    paid: averagePrice ?? (price === null ? null : price - rise),
  };
}

function appraisePosition(position: HeldPosition, rateOf: RateOf, lines: Map<string, Line>): Allocation {
  const { symbol: name, quantity, instrument, paper } = position;
  const unknown = { name, quantity, price: null, value: null, cost: null, profit: null };
  const rate = instrument?.currency ? rateOf(instrument.currency) : null;
  if (!instrument?.currency || rate === null) return unknown;
  const multiplier = Number(instrument.multiplier);
  const { now, paid } = pricesOf(position, multiplier);
  const cost = paid === null ? null : quantity * paid * multiplier * rate;
  // A paper account pays cash for every position.
  const margined = instrument.margined === true && !paper;
  if (now === null || (margined && cost === null)) return { ...unknown, cost };

  const price = now * multiplier * rate;
  const profit = cost === null ? null : quantity * price - cost;
  addTo(lines, positionLine(name), quantity, price);
  // The cost of a margined position is still in the balance, so it stands against it as a debt.
  if (margined) addTo(lines, assetLine(instrument.currency), -(cost ?? 0) / rate, rate);
  return { name, quantity, price, value: margined ? profit : quantity * price, cost, profit };
}

function contentsOf({ equity }: Statement, holdings: readonly Allocation[]): string {
  const rows = holdings.map(({ name, quantity, value }) => `${name} ${quantity} ${value === null}`).sort();
  return createHash('sha1').update(`${equity?.cash} ${rows.join()}`).digest('base64');
}

/** `label` names the venue, for the part of its stated equity that no balance or position explains. */
export function appraise(statement: Statement, rateOf: RateOf, label: string): Appraisal {
  const lines = new Map<string, Line>();
  const holdings: Allocation[] = statement.balances.map(({ asset, total }) => {
    const price = rateOf(asset);
    if (price !== null) addTo(lines, assetLine(asset), total, price);
    return {
      name: asset,
      quantity: total,
      price,
      value: price === null ? null : total * price,
      cost: null,
      profit: null,
    };
  });
  holdings.push(...statement.positions.map((position) => appraisePosition(position, rateOf, lines)));
  const contents = contentsOf(statement, holdings);

  const { equity } = statement;
  const rate = equity && rateOf(equity.currency);
  if (!equity || rate === null) {
    const unpriced = holdings.filter(({ value }) => value === null).map(({ name }) => name);
    return { holdings, unpriced: equity ? [...unpriced, equity.currency] : unpriced, lines, contents };
  }
  // The venue's figure includes what has no price here, trades that are not booked yet, and the cost of closing.
  const rest = equity.total - valueOf({ lines }) / rate;
  addTo(lines, assetLine(equity.currency), rest, rate);
  if (Math.abs(rest) >= NEGLIGIBLE) {
    holdings.push({
      name: `${label} other`,
      quantity: rest,
      price: rate,
      value: rest * rate,
      cost: null,
      profit: null,
    });
  }
  return { holdings, unpriced: [], lines, contents };
}
