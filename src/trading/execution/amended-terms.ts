/** What an order is to become under an amendment, with no I/O. */
import { clientIdOf, isLive, sameAmount, type OrderState } from '../../account/order-state';
import type { LiveOrder, OrderTerms } from '../../model/broker';
import { big, decimal, type Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import type { Placement } from '../journal/placement';
import { deny } from '../request/amounts';
import { checkSize } from '../request/fit';
import type { Amendment, OrderRequest } from '../request/read';
import { worthOf } from '../request/valuation';
import type { Draft } from './drafts';

type Amendable = Pick<OrderState | OrderTerms, 'quantity' | 'price' | 'stopPrice' | 'timeInForce'>;

export function hasTerms(order: Amendable, wanted: Amendable): boolean {
  const has = (field: 'quantity' | 'price' | 'stopPrice'): boolean =>
    !wanted[field] || sameAmount(order[field], wanted[field]);
  const sameDuration = !wanted.timeInForce || !order.timeInForce || wanted.timeInForce === order.timeInForce;
  return has('quantity') && has('price') && has('stopPrice') && sameDuration;
}

/** The venue moves a trailing stop by itself, so its trigger is only expected to have left where it was. */
export function showsAmendment(order: OrderState, before: LiveOrder, wanted: OrderTerms): boolean {
  if (!order.trailing) return hasTerms(order, wanted);
  const triggerWasNamed = !sameAmount(before.stopPrice, wanted.stopPrice);
  const triggerHasMoved = !sameAmount(before.stopPrice, order.stopPrice);
  return hasTerms(order, { ...wanted, stopPrice: null }) && (triggerHasMoved || !triggerWasNamed);
}

/** The whole order as it would be asked for anew. What the amendment does not name stays. */
export function amendedRequest(order: OrderState, placement: Placement | undefined, changes: Amendment): OrderRequest {
  const { symbol, side, type, id } = order;
  if (!isLive(order)) deny(`The order ${id} is ${order.status}, so it cannot be amended.`);
  if (!side || !type || type === 'market')
    deny(`The order ${id} is not a limit or stop order. It can only be cancelled.`);
  if (placement?.exitOf !== undefined) deny(`The order ${id} is an exit. Amend its bracket, ${placement.exitOf}.`);
  const quantity =
    changes.quantity ?? order.quantity ?? deny(`The quantity of the order ${id} is not known. Give one.`);
  if (placement?.reduceOnly && big(quantity).gt(order.quantity ?? 0)) deny('A reduceOnly order cannot be made larger.');
  // Some venues show a duration on a stop, and refuse to be told one.
  const statesDuration = type !== 'stop' || placement?.timeInForce !== undefined;
  return {
    symbol,
    side,
    type,
    quantity: { amount: quantity },
    value: null,
    price: changes.price ?? (type === 'stop' ? null : (order.price ?? null)),
    stopPrice: changes.stopPrice ?? (type === 'limit' ? null : (order.stopPrice ?? null)),
    timeInForce: changes.timeInForce ?? (statesDuration ? (order.timeInForce ?? null) : null),
    postOnly: placement?.postOnly ?? order.postOnly ?? false,
    reduceOnly: false,
    round: changes.round,
    native: { ...placement?.native, ...changes.native },
    exits: {},
    doubtfulPrices: changes.doubtfulPrices,
    id: '',
    clientOrderId: clientIdOf(order) ?? '',
  };
}

export function liveOrder(instrument: Instrument, state: OrderState): LiveOrder {
  const { id, filled, venueType, listId, trailing } = state;
  const { wireId = null, quantity = null, price = null, stopPrice = null, timeInForce = null } = state;
  return { instrument, id, filled, wireId, quantity, price, stopPrice, timeInForce, venueType, listId, trailing };
}

/** Only the rise counts against the day: the rest was counted when the order was placed. */
export function addedWorth({ terms, valuedAt, worth }: Draft, before: OrderState): Decimal {
  const { quantity = null, price = null, stopPrice = null } = before;
  const rise = big(worth ?? 0).minus(worthOf({ ...terms, quantity, price, stopPrice }, valuedAt) ?? 0);
  return rise.gt(0) ? decimal(rise) : '0';
}

/** Once the order is cancelled it is too late to find that the rest cannot be placed. */
export function checkRest(terms: OrderTerms, rest: Decimal): void {
  try {
    checkSize(terms.instrument, { ...terms, quantity: rest }, terms.price ?? terms.stopPrice);
  } catch (error) {
    deny(
      `The venue would place the unfilled ${rest} anew, and refuse that. ${messageOf(error)} The order stays as it is.`,
    );
  }
}
