import { randomUUID } from 'node:crypto';
import type {
  AccountIdentity,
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
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { AccountInfo } from '../../model/payloads';
import { quoted } from '../../model/typed';
import { asId, isObject, optional, WireError, type JsonObject } from '../../model/wire';
import { AccountFeed } from './account-feed';
import { answerError, disclaimersIn, faultsIn, type Answer } from './errors';
import type { SaxoInstrument } from './instruments';
import { orderBody, vetOrder, withRelatedOrders } from './order-body';
import { HISTORY, type Portfolio, type Story } from './portfolio';
import type { Call } from './rest';
import type { Stream } from './stream';

const ORDERS = '/trade/v2/orders';
/** History allows few calls, so one answer serves an order and its fills. */
const STORY_FRESH_MS = 1500;
const CLOCK_MARGIN_MS = 60_000;
const DEFAULT_HISTORY_MS = 30 * 86_400_000;
const ALREADY_GONE = ['OrderNotFound', 'TooLateToCancelOrder'];

function checkedId(id: string): string {
  if (!/^[\w-]{1,50}$/.test(id)) throw new TickwireError('config', `${quoted(id)} is not the id of a Saxo order.`);
  return id;
}

const isClean = ({ status, body }: Answer): boolean => status < 300 && status !== 202 && faultsIn(body).length === 0;

export class SaxoBroker implements Broker {
  /** No request carries a deadline, so a lost one may still arrive at any time. */
  readonly absenceProvesAfter = null;
  private recent = { at: -Infinity, stories: new Map<string, Story>() };
  /** Order ids that came beside an error, by our own id. */
  private readonly hints = new Map<string, string>();

  constructor(
    private readonly stream: Stream,
    private readonly portfolio: Portfolio,
  ) {}

  watch(sink: AccountSink): Release {
    const feed = new AccountFeed(this.stream, this.portfolio, sink);
    return () => feed.close();
  }

  venueTime(): number | null {
    return this.stream.rest.time.now();
  }

  identify(): Promise<AccountIdentity> {
    return this.portfolio.accounts.identify();
  }

  accounts(): Promise<AccountInfo[]> {
    return this.portfolio.accounts.list();
  }

  balances(): Promise<BalanceReport[]> {
    return this.portfolio.balances();
  }

  positions(): Promise<PositionReport[]> {
    return this.portfolio.positions();
  }

  openOrders(): Promise<OrderReport[]> {
    return this.portfolio.openOrders();
  }

  async order({ id }: OrderReference): Promise<OrderReport | null> {
    const open = this.freshStory(id) ? undefined : (await this.openOrders()).find((order) => order.id === id);
    return open ?? (await this.story(id))?.order ?? null;
  }

  /** The open list lags and a quick fill never shows in it, so events and history are read too. */
  async findOrders(_instrument: Instrument, wireId: string, since: number): Promise<OrderReport[]> {
    const FromDateTime = new Date(since - CLOCK_MARGIN_MS).toISOString();
    const hint = this.hints.get(wireId);
    const ordersOf = async (stories: Promise<Story[]>): Promise<OrderReport[]> =>
      (await stories).map(({ order }) => order);
    const sources = [
      () => ordersOf(this.portfolio.stories('/ens/v1/activities', { Activities: 'Orders', FromDateTime })),
      () => this.openOrders(),
      async () =>
        this.stream.rest.isFree(HISTORY) ? ordersOf(this.history(hint ? { OrderId: hint } : { FromDateTime })) : [],
    ];
    for (const source of sources) {
      const found = (await source().catch(() => [])).filter((order) => order.wireId === wireId || order.id === hint);
      if (found.length > 0) return found;
    }
    return [];
  }

  async recentOrders(since: number): Promise<OrderReport[]> {
    return (await this.history({ FromDateTime: new Date(since).toISOString() })).map(({ order }) => order);
  }

  async fills({ orderId, since }: FillQuery): Promise<FillReport[]> {
    if (orderId !== undefined) return (await this.story(orderId))?.fills ?? [];
    const from = since ?? this.stream.rest.time.nowOrOurs() - DEFAULT_HISTORY_MS;
    return (await this.history({ FromDateTime: new Date(from).toISOString() })).flatMap(({ fills }) => fills);
  }

  vet(terms: OrderTerms): string[] {
    return vetOrder(terms);
  }

  /** A precheck can say "Ok" and still carry an error. */
  async check(terms: OrderTerms): Promise<unknown> {
    const answer = await this.trade({ method: 'POST', path: `${ORDERS}/precheck`, body: await this.bodyOf(terms) });
    const failed =
      (isObject(answer.body) && answer.body.PreCheckResult === 'Error') || disclaimersIn(answer.body).length > 0;
    if (failed || !isClean(answer)) throw answerError(answer, true);
    return answer.body;
  }

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const { instrument, wireId, side, type, quantity, price, stopPrice, timeInForce } = terms;
    const answer = await this.trade({ method: 'POST', path: ORDERS, body: await this.bodyOf(terms) }, attempt);
    const body = isObject(answer.body) ? answer.body : {};
    const id = optional(asId, body.OrderId, 'OrderId');
    if (id === null) throw isClean(answer) ? new WireError('the reply names no order') : answerError(answer, true);
    if (!isClean(answer)) {
      // An id beside an error may be a live order, so it is looked up.
      if (this.hints.set(wireId, id).size > 1000) this.hints.delete(this.hints.keys().next().value as string);
      const { message, cause } = answerError(answer, true);
      this.stream.context.notify('notice', `The order ${id} came with an error. ${message}`, {
        symbol: instrument.symbol,
      });
      throw new TickwireError('offline', message, { ...cause, id });
    }
    const unstated = { filled: null, averagePrice: null, reason: null, createdAt: null };
    const ours = { symbol: instrument.symbol, wireId, side, type, quantity, price, stopPrice, timeInForce };
    const status = type === 'market' ? 'pending' : 'open';
    return { orders: [{ id, status, ...unstated, ...ours, time: this.stream.context.clock.now(), raw: body }] };
  }

  /** The order keeps its id, and the reference by which it is known. */
  async amend({ id, wireId }: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const body = {
      ...(await this.bodyOf(terms)),
      Orders: undefined,
      OrderId: id,
      ExternalReference: wireId ?? undefined,
    };
    return this.acknowledged(await this.trade({ method: 'PATCH', path: ORDERS, body }, attempt));
  }

  async cancel({ id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    const { AccountKey } = (await this.portfolio.accounts.chosen()).keys;
    return this.acknowledged(
      await this.trade({ method: 'DELETE', path: `${ORDERS}/${checkedId(id)}`, query: { AccountKey } }, attempt),
    );
  }

  async cancelAll(instrument: Instrument | null, attempt: Attempt): Promise<BrokerReply | null> {
    if (!instrument) return null;
    const { uic: Uic, assetType: AssetType } = instrument as SaxoInstrument;
    const { AccountKey } = (await this.portfolio.accounts.chosen()).keys;
    const answer = await this.trade({ method: 'DELETE', path: ORDERS, query: { AccountKey, AssetType, Uic } }, attempt);
    const faults = faultsIn(answer.body);
    const nothingLeft =
      faults.length > 0 && faults.every(({ ErrorCode }) => ALREADY_GONE.includes(ErrorCode as string));
    return nothingLeft ? { orders: [] } : this.acknowledged(answer);
  }

  private acknowledged(answer: Answer): BrokerReply {
    if (!isClean(answer)) throw answerError(answer, true);
    return { orders: [] };
  }

  /** With an id of its own, an order is not taken for the duplicate of an identical one. */
  private trade(call: Call, attempt?: Attempt): Promise<Answer> {
    this.recent.at = -Infinity;
    return this.stream.rest.trade(call, randomUUID(), attempt);
  }

  private async bodyOf(terms: OrderTerms): Promise<JsonObject> {
    return withRelatedOrders(orderBody(terms, (await this.portfolio.accounts.chosen()).keys.AccountKey));
  }

  private freshStory(id: string): Story | undefined {
    return this.stream.context.clock.elapsed() - this.recent.at < STORY_FRESH_MS
      ? this.recent.stories.get(id)
      : undefined;
  }

  private async story(id: string): Promise<Story | undefined> {
    return this.freshStory(id) ?? (await this.history({ OrderId: checkedId(id) })).find(({ order }) => order.id === id);
  }

  private async history(query: { OrderId: string } | { FromDateTime: string }): Promise<Story[]> {
    const stories = await this.portfolio.stories(HISTORY, { ...query, EntryType: 'All' });
    const kept = [...this.recent.stories].filter(([id]) => this.freshStory(id)).slice(-1000);
    this.recent = {
      at: this.stream.context.clock.elapsed(),
      stories: new Map([...kept, ...stories.map((story) => [story.order.id, story] as const)]),
    };
    return stories;
  }
}
