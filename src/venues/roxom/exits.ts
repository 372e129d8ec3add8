import type { Attempt, BrokerReply, ExitBroker, ExitTerms, HoldableExits, OrderReport } from '../../model/broker';
import { sleep, type Clock } from '../../model/clock';
import { big, type Big, type Decimal } from '../../model/decimal';
import { messageOf, TickwireError } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { isFinal } from '../../model/payloads';
import { asObject, isObject, type JsonObject } from '../../model/wire';
import type { AccountFeed } from './account-feed';
import { readPosition, restOrder } from './account-mappers';
import { PERPETUAL } from './instruments';
import type { MarkPrices } from './mark-price';
import type { Rest } from './rest';
import type { Body } from './signing';
import { listIn, textOf } from './wire';

/** REST may show a fill a moment after the socket. */
const POSITION_LOOKS = 4;
const LOOK_AGAIN_MS = 250;

/** A short's stop triggers above its level, where it is worth more. */
const SHORT_STOP_GAP = '1.05';

interface Legs {
  stop?: OrderReport;
  target?: OrderReport;
}

/** How much of a net position an order on that side would close. */
const closable = (position: Decimal, { side }: ExitTerms): Big => big(position).times(side === 'sell' ? 1 : -1);

function worthAtTrigger({ side, quantity, stop }: ExitTerms): Big {
  const gap = side === 'buy' ? SHORT_STOP_GAP : 1;
  return big(quantity).times(stop.stopPrice).times(gap);
}

/** `partial` with the whole quantity, so that what is added to the position later is not closed with it. */
function exitsBody({ instrument, quantity, stop, target }: ExitTerms): Body {
  return {
    instType: PERPETUAL,
    symbol: instrument.symbol,
    tpSlMode: 'partial',
    quantity,
    stopLossTriggerPrice: stop.stopPrice,
    ...(target && { takeProfitTriggerPrice: target.price, takeProfitLimitPrice: target.price }),
    unit: 'btc',
  };
}

function isAsAsked(leg: OrderReport | undefined, trigger: Decimal, { side, quantity }: ExitTerms): boolean {
  if (!leg || leg.status === 'rejected') return false;
  const agrees = (stated: Decimal | null, asked: Decimal): boolean => big(stated ?? asked).eq(asked);
  return (leg.side ?? side) === side && agrees(leg.quantity, quantity) && agrees(leg.stopPrice, trigger);
}

/** A take-profit is listed as a stop-limit at one price, and must still be found as the limit order that was asked for. */
export function asPossibleTarget(order: OrderReport): OrderReport {
  const atOnePrice = order.type === 'stopLimit' && order.price === order.stopPrice;
  return atOnePrice ? { ...order, type: null } : order;
}

/**
 * A position's own stop-loss and take-profit. Roxom cancels them when the position closes, so they cannot open one.
 * That is also all that links the two, and a position has one of each: so they serve for a whole position only.
 */
export class PositionExits implements ExitBroker {
  readonly tiedToPosition = true;
  readonly cancelsLegsAlone = true;

  constructor(
    private readonly rest: Rest,
    private readonly feed: AccountFeed,
    private readonly marks: MarkPrices,
    private readonly clock: Clock,
  ) {}

  triggerPrice({ symbol }: Instrument): Promise<Decimal | null> {
    return this.marks.of(symbol);
  }

  /** A smaller position does not count against it: its event may follow that of the fill. */
  holdable(terms: ExitTerms, position: Decimal = this.feed.position(terms.instrument.symbol)): HoldableExits {
    const whole = closable(position, terms).lte(terms.quantity);
    // Once triggered the stop is a market order.
    const { maxValue } = terms.instrument.rules('market');
    const holds = whole && (!maxValue || worthAtTrigger(terms).lte(maxValue));
    return { stop: holds, trail: false, target: holds };
  }

