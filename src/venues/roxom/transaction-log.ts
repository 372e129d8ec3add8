import type { OrderReport } from '../../model/broker';
import { big, decimal, nonZero, type Big, type Decimal } from '../../model/decimal';
import { asDecimal, asObject, optional, type JsonObject } from '../../model/wire';
import { BTC } from './account-mappers';
import type { Rest } from './rest';
import { blankAsNull, btcReader, listIn, readStamp, textOf, toMs } from './wire';

const PAGE = '1000';
const MAX_PAGES = 10;
const PRICE_DIGITS = 12;
/** Roxom's clock is known only roughly, from the `Date` of its replies. */
export const CLOCK_MARGIN_MS = 5000;

interface LoggedFill {
  quantity: Decimal;
  price: Decimal;
  fee: Decimal | null;
  time: number | null;
}

/** By order id. */
export type LoggedFills = ReadonlyMap<string, readonly LoggedFill[]>;

const sum = (amounts: readonly (Big | Decimal)[]): Big => amounts.reduce<Big>((a, b) => a.plus(b), big(0));

function readFill(entry: JsonObject, replyUnit: unknown): LoggedFill | null {
  if (textOf(entry.transactionType)?.toLowerCase() !== 'orderfill') return null;
  const inBtc = (name: string): Decimal | null =>
    optional(btcReader(entry.unit ?? replyUnit), blankAsNull(entry[name]), name);
  const price = nonZero(inBtc('fillPrice'));
  const quantity = decimal(big(asDecimal(entry.amount, 'amount')).abs());
  return price === null ? null : { quantity, price, fee: inBtc('fee'), time: toMs(readStamp(entry.time)) };
}

/** Null unless the log's fills add up to just what the order has filled: a part of them would give a false price. */
function withFills(order: OrderReport, log: LoggedFills): OrderReport | null {
  const fills = log.get(order.id) ?? [];
  const filled = sum(fills.map(({ quantity }) => quantity));
  if (filled.eq(0) || !filled.eq(order.filled ?? 0)) return null;
  const value = sum(fills.map(({ quantity, price }) => big(quantity).times(price)));
  const fees = fills.flatMap(({ fee }) => fee ?? []);
  const lastFillAt = Math.max(...fills.map(({ time }) => time ?? order.time));
  return {
    ...order,
    averagePrice: decimal(value.div(filled).prec(PRICE_DIGITS)),
    fees: fees.length === fills.length ? decimal(sum(fees)) : null,
    feeAsset: BTC,
    time: order.status === 'filled' ? lastFillAt : order.time,
  };
}

/** The account's transaction log, which has the prices and fees that REST orders lack. */
export class TransactionLog {
  constructor(private readonly rest: Rest) {}

  /** What could be read. It never rejects: an order with no price is better than no order. */
  async fillsSince(since: number): Promise<LoggedFills> {
    const fills = new Map<string, LoggedFill[]>();
    const query = { from: String(Math.max(0, Math.floor(since - CLOCK_MARGIN_MS))), limit: PAGE };
    try {
      let cursor: string | null = null;
      for (let page = 0; page === 0 || (cursor !== null && page < MAX_PAGES); page++) {
        const reply = await this.rest.get('/accounts/transaction-log', cursor === null ? query : { ...query, cursor });
        const data = asObject(reply, 'data');
        const entries = listIn(data, 'logs');
        for (const entry of entries) {
          const orderId = textOf(entry.orderId);
          const fill = orderId === null ? null : readFill(entry, data.unit);
          if (orderId !== null && fill) fills.set(orderId, [...(fills.get(orderId) ?? []), fill]);
        }
        cursor = entries.length > 0 ? textOf(data.cursor) : null;
      }
    } catch {
      // The pages before the failure still count.
    }
    return fills;
  }

  /** Adds the average price and the fees to each order whose fills are all in the log. `known` may save a reading. */
  async priced(orders: readonly OrderReport[], known: LoggedFills = new Map()): Promise<OrderReport[]> {
    const lacking = orders.filter((order) => nonZero(order.filled) !== null && !withFills(order, known));
    const earliest = lacking.reduce((time, { createdAt }) => Math.min(time, createdAt ?? 0), Infinity);
    const log = lacking.length > 0 ? await this.fillsSince(earliest) : known;
    return orders.map((order) => withFills(order, known) ?? withFills(order, log) ?? order);
  }
}
