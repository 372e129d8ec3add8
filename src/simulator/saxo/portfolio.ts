import type { Clock } from '../../model/clock';
import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { averagePrice, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder, OrderEvent } from '../exchange/types';
import type { Faults } from '../faults';
import { invalid, page, Refused, type Request, type Route } from './gateway';
import { orderTypesOf, stamp, type MarketData } from './market-data';
import { listSource, objectSource, type Resource, type Source } from './subscriptions';

/** The keys differ and need escaping, which shows a client that mixes them up. */
export const CLIENT_KEY = 'cli|ent-Key==';
export const ACCOUNT = { AccountId: '9000001', AccountKey: 'acc|ount-Key==' };
const EMPTY_ACCOUNT = { AccountId: '9000002', AccountKey: 'oth|er-Key==' };
export const DURATIONS = { gtc: 'GoodTillCancel', day: 'DayOrder', ioc: 'ImmediateOrCancel', fok: 'FillOrKill' };
const KEPT_EVENTS = 20_000;
const STATUSES = { new: 'Placed', amended: 'Changed', cancelled: 'Cancelled', expired: 'Expired' };

interface Activity {
  sequence: number;
  time: number;
  order: ExchangeOrder;
  fields: JsonObject;
}

/** The simulated account's history outlives a front, as its orders do. */
const histories = new WeakMap<Exchange, Activity[]>();

/** The account in Saxo's shapes: rows, ENS events and history. */
export class Portfolio {
  /** ENS no longer holds events up to this one. */
  forgottenThrough = 0;
  private readonly activities: Activity[];

  constructor(
    private readonly exchange: Exchange,
    private readonly market: MarketData,
    private readonly host: { clock: Clock; faults: Faults },
    private readonly pageSize: number,
  ) {
    this.activities = histories.get(exchange) ?? [];
    histories.set(exchange, this.activities);
  }

  get lastSequence(): number {
    return this.activities.at(-1)?.sequence ?? 0;
  }

  get routes(): Route[] {
    const list = (path: RegExp, rows: (query: JsonObject) => JsonObject[]): Route => [
      'GET',
      path,
      (request: Request) => page(request, this.query(request.query) ? rows(request.query) : [], this.pageSize),
    ];
    const accounts = [ACCOUNT, EMPTY_ACCOUNT].map((account) => ({
      ...account,
      ClientKey: CLIENT_KEY,
      Currency: 'USD',
      AccountType: 'Normal',
    }));
    return [
      [
        'GET',
        /^\/port\/v1\/clients\/me$/,
        () => ({ ClientKey: CLIENT_KEY, DefaultAccountKey: ACCOUNT.AccountKey, DefaultAccountId: ACCOUNT.AccountId }),
      ],
      ['GET', /^\/port\/v1\/users\/me$/, () => ({ UserId: '9000000', ClientKey: CLIENT_KEY })],
      ['GET', /^\/port\/v1\/accounts\/me$/, (request) => page(request, accounts, this.pageSize)],
      ['GET', /^\/port\/v1\/balances$/, ({ query }) => this.balance(this.query(query))],
      list(/^\/port\/v1\/orders$/, () =>
        this.orders().filter((_, index) => this.isVisible(this.exchange.openOrders()[index])),
      ),
      list(/^\/port\/v1\/netpositions$/, () => this.positions()),
      list(/^\/ens\/v1\/activities$/, (query) => this.past(query).map((activity) => this.event(activity))),
      list(/^\/cs\/v1\/audit\/orderactivities$/, (query) =>
        this.past(query).map(({ sequence, fields }) => ({ LogId: `9${sequence}`, ...fields })),
      ),
    ];
  }

  get resources(): Record<string, Resource> {
    const resource = (open: (own: boolean) => Source): Resource => ({
      open: (args) => open(this.isOwn(args)),
      leastRefreshMs: 200,
    });
    return {
      '/port/v1/orders': resource((own) => listSource('OrderId', () => (own ? this.orders() : []))),
      '/port/v1/netpositions': resource((own) => listSource('NetPositionId', () => (own ? this.positions() : []))),
      '/port/v1/balances': resource((own) => objectSource(() => this.balance(own))),
      '/ens/v1/activities': { open: (args) => this.events(args), leastRefreshMs: 0, events: true },
    };
  }

  record({ change, order, fill }: OrderEvent): void {
    if (change === 'triggered') return;
    const Status = change === 'fill' ? (order.status === 'filled' ? 'FinalFill' : 'Fill') : STATUSES[change];
    const traded = fill && {
      FillAmount: +fill.quantity,
      ExecutionPrice: +fill.price,
      FilledAmount: +order.filled,
      AveragePrice: Number(averagePrice(order)),
    };
    const { type: OrderType, ...terms } = this.terms(order);
    for (const SubStatus of change === 'new' || change === 'cancelled' ? ['Requested', 'Confirmed'] : ['Confirmed']) {
      const fields = { ActivityTime: stamp(order.updatedAt), ...terms, OrderType, Status, SubStatus, ...traded };
      this.activities.push({ sequence: (this.lastSequence || 800_000) + 3, time: order.updatedAt, order, fields });
    }
    if (this.activities.length > 2 * KEPT_EVENTS)
      this.forgottenThrough = this.activities.splice(0, KEPT_EVENTS).at(-1)?.sequence ?? 0;
  }

