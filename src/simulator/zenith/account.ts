import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder, ExchangePosition, Funds, OrderEvent } from '../exchange/types';
import { split } from './market';
import { ACCOUNT, exchangeIdOf, orderIdOf, orderRow, STATUSES, ticketOf, transactionRow } from './order-shapes';
import { ZenithError, type Host, type Protocol, type Service } from './protocol';

const SCOPE = 'Zenith/Trading';
const PROVIDER = 'Simulator[Demo]';
/** Finished orders stay listed for this long. */
const LISTED_MS = 86_400_000;
const KEPT_REQUESTS = 1000;
const TRADING_MARKETS = [
  { Code: 'ASX::CP[Demo]', Exchange: 'ASX[Demo]', IsLit: false },
  { Code: 'ASX:TM[Demo]', Exchange: 'ASX[Demo]', IsLit: true },
  { Code: 'ASX[Demo]', Exchange: 'ASX[Demo]', IsLit: true },
];

type Rows = (data: JsonObject) => JsonObject[];

/** The reading half of the `Trading` controller. */
export class AccountService {
  /** Events wait here while a reply is to overtake them. */
  withheld: (() => void)[] | undefined;
  /** This many answers to `QueryOrderStatuses` are empty, as while the provider's feed starts. */
  emptyStatusLists = 0;
  /** An account need not state one. */
  currency: string | undefined = 'AUD';
  /** The topics, such as `Orders`, that are refused with `Account.Unavailable`. */
  readonly unavailable = new Set<string>();
  /** Orders that await authorisation, under their temporary ids. */
  readonly heldOrders = new Map<unknown, JsonObject>();
  private readonly pendingRequests = new Map<unknown, JsonObject>();
  private readonly requestLog: JsonObject[] = [];
  private feed = 'Active';

  constructor(
    private readonly exchange: Exchange,
    private readonly protocol: Protocol,
    private readonly host: Host,
  ) {
    exchange.on('order', (event) => this.orderChanged(event));
    // These carry no time or sequence, so no client could put them back in order.
    exchange.on('balance', (funds) => this.push('Balances', this.balanceRows(funds), false));
    exchange.on('position', (holding) =>
      this.push('Holdings', [{ O: +holding.quantity === 0 ? 'R' : 'U', Holding: this.holding(holding) }], false),
    );
  }

  get service(): Service {
    const { switches } = this.host;
    const balances = (): JsonObject[] => this.exchange.wallet.balances().flatMap((funds) => this.balanceRows(funds));
    const holdings: Rows = () =>
      this.exchange.wallet
        .listedPositions()
        .filter(({ quantity }) => +quantity !== 0)
        .map((one) => this.holding(one));
    const orders: Rows = ({ OrderID }) => [
      ...this.listed(OrderID).map((order) => orderRow(order, switches)),
      ...[...this.heldOrders.values()].filter(({ ID }) => ID === (OrderID ?? ID)),
    ];
    const requests: Rows = ({ OrderID }) =>
      [...this.pendingRequests.values()].filter((request) => request.OrderID === (OrderID ?? request.OrderID));
    const replayed: Rows = () => (switches.replaysTransactions ? this.transactions({}).slice(-100) : []);
    return {
      calls: {
        'Trading/QueryAccounts': ['login', () => this.accounts()],
        'Trading/QueryOrderStatuses': ['login', ({ Provider }) => this.statuses(Provider)],
        'Trading/QueryTradingMarkets': ['login', ({ Provider }) => (Provider === PROVIDER ? TRADING_MARKETS : [])],
        'Trading/QueryOrders': this.query(orders, 'Order'),
        'Trading/QueryRequests': this.query(requests),
        'Trading/QueryHoldings': this.query(holdings, 'Holding'),
        'Trading/QueryBalances': this.query(balances),
        'Trading/QueryTransactions': this.query((data) => this.transactions(data)),
        'Trading/QueryOrderAudit': this.query((data) => this.audit(data)),
      },
      topics: {
        'Trading/Accounts': ['login', () => this.accounts()],
        'Trading/Orders': this.topic('C', 'Order', orders),
        'Trading/Requests': this.topic('C', 'Request', requests),
        'Trading/Holdings': this.topic('C', 'Holding', holdings),
        'Trading/Transactions': this.topic('I', 'Transaction', replayed),
        'Trading/Balances': [SCOPE, () => [{ Account: ACCOUNT, Type: '', Currency: '', Amount: 0 }, ...balances()]],
      },
    };
  }

