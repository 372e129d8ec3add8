import type {
  AccountIdentity,
  AccountSink,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  FillQuery,
  FillReport,
  LiveOrder,
  OrderReference,
  OrderReport,
  OrderTerms,
  PositionReport,
} from '../../model/broker';
import type { Release } from '../../model/clock';
import { nonZero } from '../../model/decimal';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { isFinal, type AccountInfo } from '../../model/payloads';
import { asId, asObject, asString, isObject, optional, type JsonObject } from '../../model/wire';
import { AccountFeed } from './account-feed';
import { BalanceRows, toFill, toPosition } from './account-mappers';
import type { Call } from './client';
import { errorTexts, isNotFound, refusalError } from './errors';
import type { Instruments } from './instruments';
import { amendmentData, orderData, vetOrder } from './order-data';
import type { Portfolio } from './portfolio';
import { auditedOrders, auditedPlacements, traceOrder } from './requests';

/** Zenith's time is known roughly or not at all, and it stamps orders to the second. */
const CLOCK_MARGIN_MS = 10_000;
/** How long a finished order is sure to stay listed is not documented. */
const LISTED_MS = 3_600_000;
const REFUSALS = ['Incomplete', 'Invalid', 'Rejected'];
const USE_STOP_LOSS = 'Use stopLoss or the action protect, which Tickwire watches itself.';

export class ZenithBroker implements Broker {
  /** No request carries a deadline, so a lost one may still arrive at any time. */
  readonly absenceProvesAfter = null;
  private feed: AccountFeed | undefined;
  private ignoresStops = false;

  constructor(
    private readonly portfolio: Portfolio,
    private readonly instruments: Instruments,
  ) {}

  watch(sink: AccountSink): Release {
    const feed = new AccountFeed(this.portfolio, sink);
    this.feed = feed;
    return () => feed.close();
  }

  venueTime(): number | null {
    return this.portfolio.client.venueTime();
  }

  async identify(): Promise<AccountIdentity> {
    const { id, only } = await this.portfolio.account();
    // The `account` property may spell the id in another case.
    const names = new Set([id, this.portfolio.client.context.account]);
    return { id, names: [...(only ? names.add('') : names)] };
  }

  async accounts(): Promise<AccountInfo[]> {
    const chosen = await this.portfolio.account().catch(() => undefined);
    return (await this.portfolio.rows('QueryAccounts')).map(({ ID, Name, Currency }) => {
      const id = asId(ID, 'ID');
      return {
        id,
        name: optional(asString, Name, 'Name'),
        currency: optional(asString, Currency, 'Currency'),
        selected: id === chosen?.id,
      };
    });
  }

  async balances(): Promise<BalanceReport[]> {
    const rows = new BalanceRows();
    const stamp = this.portfolio.stamp();
    const listed = (await this.portfolio.query('QueryBalances')).filter(({ Type }) => Type);
    return rows.apply(listed).map((asset) => rows.report(asset, stamp));
  }

  async positions(): Promise<PositionReport[]> {
    const stamp = this.portfolio.stamp();
    return (await this.portfolio.query('QueryHoldings', {}, 'Holding')).map((holding) =>
      toPosition(holding, false, stamp),
    );
  }

  async openOrders(): Promise<OrderReport[]> {
    return (await this.portfolio.orders()).filter(({ status }) => !isFinal(status));
  }

  async order({ id }: OrderReference): Promise<OrderReport | null> {
    return (await this.portfolio.orders(id))[0] ?? traceOrder(this.portfolio, id);
  }

  /** Our id is not on the order, but a request's own id may equal it. Failing that, the gate matches on terms. */
  async findOrders({ symbol }: Instrument, wireId: string, since: number): Promise<OrderReport[]> {
    const from = since - CLOCK_MARGIN_MS;
    const audit = auditedPlacements(this.portfolio, { FromDate: new Date(from).toISOString() }).catch(() => []);
    const [orders, requests] = await Promise.all([this.portfolio.orders(), audit]);
    const named = requests.filter(({ ID }) => ID === wireId).map(({ OrderID }) => OrderID);
    const exact = orders.find(({ id }) => named.includes(id));
    return exact
      ? [{ ...exact, wireId }]
      : orders.filter((order) => order.symbol === symbol && (order.createdAt ?? from) >= from);
  }

  async recentOrders(since: number): Promise<OrderReport[]> {
    const from = since - CLOCK_MARGIN_MS;
    const audit = from < this.now - LISTED_MS ? auditedOrders(this.portfolio, from) : [];
    const [audited, listed] = await Promise.all([audit, this.portfolio.orders()]);
    const orders = new Map([...audited, ...listed].map((order) => [order.id, order]));
    return [...orders.values()].filter(({ time }) => time >= from);
  }

  async fills({ orderId, since }: FillQuery): Promise<FillReport[]> {
    const OrderID = orderId === undefined ? undefined : this.portfolio.ids.current(orderId);
    const FromDate = since === undefined ? undefined : new Date(since).toISOString();
    const [transactions, orders] = await Promise.all([
      this.portfolio.query('QueryTransactions', { OrderID, FromDate }, 'Transaction'),
      this.portfolio.orders(OrderID),
    ]);
    const byId = new Map<unknown, OrderReport>(orders.map((order) => [order.id, order]));
    return transactions.map((transaction) => toFill(transaction, byId.get(transaction.OrderID), this.now));
  }

  /** On paper a stop is refused here, as `place` would at the venue. There, one that already rests can still be amended. */
  vet(terms: OrderTerms): string[] {
    const unvalued = vetOrder(terms);
    if (this.portfolio.client.context.trading !== 'venue') this.vetStop(terms);
    return unvalued;
  }

