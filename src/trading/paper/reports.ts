/** What a venue would report of a paper account. `serial` is the account's, and orders the reports. */
import type { BalanceReport, FillReport, OrderReport, PositionReport } from '../../model/broker';
import { big } from '../../model/decimal';
import type { PaperOrder, PaperPosition } from './state';
import type { PaperBalance } from './statement';

function stamp(raw: object, time: number, serial: number): Pick<OrderReport, 'time' | 'sequence' | 'raw'> {
  return { time, sequence: BigInt(serial), raw: { ...raw } };
}

export function orderReport(order: PaperOrder, serial: number): OrderReport {
  const hasFilled = order.fillPrice !== null;
  const report: OrderReport = {
    id: order.id,
    symbol: order.symbol,
    wireId: order.wireId,
    side: order.side,
    type: order.type,
    status: order.status,
    quantity: order.spend && !hasFilled ? null : order.quantity,
    filled: hasFilled ? order.quantity : '0',
    price: order.price,
    stopPrice: order.stopPrice,
    averagePrice: order.fillPrice,
    timeInForce: order.timeInForce,
    reason: order.reason,
    createdAt: order.createdAt,
    ...stamp(order, order.time, serial),
  };
  if (order.postOnly) report.postOnly = true;
  if (order.listId !== undefined) report.listId = order.listId;
  if (order.trail) report.trailing = true;
  return report;
}

export function fillReports(orders: readonly PaperOrder[], serial: number): FillReport[] {
  return orders
    .filter(({ fillPrice }) => fillPrice !== null)
    .map((order) => ({
      id: `${order.id}-1`,
      orderId: order.id,
      symbol: order.symbol,
      side: order.side,
      quantity: order.quantity,
      price: order.fillPrice,
      fee: order.fee,
      feeAsset: order.feeAsset ?? order.currency,
      ...stamp(order, order.time, serial),
    }));
}

export function balanceReports(balances: Iterable<PaperBalance>, time: number, serial: number): BalanceReport[] {
  return [...balances].map(({ asset, total, available }) => ({
    asset,
    total,
    available,
    ...stamp({ asset, total }, time, serial),
  }));
}

export function positionReports(positions: Iterable<PaperPosition>, time: number, serial: number): PositionReport[] {
  return [...positions].map((row) => ({
    symbol: row.symbol,
    quantity: row.quantity,
    averagePrice: big(row.quantity).eq(0) ? null : row.averagePrice,
    unrealizedPnl: null,
    ...stamp(row, time, serial),
  }));
}
