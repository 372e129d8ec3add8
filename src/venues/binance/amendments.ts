import { isDeepStrictEqual } from 'node:util';
import type { Attempt, BrokerReply, LiveOrder, OrderTerms } from '../../model/broker';
import type { Clock } from '../../model/clock';
import { big, decimal, nonZero, type Decimal } from '../../model/decimal';
import { messageOf, TickwireError, toTickwireError } from '../../model/errors';
import { asDecimal, asObject, isObject, optional, type JsonObject } from '../../model/wire';
import { joinReplies, toOrder, toReply } from './account-mappers';
import type { Api } from './api';
import { refusalError } from './errors';
import type { BinanceInstrument } from './instrument-mapper';
import type { OrderCalls } from './order-calls';
import { deny, orderIdOf, orderParams } from './order-params';
import { readRefusal } from './wire';

const SECOND_STEP_MS = 2000;
const KEPT_OWN_ORDERS = 2000;
const CARRIED_AS_THEY_ARE = ['trailingDelta', 'strategyId', 'strategyType', 'selfTradePreventionMode'];
const NOT_YET_TRAILING = -1;
const ALTERNATIVE = 'Nothing was changed. Lower only its quantity, or cancel it and place a new order.';

type Native = OrderTerms['native'];

/** What the replacement of that order must repeat. Throws `denied` for what no replacement can keep. */
function carriedTerms(record: JsonObject, { native, timeInForce }: OrderTerms, now: number): Native {
  const { id, listId, trailing } = toOrder(record, now);
  if (listId !== undefined)
    deny(`The order ${id} is one leg of the order list ${listId}, which Binance would end whole. ${ALTERNATIVE}`);
  if (trailing && record.trailingTime !== NOT_YET_TRAILING)
    deny(`The order ${id} is a trailing stop, and would lose the best price that it has seen. ${ALTERNATIVE}`);
  if (record.pegPriceType !== undefined && native.pegPriceType === undefined)
    deny(`The order ${id} is pegged to the book, and would be pegged anew. ${ALTERNATIVE}`);
  const icebergQty = nonZero(optional(asDecimal, record.icebergQty, 'icebergQty'));
  if (icebergQty && (timeInForce ?? 'gtc') !== 'gtc')
    deny(`The order ${id} has a hidden quantity, which Binance allows only with gtc. ${ALTERNATIVE}`);

  const carried: Record<string, unknown> = icebergQty ? { icebergQty } : {};
  for (const name of CARRIED_AS_THEY_ARE) if (record[name]) carried[name] = record[name];
  return carried;
}

/** Binance refuses a visible part that is more than the whole. */
function withQuantity(terms: OrderTerms, quantity: Decimal): OrderTerms {
  const { icebergQty, ...allVisible } = terms.native;
  const nothingToHide = Number(icebergQty) >= Number(quantity);
  return { ...terms, quantity, native: nothingToHide ? allVisible : terms.native };
}

/** Changes an order in place or by replacing it, and changes only what the amendment names. */
export class Amendments {
  /** The `native` fields of orders placed from here, by wire id. Those have no other terms, and need no look-up. */
  private readonly ownOrders = new Map<string, Native>();

  constructor(
    private readonly api: Api,
    private readonly calls: OrderCalls,
    private readonly clock: Clock,
  ) {}

  noteOwnOrder({ wireId, native }: OrderTerms): void {
    this.ownOrders.set(wireId, native);
    if (this.ownOrders.size > KEPT_OWN_ORDERS) this.ownOrders.delete(this.ownOrders.keys().next().value as string);
  }

  /** Only a lower quantity can be had in place. */
  replaces(order: LiveOrder, terms: OrderTerms): boolean {
    const same = (field: 'price' | 'stopPrice'): boolean => big(order[field] ?? 0).eq(terms[field] ?? 0);
    const lower = big(terms.quantity ?? 0).lt(order.quantity ?? 0);
    const sameTimeInForce = (terms.timeInForce ?? order.timeInForce) === order.timeInForce;
    const sameNative = isDeepStrictEqual({ ...terms.native }, { ...this.ownOrders.get(order.wireId ?? '') });
    const onlyLower = lower && same('price') && same('stopPrice') && sameTimeInForce && sameNative;
    return !(onlyLower && (order.instrument as BinanceInstrument).canAmend);
  }

