import type { Instrument } from '../../model/instrument';
import type { Bracket, Fill, Side } from '../../model/payloads';
import type { ReportTrade } from '../report/types';

/** A symbol with no step is rounded to eight decimals. */
const LEAST_DUST = 2e-8;
const FLOAT_NOISE = 1e-9;
const FLOW_ORDER = 'signal';

/** A fill, as far as it is not yet paired with one of the other side. */
interface Lot {
  symbol: string;
  side: Side;
  orderId: string | null;
  time: number;
  price: number;
  /** Net of a fee in the asset. */
  quantity: number;
  /** Less than this is the rest of a rounding, and no trade of its own. */
  dust: number;
  /** False for coins and shares, of which a sale that is larger than the entries takes dust or older holdings. */
  canReverse: boolean;
  /** In the symbol's currency. */
  unitFee: number;
  multiplier: number;
  /** The worth of the symbol's currency in the report's, at that time. */
  rate: number;
  /** Set where it has closed a bracket. */
  bracket?: Pick<Bracket, 'id' | 'exitReason'>;
}

/** Sums of floats get a tail of noise, which a result should not show. */
export function tidy(value: number): number {
  return Number(value.toPrecision(12));
}

function openTrade({ symbol, side, time, price }: Lot, quantity: number): ReportTrade {
  const entry = { symbol, side, quantity: tidy(quantity), entryTime: time, entryPrice: price };
  return { ...entry, exitTime: null, exitPrice: null, exitReason: null, profit: null };
}

function closedTrade(entry: Lot, exit: Lot, quantity: number): ReportTrade {
  const move = (exit.price - entry.price) * (entry.side === 'buy' ? 1 : -1) * exit.multiplier;
  const trade = openTrade(entry, quantity);
  trade.exitTime = exit.time;
  trade.exitPrice = exit.price;
  trade.exitReason = exit.bracket?.exitReason ?? FLOW_ORDER;
  trade.profit = tidy(quantity * (move - entry.unitFee - exit.unitFee) * exit.rate);
  return trade;
}

/** Pairs fills into trades. A bracket's exit closes its own entry, and any other fill closes the oldest. */
export class Trades {
  private readonly closed: ReportTrade[] = [];
  private readonly entries = new Map<string, Lot[]>();
  /** The fills of the latest instant. They wait, because a bracket says only afterwards which one closed it. */
  private latest: Lot[] = [];

  /** `rateOf` gives the worth of an asset in the report's currency. */
  constructor(private readonly rateOf: (asset: string) => number) {}

  /** Those that are still open come last. */
  all(): ReportTrade[] {
    this.pairLatest();
    return [...this.closed, ...[...this.entries.values()].flat().map((lot) => openTrade(lot, lot.quantity))];
  }

  add(fill: Fill, instrument: Instrument): void {
    if (this.latest[0]?.time !== fill.time) this.pairLatest();
    const price = fill.price ?? 0;
    const fee = fill.fee ?? 0;
    const paidInBase = fill.feeAsset === instrument.base;
    const quantity = paidInBase ? fill.quantity - fee : fill.quantity;
    const step = Number(instrument.rules('limit').stepSize ?? 0);
    this.latest.push({
      symbol: fill.symbol,
      side: fill.side ?? 'buy',
      orderId: fill.clientOrderId,
      time: fill.time,
      price,
      quantity,
      dust: Math.max(LEAST_DUST, quantity * FLOAT_NOISE, step * (1 - FLOAT_NOISE)),
      canReverse: instrument.base === null,
      unitFee: (paidInBase ? fee * price : fee) / quantity,
      multiplier: Number(instrument.multiplier),
      rate: this.rateOf(instrument.currency ?? 'CASH'),
    });
  }

  explain({ id, symbol, side, status, exitReason, exitPrice }: Bracket): void {
    if (status !== 'closed') return;
    const isAtItsPrice = ({ price }: Lot): boolean => Math.abs(price - (exitPrice ?? price)) <= price * FLOAT_NOISE;
    const exits = this.latest.filter((lot) => lot.symbol === symbol && lot.side !== side && !lot.bracket);
    const exit = exits.find(({ orderId }) => orderId?.startsWith(`${id}/`)) ?? exits.find(isAtItsPrice);
    if (exit) exit.bracket = { id, exitReason };
  }

  private pairLatest(): void {
    for (const lot of this.latest) this.pair(lot);
    this.latest = [];
  }

  private pair(lot: Lot): void {
    const entries = this.entries.get(lot.symbol) ?? [];
    this.entries.set(lot.symbol, entries);
    let hasClosed = false;
    const isUsedUp = (): boolean => hasClosed && lot.quantity < lot.dust;
    while (entries.length > 0 && entries[0]?.side !== lot.side && !isUsedUp()) {
      const own = lot.bracket ? entries.findIndex(({ orderId }) => orderId === lot.bracket?.id) : -1;
      const index = Math.max(0, own);
      const entry = entries[index] as Lot;
      const quantity = Math.min(entry.quantity, lot.quantity);
      this.closed.push(closedTrade(entry, lot, quantity));
      hasClosed = true;
      lot.quantity -= quantity;
      entry.quantity -= quantity;
      if (entry.quantity < entry.dust) entries.splice(index, 1);
    }
    const opens = !hasClosed || lot.canReverse || lot.side === 'buy';
    if (opens && !isUsedUp()) entries.push(lot);
  }
}
