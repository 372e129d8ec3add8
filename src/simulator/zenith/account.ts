import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { averagePrice, isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeFill, ExchangeOrder, Funds, Holding, OrderEvent } from '../exchange/types';
import { split } from './market';
import { ZenithError, type Host, type Protocol, type Service } from './protocol';
import { dateTime } from './switches';

export const ACCOUNT = '55501[Demo]';
export const VALIDITIES = { gtc: 'UntilCancel', day: 'UntilDay', ioc: 'FillAndKill', fok: 'FillOrKill' };
const SCOPE = 'Zenith/Trading';
const PROVIDER = 'Simulator[Demo]';
/** Finished orders stay listed for this long. */
const LISTED_MS = 86_400_000;

/** Some are unfamiliar on purpose: a client must read their meaning from this list. */
const STATUSES = [
  { Code: 'OnMarket', Reason: 'Normal', Allows: 'Amend, Cancel, Trade' },
  { Code: 'PartialFill', Reason: 'Normal', Allows: 'All' },
  { Code: 'Armed', Reason: 'Waiting', Allows: 'Amend,Cancel' },
  { Code: 'Done', Reason: 'Normal, Completed', Allows: 'Move' },
  { Code: 'Pulled', Reason: 'Manual, Completed', Allows: 'None' },
  { Code: 'TimeExpired', Reason: 'Normal, Completed', Allows: 'None' },
];
const STATUS_CODES = {
  waiting: 'Armed',
  open: 'OnMarket',
  filled: 'Done',
  cancelled: 'Pulled',
  expired: 'TimeExpired',
};

export const orderIdOf = (id: number): string => `7d1f0a52-0000-4000-8000-${id}`;