  async amend(order: LiveOrder, asked: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    if (!this.replaces(order, asked)) return this.lowerInPlace(order, asked, attempt);
    const own = this.ownOrders.get(order.wireId ?? '');
    const wholeIsKnown = own !== undefined && own.trailingDelta === undefined;
    if (own) this.noteOwnOrder(asked);
    const carried = wholeIsKnown ? {} : carriedTerms(await this.record(order), asked, this.now);
    const terms = { ...asked, native: { ...carried, ...asked.native } };
    const inOneCall = (order.instrument as BinanceInstrument).canReplace && big(order.filled).eq(0);
    return inOneCall ? this.replace(order, terms, attempt) : this.cancelThenPlace(order, terms, attempt);
  }

  private get now(): number {
    return this.api.budget.now;
  }

  private async record({ instrument, id }: LiveOrder): Promise<JsonObject> {
    const params = { symbol: instrument.symbol, orderId: orderIdOf(id) };
    try {
      return asObject(await this.api.call({ method: 'order.status', params, weight: 4, signed: true }), 'the order');
    } catch (error) {
      return deny(`The order ${id} was not amended, since its terms could not be read. ${messageOf(error)}`);
    }
  }

  private async lowerInPlace(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const { instrument, id, wireId } = order;
    const params = {
      symbol: instrument.symbol,
      orderId: orderIdOf(id),
      newQty: terms.quantity ?? '',
      // Unless it is repeated, the order gets a random client id.
      newClientOrderId: wireId ?? undefined,
    };
    const call = { method: 'order.amend.keepPriority', params, attempt, weight: 4 };
    const result = asObject(await this.calls.send(instrument, call), 'the result');
    const record = { ...asObject(result.amendedOrder, 'amendedOrder'), transactTime: result.transactTime };
    return { orders: [toOrder(record, this.now, result)] };
  }

  /** Only the cancel's own report says how much of a partly filled order is left. */
  private async cancelThenPlace(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const start = this.clock.elapsed();
    const cancelled = await this.calls.cancel(order, attempt);
    attempt.observed(cancelled);
    const filled = cancelled.orders.find(({ id }) => id === order.id)?.filled ?? order.filled;
    const rest = big(terms.quantity ?? 0).minus(filled);
    let sent = false;
    const sending = (): void => {
      if (rest.lte(0)) throw new Error('nothing is left of it.');
      if (this.clock.elapsed() - start > SECOND_STEP_MS) throw new Error('the cancel took too long.');
      sent = true;
    };
    const second = { signal: attempt.signal, sending, observed: () => undefined };
    return this.calls.place(withQuantity(terms, decimal(rest)), second).catch((error: unknown) => {
      throw sent ? error : new TickwireError('rejected', `The order was not placed anew: ${messageOf(error)}`);
    });
  }

  private async replace(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const params = {
      ...orderParams(withQuantity(terms, terms.quantity ?? '0')),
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
      return joinReplies(
        done.filter(([result]) => result === 'SUCCESS').map(([, report]) => toReply(report, this.now)),
      );
    };
    let failedHalf: unknown;
    const refused = (body: JsonObject): void => {
      failedHalf = [body.cancelResponse, body.newOrderResponse].find((half) => isObject(half) && 'code' in half);
      attempt.observed(halves(body));
    };
    try {
      const call = { method: 'order.cancelReplace', params, attempt, newOrders: 1, refused };
      return halves(asObject(await this.calls.send(order.instrument, call), 'the result'));
    } catch (error) {
      throw failedHalf && toTickwireError(error).code === 'rejected'
        ? refusalError(400, readRefusal(failedHalf, 'a half'), true)
        : error;
    }
  }
}
