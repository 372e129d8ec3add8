import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { orderIdOf } from './order-shapes';
import { contracts, malformed, money, uuid, type Stage, type Unit } from './wire';

const LOG_SERIES = 5;
const YEAR_MS = 365 * 86_400_000;
const MOST_ROWS = 1000;

/** `GET /accounts/transaction-log`, with the fills alone. That the newest come first is a guess. */
export function transactionLog({ exchange, clock, faults }: Stage, query: URLSearchParams, unit: Unit): JsonObject {
  const integer = (name: string, fallback: number): number => {
    const text = query.get(name);
    return text === null ? fallback : /^\d{1,13}$/.test(text) ? Number(text) : malformed(`${name} must be an integer`);
  };
  const [from, to] = [integer('from', clock.now() - YEAR_MS), integer('to', Infinity)];
  const [skipped, limit] = [integer('cursor', 0), integer('limit', 100)];
  if (limit < 1 || limit > MOST_ROWS) malformed(`limit must be from 1 to ${MOST_ROWS}`);
  const fills = exchange.fills.filter(({ time }) => time >= from && time <= to).reverse();
  const logs = fills
    .slice(skipped, skipped + limit)
    .flatMap(({ id, orderId, symbol, side, quantity, price, fee, maker, time }) => {
      const order = exchange.orders.get(orderId);
      if (!order || !faults.visibleToQueries(order)) return [];
      return {
        txId: uuid(time, LOG_SERIES, id),
        transactionType: 'orderFill',
        orderId: orderIdOf(order),
        symbol,
        side,
        amount: contracts(quantity),
        fillPrice: money(price, unit),
        totalValue: money(big(quantity).times(price), unit),
        fee: money(fee, unit),
        isTaker: !maker,
        time: Math.floor(time),
      };
    });
  return { logs, cursor: skipped + limit < fills.length ? String(skipped + limit) : null };
}
