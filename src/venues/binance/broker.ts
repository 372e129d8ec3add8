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
import { big, decimal } from '../../model/decimal';
import { excerpt, messageOf, TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo } from '../../model/payloads';
import { quoted } from '../../model/typed';
import type { VenueContext } from '../../model/venue';
import { asId, asObject, asObjects, isObject, optional, type JsonObject } from '../../model/wire';
import { accountBalances, toOrder, toReply } from './account-mappers';
import type { Api, Call } from './api';
import { FILTER_FAILED, hasCode, refusalError } from './errors';
import { fetchFills, PAGE, SPAN_MS } from './history';
import type { BinanceInstrument, Instruments } from './instruments';
import { orderParams, vetOrder } from './order-params';
import { UserStream } from './user-stream';
import { readRefusal, type Params } from './wire';

/** Binance's backend gives up after this, and its queries lag a little more. */
const BACKEND_MS = 12_000;
const SECOND_STEP_MS = 2000;
const NO_SUCH_ORDER = [-2013, -2026];
const NOTHING_TO_CANCEL = -2011;

function orderIdOf(id: string): number {
  if (!/^\d{1,15}$/.test(id)) throw new TickwireError('config', `${quoted(id)} is not the id of a Binance order.`);
  return Number(id);
}

function joined(replies: readonly Required<Pick<BrokerReply, 'orders' | 'fills'>>[]): BrokerReply {
  return { orders: replies.flatMap(({ orders }) => orders), fills: replies.flatMap(({ fills }) => fills) };
}

export class BinanceBroker implements Broker {
  /** Binance refuses a request that is older than its `recvWindow`. */
  readonly absenceProvesAfter: number;

  constructor(
    private readonly api: Api,
    private readonly instruments: Instruments,
    private readonly context: VenueContext,
  ) {
    this.absenceProvesAfter = Number(context.options.recvWindow ?? 5000) + BACKEND_MS;
  }

  watch(sink: AccountSink): Release {
    const stream = new UserStream(this.api, sink, this.context.clock);
    return () => stream.close();
  }

  async account(): Promise<JsonObject> {
    return asObject(await this.read('account.status', { omitZeroBalances: true }, 20), 'the account');
  }

  async accounts(): Promise<AccountInfo[]> {
    const id = optional(asId, (await this.account()).uid, 'uid') ?? 'spot';
    return [{ id, name: 'Spot', currency: null, selected: true }];
  }

  async balances(): Promise<BalanceReport[]> {
    return accountBalances(await this.account(), this.now);
  }

  /** Spot holdings are balances. */
  positions(): Promise<PositionReport[]> {
    return Promise.resolve([]);
  }

  openOrders(): Promise<OrderReport[]> {
    return this.list('openOrders.status', {}, 80);
  }

  async order({ instrument, id }: OrderReference): Promise<OrderReport | null> {
    return (await this.status({ symbol: instrument.symbol, orderId: orderIdOf(id) }))[0] ?? null;
  }

  async findOrders({ symbol }: Instrument, wireId: string): Promise<OrderReport[]> {
    return this.status({ symbol, origClientOrderId: wireId });
  }

