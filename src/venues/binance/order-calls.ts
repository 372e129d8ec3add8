import type { Attempt, BrokerReply, OrderReference, OrderTerms } from '../../model/broker';
import { excerpt, TickwireError, toTickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { asObjects } from '../../model/wire';
import { joinReplies, toReply } from './account-mappers';
import type { Api, Call } from './api';
import { FILTER_FAILED, hasCode, isNothingToCancel } from './errors';
import type { Instruments } from './instruments';
import { orderIdOf, orderParams } from './order-params';

type OrderCall = Omit<Call, 'weight'> & { weight?: number };

/** The calls that change orders. None is ever repeated. */
export class OrderCalls {
  constructor(
    private readonly api: Api,
    private readonly instruments: Instruments,
  ) {}

  async place(terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const call = { method: 'order.place', params: orderParams(terms), attempt, newOrders: 1 };
    return toReply(await this.send(terms.instrument, call), this.api.budget.now);
  }

  /** A leg takes its whole list with it, and the reply then shows every leg. */
  async cancel({ instrument, id }: OrderReference, attempt: Attempt): Promise<BrokerReply> {
    const params = { symbol: instrument.symbol, orderId: orderIdOf(id) };
    const result = await this.send(instrument, { method: 'order.cancel', params, attempt });
    const { orders, fills } = toReply(result, this.api.budget.now);
    return { orders: orders.sort((a, b) => Number(b.id === id) - Number(a.id === id)), fills };
  }

  async cancelAll(instrument: Instrument, attempt: Attempt): Promise<BrokerReply> {
    try {
      const params = { symbol: instrument.symbol };
      const result = await this.send(instrument, { method: 'openOrders.cancelAll', params, attempt });
      return joinReplies(asObjects(result, 'the result').map((report) => toReply(report, this.api.budget.now)));
    } catch (error) {
      if (isNothingToCancel(error)) return { orders: [] };
      throw error;
    }
  }

  async send(instrument: Instrument, call: OrderCall): Promise<unknown> {
    try {
      return await this.api.call({ weight: 1, signed: true, ...call });
    } catch (thrown) {
      const { code, message, cause } = toTickwireError(thrown);
      const words = cause.venueMessage ?? '';
      if (/market is closed|not supported for this symbol/i.test(words)) this.instruments.doubt(instrument);
      if (words.includes('MAX_NUM_')) throw new TickwireError(code, `${message} ${countAdvice(words)}`, cause);
      if (!hasCode(thrown, FILTER_FAILED)) throw thrown;
      this.instruments.doubt(instrument);
      throw new TickwireError(code, `${message} ${describeRules(instrument)}`, cause);
    }
  }
}

function countAdvice(filter: string): string {
  if (filter.includes('AMENDS')) return 'The order has been amended as often as Binance allows.';
  const what = filter.includes('ALGO') ? 'stop orders' : 'such orders';
  return `As many ${what} are open as Binance allows.`;
}

function describeRules(instrument: Instrument): string {
  const rules = Object.entries({ tickSize: instrument.tickAt('0', 'price'), ...instrument.rules('limit') });
  const known = rules.filter(([, bound]) => bound).map((rule) => rule.join(' '));
  return `${excerpt(instrument.symbol)} has ${known.join(', ')}.`;
}
