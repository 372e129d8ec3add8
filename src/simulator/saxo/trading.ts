import type { Clock } from '../../model/clock';
import { isObject, type JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import type { Faults } from '../faults';
import { invalid, Refused, type Request, type Route } from './gateway';
import { orRefusal, type OrderDesk, type Pending } from './order-desk';
import { OrderRefused, readOrder, type SaxoOrder } from './order-request';
import { isOwn } from './portfolio';
import type { Positions } from './positions';
import type { Reference } from './reference';

const DUPLICATE_MS = 15_000;

export interface TradingSwitches {
  /** The status that comes with a refusal. */
  refusalStatus: number;
  /** How "no confirmation in time" is said. */
  unknownAs: 'TradeNotCompleted' | 'OrderCommandPending';
}

/** The order calls on the wire: their limits, their faults and the status of their replies. */
export class Trading {
  /** While it is set, orders are refused. */
  disclaimer: string | null = null;
  /** Cancels and amendments are acknowledged, and then refused by an event. */
  refuseChangesLate = false;
  private readonly lastOrderAt = new Map<string, number>();
  private recent: { at: number; request: string }[] = [];

  constructor(
    private readonly exchange: Exchange,
    private readonly reference: Reference,
    private readonly desk: OrderDesk,
    private readonly positions: Positions,
    private readonly host: { clock: Clock; faults: Faults },
    private readonly switches: TradingSwitches,
  ) {}

  get routes(): Route[] {
    return [
      ['POST', /^\/trade\/v2\/orders\/precheck$/, (request) => this.precheck(request)],
      ['POST', /^\/trade\/v2\/orders$/, (request) => this.place(request)],
      ['PATCH', /^\/trade\/v2\/orders$/, (request) => this.modify(request)],
      ['DELETE', /^\/trade\/v2\/orders(?:\/([\d,]+))?$/, (request) => this.cancel(request)],
    ];
  }

  private get disclaimers(): JsonObject {
    return { PreTradeDisclaimers: { DisclaimerContext: 'order', DisclaimerTokens: [this.disclaimer] } };
  }

  private precheck(request: Request): JsonObject {
    this.admit(request);
    const verdict = orRefusal(() => {
      this.read(request.body);
      return {};
    });
    return { PreCheckResult: verdict.ErrorInfo ? 'Error' : 'Ok', ...verdict, ...(this.disclaimer && this.disclaimers) };
  }

  /** `Orders` beside a whole order are its legs. On their own they are a pair. */
  private place(request: Request): void {
    const { body } = request;
    this.admit(request);
    const isPair = body.OrderType === undefined && body.Orders !== undefined;
    const legs = this.legsOf(body, isPair);
    this.run(request, { ErrorInfo: { ErrorCode: 'TradeNotCompleted' } }, () => {
      if (this.disclaimer)
        return { ErrorInfo: { ErrorCode: 'OtherError', Message: 'Disclaimer.', ...this.disclaimers } };
      return isPair ? this.desk.placePair(legs) : this.desk.place(this.read(body), legs);
    });
  }

  private legsOf({ Orders = [], AccountKey, Uic, AssetType }: JsonObject, isPair: boolean): Pending[] {
    if (!Array.isArray(Orders) || !Orders.every(isObject)) throw invalid('Orders', 'must be a list of orders');
    const limits = Orders.filter(({ OrderType }) => OrderType === 'Limit').length;
    if (limits > 1 || Orders.length - limits > 1) throw invalid('Orders', 'takes one limit and one stop at most');
    if (isPair && Orders.length < 2) throw invalid('Orders', 'must hold two orders');
    return Orders.map((leg) => () => this.read({ AccountKey, Uic, AssetType, ...leg }));
  }

  private modify(request: Request): void {
    const { OrderId } = request.body;
    this.admit(request);
    if (typeof OrderId !== 'string') throw invalid('OrderId', 'must be text');
    this.run(request, { OrderId }, () => {
      const { PositionId } = this.exchange.orders.get(+OrderId)?.notes ?? {};
      const order = this.read({ ...request.body, PositionId });
      return this.refuseChangesLate ? this.desk.refuseLate(+OrderId, 'Changed') : this.desk.modify(+OrderId, order);
    });
  }

  private cancel(request: Request): void {
    const [named] = request.parts;
    isOwn(request.query);
    const symbol = named ? undefined : this.reference.find(request.query).listing.symbol;
    const ofSymbol = this.exchange.openOrders().filter((order) => order.symbol === symbol);
    const ids = named ? named.split(',') : ofSymbol.map(({ id }) => String(id));
    const cancel = (id: number): JsonObject =>
      this.refuseChangesLate ? this.desk.refuseLate(id, 'Cancelled') : this.desk.cancel(id);
    this.run(request, { Orders: ids.map((OrderId) => ({ OrderId })) }, () => ({
      Orders: ids.map((OrderId) => ({ OrderId, ...orRefusal(() => cancel(+OrderId)) })),
    }));
  }

  /** `acknowledgement` is the answer to a call that is taken and never applied. */
  private run({ call, reply }: Request, acknowledgement: JsonObject, work: () => JsonObject): void {
    const { unknownAs: ErrorCode, refusalStatus } = this.switches;
    let outcome: JsonObject = {};
    const answer = (): void => {
      const legs = call.method === 'POST' ? ((outcome.Orders ?? []) as JsonObject[]) : [];
      reply([outcome, ...legs].some(({ ErrorInfo }) => ErrorInfo) ? refusalStatus : 200, outcome);
    };
    this.host.faults.runOrderCall({
      execute: () => {
        outcome = orRefusal(work);
        return answer;
      },
      breakConnection: () => call.breakConnection(),
      answerServerError: () => reply(500),
      answerUnknown: () =>
        ErrorCode === 'TradeNotCompleted'
          ? reply(202, { OrderId: outcome.OrderId, ErrorInfo: { ErrorCode } })
          : reply(400, { ErrorInfo: { ErrorCode } }),
      answerRefusal: (Message) => reply(refusalStatus, { ErrorInfo: { ErrorCode: 'OtherError', Message } }),
      answerReceived: () => reply(acknowledgement.ErrorInfo ? 202 : 200, acknowledgement),
    });
  }

  private admit({ call, bearer }: Request): void {
    const now = this.host.clock.elapsed();
    const request = `${String(call.headers['x-request-id'])} ${call.body}`;
    if (now - (this.lastOrderAt.get(bearer.login.id) ?? -Infinity) < 1000)
      throw new Refused(429, '', 'sent two orders within a second');
    this.lastOrderAt.set(bearer.login.id, now);
    this.recent = this.recent.filter(({ at }) => now - at < DUPLICATE_MS);
    if (this.recent.some((other) => other.request === request))
      throw new Refused(409, '', 'repeated an order within 15 s');
    this.recent.push({ at: now, request });
  }

  private read(body: JsonObject): SaxoOrder {
    if (!isOwn(body)) throw new OrderRefused('InsufficientCash', 'The account is empty.');
    return this.positions.admit(readOrder(body, this.reference));
  }
}