  requireAccount(account: unknown): void {
    if (account !== ACCOUNT) throw new ZenithError(`Account.NotFound ${String(account)}`, true);
  }

  /** Unless it is `Active`, the account's topics stay subscribed and say nothing. */
  setFeed(Feed: string): void {
    this.feed = Feed;
    this.protocol.publish('Trading', 'Accounts', [{ ID: ACCOUNT, Feed }]);
  }

  /** What is held and not promised to another sale. Short sales promise nothing. */
  sellable(symbol: string, exceptOrder?: number): Big {
    const held = this.exchange.wallet.positions().find((holding) => holding.symbol === symbol)?.quantity ?? 0;
    return this.exchange
      .openOrders()
      .filter((order) => order.symbol === symbol && order.side === 'sell' && order.id !== exceptOrder)
      .filter((order) => ticketOf(order).Details.ShortType === undefined)
      .reduce((left, { quantity, filled }) => left.minus(quantity).plus(filled), big(held));
  }

  /** Announces a request as it now stands. A finished one is removed after that. */
  requestChanged(Request: JsonObject): void {
    const changes = [{ O: this.pendingRequests.has(Request.ID) ? 'U' : 'A', Request }];
    this.pendingRequests.set(Request.ID, Request);
    if (this.requestLog.push(Request) > KEPT_REQUESTS) this.requestLog.shift();
    if (Request.Status === 'Complete' || Request.Status === 'Rejected') {
      this.pendingRequests.delete(Request.ID);
      changes.push({ O: 'R', Request });
    }
    this.push('Requests', changes);
  }

  /** The broker books a fill anew with a smaller quantity. Its order must still be live. */
  correctFill(fillId: number, quantity: Decimal): void {
    const { exchange } = this;
    const fill = exchange.fills.find(({ id }) => id === fillId);
    const order = exchange.openOrders().find(({ id }) => id === fill?.orderId);
    if (!fill || !order) throw new Error(`No live order has the fill ${fillId}.`);
    const undone = big(fill.quantity).minus(quantity);
    const refund = big(fill.fee).times(undone).div(fill.quantity);
    const side = fill.side === 'buy' ? 'sell' : 'buy';
    const reversal = { ...fill, side, quantity: decimal(undone), fee: decimal(refund.neg()) } as const;
    exchange.wallet.settle(exchange.market(fill.symbol).listing, reversal);
    fill.quantity = quantity;
    fill.fee = decimal(big(fill.fee).minus(refund));
    order.filled = decimal(big(order.filled).minus(undone));
    order.filledValue = decimal(big(order.filledValue).minus(undone.times(fill.price)));
    order.fees = decimal(big(order.fees).minus(refund));
    this.push('Transactions', [{ O: 'U', Transaction: transactionRow(fill, this.host.switches) }]);
    exchange.amend(order.id, {});
  }

  push(name: string, data: JsonObject[], faulty = true): void {
    if (this.feed !== 'Active') return;
    const send = (): void => this.protocol.publish('Trading', `${name}!${ACCOUNT}`, data);
    const deliver = faulty ? (): void => this.host.faults.deliverEvent(send) : send;
    if (this.withheld) this.withheld.push(deliver);
    else deliver();
  }

  private query(rows: Rows, item?: string): Service['calls'][string] {
    const answer: Rows = (data) => {
      this.requireAccount(data.Account);
      if (this.host.faults.failQueries) throw new ZenithError('Fault');
      const wrapped = item !== undefined && this.host.switches.queryRows === 'wrapped';
      return wrapped ? rows(data).map((row) => ({ O: 'A', [item]: row })) : rows(data);
    };
    return [SCOPE, answer];
  }

  private topic(reset: string, item: string, rows: Rows): Service['topics'][string] {
    const snapshot = (account: string): JsonObject[] => {
      this.requireAccount(account);
      if (this.unavailable.has(`${item}s`)) throw new ZenithError(`Account.Unavailable ${ACCOUNT}`);
      return [
        { O: reset, Account: this.host.switches.resetNamesAccount ? ACCOUNT : undefined },
        ...rows({}).map((row) => ({ O: 'A', [item]: row })),
      ];
    };
    return [SCOPE, snapshot];
  }