  async place(terms: ExitTerms, attempt: Attempt): Promise<BrokerReply> {
    const { symbol } = terms.instrument;
    if (terms.stop.trail) throw new TickwireError('denied', 'Roxom has no trailing stop.');
    const { stop, target } = await this.legsOf(await this.wholePosition(terms, attempt), symbol);
    if (stop || target) {
      throw new TickwireError('denied', `The position in ${symbol} already has a stop-loss or take-profit at Roxom.`);
    }
    const data = asObject(await this.rest.post('/positions/set-tp-sl', exitsBody(terms), attempt), 'data');
    return this.verify(await this.placedLegs(data, terms), terms, attempt);
  }

  private verify({ stop, target }: Legs, terms: ExitTerms, attempt: Attempt): BrokerReply {
    const orders: OrderReport[] = [];
    if (stop) orders.push({ ...stop, wireId: terms.stop.wireId });
    if (target && terms.target) orders.push({ ...target, wireId: terms.target.wireId });
    const faulty: string[] = [];
    // A stop with a limit could be gapped through.
    if (!isAsAsked(stop, terms.stop.stopPrice, terms) || stop?.type === 'stopLimit') faulty.push('stop-loss');
    if (terms.target && !isAsAsked(target, terms.target.price, terms)) faulty.push('take-profit');
    if (faulty.length === 0) return { orders };
    attempt.observed({ orders });
    const { symbol } = terms.instrument;
    throw new TickwireError('rejected', `Roxom did not set the ${faulty.join(' and ')} of ${symbol} as asked.`);
  }

  /** The reply may name no order. The position does. */
  private async placedLegs(data: JsonObject, { instrument: { symbol } }: ExitTerms): Promise<Legs> {
    const read = (item: unknown): OrderReport | undefined =>
      isObject(item) ? restOrder(item, data.unit, this.rest.reportTime()) : undefined;
    if (data.slOrder || data.tpOrder) return { stop: read(data.slOrder), target: read(data.tpOrder) };
    let cause = 'The position shows none.';
    try {
      const legs = await this.legsOf((await this.openPosition(symbol))?.item ?? {}, symbol);
      if (legs.stop || legs.target) return legs;
    } catch (error) {
      cause = messageOf(error);
    }
    // Never `rejected`: they may have been set all the same.
    throw new TickwireError('offline', `Roxom named no order for the exits of ${symbol}. ${cause}`);
  }

  private async wholePosition(terms: ExitTerms, { signal }: Attempt): Promise<JsonObject> {
    const { symbol } = terms.instrument;
    for (let look = 1; ; look++) {
      const { item = {}, quantity = '0' } = (await this.openPosition(symbol)) ?? {};
      if (closable(quantity, terms).eq(terms.quantity)) return item;
      if (look === POSITION_LOOKS) {
        const mismatch = `These cover ${terms.quantity}, and the position in ${symbol} is ${quantity}.`;
        throw new TickwireError('denied', `Roxom holds exits for a whole position only. ${mismatch}`);
      }
      await sleep(this.clock, LOOK_AGAIN_MS, signal);
    }
  }

  private async openPosition(symbol: string): Promise<{ item: JsonObject; quantity: Decimal } | undefined> {
    const data = asObject(await this.rest.get('/positions', { instType: PERPETUAL, symbol }), 'data');
    return listIn(data, 'positions')
      .map((item) => ({ item, quantity: readPosition(item, symbol, data.unit, item).quantity }))
      .find(({ quantity }) => quantity !== '0');
  }

  /** A position may go on naming an order that has ended. */
  private async legsOf({ stopLossOrderId, takeProfitOrderId }: JsonObject, symbol: string): Promise<Legs> {
    if (!textOf(stopLossOrderId) && !textOf(takeProfitOrderId)) return {};
    const data = asObject(await this.rest.get('/orders', { instType: PERPETUAL, symbol }), 'data');
    const live = listIn(data, 'orders')
      .map((item) => restOrder(item, data.unit, this.rest.reportTime()))
      .filter(({ status }) => !isFinal(status));
    return {
      stop: live.find(({ id }) => id === stopLossOrderId),
      target: live.find(({ id }) => id === takeProfitOrderId),
    };
  }
}
