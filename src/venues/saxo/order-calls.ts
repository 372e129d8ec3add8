import { randomUUID } from 'node:crypto';
import type { AttachedLeg, Attempt, BrokerReply, LiveOrder, OrderReport, OrderTerms } from '../../model/broker';
import { TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { VenueContext } from '../../model/venue';
import { asId, isObject, optional, WireError, type JsonObject } from '../../model/wire';
import { amendmentBody } from './amendment-body';
import { CancelBatches } from './cancel-batches';
import { answerError, disclaimersIn, faultsIn, isClean, objectsIn, type Answer } from './errors';
import type { SaxoInstrument } from './instruments';
import { OpenClose } from './open-close';
import { attachedLegs, deny, orderBody } from './order-body';
import { checkedId, type OrderLookup } from './order-lookup';
import type { Portfolio } from './portfolio';
import { remember } from './remember';
import type { Call, CallHold, Rest } from './rest';

const ORDERS = '/trade/v2/orders';

type Legs = Required<Pick<BrokerReply, 'orders' | 'refusedLegs'>>;

/** Saxo's order calls, and what their answers say. */
export class OrderCalls {
  /** The body that each order was last sent with, by its id: the lists lag behind. */
  private readonly sent = new Map<string, JsonObject>();
  private readonly cancels = new CancelBatches((ids, hold) => this.sendCancels(ids, hold));
  private readonly openClose: OpenClose;

  constructor(
    private readonly rest: Rest,
    private readonly portfolio: Portfolio,
    private readonly lookup: OrderLookup,
    private readonly context: Pick<VenueContext, 'notify' | 'clock'>,
  ) {
    this.openClose = new OpenClose(portfolio, context.clock);
  }

  async accountKey(): Promise<string> {
    return (await this.portfolio.accounts.chosen()).keys.AccountKey;
  }

  /** A precheck can say "Ok" and still carry an error. */
  async check(terms: OrderTerms): Promise<unknown> {
    const body = orderBody(await this.openClose.complete(terms), await this.accountKey());
    const answer = await this.send({ method: 'POST', path: `${ORDERS}/precheck`, body });
    const failed = isObject(answer.body) && answer.body.PreCheckResult === 'Error';
    if (failed || disclaimersIn(answer.body).length > 0 || !isClean(answer)) throw answerError(answer, true);
    return answer.body;
  }

  async place(asked: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const terms = await this.openClose.complete(asked);
    this.openClose.placed(terms);
    const reply = await this.placeOne(terms, orderBody(terms, await this.accountKey()), attempt);
    if (reply.orders[0]) this.openClose.accepted(terms, reply.orders[0].id);
    return reply;
  }

  async placeOne(terms: OrderTerms, body: JsonObject, attempt: Attempt): Promise<BrokerReply> {
    const { symbol } = terms.instrument;
    const answer = await this.post(terms.instrument, body, attempt);
    const reply = isObject(answer.body) ? answer.body : {};
    const id = optional(asId, reply.OrderId, 'OrderId');
    if (id === null) throw isClean(answer) ? new WireError('the reply names no order') : answerError(answer, true);
    remember(this.sent, id, body);
    const legs = attachedLegs(terms);
    const onlyLegsFailed = faultsIn({ ...reply, Orders: [] }).length === 0 && faultsIn(reply).length > 0;
    const isConfirmed = isClean(answer) || (onlyLegsFailed && answerError(answer, true).code === 'rejected');
    const entry = isConfirmed
      ? { ...this.accepted(symbol, id, terms, reply), timeInForce: terms.timeInForce }
      : await this.besideAnError(terms, id, answer);
    if (legs.length === 0) return { orders: [entry] };
    const { orders, refusedLegs } = await this.legsOf(symbol, legs, answer);
    return { orders: [entry, ...orders], refusedLegs };
  }

  post(instrument: Instrument, body: JsonObject, attempt: Attempt): Promise<Answer> {
    return this.sendTerms(instrument, { method: 'POST', path: ORDERS, body }, attempt);
  }

  /** What became of each element of `Orders`. A leg that the answer does not account for is looked for. */
  async legsOf(symbol: string, legs: readonly AttachedLeg[], answer: Answer): Promise<Legs> {
    const receipts = objectsIn(isObject(answer.body) ? answer.body.Orders : []);
    const result: Legs = { orders: [], refusedLegs: [] };
    const unnamed: AttachedLeg[] = [];
    for (const [index, leg] of legs.entries()) {
      const inPlace = receipts.length === legs.length ? receipts[index] : undefined;
      const isOthers = legs.some(({ wireId }) => wireId === inPlace?.ExternalReference);
      const receipt =
        receipts.find(({ ExternalReference }) => ExternalReference === leg.wireId) ?? (isOthers ? undefined : inPlace);
      const id = optional(asId, receipt?.OrderId, 'OrderId');
      if (receipt && faultsIn(receipt).length > 0) {
        const cause = faultsIn(receipt)[0]?.ErrorCode === 'OrderNotPlaced' ? answer : { ...answer, body: receipt };
        result.refusedLegs.push({ wireId: leg.wireId, error: answerError(cause, true) });
      } else if (id === null) unnamed.push(leg);
      else result.orders.push(this.accepted(symbol, id, leg, receipt));
    }
    if (unnamed.length === 0) return result;

    const isUnexplained = !isClean(answer) && result.refusedLegs.length === 0;
    const sighting = (seen: readonly OrderReport[], leg: AttachedLeg): OrderReport | undefined =>
      seen.find(({ wireId, status }) => wireId === leg.wireId && status !== 'rejected');
    const seen = await this.lookup.justPlaced(
      (orders) => unnamed.filter((leg) => !sighting(orders, leg)).length <= (isUnexplained ? 1 : 0),
    );
    const error = isClean(answer)
      ? new TickwireError('rejected', 'Saxo has neither confirmed nor listed it.')
      : answerError(answer, true);
    for (const leg of unnamed) {
      const order = sighting(seen, leg);
      if (order) result.orders.push(order);
      else result.refusedLegs.push({ wireId: leg.wireId, error });
    }
    return result;
  }

  async amend(order: LiveOrder, terms: OrderTerms, attempt: Attempt): Promise<BrokerReply> {
    const { id } = order;
    const listed = await this.presentTerms(id);
    const body = amendmentBody(order, terms, listed, await this.accountKey());
    if ((terms.instrument as SaxoInstrument).isOption)
      body.ToOpenClose ??= this.sent.get(id)?.ToOpenClose ?? (await this.openClose.complete(terms)).native.ToOpenClose;
    const reply = this.acknowledged(
      await this.sendTerms(terms.instrument, { method: 'PATCH', path: ORDERS, body }, attempt),
    );
    remember(this.sent, id, body);
    if (listed.OrderRelation === 'Oco' && body.Amount !== listed.Amount) {
      const message = `The order ${id} is one of a pair, and Saxo gives both the new quantity.`;
      this.context.notify('notice', message, { symbol: terms.instrument.symbol });
    }
    return reply;
  }

  async cancel(id: string, attempt: Attempt): Promise<BrokerReply> {
    return this.acknowledged(await this.cancels.cancel(checkedId(id), attempt));
  }

  /** An order that is already gone is no failure. */
  async cancelAll({ uic: Uic, assetType: AssetType }: SaxoInstrument, attempt: Attempt): Promise<BrokerReply> {
    const query = { AccountKey: await this.accountKey(), AssetType, Uic };
    const answer = await this.send({ method: 'DELETE', path: ORDERS, query }, attempt);
    const faults = faultsIn(answer.body);
    if (faults.length === 0) return this.acknowledged(answer);
    const refusal = faults.find(({ ErrorCode }) => ErrorCode !== 'OrderNotFound');
    if (refusal) throw answerError({ ...answer, body: refusal }, true);
    return { orders: [] };
  }

  private async sendCancels(ids: () => string[], hold: CallHold): Promise<Answer> {
    const call = { method: 'DELETE', path: ORDERS, query: { AccountKey: await this.accountKey() } } as const;
    return this.send(call, hold, () => ({ ...call, path: `${ORDERS}/${ids().join()}` }));
  }

  private async presentTerms(id: string): Promise<JsonObject> {
    const known = (await this.lookup.listed(id))?.raw ?? this.sent.get(id) ?? (await this.lookup.story(id))?.order.raw;
    return isObject(known)
      ? known
      : deny(`Saxo does not list the order ${id}, so its other terms cannot be kept. Try again.`);
  }

  /** An id beside an error may be a live order, or one that was only ever requested. */
  private async besideAnError(terms: OrderTerms, id: string, answer: Answer): Promise<OrderReport> {
    const error = answerError(answer, true);
    const mayBeAboutALeg = attachedLegs(terms).length > 0;
    const telling = (seen: readonly OrderReport[]): OrderReport | undefined =>
      seen.find((order) => order.id === id && !(mayBeAboutALeg && order.status === 'pending'));
    const order =
      error.code === 'rejected' ? telling(await this.lookup.justPlaced((seen) => Boolean(telling(seen)))) : undefined;
    if (order?.status === 'pending' || order?.status === 'rejected') throw error;
    const { symbol } = terms.instrument;
    this.context.notify('notice', `The order ${id} came with an error. ${error.message}`, { symbol });
    if (order) return order;
    this.lookup.hint(terms.wireId, id);
    throw new TickwireError('offline', error.message, { ...error.cause, id });
  }

  private accepted(symbol: string, id: string, terms: AttachedLeg, raw: unknown): OrderReport {
    const { wireId, side, type, quantity, price, stopPrice } = terms;
    return {
      id,
      symbol,
      wireId,
      side,
      type,
      status: type === 'market' ? 'pending' : 'open',
      quantity,
      filled: null,
      price,
      stopPrice,
      averagePrice: null,
      timeInForce: null,
      reason: null,
      createdAt: null,
      time: this.rest.time.nowOrOurs(),
      raw,
    };
  }

  private acknowledged(answer: Answer): BrokerReply {
    if (!isClean(answer)) throw answerError(answer, true);
    return { orders: [] };
  }

  /** The list of Saxo's error codes is open, so any refusal may mean that the instrument's rules have changed. */
  private async sendTerms(instrument: Instrument, call: Call, attempt: Attempt): Promise<Answer> {
    const answer = await this.send(call, attempt);
    if (faultsIn(answer.body).length > 0) this.portfolio.directory.doubt(instrument as SaxoInstrument);
    return answer;
  }

  /** With an id of its own, an order is not taken for the duplicate of an identical one. */
  private send(call: Call, attempt?: CallHold, inTurn?: () => Call): Promise<Answer> {
    this.lookup.forgetRecent();
    return this.rest.trade(call, randomUUID(), attempt, inTurn);
  }
}
