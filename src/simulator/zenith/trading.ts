import { big } from '../../model/decimal';
import { isObject, type JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import { Refusal, type ExchangeOrder, type NewOrder, type RefusalReason } from '../exchange/types';
import type { ForeignOrder, RestingBuy } from '../front';
import type { AccountService } from './account';
import { split, type MarketService } from './market';
import { demand, Malformed, readOrder } from './order-request';
import { ACCOUNT, exchangeIdOf, orderIdOf, orderRow, ticketOf, type Ticket } from './order-shapes';
import type { CallContext, Host, Service } from './protocol';
import { dateTime } from './switches';

const SCOPE = 'Zenith/OrderPad';
const LATE_REFUSAL_MS = 50;
const CODES: Readonly<Record<RefusalReason, string>> = {
  symbol: 'Symbol',
  'cancel-only': 'Symbol.Status',
  'no-market-orders': 'OrderType.Market',
  'above-cap': 'TotalValue.Maximum',
  tick: 'LimitPrice',
  step: 'TotalQuantity',
  funds: 'TotalValue.Balance',
  'would-take': 'LimitPrice.Distance',
  'would-trigger': 'LimitPrice.Distance',
  'no-such-order': 'Order',
  finished: 'Order.Status',
  'below-filled': 'TotalQuantity.Minimum',
};

type RequestType = 'Place' | 'Amend' | 'Cancel';

/** A sound order that the broker's own rules refuse. */
class Vetoed extends Error {}

/** The ordering half of the `Trading` controller. */
export class OrderDesk {
  /** New orders await `decide`, under a temporary id. */
  needsAuthorisation = false;
  /** Amendments and cancels are acknowledged, and rejected a moment later. */
  rejectsChangesLater = false;
  private readonly awaiting = new Map<unknown, { order: NewOrder; request: JsonObject }>();
  private serial = 0;

  constructor(
    private readonly exchange: Exchange,
    private readonly market: MarketService,
    private readonly account: AccountService,
    private readonly host: Host,
  ) {}

  get service(): Service {
    const calculate = (data: JsonObject): JsonObject => this.outcome(data, () => void this.admissible(data));
    return {
      topics: {},
      calls: {
        'Trading/PlaceOrder': this.orderCall((data) => this.place(data)),
        'Trading/AmendOrder': this.orderCall((data) => this.amend(data), this.host.switches.amendReplyTopic),
        'Trading/CancelOrder': this.orderCall((data) => this.cancel(data)),
        'Trading/CalculateOrder': [SCOPE, calculate],
      },
    };
  }

  /** Someone authorises or rejects a held order. An authorised one reaches the market under a new id. */
  decide(temporaryId: unknown, authorised: boolean): ExchangeOrder | undefined {
    const held = this.awaiting.get(temporaryId);
    if (!held) throw new Refusal('no-such-order');
    this.awaiting.delete(temporaryId);
    this.account.heldOrders.delete(temporaryId);
    this.account.push('Orders', [{ O: 'R', Order: { ID: temporaryId, Account: ACCOUNT } }]);
    if (!authorised) return void this.account.requestChanged({ ...held.request, Status: 'Rejected' });
    const order = this.exchange.place(held.order);
    this.account.requestChanged({ ...held.request, OrderID: orderIdOf(order.id), Status: 'Complete' });
    return order;
  }

  restForeignOrders({ symbol, quantity, price }: RestingBuy): ForeignOrder[] {
    const { Code, Market } = split(symbol);
    const hidden = Math.floor(+quantity / 2);
    const plain = { Exchange: Market, Code, Side: 'Bid', Style: 'Market', Type: 'Limit', Validity: 'UntilCancel' };
    const specials = {
      'a hidden quantity': { Quantity: +quantity - hidden, HiddenQuantity: hidden },
      'an expiry date': { ExpiryDate: dateTime(this.host.clock.now() + 7 * 86_400_000, this.host.switches) },
      'a minimum quantity': { MinimumQuantity: hidden },
      'all or none': { Validity: 'AllOrNone' },
      'instructions and a fee schedule': { Instructions: ['Sweep'], BrokerageSchedule: 'Flat' },
    };
    return Object.entries(specials).map(([name, special]) => {
      const Details = { ...plain, LimitPrice: +price, Quantity: +quantity, ...special };
      const order = this.placeElsewhere({ Details, Route: { Algorithm: 'Market', Market } });
      const terms = (): unknown => {
        const row = orderRow(order, this.host.switches);
        return isLive(order) ? { ...(row.Details as JsonObject), LimitPrice: undefined, Route: row.Route } : null;
      };
      return { name, id: orderIdOf(order.id), terms };
    });
  }

  /** As from the broker's own platform. */
  placeElsewhere(data: JsonObject): ExchangeOrder {
    return this.exchange.place(this.admissible(data).request);
  }

  private place(data: JsonObject): JsonObject {
    const { request: order, ticket } = this.admissible(data);
    if (!this.needsAuthorisation) return this.row(this.exchange.place(order));
    const ID = `00000000-0000-0000-002a-${++this.serial}`;
    const request = this.request('Place', data, ID, ticket, 'PendingAuthorisation');
    const { CreatedDate, UpdatedDate } = request;
    const Order = {
      ID,
      Account: ACCOUNT,
      Status: 'Referred',
      Style: 'Market',
      Currency: 'AUD',
      CurrentValue: 0,
      ExecutedQuantity: 0,
      CreatedDate,
      UpdatedDate,
      ...ticket,
    };
    this.awaiting.set(ID, { order, request });
    this.account.requestChanged(request);
    if (this.host.switches.listsHeldOrders) {
      this.account.heldOrders.set(ID, Order);
      this.account.push('Orders', [{ O: 'A', Order }]);
    }
    return Order;
  }

  private amend(data: JsonObject): JsonObject {
    const order = this.liveOrder(data);
    const { request, ticket } = this.admissible({ Route: ticketOf(order).Route, ...data }, order);
    if (this.rejectsChangesLater) return this.rejectLater('Amend', data, order, ticket);
    const { quantity, price, stopPrice, notes } = request;
    return this.row(this.exchange.amend(order.id, { quantity, price, stopPrice, notes }));
  }

  private cancel(data: JsonObject): JsonObject | undefined {
    const held = this.awaiting.get(data.OrderID);
    if (held) {
      const Order = { ...held.request, ID: data.OrderID, Status: 'Pulled', ExecutedQuantity: 0 };
      this.awaiting.delete(data.OrderID);
      this.account.heldOrders.delete(data.OrderID);
      this.account.push('Orders', [{ O: 'U', Order }]);
      this.account.requestChanged({ ...held.request, Status: 'Complete' });
      return Order;
    }
    const order = this.liveOrder(data);
    if (this.rejectsChangesLater) return this.rejectLater('Cancel', data, order, ticketOf(order));
    return this.row(this.exchange.cancel(order.id));
  }

  private rejectLater(type: RequestType, data: JsonObject, order: ExchangeOrder, ticket: Ticket): JsonObject {
    const request = this.request(type, data, orderIdOf(order.id), ticket, 'Pending');
    this.account.requestChanged(request);
    this.host.faults.later(LATE_REFUSAL_MS, () => this.account.requestChanged({ ...request, Status: 'Rejected' }));
    return this.row(order);
  }

  private request(Type: RequestType, data: JsonObject, OrderID: string, ticket: Ticket, Status: string): JsonObject {
    const { clock, switches } = this.host;
    const now = dateTime(clock.now(), switches);
    const echoed = switches.requestIds === 'echoed' ? data.RequestID : undefined;
    const ID = echoed ?? `pending-${++this.serial}`;
    return { ID, Account: ACCOUNT, OrderID, Type, Status, CreatedDate: now, UpdatedDate: now, ...ticket };
  }

  private liveOrder({ OrderID }: JsonObject): ExchangeOrder {
    const order = this.exchange.orders.get(exchangeIdOf(OrderID));
    if (!order) throw new Refusal('no-such-order');
    if (!isLive(order)) throw new Refusal('finished');
    return order;
  }

  private admissible(data: JsonObject, amended?: ExchangeOrder): { request: NewOrder; ticket: Ticket } {
    const { request, ticket } = readOrder(data, this.host.switches);
    const { symbol, side, quantity = '0' } = request;
    const { Route, Details } = ticket;
    demand(isObject(Route), 'Route');
    demand(Route.Algorithm === 'BestMarket' || this.market.boardsOf(symbol).includes(String(Route.Market)), 'Route');
    // What a broker makes of an order with a `Condition` is not known, so only a plain one meets the market's rule.
    const isPlainMarket = Details.Type === 'Market' && data.Condition === undefined;
    const isLit = !String(Route.Market).includes('::CP');
    if (isPlainMarket && isLit && this.host.switches.marketOrders === 'refused') throw new Vetoed('OrderType.Market');
    const unfilled = big(quantity).minus(amended?.filled ?? 0);
    const sellsHolding = side === 'sell' && Details.ShortType === undefined;
    if (sellsHolding && unfilled.gt(this.account.sellable(symbol, amended?.id))) {
      throw new Vetoed('TotalQuantity.Holdings');
    }
    return { request, ticket };
  }

  private row(order: ExchangeOrder): JsonObject {
    return orderRow(order, this.host.switches);
  }

  private outcome(data: JsonObject, work: () => JsonObject | undefined): JsonObject {
    const { RequestID = 'made0up0by0the0server0' } = data;
    this.account.requireAccount(data.Account);
    try {
      const order = work();
      return { Result: 'Success', RequestID, Order: this.host.switches.orderInReply ? order : undefined };
    } catch (error) {
      if (error instanceof Refusal) return { Result: 'Rejected', RequestID, Errors: [CODES[error.reason]] };
      if (error instanceof Vetoed) return { Result: 'Rejected', RequestID, Errors: [error.message] };
      if (!(error instanceof Malformed)) throw error;
      this.host.violate(`An order is malformed: ${error.message}`);
      return { Result: 'Invalid', RequestID, Errors: [error.message] };
    }
  }

  private orderCall(work: (data: JsonObject) => JsonObject | undefined, topic?: string): Service['calls'][string] {
    const { account } = this;
    const handle = (data: JsonObject, { session, reply, fail }: CallContext): void => {
      const { RequestID } = data;
      const refuse = (words: string): void => reply({ Result: 'Rejected', RequestID, Errors: [words] }, topic);
      account.withheld = this.host.switches.orderStream === 'after-reply' ? [] : undefined;
      try {
        this.host.faults.runOrderCall({
          execute: () => {
            const answer = this.outcome(data, () => work(data));
            return () => reply(answer, topic);
          },
          breakConnection: () => session.peer.socket.terminate(),
          answerServerError: () => fail('Fault'),
          answerUnknown: () => refuse('Submitted'),
          answerRefusal: refuse,
          answerReceived: () => reply({ Result: 'Success', RequestID }, topic),
        });
      } finally {
        const events = account.withheld ?? [];
        account.withheld = undefined;
        for (const send of events) send();
      }
    };
    return [SCOPE, handle];
  }
}
