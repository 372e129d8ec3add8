import type { BalanceReport, FillReport, OrderReport, PositionReport } from '../../model/broker';
import { big, decimal, nonZero, type Decimal } from '../../model/decimal';
import { excerpt } from '../../model/errors';
import type { OrderStatus, OrderType, TimeInForce } from '../../model/payloads';
import { asDecimal, asId, asObject, asString, isObject, optional, type JsonObject } from '../../model/wire';
import { orderSymbol } from './instruments';
import { asTime, flagsOf, sideOf } from './wire';

export const VALIDITIES: Readonly<Record<TimeInForce, string>> = {
  gtc: 'UntilCancel',
  day: 'UntilDay',
  ioc: 'FillAndKill',
  fok: 'FillOrKill',
};

export type Stamp = Pick<BalanceReport, 'time' | 'sequence'>;

const amountIn = (value: unknown): Decimal | null => optional(asDecimal, value, 'an amount');

/** There is no fixed list of statuses: each provider publishes its own, with what each allows and why. */
export function statusOf(order: JsonObject, statuses: readonly JsonObject[], whole: boolean): OrderStatus {
  const code = asString(order.Status, 'Status');
  const named = statuses.filter(({ Code }) => Code === code);
  const row = named.find(({ Exchange }) => (Exchange ?? null) === (order.Exchange ?? null)) ?? named[0];
  if (!row && whole) return 'filled';
  // An empty list is asked for again, and says nothing of this code.
  if (!row) return statuses.length === 0 ? 'pending' : 'unknown';
  const reasons = flagsOf(row.Reason);
  const allows = flagsOf(row.Allows);
  if (!reasons.includes('Completed')) return allows.includes('Trade') || allows.includes('All') ? 'open' : 'pending';
  if (whole) return 'filled';
  if (/reject/i.test(code)) return 'rejected';
  if (/expire/i.test(code)) return 'expired';
  return reasons.includes('Abnormal') && !/cancel/i.test(code) ? 'rejected' : 'cancelled';
}

function typeOf({ Type }: JsonObject, condition: JsonObject): OrderType | null {
  if ((Type !== 'Limit' && Type !== 'Market') || (condition.Name ?? 'StopLoss') !== 'StopLoss') return null;
  return condition.Name ? (Type === 'Limit' ? 'stopLimit' : 'stop') : Type === 'Limit' ? 'limit' : 'market';
}

/** Such as `MarketToLimit`, or `StopLoss Limit` with a condition. */
function venueTypeOf({ Type }: JsonObject, { Name }: JsonObject): string | undefined {
  return excerpt([Name, Type].filter((word) => typeof word === 'string').join(' '), 60) || undefined;
}

/** `Quantity` is only the visible part. */
export function toOrder(order: JsonObject, statuses: readonly JsonObject[], now: number): OrderReport {
  const details = asObject(order.Details, 'Details');
  const condition = isObject(order.Condition) ? order.Condition : {};
  const route = isObject(order.Route) ? order.Route : {};
  const quantity = nonZero(decimal(big(amountIn(details.Quantity) ?? 0).plus(amountIn(details.HiddenQuantity) ?? 0)));
  const filled = amountIn(order.ExecutedQuantity);
  const status = statusOf(order, statuses, quantity !== null && big(filled ?? 0).gte(quantity));
  const type = typeOf(details, condition);
  const validity = (Object.keys(VALIDITIES) as TimeInForce[]).find((name) => VALIDITIES[name] === details.Validity);
  return {
    id: asId(order.ID, 'ID'),
    symbol: orderSymbol(asString(details.Code, 'Code'), asString(details.Exchange, 'Exchange'), route.Market),
    wireId: null,
    side: sideOf(details.Side),
    type,
    venueType: venueTypeOf(details, condition),
    trailing: condition.Name === 'TrailingStopLoss' || undefined,
    lacksTrigger: !condition.Name || undefined,
    status: status === 'open' && nonZero(filled) ? 'partial' : status,
    quantity,
    filled,
    price: amountIn(details.LimitPrice),
    stopPrice: amountIn(condition.Stop),
    averagePrice: nonZero(amountIn(order.AveragePrice)),
    timeInForce: type === 'market' ? null : (validity ?? null),
    reason: status === 'open' || status === 'filled' ? null : excerpt(String(order.Status), 60),
    createdAt: optional(asTime, order.CreatedDate, 'CreatedDate'),
    time: optional(asTime, order.UpdatedDate, 'UpdatedDate') ?? now,
    raw: order,
  };
}

