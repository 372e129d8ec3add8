import { decimal, type Decimal } from '../../model/decimal';
import type { TimeInForce } from '../../model/payloads';
import { isObject, type JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import { Refusal, type ExchangeOrder, type NewOrder, type RefusalReason } from '../exchange/types';
import { VALIDITIES, type AccountService } from './account';
import type { CallContext, Host, Service } from './protocol';

const SCOPE = 'Zenith/OrderPad';
const CODES: Readonly<Record<RefusalReason, string>> = {
  symbol: 'Symbol',
  tick: 'LimitPrice',
  step: 'TotalQuantity',
  funds: 'TotalValue.Balance',
  'would-take': 'LimitPrice.Distance',
  'would-trigger': 'LimitPrice.Distance',
  'no-such-order': 'Order',
  finished: 'Order.Status',
  'below-filled': 'TotalQuantity.Minimum',
};

/** An order that no correct client sends. */
class Malformed extends Error {}

function demand(holds: unknown, code: string): asserts holds {
  if (!holds) throw new Malformed(code);
}

function amountOf(value: unknown, code: string): Decimal {
  demand(typeof value === 'number', code);
  return decimal(value);
}

function readOrder({ Details, Route, Condition, RequestID }: JsonObject, needsRoute: boolean): NewOrder {
  demand(isObject(Details), 'Details');
  const { Exchange, Code, Side, Style, Type, LimitPrice, Quantity, Validity } = Details;
  const timeInForce = Object.entries(VALIDITIES).find(([, name]) => name === Validity)?.[0] as TimeInForce | undefined;
  demand(Style === 'Market', 'Style');
  demand(Side === 'Bid' || Side === 'Ask', 'Side');
  demand(Type === 'Limit' || Type === 'Market', 'OrderType');
  demand(timeInForce, 'Validity');
  demand(typeof Exchange === 'string' && Exchange.endsWith('[Demo]'), 'Tag');
  demand(isObject(Route) ? Route.Algorithm === 'BestMarket' || Route.Market === Exchange : !needsRoute, 'Route');
  demand(Type === 'Limit' || LimitPrice === undefined, 'LimitPrice.Given');
  demand(
    Condition === undefined || (isObject(Condition) && Condition.Name === 'StopLoss' && Side === 'Ask'),
    'Details',
  );
  const price = Type === 'Limit' ? amountOf(LimitPrice, 'LimitPrice.Missing') : undefined;
  const stopPrice = Condition && amountOf(Condition.Stop, 'Details');
  const type = stopPrice ? (price ? 'stopLimit' : 'stop') : price ? 'limit' : 'market';
  const terms = { quantity: amountOf(Quantity, 'TotalQuantity'), price, stopPrice, timeInForce };
  // A repeated RequestID makes a second order.
  const clientId = typeof RequestID === 'string' ? RequestID : undefined;
  return { symbol: `${String(Code)}.${Exchange}`, side: Side === 'Bid' ? 'buy' : 'sell', type, ...terms, clientId };
}

/** The ordering half of the `Trading` controller. */
export function tradingService(
  exchange: Exchange,
  account: AccountService,
  { faults, switches, violate }: Host,
): Service {
  const idOf = ({ OrderID }: JsonObject): number => Number(String(OrderID).split('-').at(-1));

  function outcome(data: JsonObject, work: () => ExchangeOrder | null): JsonObject {
    const { RequestID = 'made0up0by0the0server0' } = data;
    account.requireAccount(data.Account);
    try {
      const order = work();
      return { Result: 'Success', RequestID, Order: order ? account.order(order) : undefined };
    } catch (error) {
      if (error instanceof Refusal) return { Result: 'Rejected', RequestID, Errors: [CODES[error.reason]] };
      if (!(error instanceof Malformed)) throw error;
      violate(`An order is malformed: ${error.message}`);
      return { Result: 'Invalid', RequestID, Errors: [error.message] };
    }
  }

  const orderCall = (work: (data: JsonObject) => ExchangeOrder, topic?: string): Service['calls'][string] => [
    SCOPE,
    (data: JsonObject, { session, reply, fail }: CallContext) => {
      account.withheld = switches.orderStream === 'after-reply' ? [] : undefined;
      try {
        faults.runOrderCall({
          execute() {
            const answer = outcome(data, () => work(data));
            return () => reply(answer, topic);
          },
          breakConnection: () => session.peer.socket.terminate(),
          answerServerError: () => fail('Fault'),
          answerUnknown: () => reply({ Result: 'Rejected', RequestID: data.RequestID, Errors: ['Submitted'] }, topic),
        });
      } finally {
        const events = account.withheld ?? [];
        account.withheld = undefined;
        for (const send of events) send();
      }
    },
  ];

  function amend(data: JsonObject): ExchangeOrder {
    const { quantity, price, stopPrice } = readOrder(data, false);
    return exchange.amend(idOf(data), { quantity, price, stopPrice });
  }

  return {
    topics: {},
    calls: {
      'Trading/PlaceOrder': orderCall((data) => exchange.place(readOrder(data, true))),
      'Trading/AmendOrder': orderCall(amend, switches.amendReplyTopic),
      'Trading/CancelOrder': orderCall((data) => exchange.cancel(idOf(data))),
      'Trading/CalculateOrder': [SCOPE, (data) => outcome(data, () => (readOrder(data, true), null))],
    },
  };
}
