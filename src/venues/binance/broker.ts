import type {
  AccountIdentity,
  AccountSink,
  Attempt,
  BalanceReport,
  Broker,
  BrokerReply,
  ExitBroker,
  FillQuery,
  FillReport,
  LiveOrder,
  OrderReference,
  OrderReport,
  OrderTerms,
  PositionReport,
} from '../../model/broker';
import type { Release } from '../../model/clock';
import type { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo } from '../../model/payloads';
import type { VenueContext } from '../../model/venue';
import { asId, asObject, asObjects, optional, type JsonObject } from '../../model/wire';
import { accountBalances, toOrder } from './account-mappers';
import { Amendments } from './amendments';
import type { Api } from './api';
import { hasCode, isNothingToCancel } from './errors';
import { BinanceExits } from './exits';
import { fetchFills } from './fills';
import type { Instruments } from './instruments';
import { OrderCalls } from './order-calls';
import { orderIdOf, orderParams, vetOrder } from './order-params';
import { fetchRecentOrders } from './recent-orders';
import { UserStream } from './user-stream';
import type { Params } from './wire';

/** Binance's backend gives up after this, and its queries lag a little more. */
const BACKEND_MS = 12_000;
const NO_SUCH_ORDER = [-2013, -2026];

export class BinanceBroker implements Broker {
  /** Binance refuses a request that is older than its `recvWindow`. */
  readonly absenceProvesAfter: number;
  readonly exits: ExitBroker;
  private readonly calls: OrderCalls;
  private readonly amendments: Amendments;

  constructor(
    private readonly api: Api,
    instruments: Instruments,
    private readonly context: VenueContext,
  ) {
    this.absenceProvesAfter = Number(context.options.recvWindow ?? 5000) + BACKEND_MS;
    this.calls = new OrderCalls(api, instruments);
    this.amendments = new Amendments(api, this.calls, context.clock);
    this.exits = new BinanceExits(api, this.calls, context.environment !== 'us');
  }

  watch(sink: AccountSink): Release {
    const stream = new UserStream(this.api, sink, this.context.clock);
    return () => stream.close();
  }

  async account(): Promise<JsonObject> {
    const newerParams = { omitZeroBalances: true };
    return asObject(
      await this.api.call({ method: 'account.status', newerParams, weight: 20, signed: true }),
      'the account',
    );
  }

  venueTime(): number | null {
    return this.api.budget.clockMeasured ? this.now : null;
  }

  async identify(): Promise<AccountIdentity | null> {
    const id = await this.uid();
    return id === null ? null : { id, names: ['', id] };
  }

  async accounts(): Promise<AccountInfo[]> {
    const id = (await this.uid()) ?? 'spot';
    return [{ id, name: 'Spot', currency: null, selected: true }];
  }

  async balances(): Promise<BalanceReport[]> {
    return accountBalances(await this.account(), this.now);
  }

  /** Spot holdings are balances. */
  positions(): Promise<PositionReport[]> {
    return Promise.resolve([]);
  }

  openOrders(instrument?: Instrument): Promise<OrderReport[]> {
    return this.list('openOrders.status', { symbol: instrument?.symbol }, instrument ? 6 : 80);
  }

  async order({ instrument, id }: OrderReference): Promise<OrderReport | null> {
    return (await this.status({ symbol: instrument.symbol, orderId: orderIdOf(id) }))[0] ?? null;
  }

  async findOrders({ symbol }: Instrument, wireId: string): Promise<OrderReport[]> {
    return this.status({ symbol, origClientOrderId: wireId });
  }

  async recentOrders(since: number, instruments: readonly Instrument[]): Promise<OrderReport[]> {
    const lists = instruments.map(({ symbol }) => fetchRecentOrders(this.api, symbol, since));
    return (await Promise.all(lists)).flat();
  }

  fills(query: FillQuery): Promise<FillReport[]> {
    if (query.orderId !== undefined) orderIdOf(query.orderId);
    return fetchFills(this.api, query);
  }

  vet(terms: OrderTerms): string[] {
    return vetOrder(terms);
  }

  check(terms: OrderTerms): Promise<unknown> {
    return this.calls.send(terms.instrument, { method: 'order.test', params: orderParams(terms), priority: 'order' });
  }

  place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    this.amendments.noteOwnOrder(terms);
    return this.calls.place(terms, attempt);
  }

  cancel(order: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    return this.calls.cancel(order, attempt);
  }

  isNoSuchOrder(refusal: TickwireError): boolean {
    return isNothingToCancel(refusal);
  }

  /** Binance has no call for the whole account. */
  async cancelAll(instrument: Instrument | null, attempt: Attempt): Promise<BrokerReply | null> {
    return instrument && this.calls.cancelAll(instrument, attempt);
  }

  amendReplaces(order: LiveOrder, terms: OrderTerms): boolean {
    return this.amendments.replaces(order, terms);
  }

  amend(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    return this.amendments.amend(order, terms, attempt);
  }

  private get now(): number {
    return this.api.budget.now;
  }

  private async uid(): Promise<string | null> {
    return optional(asId, (await this.account()).uid, 'uid');
  }

  private read(method: string, params: Params, weight: number): Promise<unknown> {
    return this.api.call({ method, params, weight, signed: true });
  }

  private async list(method: string, params: Params, weight: number): Promise<OrderReport[]> {
    return asObjects(await this.read(method, params, weight), method).map((record) => toOrder(record, this.now));
  }

  private async status(params: Params): Promise<OrderReport[]> {
    try {
      return [toOrder(asObject(await this.read('order.status', params, 4), 'the order'), this.now)];
    } catch (error) {
      if (hasCode(error, ...NO_SUCH_ORDER)) return [];
      throw error;
    }
  }
}
