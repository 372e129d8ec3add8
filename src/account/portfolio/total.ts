/** Adds accounts up. It is pure: the memory goes in, and the next one comes out. */
import type { Rates } from '../../model/instrument';
import { appraise, positionLine, valueOf, type Allocation, type RateOf } from './appraisal';
import { NO_COSTS, renewCosts, withCost } from './costs';
import { LastPrices } from './last-prices';
import type { AccountMemory, Memory } from './memory';
import { advance } from './performance';
import { RateTable } from './rates';
import { assetsOf, type Statement } from './statement';
import { netTransfers } from './transfers';

const KEPT_FILL_KEYS = 200;

export interface PortfolioAllocation extends Allocation {
  /** Its part of the total, from 0 to 1. */
  share: number | null;
}

/** The payload of kind `portfolio`. */
export interface PortfolioTotal {
  currency: string;
  /** Null while no account has ever been read, or nothing in them has a price. */
  value: number | null;
  dayChange: number | null;
  dayChangePercent: number | null;
  drawdownPercent: number | null;
  /** The largest first. */
  holdings: PortfolioAllocation[];
  unpriced: string[];
  stale: boolean;
  time: number;
}

export interface Reading {
  id: string;
  label: string;
  /** Null where the account cannot be read now, or the source has none. */
  statement: Statement | null;
  rates: Rates;
  /** Something of this source did not answer. */
  down: boolean;
}

export function fillKey({ symbol, orderId, id }: { symbol: string; orderId: string; id: string }): string {
  return `${symbol} ${orderId} ${id}`;
}

/** Takes out float noise, such as the 1e-12 that is left of two equal totals. */
function tidy(amount: number): number {
  return Number(Number(amount.toPrecision(12)).toFixed(8)) + 0;
}

function sumOf(a: number | null, b: number | null): number | null {
  return a === null || b === null ? null : a + b;
}

function listHoldings(accounts: Iterable<AccountMemory>, total: number): PortfolioAllocation[] {
  const byName = new Map<string, Allocation>();
  for (const holding of [...accounts].flatMap(({ holdings }) => holdings)) {
    const other = byName.get(holding.name) ?? { quantity: 0, value: 0, cost: 0, profit: 0 };
    byName.set(holding.name, {
      ...holding,
      quantity: holding.quantity + other.quantity,
      value: sumOf(holding.value, other.value),
      cost: sumOf(holding.cost, other.cost),
      profit: sumOf(holding.profit, other.profit),
    });
  }
  const tidied = (amount: number | null): number | null => (amount === null ? null : tidy(amount));
  return [...byName.values()]
    .sort((a, b) => Math.abs(b.value ?? 0) - Math.abs(a.value ?? 0))
    .map(({ name, quantity, price, value, cost, profit }) => ({
      name,
      quantity: Number(quantity.toPrecision(15)),
      price: price === null ? null : Number(price.toPrecision(12)),
      value: tidied(value),
      share: value === null || total <= 0 ? null : tidy(value / total),
      cost: tidied(cost),
      profit: tidied(profit),
    }));
}

function renew(
  before: AccountMemory | undefined,
  statement: Statement,
  label: string,
  rateOf: RateOf,
  time: number,
): AccountMemory {
  const appraisal = appraise(statement, rateOf, label);
  const costs = renewCosts(before ?? NO_COSTS, statement, appraisal.holdings, rateOf);
  const fillKeys = [...(before?.fillKeys ?? []), ...statement.fills.map(({ fill }) => fillKey(fill))];
  return {
    ...appraisal,
    holdings: appraisal.holdings.map((holding) => withCost(holding, costs)),
    ...costs,
    fillKeys: fillKeys.slice(-KEPT_FILL_KEYS),
    time,
  };
}

/** A venue that states the account's equity, or a position's open profit, has priced it itself. */
function withLastPrices(statement: Statement, lastPrices: LastPrices): Statement {
  if (statement.equity) return statement;
  const positions = statement.positions.map((position) => {
    if (position.price === null && position.unrealizedPnl !== null) return position;
    return { ...position, price: lastPrices.of(positionLine(position.symbol), position.price) };
  });
  return { ...statement, positions };
}

/** The names of what counts at its last price. */
function atLastPrices(statement: Statement, { unpricedSince }: LastPrices): string[] {
  const assets = assetsOf({ ...statement, fills: [], openTrades: [] }).filter((asset) => unpricedSince.has(asset));
  const symbols = statement.positions.map(({ symbol }) => symbol);
  return [...assets, ...symbols.filter((symbol) => unpricedSince.has(positionLine(symbol)))];
}

export interface Sum {
  total: PortfolioTotal;
  memory: Memory;
  /** What came in since the last total, less what went out: the changes that no fill explains. */
  transfers: number;
}

/** An account that cannot be read counts with its last value, and a rate that cannot be had with its last price. */
export function addUp(before: Memory, readings: readonly Reading[], currency: string, time: number): Sum {
  const stale = readings.some(({ down }) => down);
  const table = new RateTable(
    currency,
    readings.map(({ rates }) => rates),
  );
  const lastPrices = new LastPrices(before, time, stale);
  const rateOf: RateOf = (asset) => lastPrices.of(asset, table.rateOf(asset));

  const accounts = new Map(before.accounts);
  let transfers = 0;
  for (const { id, label, statement } of readings) {
    if (!statement) continue;
    const account = renew(before.accounts.get(id), withLastPrices(statement, lastPrices), label, rateOf, time);
    account.unpriced.push(...atLastPrices(statement, lastPrices));
    transfers += netTransfers(before.accounts.get(id), account, statement.fills, rateOf);
    accounts.set(id, account);
  }
  const value = [...accounts.values()].reduce((sum, account) => sum + valueOf(account), 0);
  const traded = readings.some(({ statement }) => statement && statement.fills.length > 0);
  const performance = advance(before.performance, { value, time, netTransfers: transfers, traded, stale });

  const unpriced = [...new Set([...accounts.values()].flatMap((account) => account.unpriced))];
  const nothingCounts = [...accounts.values()].every(({ lines }) => lines.size === 0);
  const isUnknown = nothingCounts && (stale || unpriced.length > 0);
  const known = (amount: number): number | null => (isUnknown ? null : tidy(amount));
  const total = {
    currency,
    value: known(value),
    dayChange: known(performance.dayChange),
    dayChangePercent: known((performance.sinceDayStart - 1) * 100),
    drawdownPercent: known(Math.max(0, 1 - performance.sincePeak) * 100),
    holdings: listHoldings(accounts.values(), value),
    unpriced,
    stale,
    time,
  };
  const { rates, unpricedSince } = lastPrices;
  return { total, memory: { accounts, rates, unpricedSince, performance }, transfers };
}
