import { big } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import { isLive, type Exchange } from '../exchange/exchange';
import { Refusal, type ExchangeOrder, type NewOrder } from '../exchange/types';
import type { Account } from './account';
import type { Catalog } from './catalog';
import { ApiError, toApiError, unknownOrder } from './errors';
import type { Limits } from './limits';
import type { Method, Methods } from './method';
import { legsOf, listRecord, OCO_PARAMS, OCO_RULES, readOco } from './order-lists';
import { ORDER_PARAMS, randomClientId, readOrder, type OrderRequest } from './order-request';
import { missing, type Params } from './params';
import { amendedOrder, cancelReport, ownId, placeReport, statusOf } from './reports';
import { checkFilters, checkRoomForList, MAX_AMENDS } from './symbol-rules';

const ORDER_IDS = ['symbol', 'orderId', 'origClientOrderId', 'newClientOrderId'];
const REPLACE_PARAMS = [
  'cancelReplaceMode',
  'cancelOrderId',
  'cancelOrigClientOrderId',
  'cancelNewClientOrderId',
  'cancelRestrictions',
  'orderRateLimitExceededMode',
];
const TAKES_CANCELS = ['TRADING', 'CANCEL_ONLY'];
const NO_RATES = { maker: '0.00000000', taker: '0.00000000' };
const COMMISSION_RATES = {
  standardCommissionForOrder: { maker: '0.00100000', taker: '0.00100000' },
  specialCommissionForOrder: NO_RATES,
  taxCommissionForOrder: NO_RATES,
  discount: { enabledForAccount: false, enabledForSymbol: false, discountAsset: 'BNB', discount: '0.00000000' },
};

interface Half {
  result: 'SUCCESS' | 'FAILURE' | 'NOT_ATTEMPTED';
  response: JsonObject | null;
}

/** One half of a cancel-replace. A malformed request fails whole instead. */
function attempt(run: () => JsonObject): Half {
  try {
    return { result: 'SUCCESS', response: run() };
  } catch (error) {
    const refusal = toApiError(error);
    if (refusal.blamesClient) throw refusal;
    return { result: 'FAILURE', response: refusal.body };
  }
}

export class Trading {
  constructor(
    private readonly exchange: Exchange,
    private readonly account: Account,
    private readonly catalog: Catalog,
    private readonly limits: Limits,
  ) {}

  methods(): Methods {
    const call = (params: string[], run: Method['run'], more: Partial<Method> = {}): Method => ({
      params,
      run,
      weight: 1,
      security: 'trade',
      changesOrders: true,
      freeOnSuccess: true,
      ...more,
    });
    return {
      'order.place': call(ORDER_PARAMS, (params) => this.place(this.vet(params)), { countsOrders: true }),
      'order.test': {
        params: [...ORDER_PARAMS, 'computeCommissionRates'],
        weight: (params) => (params.flag('computeCommissionRates') ? 20 : 1),
        security: 'trade',
        run: (params) => {
          this.vet(params);
          return params.flag('computeCommissionRates') ? COMMISSION_RATES : {};
        },
      },
      'order.cancel': call([...ORDER_IDS, 'cancelRestrictions'], (params) =>
        this.cancel(this.account.find(this.catalog.one(params), params), params, 'newClientOrderId'),
      ),
      'openOrders.cancelAll': call(['symbol'], (params) => {
        const orders = this.account.openOrders(this.catalog.one(params));
        if (orders.length === 0) throw unknownOrder();
        // The first leg of a list takes the other with it.
        return orders.flatMap((order) => (isLive(order) ? [this.cancel(order, params, 'newClientOrderId')] : []));
      }),
      'orderList.place.oco': call(OCO_PARAMS, (params) => this.placeOco(params), { countsOrders: true }),
      'orderList.cancel': call(['symbol', 'orderListId', 'listClientOrderId', 'newClientOrderId'], (params) => {
        const symbol = this.catalog.one(params);
        const leg = this.account.findList(params, 'listClientOrderId')?.find(isLive);
        return this.cancel(leg?.symbol === symbol ? leg : null, params, 'newClientOrderId');
      }),
      'order.cancelReplace': call([...ORDER_PARAMS, ...REPLACE_PARAMS], (params) => this.replace(params), {
        countsOrders: true,
      }),
      'order.amend.keepPriority': call([...ORDER_IDS, 'newQty'], (params) => this.amend(params), {
        weight: 4,
        freeOnSuccess: false,
      }),
    };
  }

  /** All that is checked before the matching engine. */
  private vet(params: Params): OrderRequest {
    const symbol = this.catalog.one(params);
    const request = readOrder(symbol, params);
    checkFilters(request.order, request.iceberg, this.exchange.market(symbol), this.account.openOrders(symbol));
    return request;
  }

  /** What the matching engine asks of every new order. */
  private admit(terms: NewOrder): void {
    const refusal = this.limits.orderRefusal();
    if (refusal) throw refusal;
    if (this.catalog.statuses.get(terms.symbol) !== 'TRADING') throw new ApiError(-2010, 'Market is closed.');
    if (this.account.openOrders(terms.symbol).some((open) => ownId(open) === terms.clientId))
      throw new ApiError(-2010, 'Duplicate order sent.');
    if (!this.catalog.withoutExits.has(terms.symbol)) return;
    if (terms.trail) throw new ApiError(-2010, 'Trailing stop orders are not supported for this symbol.');
    if (terms.type === 'stop') throw new ApiError(-2010, 'Stop loss orders are not supported for this symbol.');
  }

