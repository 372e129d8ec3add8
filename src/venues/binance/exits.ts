import type { Attempt, BrokerReply, ExitBroker, ExitTerms, HoldableExits } from '../../model/broker';
import { big, nonZero, type Big, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { asDecimal, asObject } from '../../model/wire';
import { toReply } from './account-mappers';
import type { Api } from './api';
import { hasCode, NO_SUCH_METHOD } from './errors';
import type { BinanceInstrument } from './instrument-mapper';
import type { OrderCalls } from './order-calls';
import { deny } from './order-params';
import type { Params } from './wire';

/** The spread alone puts the last trade a little behind the best price. As a share of the trailing distance. */
const TRAIL_START_TOLERANCE = '0.1';

function isWithin(amount: Big, min: Decimal | null | undefined, max: Decimal | null | undefined): boolean {
  return amount.gte(min ?? 0) && (!max || amount.lte(max));
}

function holdsStop({ instrument, quantity, stop }: ExitTerms): boolean {
  const { minPrice, maxPrice } = instrument.rules('stop');
  // Once triggered it is a market order, which has a lower cap.
  const { minQuantity, maxQuantity, maxValue } = instrument.rules('market');
  return (
    instrument.orderTypes.includes('stop') &&
    isWithin(big(stop.stopPrice), minPrice, maxPrice) &&
    isWithin(big(quantity), minQuantity, maxQuantity) &&
    isWithin(big(quantity).times(stop.stopPrice), null, maxValue)
  );
}

/** Binance trails by whole basis points, and always from the next trade: it takes no first trigger. */
function holdsTrail({ instrument, side, stop: { trail, stopPrice } }: ExitTerms): boolean {
  const range = (instrument as BinanceInstrument).exitRules[side].trailingDelta;
  if (!range || !trail?.percent) return false;
  const basisPoints = big(trail.percent).times(100);
  if (!basisPoints.mod(1).eq(0) || !isWithin(basisPoints, range.min, range.max)) return false;

  // The distance is rounded to the tick, so it gives the present price only this closely.
  const share = big(trail.percent).div(100);
  const rounding = big(instrument.tickAt(stopPrice, 'stopPrice') ?? 0).div(share);
  const present = big(trail.distance).div(share);
  const gap = side === 'sell' ? present.minus(stopPrice) : big(stopPrice).minus(present);
  const loosenedBy = big(trail.distance).minus(gap);
  return loosenedBy.lte(big(trail.distance).times(TRAIL_START_TOLERANCE).plus(rounding));
}

function holdsTarget({ instrument, side, quantity, stop, target }: ExitTerms): boolean {
  const { oco, priceBand } = (instrument as BinanceInstrument).exitRules[side];
  if (!oco || !target) return false;
  const { minPrice, maxPrice, minValue, maxValue } = instrument.rules('limit');
  const price = big(target.price);
  return (
    isWithin(price, minPrice, maxPrice) &&
    isWithin(price.times(quantity), minValue, maxValue) &&
    // The band is around the market, which lies between the two: what passes from the stop passes from there.
    isWithin(price.div(stop.stopPrice), priceBand.min, priceBand.max)
  );
}

/** Beside a `trailingDelta`, a `stopPrice` would only say when the trailing starts, and protect nothing until then. */
function triggerOf({ stopPrice, trail }: ExitTerms['stop']): { stopPrice?: Decimal; trailingDelta?: number } {
  if (!trail) return { stopPrice };
  const percent = trail.percent ?? deny('Binance trails by a percentage only.');
  return { trailingDelta: big(percent).times(100).toNumber() };
}

function stopParams({ stop }: ExitTerms): Params {
  return { type: 'STOP_LOSS', newClientOrderId: stop.wireId, ...triggerOf(stop) };
}

/** A `LIMIT_MAKER` target, unlike a take-profit, does not use up one of the five stops that a symbol may have. */
function ocoParams({ side, stop }: ExitTerms, target: NonNullable<ExitTerms['target']>): Params {
  const stopLeg = side === 'sell' ? 'below' : 'above';
  const targetLeg = side === 'sell' ? 'above' : 'below';
  const { stopPrice, trailingDelta } = triggerOf(stop);
  return {
    [`${stopLeg}Type`]: 'STOP_LOSS',
    [`${stopLeg}ClientOrderId`]: stop.wireId,
    [`${stopLeg}StopPrice`]: stopPrice,
    [`${stopLeg}TrailingDelta`]: trailingDelta,
    [`${targetLeg}Type`]: 'LIMIT_MAKER',
    [`${targetLeg}ClientOrderId`]: target.wireId,
    [`${targetLeg}Price`]: target.price,
  };
}

/** A lone stop, or a stop and a target as one OCO list. */
export class BinanceExits implements ExitBroker {
  constructor(
    private readonly api: Api,
    private readonly calls: OrderCalls,
    /** Binance.US flags its symbols for OCO, but documents only an older method. */
    private serverHasOco: boolean,
  ) {}

  maxStops(instrument: Instrument): number | null {
    return (instrument as BinanceInstrument).maxStops;
  }

  /** The last trade. A pair that has stopped trading still has one, so Binance is asked to refuse then. */
  async triggerPrice({ symbol, untradable }: Instrument): Promise<Decimal | null> {
    if (untradable !== null) return null;
    const call = { method: 'ticker.price', params: { symbol }, newerParams: { symbolStatus: 'TRADING' }, weight: 2 };
    try {
      return nonZero(asDecimal(asObject(await this.api.call(call), 'the price').price, 'price'));
    } catch {
      return null;
    }
  }

  holdable(terms: ExitTerms): HoldableExits {
    const stop = holdsStop(terms);
    return { stop, trail: stop && holdsTrail(terms), target: stop && this.serverHasOco && holdsTarget(terms) };
  }

  async place(terms: ExitTerms, attempt: Attempt): Promise<BrokerReply> {
    const { instrument, side, quantity, stop, target } = terms;
    const shared = { symbol: instrument.symbol, side: side.toUpperCase(), quantity, newOrderRespType: 'FULL' };
    const call = target
      ? { method: 'orderList.place.oco', params: { ...shared, ...ocoParams(terms, target) }, newOrders: 2 }
      : { method: 'order.place', params: { ...shared, ...stopParams(terms) }, newOrders: 1 };
    try {
      const { orders, fills } = toReply(await this.calls.send(instrument, { ...call, attempt }), this.api.budget.now);
      const stopFirst = orders.sort((a, b) => Number(b.wireId === stop.wireId) - Number(a.wireId === stop.wireId));
      return { orders: stopFirst, fills };
    } catch (error) {
      if (target && hasCode(error, NO_SUCH_METHOD)) this.serverHasOco = false;
      throw error;
    }
  }
}