  async check(terms: OrderTerms): Promise<unknown> {
    return this.trade('CalculateOrder', await this.newOrder(terms));
  }

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const data = await this.newOrder(terms);
    const sending = (): void => {
      this.requireEvents();
      attempt.sending();
    };
    const reply = await this.tradeTerms(terms, 'PlaceOrder', data, { signal: attempt.signal, sending });
    return this.requireCondition(data, await this.reply(reply), attempt);
  }

  async amend(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const [current] = await this.portfolio.orders(order.id, true);
    if (!current) {
      throw new TickwireError('denied', `Zenith does not list the order ${order.id}, so its terms cannot be kept.`);
    }
    const data = amendmentData(order, terms, asObject(current.raw, 'the order'), (await this.portfolio.account()).id);
    return this.requireCondition(
      data,
      await this.reply(await this.tradeTerms(terms, 'AmendOrder', data, attempt)),
      attempt,
    );
  }

  async cancel({ id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    return this.cancelById(id, attempt);
  }

  /** An order that comes back without its condition is on the market as a plain sale. */
  async pullIgnoredStop(order: OrderReport): Promise<BrokerReply & { error: TickwireError }> {
    this.ignoresStops = true;
    this.portfolio.client.context.lessons?.learnIgnoresStops();
    const { orders, fate } = isFinal(order.status) ? { orders: [], fate: '' } : await this.pull(order.id);
    const sold = nonZero((orders[0] ?? order).filled) ?? '0';
    const facts = `Zenith ignored the stop and took the order ${order.id} as a plain sale: ${sold} had been sold.${fate}`;
    const details = { reason: 'stopIgnored', id: order.id, filled: Number(sold) } as const;
    return { orders: [order, ...orders], error: new TickwireError('rejected', `${facts} ${USE_STOP_LOSS}`, details) };
  }

  isNoSuchOrder(refusal: TickwireError): boolean {
    return isNotFound(refusal);
  }

  private get now(): number {
    return this.portfolio.client.reportTime();
  }

  private async newOrder(terms: OrderTerms): Promise<JsonObject> {
    this.vetStop(terms);
    return orderData(terms, (await this.portfolio.account()).id, await this.portfolio.tradingMarkets());
  }

  private async cancelById(id: string, attempt: Call['attempt']): Promise<BrokerReply> {
    const data = { Account: (await this.portfolio.account()).id, OrderID: this.portfolio.ids.current(id) };
    return this.reply(await this.trade('CancelOrder', data, attempt));
  }

  private requireEvents(): void {
    const cause = this.feed?.blindness;
    if (!cause) return;
    const message = `Zenith does not report on orders now, so a new one could not be followed. ${cause.message}`;
    throw new TickwireError('denied', message, cause.cause);
  }

  private vetStop({ stopPrice }: OrderTerms): void {
    if (stopPrice === null) return;
    if (this.ignoresStops || this.portfolio.client.context.lessons?.ignoresStops)
      throw new TickwireError('denied', `This Zenith server ignores stops. ${USE_STOP_LOSS}`);
    if (this.portfolio.client.context.options.allowStops !== false) return;
    const option = 'If your broker holds stops, turn on "Allow stop orders" (allowStops) in the connection.';
    throw new TickwireError('denied', `Some Zenith servers ignore a stop and sell at once. ${USE_STOP_LOSS} ${option}`);
  }

  private async requireCondition(sent: JsonObject, reply: BrokerReply, attempt: Attempt): Promise<BrokerReply> {
    const [order] = reply.orders;
    if (sent.Condition === undefined || !order?.lacksTrigger || order.status === 'rejected') return reply;
    const { orders, error } = await this.pullIgnoredStop(order);
    attempt.observed({ orders });
    throw error;
  }

  private async pull(id: string): Promise<{ orders: OrderReport[]; fate: string }> {
    try {
      const { orders } = await this.cancelById(id, { signal: this.portfolio.client.context.signal, sending() {} });
      return { orders, fate: ' Tickwire has asked to cancel the rest.' };
    } catch (error) {
      return { orders: [], fate: ` The rest may be live or sold. ${messageOf(error)}` };
    }
  }

  /** `Success` is an acknowledgement. The order beside it shows how things stood, which may be unchanged. */
  private async reply({ Order }: JsonObject): Promise<BrokerReply> {
    if (!isObject(Order)) return { orders: [] };
    await this.portfolio.learnStatuses([Order]);
    return { orders: [this.portfolio.report(Order)] };
  }

  private tradeTerms(
    terms: OrderTerms,
    topic: string,
    data: JsonObject,
    attempt: Call['attempt'],
  ): Promise<JsonObject> {
    return this.trade(topic, data, attempt).catch((error: unknown) => {
      this.instruments.refused(terms, toTickwireError(error));
      throw error;
    });
  }

  /** A refusal is an ordinary reply. */
  private async trade(topic: string, data: JsonObject, attempt?: Call['attempt']): Promise<JsonObject> {
    const reply = asObject(
      await this.portfolio.client.call({ controller: 'Trading', topic, data, attempt }),
      'the reply',
    );
    const { Result = attempt ? 'Error' : 'Success', Errors } = reply;
    if (Result === 'Success') return reply;
    const texts = errorTexts(Errors);
    const refused = REFUSALS.includes(Result as string);
    throw refusalError(topic, refused ? (texts.length > 0 ? texts : [Result as string]) : [...texts, 'Error'], true);
  }
}
