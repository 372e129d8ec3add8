/** The ledger's trades as the report shows them. `rate` is the worth of a trade's currency in the report's. */
import type { OpenTrade, TradeRow } from '../../model/payloads';
import type { ReportTrade } from '../report/types';

/** Sums of floats get a tail of noise, which a result should not show. */
export function tidy(value: number): number {
  return Number(value.toPrecision(12));
}

export function toReportTrade(row: TradeRow, rate: number): ReportTrade {
  const { symbol, side, quantity, entryTime, entryPrice, exitTime, exitPrice, exitReason, profit } = row;
  const exit = { exitTime, exitPrice, exitReason, profit: profit === null ? null : tidy(profit * rate) };
  return { symbol, side, quantity, entryTime, entryPrice: entryPrice ?? 0, ...exit };
}

/** What has left of it counts as closed, so that the report's profits add up to all that was realised. */
export function partsOfOpenTrade(trade: OpenTrade, rate: number): ReportTrade[] {
  const whole = toReportTrade(trade, rate);
  const sold = { ...whole, quantity: tidy(trade.quantity - trade.held) };
  const held = { ...whole, quantity: trade.held, exitTime: null, exitPrice: null, exitReason: null, profit: null };
  return [...(trade.exitTime === null ? [] : [sold]), ...(trade.held > 0 ? [held] : [])];
}