/** The reading half of the `Trading` controller. */
export class AccountService {
  /** Events wait here while a reply is to overtake them. */
  withheld: (() => void)[] | undefined;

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
    const { switches, faults } = this.host;
    const query = (rows: (data: JsonObject) => JsonObject[], item?: string): Service['calls'][string] => [
      SCOPE,
      (data) => {
        this.requireAccount(data.Account);
        if (faults.failQueries) throw new ZenithError('Fault');
        return item && switches.queryRows === 'wrapped'
          ? rows(data).map((row) => ({ O: 'A', [item]: row }))
          : rows(data);
      },
    ];
    const topic = (O: string, item: string, rows: () => JsonObject[]): Service['topics'][string] => [
      SCOPE,
      (account) => {
        this.requireAccount(account);
        return [
          { O, Account: switches.resetNamesAccount ? ACCOUNT : undefined },
          ...rows().map((row) => ({ O: 'A', [item]: row })),
        ];
      },
    ];
    const balances = (): JsonObject[] => this.exchange.wallet.balances().flatMap((funds) => this.balanceRows(funds));
    const holdings = (): JsonObject[] =>
      this.exchange.wallet
        .positions()
        .filter(({ quantity }) => +quantity !== 0)
        .map((one) => this.holding(one));
    const orders = ({ OrderID }: JsonObject): JsonObject[] => this.listed(OrderID).map((order) => this.order(order));
    return {
      calls: {
        'Trading/QueryAccounts': [
          'login',
          () => [{ ID: ACCOUNT, Feed: 'Active', Name: 'Demo account', Provider: PROVIDER, Currency: 'AUD' }],
        ],
        'Trading/QueryOrderStatuses': ['login', ({ Provider }) => (Provider === PROVIDER ? STATUSES : [])],
        'Trading/QueryOrders': query(orders, 'Order'),
        'Trading/QueryHoldings': query(holdings, 'Holding'),
        'Trading/QueryBalances': query(balances),
        'Trading/QueryTransactions': query((data) => this.transactions(data)),
        'Trading/QueryOrderAudit': query(({ FromDate }) =>
          this.audit(typeof FromDate === 'string' ? Date.parse(FromDate) : 0),
        ),
      },
      topics: {
        'Trading/Orders': topic('C', 'Order', () => orders({})),
        'Trading/Holdings': topic('C', 'Holding', holdings),
        'Trading/Transactions': topic('I', 'Transaction', () =>
          switches.replaysTransactions ? this.transactions({}).slice(-100) : [],
        ),
        'Trading/Balances': [SCOPE, () => [{ Account: ACCOUNT, Type: '', Currency: '', Amount: 0 }, ...balances()]],
      },
    };
  }

  requireAccount(account: unknown): void {
    if (account !== ACCOUNT) throw new ZenithError(`Account.NotFound ${String(account)}`, true);
  }

  order(order: ExchangeOrder): JsonObject {
    const { switches } = this.host;
    const { Code, Market } = split(order.symbol);
    const average = averagePrice(order);
    return {
      ...{ ID: orderIdOf(order.id), Account: ACCOUNT, Style: 'Market', Exchange: Market, Currency: 'AUD' },
      Status: order.status === 'open' && average ? 'PartialFill' : STATUS_CODES[order.status],
      ...{ ExecutedQuantity: +order.filled, AveragePrice: average && +average, CurrentValue: +order.filledValue },
      ...{ CreatedDate: dateTime(order.createdAt, switches), UpdatedDate: dateTime(order.updatedAt, switches) },
      Details: {
        ...{
          Exchange: Market,
          Code,
          Side: order.side === 'buy' ? 'Bid' : 'Ask',
          Style: 'Market',
          Type: order.price ? 'Limit' : 'Market',
        },
        ...{
          LimitPrice: order.price && +order.price,
          Quantity: +order.quantity,
          Validity: VALIDITIES[order.timeInForce],
        },
      },
      Route: { Algorithm: 'Market', Market },
      Condition: order.stopPrice && { Name: 'StopLoss', Stop: +order.stopPrice, Reference: 'Last', Direction: 'Down' },
    };
  }

  private listed(id?: unknown): ExchangeOrder[] {
    const { faults, clock } = this.host;
    const orders =
      typeof id === 'string'
        ? [this.exchange.orders.get(Number(id.split('-').at(-1)))]
        : [...this.exchange.orders.values()];
    return orders
      .filter((order) => order !== undefined)
      .filter(
        (order) => faults.visibleToQueries(order) && (isLive(order) || clock.now() - order.updatedAt < LISTED_MS),
      );
  }

  private audit(from: number): JsonObject[] {
    return this.listed()
      .filter(({ createdAt }) => createdAt >= from)
      .map(({ id, clientId }) => {
        const Request = {
          ID: this.host.switches.requestIds === 'echoed' ? clientId : `request-${id}`,
          Type: 'Place',
          Status: 'Complete',
        };
        return { Version: 1, OrderID: orderIdOf(id), Account: ACCOUNT, Type: 'Request', Request };
      });
  }

  private transactions({ OrderID, FromDate }: JsonObject): JsonObject[] {
    const from = typeof FromDate === 'string' ? Date.parse(FromDate) : 0;
    return this.exchange.fills
      .filter(({ orderId, time }) => time >= from && orderIdOf(orderId) === (OrderID ?? orderIdOf(orderId)))
      .map((fill) => this.transaction(fill));
  }

  private transaction({ id, orderId, symbol, side, quantity, price, fee, time }: ExchangeFill): JsonObject {
    const { Code, Market } = split(symbol);
    const gross = big(quantity).times(price);
    return {
      ...{
        ID: `trade-${id}`,
        OrderID: orderIdOf(orderId),
        Account: ACCOUNT,
        Exchange: Market,
        Code,
        TradingMarket: Market,
        Style: 'Market',
      },
      ...{
        TradeDate: dateTime(time, this.host.switches),
        TotalQuantity: +quantity,
        AveragePrice: +price,
        Currency: 'AUD',
      },
      ...{ GrossAmount: gross.toNumber(), NetAmount: (side === 'buy' ? gross.plus(fee) : gross.minus(fee)).toNumber() },
    };
  }

  private holding({ symbol, quantity, averagePrice: price }: Holding): JsonObject {
    const key = { Account: ACCOUNT, Exchange: split(symbol).Market, Code: split(symbol).Code };
    return +quantity === 0
      ? key
      : { ...key, Style: 'Market', Currency: 'AUD', TotalQuantity: +quantity, AveragePrice: +price };
  }

  private balanceRows({ asset, total, locked }: Funds): JsonObject[] {
    const amounts = { NetBalance: +total, UnfilledBuys: +locked, Trading: big(total).minus(locked).toNumber() };
    return Object.entries(amounts).map(([Type, Amount]) => ({ Account: ACCOUNT, Type, Currency: asset, Amount }));
  }

  private orderChanged({ change, order, fill }: OrderEvent): void {
    if (fill) this.push('Transactions', [{ O: 'A', Transaction: this.transaction(fill) }]);
    this.push('Orders', [{ O: change === 'new' ? 'A' : 'U', Order: this.order(order) }]);
  }

  private push(name: string, data: JsonObject[], faulty = true): void {
    const send = (): void => this.protocol.publish('Trading', `${name}!${ACCOUNT}`, data);
    const deliver = faulty ? (): void => this.host.faults.deliverEvent(send) : send;
    if (this.withheld) this.withheld.push(deliver);
    else deliver();
  }
}
