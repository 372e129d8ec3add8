import type {
  AccountIdentity,
  AccountSink,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  OrderReference,
  OrderReport,
  OrderTerms,
  PositionReport,
} from '../../model/broker';
import type { Clock, Release } from '../../model/clock';
import { TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo } from '../../model/payloads';
import { quoted } from '../../model/typed';
import { asId, asObject, isObject } from '../../model/wire';
import type { AccountFeed } from './account-feed';
import { BTC, restOrder } from './account-mappers';
import { asPossibleTarget, PositionExits } from './exits';
import { PERPETUAL, type Instruments } from './instruments';
import { MarkPrices } from './mark-price';
import { orderBody, vetOrder } from './order-body';
import type { Query, Rest } from './rest';
import type { Streams } from './streams';
import { CLOCK_MARGIN_MS, TransactionLog } from './transaction-log';
import { listIn, textOf } from './wire';

/** An id must not be able to turn the path into that of another call. */
function orderPath(id: string): string | null {
  return /^\.*$|^cancel-all$/i.test(id) ? null : `/orders/${encodeURIComponent(id.replace(/\p{Cs}/gu, '?'))}`;
}

function receivedOrder(terms: OrderTerms, id: string, raw: unknown, time: number): OrderReport {
  const { instrument, side, type, quantity, price, stopPrice, timeInForce } = terms;
  const unstated = { wireId: null, filled: null, averagePrice: null, reason: null, createdAt: null };
  const ours = { symbol: instrument.symbol, side, type, quantity, price, stopPrice, timeInForce };
  return { ...unstated, ...ours, id, status: 'pending', time, raw };
}

export class RoxomBroker implements Broker {
  /** No request carries a deadline, so a lost one may still arrive at any time. */
  readonly absenceProvesAfter = null;
  readonly cutsMarketOrdersShort = true;
  readonly exits: PositionExits;
  private readonly log: TransactionLog;

  constructor(
    private readonly rest: Rest,
    private readonly instruments: Instruments,
    private readonly feed: AccountFeed,
    private readonly streams: Streams,
    clock: Clock,
  ) {
    this.exits = new PositionExits(rest, feed, new MarkPrices(streams.subscriptions, instruments, rest, clock), clock);
    this.log = new TransactionLog(rest);
  }

  watch(sink: AccountSink): Release {
    const releases = [this.feed.watch(sink), this.streams.watchAccount()];
    return () => releases.forEach((release) => release());
  }

  venueTime(): number | null {
    return this.rest.venueTime();
  }

  /** Only orders and positions name their account, so one that has had no order cannot be told. */
  async identify(): Promise<AccountIdentity | null> {
    for (const includeClosed of ['false', 'true']) {
      const [order] = await this.orders({ includeClosed });
      const id = isObject(order?.raw) ? textOf(order.raw.accountId) : null;
      if (id !== null) return { id, names: [''] };
    }
    return null;
  }

  /** A key has one account, and no call names it. */
  async accounts(): Promise<AccountInfo[]> {
    await this.rest.get('/accounts/balance');
    return [{ id: 'unified', name: 'Unified Trading Account', currency: BTC, selected: true }];
  }

  balances(): Promise<BalanceReport[]> {
    return this.feed.balances();
  }

  async positions(): Promise<PositionReport[]> {
    return this.feed.positions(await this.instruments.perpetuals(), (symbol) => this.instruments.isOnTrust(symbol));
  }

  async openOrders(): Promise<OrderReport[]> {
    return this.log.priced(await this.orders({}));
  }

  async order(reference: OrderReference): Promise<OrderReport | null> {
    const order = await this.unpricedOrder(reference);
    return order && ((await this.log.priced([order]))[0] ?? order);
  }

  async findOrders({ symbol }: Instrument, _wireId: string, since: number): Promise<OrderReport[]> {
    const orders = await this.orders({ symbol, includeClosed: 'true' });
    const candidates = orders.filter(({ createdAt }) => createdAt === null || createdAt >= since - CLOCK_MARGIN_MS);
    return (await this.log.priced(candidates)).map(asPossibleTarget);
  }

  /** Only the log shows that an older order has filled since. One with no time may be years old, and is no news. */
  async recentOrders(since: number): Promise<OrderReport[]> {
    const orders = await this.orders({ includeClosed: 'true' });
    const fills = await this.log.fillsSince(since);
    const changed = orders.filter(
      ({ id, createdAt }) => fills.has(id) || (createdAt ?? -Infinity) >= since - CLOCK_MARGIN_MS,
    );
    return this.log.priced(changed, fills);
  }

  vet(terms: OrderTerms): string[] {
    return vetOrder(terms);
  }

  /** An id means received, not working: a rejection may follow on the stream. */
  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    try {
      const data = asObject(await this.rest.post('/orders', orderBody(terms), attempt), 'data');
      return { orders: [receivedOrder(terms, asId(data.orderId, 'orderId'), data, this.rest.reportTime())] };
    } catch (error) {
      if (toTickwireError(error).code === 'rejected') this.instruments.doubt();
      const id = error instanceof TickwireError ? error.cause.orderId : undefined;
      if (typeof id === 'string')
        attempt.observed({ orders: [receivedOrder(terms, id, { orderId: id }, this.rest.reportTime())] });
      throw error;
    }
  }

  /** The order can still fill after the reply, so the reply confirms nothing. */
  async cancel({ id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    const path = orderPath(id);
    if (path === null) throw new TickwireError('denied', `${quoted(id)} is not the id of a Roxom order.`);
    const data = await this.rest.post(`${path}/cancel`, undefined, attempt);
    if (isObject(data) && data.success === false)
      throw new TickwireError('rejected', 'Roxom did not cancel the order, and gave no reason.');
    return { orders: [] };
  }

  isNoSuchOrder(refusal: TickwireError): boolean {
    return refusal.cause.httpStatus === 404 || refusal.cause.venueCode === 'NOT_FOUND';
  }

  /** Roxom's own call has no symbol filter: for one symbol it would cancel all the others' orders too. */
  async cancelAll(instrument: Instrument | null, attempt: Attempt): Promise<BrokerReply | null> {
    if (instrument) return null;
    await this.rest.post('/orders/cancel-all', undefined, attempt);
    return { orders: [] };
  }

  private async unpricedOrder({ instrument, id }: OrderReference): Promise<OrderReport | null> {
    const path = orderPath(id);
    if (path === null) return null;
    try {
      const data = asObject(await this.rest.get(path), 'data');
      return restOrder(asObject(data.order ?? data, 'order'), data.unit, this.rest.reportTime());
    } catch {
      // The call by id is documented under the old prefix only, so even its "not found" may mean the call itself.
      const listed = await this.orders({ symbol: instrument.symbol, includeClosed: 'true' });
      return listed.find((order) => order.id === id) ?? null;
    }
  }

  private async orders(query: Query): Promise<OrderReport[]> {
    const data = asObject(await this.rest.get('/orders', { instType: PERPETUAL, ...query }), 'data');
    return listIn(data, 'orders').map((item) => restOrder(item, data.unit, this.rest.reportTime()));
  }
}
