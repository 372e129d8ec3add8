import type {
  AccountSink,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  FillQuery,
  FillReport,
} from '../../model/broker';
import type { LiveOrder, OrderReference, OrderReport, OrderTerms, PositionReport } from '../../model/broker';
import type { Release } from '../../model/clock';
import type { Instrument } from '../../model/instrument';
import { isFinal, type AccountInfo } from '../../model/payloads';
import { asId, asObject, asString, isObject, optional, type JsonObject } from '../../model/wire';
import { AccountFeed } from './account-feed';
import { BalanceRows, toFill, toOrder, toPosition } from './account-mappers';
import { errorTexts, refusalError } from './errors';
import { orderData, vetOrder } from './order-data';
import type { Portfolio } from './portfolio';

/** Zenith does not tell its time, and stamps orders to the second. */
const CLOCK_MARGIN_MS = 10_000;
const REFUSALS = ['Incomplete', 'Invalid', 'Rejected'];

export class ZenithBroker implements Broker {
  /** No request carries a deadline, so a lost one may still arrive at any time. */
  readonly absenceProvesAfter = null;

  constructor(private readonly portfolio: Portfolio) {}

  watch(sink: AccountSink): Release {
    const feed = new AccountFeed(this.portfolio, sink);
    return () => feed.close();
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
    const [rows, stamp] = [new BalanceRows(), this.portfolio.stamp()];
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
    return (await this.portfolio.orders(id))[0] ?? null;
  }

  /** Our id is not on the order, but a request's own id may equal it. Failing that, the gate matches on terms. */
  async findOrders({ symbol }: Instrument, wireId: string, since: number): Promise<OrderReport[]> {
    const from = since - CLOCK_MARGIN_MS;
    const audit = this.portfolio.query('QueryOrderAudit', { FromDate: new Date(from).toISOString() }).catch(() => []);
    const [orders, records] = await Promise.all([this.portfolio.orders(), audit]);
    const named = records.find(({ Request }) => isObject(Request) && Request.ID === wireId)?.OrderID;
    const exact = orders.find(({ id }) => id === named);
    return exact
      ? [{ ...exact, wireId }]
      : orders.filter((order) => order.symbol === symbol && (order.createdAt ?? from) >= from);
  }

  async recentOrders(since: number): Promise<OrderReport[]> {
    return (await this.portfolio.orders()).filter(({ time }) => time >= since - CLOCK_MARGIN_MS);
  }

  async fills({ orderId: OrderID, since }: FillQuery): Promise<FillReport[]> {
    const FromDate = since === undefined ? undefined : new Date(since).toISOString();
    const [transactions, orders] = await Promise.all([
      this.portfolio.query('QueryTransactions', { OrderID, FromDate }, 'Transaction'),
      this.portfolio.orders(OrderID),
    ]);
    const byId = new Map<unknown, OrderReport>(orders.map((order) => [order.id, order]));
    return transactions.map((transaction) => toFill(transaction, byId.get(transaction.OrderID), this.now));
  }

  vet(terms: OrderTerms): string[] {
    return vetOrder(terms);
  }

  async check(terms: OrderTerms): Promise<unknown> {
    return this.trade('CalculateOrder', (account) => orderData(terms, account));
  }

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    return this.reply(await this.trade('PlaceOrder', (account) => orderData(terms, account), attempt));
  }

  /** With no route, the order keeps its own. */
  async amend({ id: OrderID }: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    return this.reply(
      await this.trade(
        'AmendOrder',
        (account) => ({ ...orderData(terms, account), OrderID, Route: undefined }),
        attempt,
      ),
    );
  }

  async cancel({ id: OrderID }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    return this.reply(await this.trade('CancelOrder', (Account) => ({ Account, OrderID }), attempt));
  }

  private get now(): number {
    return this.portfolio.client.context.clock.now();
  }

  /** `Success` is an acknowledgement. The order beside it shows how things stood, which may be unchanged. */
  private async reply({ Order }: JsonObject): Promise<BrokerReply> {
    const { statuses } = await this.portfolio.account();
    return { orders: isObject(Order) ? [toOrder(Order, statuses, this.now)] : [] };
  }

  /** A refusal is an ordinary reply. */
  private async trade(topic: string, dataFor: (account: string) => JsonObject, attempt?: Attempt): Promise<JsonObject> {
    const data = dataFor((await this.portfolio.account()).id);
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
