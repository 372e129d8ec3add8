import type { Clock } from '../../model/clock';
import { decimal, type Decimal } from '../../model/decimal';
import type { OrderType, TimeInForce } from '../../model/payloads';
import { isObject, type JsonObject } from '../../model/wire';
import type { Exchange } from '../exchange/exchange';
import { Refusal, type NewOrder, type RefusalReason } from '../exchange/types';
import type { Faults } from '../faults';
import { invalid, Refused, type Request, type Route } from './gateway';
import { orderTypesOf, type MarketData } from './market-data';
import { DURATIONS, type Portfolio } from './portfolio';

const DUPLICATE_MS = 15_000;
const TYPES: readonly OrderType[] = ['market', 'limit', 'stop', 'stopLimit'];
const CODES: Readonly<Record<RefusalReason, string>> = {
  symbol: 'IllegalInstrumentId',
  tick: 'PriceNotInTickSizeIncrements',
  step: 'AmountNotInLotSize',
  funds: 'InsufficientCash',
  'would-take': 'OnWrongSideOfMarket',
  'would-trigger': 'OnWrongSideOfMarket',
  'no-such-order': 'OrderNotFound',
  finished: 'OrderNotFound',
  'below-filled': 'TooLateToChangeOrder',
};

type Outcome = [status: number, body: JsonObject];

export interface TradingSwitches {
  /** The status that comes with a refusal. */
  refusalStatus: number;
  /** How "no confirmation in time" is said. */
  unknownAs: 'TradeNotCompleted' | 'OrderCommandPending';
}

function amountOf(body: JsonObject, field: string, wanted: boolean): Decimal | undefined {
  const value = body[field];
  if (wanted ? typeof value !== 'number' : value !== undefined)
    throw invalid(field, wanted ? 'must be a number' : 'does not apply');
  return wanted ? decimal(value as number) : undefined;
}

export class Trading {
  /** While it is set, orders are refused. */
  disclaimer: string | null = null;
  private readonly lastOrderAt = new Map<string, number>();
  private recent: { at: number; request: string }[] = [];

  constructor(
    private readonly exchange: Exchange,
    private readonly market: MarketData,
    private readonly portfolio: Portfolio,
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
    this.read(request);
    return { PreCheckResult: 'Ok', ...(this.disclaimer && this.disclaimers) };
  }

  private place(request: Request): void {
    const order = this.read(request);
    this.run(request, () => {
      if (this.disclaimer)
        return [400, { ErrorInfo: { ErrorCode: 'OtherError', Message: 'Disclaimer.', ...this.disclaimers } }];
      return [200, { OrderId: String(this.exchange.place(order).id), ExternalReference: order.clientId }];
    });
  }

  private modify(request: Request): void {
    const { quantity, price, stopPrice } = this.read(request);
    const { OrderId } = request.body;
    if (typeof OrderId !== 'string') throw invalid('OrderId', 'must be text');
    this.run(request, () => [
      200,
      { OrderId: String(this.exchange.amend(Number(OrderId), { quantity, price, stopPrice }).id) },
    ]);
  }

  private cancel(request: Request): void {
    const [ids] = request.parts;
    this.portfolio.isOwn(request.query);
    const symbol = ids ? undefined : this.market.find(request.query).listing.symbol;
    this.run(request, () => {
      const targets = ids
        ? ids.split(',').map(Number)
        : this.exchange
            .openOrders()
            .filter((order) => order.symbol === symbol)
            .map(({ id }) => id);
      const Orders = targets.map((id) => ({
        OrderId: String(id),
        ...this.attempt(() => (this.exchange.cancel(id), [200, {}]))[1],
      }));
      return [200, { Orders }];
    });
  }

  private attempt(work: () => Outcome): Outcome {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      return [
        this.switches.refusalStatus,
        { ErrorInfo: { ErrorCode: CODES[error.reason], Message: `Refused:\r\n${error.reason}` } },
      ];
    }
  }

  private run({ call, reply }: Request, work: () => Outcome): void {
    const ErrorCode = this.switches.unknownAs;
    let OrderId: unknown;
    this.host.faults.runOrderCall({
      execute: () => {
        const [status, body] = this.attempt(work);
        OrderId = body.OrderId;
        return () => reply(status, body);
      },
      breakConnection: () => call.breakConnection(),
      answerServerError: () => reply(500),
      answerUnknown: () =>
        ErrorCode === 'TradeNotCompleted'
          ? reply(202, { OrderId, ErrorInfo: { ErrorCode } })
          : reply(400, { ErrorInfo: { ErrorCode } }),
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

  private read(request: Request): NewOrder {
    const { body } = request;
    const { ExternalReference: clientId, OrderDuration, BuySell } = body;
    this.admit(request);
    const instrument = this.market.find(body);
    const type = TYPES[orderTypesOf(instrument).indexOf(body.OrderType as string)];
    const duration = isObject(OrderDuration) ? OrderDuration.DurationType : undefined;
    const timeInForce = Object.entries(DURATIONS).find(([, name]) => name === duration)?.[0] as TimeInForce | undefined;
    if (!this.portfolio.isOwn(body)) throw new Refused(400, { ErrorInfo: { ErrorCode: 'InsufficientCash' } });
    if (!type) throw invalid('OrderType', 'is not supported for the instrument');
    if (!timeInForce || (type === 'market' && timeInForce !== 'day'))
      throw invalid('OrderDuration', 'is not supported');
    if (BuySell !== 'Buy' && BuySell !== 'Sell') throw invalid('BuySell', 'must be Buy or Sell');
    if (typeof body.ManualOrder !== 'boolean') throw invalid('ManualOrder', 'is required');
    if (clientId !== undefined && (typeof clientId !== 'string' || clientId.length > 50))
      throw invalid('ExternalReference', 'is too long');
    const [first, limit] = [
      amountOf(body, 'OrderPrice', type !== 'market'),
      amountOf(body, 'StopLimitPrice', type === 'stopLimit'),
    ];
    const prices = type === 'limit' ? { price: first } : { stopPrice: first, price: limit };
    const side = BuySell === 'Buy' ? 'buy' : 'sell';
    return {
      symbol: instrument.listing.symbol,
      side,
      type,
      quantity: amountOf(body, 'Amount', true),
      ...prices,
      timeInForce,
      clientId,
    };
  }
}
