import type { Clock } from '../../model/clock';
import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import type { ExchangeOrder, Funds } from '../exchange/types';
import { ApiError } from './errors';
import type { Limits } from './limits';
import { padded } from './market-data';
import { legsOf, listClientId, listStatusEvent, type Legs } from './order-lists';
import { missingBoth, type Params } from './params';
import { cancelId, executionReport, ownId } from './reports';

export function freeAndLocked({ total, locked }: Funds): { free: string; locked: string } {
  return { free: padded(big(total).minus(locked)), locked: padded(locked) };
}

/** The exchange's one account as Binance shows it: its user events, and its orders by either id. */
export class Account {
  /** Rises with every balance change, also within one millisecond. */
  updateTime: number;
  /** Rises, and skips values as Binance's does. */
  executionId: number;

  constructor(
    private readonly exchange: Exchange,
    limits: Limits,
    clock: Clock,
    /** Whether queries know a cancelled order by its own id or by the cancel's. Binance does not say. */
    private readonly cancelKeepsId: boolean,
    publish: (event: JsonObject) => void,
  ) {
    this.updateTime = clock.now();
    // A front that takes over an exchange must carry on above the ids of the one before it.
    this.executionId = clock.now() * 1000;
    exchange.on('order', (event) => {
      if (event.fill && big(event.fill.quantity).eq(event.order.filled)) limits.countOrders(-1);
      const listStatus = listStatusEvent(exchange, event);
      if (listStatus) publish(listStatus);
      publish(executionReport(event, (this.executionId += 2)));
    });
    exchange.on('deposit', ({ asset, amount }) =>
      publish({ e: 'balanceUpdate', E: clock.now(), a: asset, d: padded(amount), T: clock.now() }),
    );
    exchange.on('balance', (funds) => {
      const { free, locked } = freeAndLocked(funds);
      const time = (this.updateTime = Math.max(clock.now(), this.updateTime + 1));
      publish({ e: 'outboundAccountPosition', E: time, u: time, B: [{ a: funds.asset, f: free, l: locked }] });
    });
  }

  /** The client id that queries show and accept. */
  shownId(order: ExchangeOrder): string {
    return order.status === 'cancelled' && !this.cancelKeepsId ? cancelId(order) : ownId(order);
  }

  openOrders(symbol: string): ExchangeOrder[] {
    return this.exchange.openOrders().filter((order) => order.symbol === symbol);
  }

  /** Oldest first. */
  lists(): Legs[] {
    return [...this.exchange.orders.values()].flatMap((order) => {
      const legs = legsOf(this.exchange, order);
      return legs?.[0] === order ? [legs] : [];
    });
  }

  findList(params: Params, clientIdName: string): Legs | undefined {
    const id = params.integer('orderListId');
    if (id !== undefined) return this.lists().find(([leg]) => leg.linkId === id);
    const clientId = params.clientId(clientIdName) ?? missingBoth(clientIdName, 'orderListId');
    return this.lists()
      .filter((legs) => listClientId(legs) === clientId)
      .at(-1);
  }

  /** A client id that was used again names the open order, else the newest. */
  find(symbol: string, params: Params, idName = 'orderId', clientIdName = 'origClientOrderId'): ExchangeOrder | null {
    const id = params.integer(idName);
    const clientId = params.clientId(clientIdName);
    if (id === undefined) {
      if (clientId === undefined) missingBoth(clientIdName, idName);
      const named = [...this.exchange.orders.values()].filter(
        (order) => order.symbol === symbol && this.shownId(order) === clientId,
      );
      return named.find(isLive) ?? named.at(-1) ?? null;
    }
    const order = this.exchange.orders.get(id);
    if (order?.symbol !== symbol) return null;
    if (clientId !== undefined && clientId !== this.shownId(order))
      throw new ApiError(-2039, 'Client order ID is not correct for this order ID.');
    return order;
  }
}
