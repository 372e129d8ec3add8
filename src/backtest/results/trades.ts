import type { Instrument } from '../../model/instrument';
import type { Bracket, Fill, Side } from '../../model/payloads';
import type { ReportTrade } from '../report/types';

/** What an exit leaves of less than this share of a holding is the rest of a rounding, not a trade that goes on. */
const DUST_SHARE = 0.005;
const FLOAT_NOISE = 1e-9;
const FLOW_ORDER = 'signal';

interface Holding {
  side: Side;
  quantity: number;
  entryTime: number;
  entryPrice: number;
  /** Of the entries, in the symbol's currency, for each unit held. */
  unitFee: number;
  isDust: boolean;
}

/** Sums of floats get a tail of noise, which a result should not show. */
export function tidy(value: number): number {
  return Number(value.toPrecision(12));
}

/** Pairs fills into trades, at the average price of their entries. Each fill that reduces a holding ends a trade. */
export class Trades {
  readonly closed: ReportTrade[] = [];
  private readonly holdings = new Map<string, Holding>();

  /** `convert` turns an amount of an asset into the report's currency. */
  constructor(private readonly convert: (amount: number, asset: string) => number) {}

  /** Those that are still open come last. */
  all(): ReportTrade[] {
    const open = [...this.holdings].filter(([, { isDust }]) => !isDust);
    return [...this.closed, ...open.map(([symbol, holding]) => this.tradeOf(symbol, holding, holding.quantity))];
  }

  add(fill: Fill, instrument: Instrument): void {
    const { symbol, time } = fill;
    const side = fill.side ?? 'buy';
    const price = fill.price ?? 0;
    const fee = fill.fee ?? 0;
    const paidInBase = fill.feeAsset === instrument.base;
    const moved = paidInBase ? fill.quantity - fee : fill.quantity;
    const unitFee = (paidInBase ? fee * price : fee) / moved;

    let entering = moved;
    const held = this.holdings.get(symbol);
    if (held && held.side !== side) {
      const quantity = Math.min(moved, held.quantity);
      const move = (price - held.entryPrice) * (held.side === 'buy' ? 1 : -1) * Number(instrument.multiplier);
      const profit = this.convert(quantity * (move - held.unitFee - unitFee), instrument.currency ?? 'CASH');
      const exit = { exitTime: time, exitPrice: price, exitReason: FLOW_ORDER, profit: tidy(profit) };
      if (!held.isDust) this.closed.push({ ...this.tradeOf(symbol, held, quantity), ...exit });
      entering -= quantity;
      held.quantity -= quantity;
      held.isDust ||= held.quantity < quantity * DUST_SHARE;
      if (held.quantity <= quantity * FLOAT_NOISE) this.holdings.delete(symbol);
    }
    if (entering <= moved * FLOAT_NOISE) return;
    this.enter(symbol, { side, quantity: entering, entryTime: time, entryPrice: price, unitFee, isDust: false });
  }

  /** A bracket says why it has closed just after the fill that closed it. */
  explain({ symbol, status, exitReason, exitPrice }: Bracket): void {
    if (status !== 'closed' || exitReason === null || exitPrice === null) return;
    const latest = this.closed.at(-1)?.exitTime;
    for (let index = this.closed.length - 1; index >= 0; index--) {
      const trade = this.closed[index] as ReportTrade;
      if (trade.exitTime !== latest) return;
      const samePrice = Math.abs((trade.exitPrice ?? 0) - exitPrice) <= exitPrice * FLOAT_NOISE;
      if (trade.symbol !== symbol || trade.exitReason !== FLOW_ORDER || !samePrice) continue;
      trade.exitReason = exitReason;
      return;
    }
  }

  private enter(symbol: string, entry: Holding): void {
    const held = this.holdings.get(symbol);
    if (!held || held.isDust) {
      entry.quantity += held?.quantity ?? 0;
      this.holdings.set(symbol, entry);
      return;
    }
    const quantity = held.quantity + entry.quantity;
    held.entryPrice = (held.entryPrice * held.quantity + entry.entryPrice * entry.quantity) / quantity;
    held.unitFee = (held.unitFee * held.quantity + entry.unitFee * entry.quantity) / quantity;
    held.quantity = quantity;
  }

  private tradeOf(symbol: string, { side, entryTime, entryPrice }: Holding, quantity: number): ReportTrade {
    const entry = { symbol, side, quantity: tidy(quantity), entryTime, entryPrice: tidy(entryPrice) };
    return { ...entry, exitTime: null, exitPrice: null, exitReason: null, profit: null };
  }
}