/** A transaction has no side, and its market need not be its order's, so both come from the order. */
export function toFill(
  transaction: JsonObject,
  order: Pick<OrderReport, 'symbol' | 'side' | 'time'> | undefined,
  now: number,
): FillReport {
  const { ID, OrderID, Code, Exchange, TradeDate, GrossAmount, NetAmount, Currency } = transaction;
  const gross = amountIn(GrossAmount);
  const net = amountIn(NetAmount);
  const fee = gross && net && decimal(big(net).abs().minus(big(gross).abs()).abs());
  const dateOnly = typeof TradeDate === 'string' && !TradeDate.includes('T');
  return {
    id: asId(ID, 'ID'),
    orderId: asId(OrderID, 'OrderID'),
    symbol: order?.symbol ?? orderSymbol(asString(Code, 'Code'), asString(Exchange, 'Exchange'), undefined),
    side: order?.side ?? null,
    quantity: decimal(big(asDecimal(transaction.TotalQuantity ?? transaction.TotalUnits, 'TotalQuantity')).abs()),
    price: amountIn(transaction.AveragePrice ?? transaction.UnitValue),
    fee,
    feeAsset: fee && optional(asString, Currency, 'Currency'),
    time: (dateOnly ? order?.time : undefined) ?? optional(asTime, TradeDate, 'TradeDate') ?? now,
    raw: transaction,
  };
}

/** A removal has nothing but its key. */
export function toPosition(holding: JsonObject, removed: boolean, stamp: Stamp): PositionReport {
  return {
    symbol: orderSymbol(asString(holding.Code, 'Code'), asString(holding.Exchange, 'Exchange'), undefined),
    quantity: removed ? '0' : asDecimal(holding.TotalQuantity ?? holding.TotalUnits, 'TotalQuantity'),
    averagePrice: removed ? null : nonZero(amountIn(holding.AveragePrice)),
    unrealizedPnl: null,
    ...stamp,
    raw: holding,
  };
}

export const isBalanceReset = ({ Type, Currency }: JsonObject): boolean => !Type && !Currency;

/** Balances come as one row for each currency and type. A zero removes its row. */
export class BalanceRows {
  private readonly rows = new Map<string, JsonObject>();
  private hasNet = false;

  /** Returns the currencies that have changed. */
  apply(rows: readonly JsonObject[]): string[] {
    const changed = new Set<string>();
    for (const row of rows) {
      if (isBalanceReset(row)) this.rows.clear();
      if (row.Type !== 'NetBalance' && row.Type !== 'Trading') continue;
      const currency = asString(row.Currency, 'Currency');
      this.hasNet ||= row.Type === 'NetBalance';
      if (nonZero(asDecimal(row.Amount, 'Amount')) && this.rows.size < 1000)
        this.rows.set(`${currency} ${row.Type}`, row);
      else this.rows.delete(`${currency} ${row.Type}`);
      changed.add(currency);
    }
    return [...changed];
  }

  /** `Trading` is what can be spent. */
  report(asset: string, stamp: Stamp): BalanceReport {
    const net = this.rows.get(`${asset} NetBalance`);
    const spendable = this.rows.get(`${asset} Trading`);
    const total = amountIn((this.hasNet ? net : spendable)?.Amount) ?? '0';
    return { asset, total, available: amountIn(spendable?.Amount), ...stamp, raw: [net, spendable].filter(Boolean) };
  }
}