  private placeOco(params: Params): JsonObject {
    const symbol = this.catalog.one(params);
    const [below, above] = readOco(symbol, params);
    const market = this.exchange.market(symbol);
    const open = this.account.openOrders(symbol);
    checkFilters(below.order, below.iceberg, market, open);
    checkFilters(above.order, above.iceberg, market, [...open, below.order]);
    checkRoomForList(open);
    if (this.catalog.withoutExits.has(symbol))
      throw new ApiError(-2010, 'OCO orders are not supported for this symbol.');
    this.admit(below.order);
    this.admit(above.order);
    this.limits.countOrders(2);
    try {
      const legs = this.exchange.placeLinked(below.order, above.order, OCO_RULES);
      const form = params.text('newOrderRespType') ?? 'RESULT';
      return { ...listRecord(legs), orderReports: legs.map((leg) => placeReport(leg, form, [])) };
    } catch (error) {
      const wrongSide = error instanceof Refusal && ['would-take', 'would-trigger'].includes(error.reason);
      throw wrongSide ? new ApiError(-2010, 'The relationship of the prices for the orders is not correct.') : error;
    }
  }

  private place({ order: terms, replyForm }: OrderRequest): JsonObject {
    this.admit(terms);
    // Counted first, since a fill gives it back before `place` returns. Binance may count refused orders too.
    this.limits.countOrders(1);
    const order = this.exchange.place(terms);
    const fills = this.exchange.fills.filter(({ orderId }) => orderId === order.id);
    return placeReport(order, replyForm, fills);
  }

  private cancel(order: ExchangeOrder | null, params: Params, newIdName: string): JsonObject {
    const restriction = params.choice('cancelRestrictions', ['ONLY_NEW', 'ONLY_PARTIALLY_FILLED'], -1145);
    const cancelId = params.clientId(newIdName) ?? randomClientId();
    if (!order || !isLive(order)) throw unknownOrder();
    if (!TAKES_CANCELS.includes(this.catalog.statuses.get(order.symbol) ?? ''))
      throw new ApiError(-2011, 'Market is closed.');
    if (restriction !== undefined && restriction !== `ONLY_${statusOf(order)}`)
      throw new ApiError(-2011, 'Order was not canceled due to cancel restrictions.');
    const legs = legsOf(this.exchange, order);
    for (const leg of legs ?? [order]) leg.notes = { ...leg.notes, cancelId };
    this.exchange.cancel(order.id);
    return legs ? { ...listRecord(legs), orderReports: legs.map(cancelReport) } : cancelReport(order);
  }

  private replace(params: Params): JsonObject {
    const mode =
      params.choice('cancelReplaceMode', ['STOP_ON_FAILURE', 'ALLOW_FAILURE']) ?? missing('cancelReplaceMode');
    const cancelsOverLimit =
      params.choice('orderRateLimitExceededMode', ['DO_NOTHING', 'CANCEL_ONLY']) === 'CANCEL_ONLY';
    const request = this.vet(params);
    const overLimit = this.limits.orderRefusal();
    if (overLimit && !cancelsOverLimit) throw overLimit;

    const cancel = attempt(() => {
      const old = this.account.find(request.order.symbol, params, 'cancelOrderId', 'cancelOrigClientOrderId');
      request.order.notes = { ...request.order.notes, replaces: String(old?.id) };
      return this.cancel(old, params, 'cancelNewClientOrderId');
    });
    const stops = cancel.result === 'FAILURE' && mode === 'STOP_ON_FAILURE';
    if (stops) this.limits.countOrders(1);
    const place: Half = stops ? { result: 'NOT_ATTEMPTED', response: null } : attempt(() => this.place(request));
    const body = {
      cancelResult: cancel.result,
      newOrderResult: place.result,
      cancelResponse: cancel.response,
      newOrderResponse: place.response,
    };
    const successes = [cancel, place].filter(({ result }) => result === 'SUCCESS').length;
    if (successes === 1) throw new ApiError(-2021, 'Order cancel-replace partially failed.', 409, body);
    if (successes === 0) throw new ApiError(-2022, 'Order cancel-replace failed.', 400, body);
    return body;
  }

  private amend(params: Params): JsonObject {
    const symbol = this.catalog.one(params);
    const quantity = params.amount('newQty') ?? missing('newQty');
    const clientId = params.clientId('newClientOrderId') ?? randomClientId();
    const order = this.account.find(symbol, params);
    if (!order || !isLive(order)) throw new ApiError(-2038, 'Unknown order sent.');
    if (big(quantity).gte(order.quantity)) throw new ApiError(-2038, 'An amendment can only lower the quantity.');
    const amends = Number(order.notes?.amends ?? 0) + 1;
    if (amends > MAX_AMENDS) throw new ApiError(-2038, 'Filter failure: MAX_NUM_ORDER_AMENDS');
    const others = this.account.openOrders(symbol).filter((open) => open !== order);
    if (others.some((open) => ownId(open) === clientId)) throw new ApiError(-2038, 'Duplicate order sent.');
    checkFilters({ ...order, quantity }, undefined, this.exchange.market(symbol), others);

    const notes = { ...order.notes, amends, idBeforeAmend: ownId(order) };
    this.exchange.amend(order.id, { quantity, clientId, notes });
    const legs = legsOf(this.exchange, order);
    return {
      transactTime: order.updatedAt,
      executionId: this.account.executionId,
      amendedOrder: amendedOrder(order),
      listStatus: legs ? listRecord(legs) : undefined,
    };
  }
}