  /** False for the client's other account, which is empty. */
  isOwn({ ClientKey = CLIENT_KEY, AccountKey }: JsonObject): boolean {
    if (ClientKey !== CLIENT_KEY) throw new Refused(401, '', 'used a wrong ClientKey');
    if (AccountKey !== ACCOUNT.AccountKey && AccountKey !== EMPTY_ACCOUNT.AccountKey)
      throw invalid('AccountKey', 'is not a key of this client');
    return AccountKey === ACCOUNT.AccountKey;
  }

  private query(query: JsonObject): boolean {
    if (this.host.faults.failQueries) throw new Refused(503);
    if (query.ClientKey === undefined) throw invalid('ClientKey', 'is required');
    return this.isOwn(query);
  }

  private isVisible(order: ExchangeOrder | undefined): boolean {
    return order !== undefined && this.host.faults.visibleToQueries(order);
  }

  private past({ OrderId, FromDateTime }: JsonObject): Activity[] {
    const from = typeof FromDateTime === 'string' ? Date.parse(FromDateTime) : 0;
    return this.activities.filter(
      ({ order, time }) => time >= from && String(order.id) === (OrderId ?? String(order.id)) && this.isVisible(order),
    );
  }

  private event({ sequence, fields }: Activity): JsonObject {
    return { ActivityType: 'Orders', SequenceId: String(sequence), ...fields };
  }

  /** A replay starts with the event that was named. */
  private events(args: JsonObject): Source {
    if (!Array.isArray(args.Activities)) throw invalid('Activities', 'is required');
    const own = this.isOwn(args);
    let sent = args.SequenceId === undefined ? this.lastSequence : Number(args.SequenceId) - 1;
    if (args.SequenceId !== undefined && sent < this.forgottenThrough)
      throw new Refused(400, { ErrorCode: 'SequenceIdUnavailable' });
    const poll = (): unknown => {
      const fresh = this.activities.slice(this.activities.findLastIndex(({ sequence }) => sequence <= sent) + 1);
      sent = this.lastSequence;
      return own && fresh.length > 0 ? fresh.map((activity) => this.event(activity)) : undefined;
    };
    return { snapshot: { Data: [] }, poll };
  }

  private terms(order: ExchangeOrder): JsonObject {
    const instrument = this.market.of(order.symbol);
    const price = order.stopPrice ?? order.price;
    return {
      ...{
        AccountId: ACCOUNT.AccountId,
        OrderId: String(order.id),
        Uic: instrument.Uic,
        AssetType: instrument.AssetType,
      },
      type: orderTypesOf(instrument)[['market', 'limit', 'stop', 'stopLimit'].indexOf(order.type)],
      BuySell: order.side === 'buy' ? 'Buy' : 'Sell',
      Amount: +order.quantity,
      Price: price && +price,
      StopLimitPrice: order.type === 'stopLimit' ? Number(order.price) : undefined,
      Duration: { DurationType: DURATIONS[order.timeInForce] },
      ExternalReference: order.clientId,
    };
  }

  private orders(): JsonObject[] {
    return this.exchange.openOrders().map((order) => {
      const { type: OpenOrderType, ...terms } = this.terms(order);
      return {
        ...terms,
        OpenOrderType,
        FilledAmount: +order.filled || undefined,
        Status: 'Working',
        OrderTime: stamp(order.createdAt),
        RelatedOpenOrders: [],
      };
    });
  }

  private positions(): JsonObject[] {
    return this.exchange.wallet.positions().map(({ symbol, quantity, averagePrice: open }) => {
      const { Uic, AssetType, Symbol } = this.market.of(symbol);
      const ProfitLossOnTrade =
        big(this.exchange.market(symbol).bid[0]).minus(open).times(quantity).round(2).toNumber() || 0;
      return {
        NetPositionId: `${Symbol}__${AssetType}`,
        NetPositionBase: { AccountId: ACCOUNT.AccountId, Uic, AssetType, Amount: +quantity },
        NetPositionView: { AverageOpenPrice: +open, ProfitLossOnTrade },
      };
    });
  }

  private balance(own: boolean): JsonObject {
    const { total, locked } = own ? this.exchange.wallet.funds('USD') : { total: '0', locked: '0' };
    return { Currency: 'USD', CashBalance: +total, CashAvailableForTrading: big(total).minus(locked).toNumber() };
  }
}