  private accounts(): JsonObject[] {
    return [{ ID: ACCOUNT, Feed: this.feed, Name: 'Demo account', Provider: PROVIDER, Currency: this.currency }];
  }

  private statuses(provider: unknown): JsonObject[] {
    if (this.emptyStatusLists === 0) return provider === PROVIDER ? STATUSES : [];
    this.emptyStatusLists--;
    return [];
  }

  private listed(id?: unknown): ExchangeOrder[] {
    const { faults, clock } = this.host;
    const orders =
      typeof id === 'string' ? [this.exchange.orders.get(exchangeIdOf(id))] : [...this.exchange.orders.values()];
    return orders
      .filter((order) => order !== undefined)
      .filter(
        (order) => faults.visibleToQueries(order) && (isLive(order) || clock.now() - order.updatedAt < LISTED_MS),
      );
  }

  private audit({ FromDate, OrderID }: JsonObject): JsonObject[] {
    const from = typeof FromDate === 'string' ? Date.parse(FromDate) : 0;
    const placements = this.listed()
      .filter(({ createdAt }) => createdAt >= from)
      .map(({ id, clientId }) => ({
        ID: this.host.switches.requestIds === 'echoed' ? clientId : `request-${id}`,
        OrderID: orderIdOf(id),
        Type: 'Place',
        Status: 'Complete',
      }));
    const requests = [...placements, ...this.requestLog].map((Request) => ({
      OrderID: Request.OrderID,
      Type: 'Request',
      Request,
    }));
    // The log outlasts the list, and has each order as it was placed and as it is now.
    const orders = [...this.exchange.orders.values()]
      .filter((order) => this.host.faults.visibleToQueries(order))
      .flatMap((order): ExchangeOrder[] => [
        { ...order, status: 'open', filled: '0', filledValue: '0', updatedAt: order.createdAt },
        order,
      ])
      .filter(({ updatedAt }) => updatedAt >= from)
      .map((order) => ({ OrderID: orderIdOf(order.id), Type: 'Order', Order: orderRow(order, this.host.switches) }));
    return [...requests, ...orders]
      .map((record, index) => ({ Version: String(index), Account: ACCOUNT, ...record }))
      .filter((record) => record.OrderID === (OrderID ?? record.OrderID))
      .reverse();
  }

  private transactions({ OrderID, FromDate }: JsonObject): JsonObject[] {
    const from = typeof FromDate === 'string' ? Date.parse(FromDate) : 0;
    return this.exchange.fills
      .filter(({ orderId, time }) => time >= from && orderIdOf(orderId) === (OrderID ?? orderIdOf(orderId)))
      .map((fill) => transactionRow(fill, this.host.switches));
  }

  private holding({ symbol, quantity, averagePrice: price }: ExchangePosition): JsonObject {
    const key = { Account: ACCOUNT, Exchange: split(symbol).Market, Code: split(symbol).Code };
    if (+quantity === 0) return key;
    return {
      ...key,
      Style: 'Market',
      Currency: this.exchange.listings.get(symbol)?.currency,
      Cost: big(quantity).times(price).round(2).toNumber(),
      TotalQuantity: +quantity,
      TotalAvailable: this.sellable(symbol).toNumber(),
      AveragePrice: +price,
    };
  }

  private balanceRows({ asset, total, locked }: Funds): JsonObject[] {
    const amounts = { NetBalance: +total, UnfilledBuys: +locked, Trading: big(total).minus(locked).toNumber() };
    return Object.entries(amounts).map(([Type, Amount]) => ({ Account: ACCOUNT, Type, Currency: asset, Amount }));
  }

  private orderChanged({ change, order, fill }: OrderEvent): void {
    const { switches } = this.host;
    if (fill) this.push('Transactions', [{ O: 'A', Transaction: transactionRow(fill, switches) }]);
    this.push('Orders', [{ O: change === 'new' ? 'A' : 'U', Order: orderRow(order, switches) }]);
  }
}
