/** The arithmetic of one trade, in exact decimals. Every profit in Tickwire is worked out here. */
import { big, decimal, toNumber, type Big, type Decimal } from '../../model/decimal';
import type { OpenTrade, Side, TradeExitReason, TradeRow } from '../../model/payloads';
import type { Traded, TradeState } from '../journal/trade-record';

export const NOTHING: Traded = { quantity: '0', filled: '0', cost: '0', fees: '0' };
const PRICE_DIGITS = 12;
const PART_PLACES = 18;
const PROFIT_PLACES = 8;
const PERCENT_PLACES = 4;
/** Orders on a symbol that states no step are rounded to eight decimals. */
const FINEST_STEP = '0.00000001';

/** 1 for a long and -1 for a short: times this, a higher price is always the better one. */
export function signOf(side: Side): 1 | -1 {
  return side === 'buy' ? 1 : -1;
}

export function exitSide(side: Side): Side {
  return side === 'buy' ? 'sell' : 'buy';
}

function eachAmount(work: (field: keyof Traded) => Big): Traded {
  const amount = (field: keyof Traded): Decimal => decimal(work(field));
  return { quantity: amount('quantity'), filled: amount('filled'), cost: amount('cost'), fees: amount('fees') };
}

export function plus(a: Traded, b: Traded): Traded {
  if (a === NOTHING) return b;
  return eachAmount((field) => big(a[field]).plus(b[field]));
}

export function minus(a: Traded, b: Traded): Traded {
  if (a === b) return NOTHING;
  if (b === NOTHING) return a;
  return eachAmount((field) => big(a[field]).minus(b[field]));
}

/** The share `part / whole` of each amount. */
export function partOf(traded: Traded, part: Big, whole: Big | Decimal): Traded {
  return part.eq(whole) ? traded : eachAmount((field) => part.times(traded[field]).div(whole).round(PART_PLACES));
}

export function averagePrice({ filled, cost }: Traded, multiplier: Decimal): Decimal | null {
  return big(filled).eq(0) ? null : decimal(big(cost).div(big(filled).times(multiplier)).prec(PRICE_DIGITS));
}

/** What has not been sold, or bought back. */
export function remaining({ entry, exit }: TradeState): Big {
  return big(entry.quantity).minus(exit.quantity);
}

/** A holding's check adds up all of its trades at each fill, and a trade's state is never changed in place. */
const presents = new WeakMap<TradeState, Big>();

/** What remains, and the account shows. */
export function present(trade: TradeState): Big {
  const quantity = presents.get(trade) ?? remaining(trade).minus(trade.missing ?? 0);
  presents.set(trade, quantity);
  return quantity;
}

/** Less than a step can never be sold. */
export function isSoldOut(trade: TradeState): boolean {
  const left = remaining(trade);
  return left.lte(0) || (big(trade.exit.filled).gt(0) && left.lt(trade.step ?? FINEST_STEP));
}

export function withExit(trade: TradeState, sold: Traded, exitTime: number, exitReason: TradeExitReason): TradeState {
  const changed = { ...trade, exit: plus(trade.exit, sold), exitTime, exitReason };
  if (trade.missing === undefined || present(changed).gte(0)) return changed;
  return { ...changed, missing: remaining(changed).gt(0) ? decimal(remaining(changed)) : undefined };
}

/** For a part that has left by no order of ours, so that its fee is not known. With no `price`, it counts at its cost. */
export function withSaleAt(trade: TradeState, quantity: Big, price: Decimal | null, time: number): TradeState {
  const { entry, multiplier, missing = '0' } = trade;
  const cost = decimal(quantity.times(price ?? averagePrice(entry, multiplier) ?? 0).times(multiplier));
  const sold = { quantity: decimal(quantity), filled: decimal(quantity), cost, fees: '0' };
  const stillMissing = quantity.lt(missing) ? decimal(big(missing).minus(quantity)) : undefined;
  return { ...withExit(trade, sold, time, 'close'), missing: stillMissing, estimated: true };
}

/** What the part that has left had cost, with its share of the entry's fees. Null until a part has left. */
function outlayOf({ entry, exit }: TradeState): Traded | null {
  return big(exit.quantity).eq(0) || big(entry.quantity).eq(0)
    ? null
    : partOf(entry, big(exit.quantity), entry.quantity);
}

/** What has been realised, after fees. A fee in the asset bought counts through the smaller quantity that it left. */
export function profitOf(trade: TradeState): Big | null {
  const outlay = outlayOf(trade);
  if (!outlay) return null;
  const gain = big(trade.exit.cost).minus(outlay.cost).times(signOf(trade.side));
  return gain.minus(trade.exit.fees).minus(outlay.fees);
}

/** What the remaining quantity cost, with its share of the entry's fees. */
export function costOfRemaining(trade: TradeState): Big {
  const { cost, fees } = minus(trade.entry, outlayOf(trade) ?? NOTHING);
  return big(cost).plus(fees);
}

function feesOf({ entry, exit }: TradeState): Big {
  const takenInAsset = big(entry.filled).minus(entry.quantity);
  const worth = takenInAsset.eq(0) ? takenInAsset : takenInAsset.times(entry.cost).div(entry.filled);
  return worth.plus(entry.fees).plus(exit.fees);
}

/** A bracket shows its trade's row at each of its steps. */
const rows = new WeakMap<TradeState, TradeRow>();

export function toRow(trade: TradeState, paper: boolean): TradeRow {
  const row = rows.get(trade) ?? workOutRow(trade, paper);
  rows.set(trade, row);
  return { ...row, paper };
}

function workOutRow(trade: TradeState, paper: boolean): TradeRow {
  const { id, symbol, side, entry, exit, multiplier, entryTime, exitTime = null } = trade;
  const profit = profitOf(trade);
  const outlay = big(outlayOf(trade)?.cost ?? 0);
  return {
    id,
    strategy: trade.strategy ?? null,
    symbol,
    side,
    status: trade.closed ? 'closed' : 'open',
    quantity: Number(entry.quantity),
    entryTime,
    entryPrice: toNumber(averagePrice(entry, multiplier)),
    exitTime,
    exitPrice: toNumber(averagePrice(exit, multiplier)),
    exitReason: trade.exitReason ?? null,
    fees: feesOf(trade).round(PROFIT_PLACES).toNumber(),
    profit: profit?.round(PROFIT_PLACES).toNumber() ?? null,
    profitPercent: profit && outlay.gt(0) ? profit.times(100).div(outlay).round(PERCENT_PLACES).toNumber() : null,
    currency: trade.currency ?? null,
    estimated: trade.estimated === true,
    paper,
    entryDate: new Date(entryTime).toISOString(),
    exitDate: exitTime === null ? null : new Date(exitTime).toISOString(),
  };
}

export function toOpenTrade(trade: TradeState, paper: boolean): OpenTrade {
  const left = remaining(trade);
  const unitCost = trade.takenOver || left.lte(0) ? null : costOfRemaining(trade).div(left).toNumber();
  return { ...toRow(trade, paper), base: trade.base ?? null, held: present(trade).toNumber(), unitCost };
}
