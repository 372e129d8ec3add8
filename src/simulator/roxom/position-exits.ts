import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { JsonObject } from '../../model/wire';
import type { ExchangeOrder, NewOrder } from '../exchange/types';
import type { OrderDesk } from './order-desk';
import { amount, oneOf, priceScale, refuseStrayFields } from './order-request';
import { orderIdOf, restOrder, type ShownOrder } from './order-shapes';
import { CallError, malformed, type Stage } from './wire';

const LEGS = ['stopLoss', 'takeProfit'] as const;
const FIELDS = [
  'instType',
  'symbol',
  'tpSlMode',
  'quantity',
  'unit',
  ...LEGS.flatMap((leg) => [`${leg}TriggerPrice`, `${leg}LimitPrice`]),
];

type Leg = (typeof LEGS)[number];

/**
 * A position's stop-loss and take-profit: one of each, cancelled when the position closes. Nothing else is documented
 * to link the two, so one outlives the other for as long as any of the position is left.
 */
export class PositionExits {
  constructor(
    private readonly stage: Stage,
    private readonly desk: OrderDesk,
  ) {
    stage.exchange.on('order', ({ fill }) => (fill ? this.fitToPosition(fill.symbol) : undefined));
  }

  /** The fields by which a REST position names them. */
  idsOn(symbol: string): JsonObject {
    const idOf = (leg: Leg): string | null => this.resting(symbol, leg).map(orderIdOf)[0] ?? null;
    return { stopLossOrderId: idOf('stopLoss'), takeProfitOrderId: idOf('takeProfit') };
  }

  /** `POST /positions/set-tp-sl`. A leg that is named replaces the one that the position has. */
  set(body: JsonObject): JsonObject {
    const { exchange, switches, inject } = this.stage;
    refuseStrayFields(body, FIELDS);
    oneOf(body.instType, 'instType', ['perpetual']);
    const symbol = typeof body.symbol === 'string' ? body.symbol : malformed('symbol is required');
    const mode = oneOf(body.tpSlMode, 'tpSlMode', ['partial', 'full']);
    const held = this.position(symbol);
    if (held.eq(0)) throw new CallError(404, 'Position not found');
    const quantity = mode === 'full' ? decimal(held.abs()) : amount(body.quantity, 'quantity');
    if (held.abs().lt(quantity)) throw new CallError(400, 'Quantity exceeds the position');

    const scale = priceScale(body.unit, 'sats');
    const priceIn = (name: string): Decimal | undefined =>
      (body[name] ?? null) === null ? undefined : decimal(big(amount(body[name], name)).times(scale));
    const requests = LEGS.flatMap((leg): NewOrder[] => {
      const stopPrice = priceIn(`${leg}TriggerPrice`);
      const price = priceIn(`${leg}LimitPrice`);
      if (stopPrice === undefined || inject.ignoredExit === leg) return [];
      const side = held.gt(0) ? 'sell' : 'buy';
      const type = price === undefined ? 'stop' : 'stopLimit';
      const takeProfit = leg === 'takeProfit';
      return [{ symbol, side, type, quantity, price, stopPrice, takeProfit, timeInForce: 'gtc', notes: { leg } }];
    });
    for (const request of requests) this.refuseReached(request);

    const reply: JsonObject = {};
    for (const request of requests) {
      for (const old of this.resting(symbol, request.notes?.leg as Leg)) exchange.cancel(old.id);
      const shown = this.desk.find(this.desk.place(request)) as ShownOrder;
      reply[request.takeProfit ? 'tpOrder' : 'slOrder'] = restOrder(shown, 'sats', switches);
    }
    return switches.exitsReply === 'empty' ? {} : reply;
  }

  private refuseReached({ symbol, side, takeProfit, stopPrice = '0' }: NewOrder): void {
    const mark = big(this.stage.exchange.market(symbol).last);
    const waitsAbove = (side === 'sell') === takeProfit;
    if (waitsAbove ? mark.gte(stopPrice) : mark.lte(stopPrice))
      throw new CallError(400, 'Trigger price is out of range');
  }

  private position(symbol: string): Big {
    return big(this.stage.exchange.wallet.positions().find((holding) => holding.symbol === symbol)?.quantity ?? 0);
  }

  private resting(symbol: string, leg: Leg): ExchangeOrder[] {
    return this.stage.exchange.openOrders().filter((order) => order.symbol === symbol && order.notes?.leg === leg);
  }

  /** They close a position, so they never cover more than is left of it. */
  private fitToPosition(symbol: string): void {
    const { exchange } = this.stage;
    for (const order of LEGS.flatMap((leg) => this.resting(symbol, leg))) {
      const closable = this.position(symbol).times(order.side === 'sell' ? 1 : -1);
      if (closable.lte(0)) exchange.cancel(order.id);
      else if (closable.plus(order.filled).lt(order.quantity)) {
        order.quantity = decimal(closable.plus(order.filled));
        exchange.emit('order', { change: 'amended', order: { ...order } });
      }
    }
  }
}