  async recentOrders(since: number, instruments: readonly Instrument[]): Promise<OrderReport[]> {
    const startTime = Math.max(since + this.now - this.context.clock.now(), this.now - SPAN_MS);
    const lists = instruments.map(({ symbol }) =>
      this.list('allOrders', { symbol, startTime: Math.floor(startTime), limit: PAGE }, 20),
    );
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
    return this.trade(terms.instrument, { method: 'order.test', params: orderParams(terms), priority: 'order' });
  }

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const call = { method: 'order.place', params: orderParams(terms), attempt, makesOrder: true };
    return toReply(await this.trade(terms.instrument, call), this.now);
  }

  async cancel({ instrument, id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    const params = { symbol: instrument.symbol, orderId: orderIdOf(id) };
    return toReply(await this.trade(instrument, { method: 'order.cancel', params, attempt }), this.now);
  }

  /** Binance has no call for the whole account. */
  async cancelAll(instrument: Instrument | null, attempt: Attempt): Promise<BrokerReply | null> {
    if (!instrument) return null;
    try {
      const result = await this.trade(instrument, {
        method: 'openOrders.cancelAll',
        params: { symbol: instrument.symbol },
        attempt,
      });
      return joined(asObjects(result, 'the result').map((report) => toReply(report, this.now)));
    } catch (error) {
      if (hasCode(error, NOTHING_TO_CANCEL)) return { orders: [] };
      throw error;
    }
  }

  /** Only a lower quantity can be had in place. */
  amendReplaces(order: LiveOrder, terms: OrderTerms): boolean {
    const same = (field: 'price' | 'stopPrice'): boolean => big(order[field] ?? 0).eq(terms[field] ?? 0);
    const lower = big(terms.quantity ?? 0).lt(order.quantity ?? 0);
    const sameTime = (terms.timeInForce ?? order.timeInForce) === order.timeInForce;
    return !(
      (order.instrument as BinanceInstrument).canAmend &&
      lower &&
      same('price') &&
      same('stopPrice') &&
      sameTime
    );
  }

  async amend(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    if (this.amendReplaces(order, terms)) {
      const inOneCall = (order.instrument as BinanceInstrument).canReplace && big(order.filled).eq(0);
      return inOneCall ? this.replace(order, terms, attempt) : this.cancelThenPlace(order, terms, attempt);
    }
    const { instrument, id, wireId } = order;
    // Unless it is repeated, the order gets a random client id.
    const params = {
      symbol: instrument.symbol,
      orderId: orderIdOf(id),
      newQty: terms.quantity ?? '',
      newClientOrderId: wireId ?? undefined,
    };
    const result = asObject(
      await this.trade(instrument, { method: 'order.amend.keepPriority', params, attempt, weight: 4 }),
      'the result',
    );
    return {
      orders: [
        toOrder(
          { ...asObject(result.amendedOrder, 'amendedOrder'), transactTime: result.transactTime },
          this.now,
          result,
        ),
      ],
    };
  }

  private get now(): number {
    return this.api.budget.now;
  }

  /** Only the cancel's own report says how much of a partly filled order is left. */
  private async cancelThenPlace(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const { clock } = this.context;
    const start = clock.elapsed();
    const cancelled = await this.cancel(order, attempt);
    attempt.observed(cancelled);
    const rest = big(terms.quantity ?? 0).minus(
      cancelled.orders.find(({ id }) => id === order.id)?.filled ?? order.filled,
    );
    let sent = false;
    const sending = (): void => {
      if (rest.lte(0)) throw new Error('nothing is left of it.');
      if (clock.elapsed() - start > SECOND_STEP_MS) throw new Error('the cancel took too long.');
      sent = true;
    };
    const second = { signal: attempt.signal, sending, observed: () => undefined };
    return this.place({ ...terms, quantity: decimal(rest) }, second).catch((error: unknown) => {
      throw sent ? error : new TickwireError('rejected', `The order was not placed anew: ${messageOf(error)}`);
    });
  }

  private async replace(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const params = {
      ...orderParams(terms),
      cancelReplaceMode: 'STOP_ON_FAILURE',
      cancelOrderId: orderIdOf(order.id),
      // A fill that we have not heard of yet would otherwise be bought again.
      cancelRestrictions: 'ONLY_NEW',
    };
    const halves = (body: JsonObject): BrokerReply => {
      const done = [
        [body.newOrderResult, body.newOrderResponse],
        [body.cancelResult, body.cancelResponse],
      ];
      return joined(done.filter(([result]) => result === 'SUCCESS').map(([, report]) => toReply(report, this.now)));
    };
    let failedHalf: unknown;
    const refused = (body: JsonObject): void => {
      failedHalf = [body.cancelResponse, body.newOrderResponse].find((half) => isObject(half) && 'code' in half);
      attempt.observed(halves(body));
    };
    try {
      const call = { method: 'order.cancelReplace', params, attempt, makesOrder: true, refused };
      return halves(asObject(await this.trade(order.instrument, call), 'the result'));
    } catch (error) {
      throw failedHalf && toTickwireError(error).code === 'rejected'
        ? refusalError(400, readRefusal(failedHalf, 'a half'), true)
        : error;
    }
  }

  private async trade(instrument: Instrument, call: Omit<Call, 'weight'> & { weight?: number }): Promise<unknown> {
    try {
      return await this.api.call({ weight: 1, signed: true, ...call });
    } catch (error) {
      if (!hasCode(error, FILTER_FAILED)) throw error;
      this.instruments.doubt(instrument);
      const { code, message, cause } = toTickwireError(error);
      const rules = Object.entries({ tickSize: instrument.tickAt('0', 'price'), ...instrument.rules('limit') });
      const known = rules.filter(([, bound]) => bound).map((rule) => rule.join(' '));
      throw new TickwireError(code, `${message} ${excerpt(instrument.symbol)} has ${known.join(', ')}.`, cause);
    }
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
