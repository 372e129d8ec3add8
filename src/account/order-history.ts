/** A venue may carry out an amendment by replacing the order. To a flow it stays one order, with one history. */
import { big, decimal, sum, toNumber, type Big } from '../model/decimal';
import type { Order } from '../model/payloads';
import { lookUp } from '../model/wire';
import { uncounted } from './fills';
import { clientIdOf, isLive, type OrderState, type TrackedOrder } from './order-state';

const PRICE_DIGITS = 15;

export function partsOf(order: TrackedOrder): readonly TrackedOrder[] {
  return order.history ?? [order];
}

/** The venue's order that stands for the history now. */
export function latestPart(order: TrackedOrder): TrackedOrder {
  return order.history?.at(-1) ?? order;
}

/** An order that it has replaced has not been seen to end, so more of the history may have filled than is known. */
export function hasUnendedPast(order: TrackedOrder): boolean {
  return partsOf(order).some((part) => part !== order && isLive(part.state));
}

export function joinHistory(replaced: TrackedOrder, replacement: TrackedOrder): void {
  if (replacement.history) return;
  replaced.history ??= [replaced];
  replaced.history.push(replacement);
  replacement.history = replaced.history;
}

function filledParts(order: TrackedOrder): TrackedOrder[] {
  return partsOf(order).filter(({ state }) => state.filled !== '0');
}

/** The latest part's state, with amounts that cover all parts. */
export function wholeState(order: TrackedOrder): OrderState {
  const latest = latestPart(order);
  const { state } = latest;
  const parts = filledParts(order).map((part) => part.state);
  const earlier = sum(parts.filter((part) => part !== state).map(({ filled }) => filled));
  if (earlier.eq(0)) return state;

  const filled = earlier.plus(state.filled);
  const isPriced = parts.every(({ averagePrice, price }) => (averagePrice ?? price) !== undefined);
  const cost = sum(parts.map((part) => big(part.averagePrice ?? part.price ?? 0).times(part.filled)));
  return {
    ...state,
    status: state.status === 'open' || state.status === 'pending' ? 'partial' : state.status,
    quantity: state.quantity && decimal(earlier.plus(state.quantity)),
    filled: decimal(filled),
    averagePrice: isPriced ? decimal(cost.div(filled).prec(PRICE_DIGITS)) : undefined,
  };
}

export function feesPaid(order: TrackedOrder, asset: string | null | undefined): Big {
  return sum(partsOf(order).map(({ tally }) => lookUp(tally.paid ?? {}, asset) ?? '0'));
}

/** The order shows more than the fills that have come so far. */
export function awaitsFills(order: TrackedOrder): boolean {
  return filledParts(order).some((part) => uncounted(part).gt(0));
}

/** Makes the payloads of one account's orders. */
export class OrderPayloads {
  /** On a `spot` account every buy adds an asset to the balances, whose name starts the symbol. */
  constructor(
    private readonly paper: boolean,
    private readonly spot: boolean,
  ) {}

  /** `state` may be an earlier whole state of the order. */
  of(order: TrackedOrder, state = wholeState(order)): Order {
    return { ...this.ofState(state), netFilled: this.netFilled(order, state) };
  }

  /** For an order of which no fills are known, or that the venue has not named yet. */
  ofState(state: Omit<OrderState, 'id'> & { id?: string }): Order {
    const mayPayInAsset = state.side === 'buy' && this.spot && state.filled !== '0';
    return {
      id: state.id ?? null,
      clientOrderId: clientIdOf(state) ?? null,
      symbol: state.symbol,
      side: state.side ?? null,
      type: state.type ?? null,
      status: state.status,
      quantity: toNumber(state.quantity),
      filled: Number(state.filled),
      netFilled: mayPayInAsset ? null : Number(state.filled),
      price: toNumber(state.price),
      stopPrice: toNumber(state.stopPrice),
      averagePrice: toNumber(state.averagePrice),
      timeInForce: state.timeInForce ?? null,
      venueType: state.venueType ?? null,
      listId: state.listId ?? null,
      reason: state.reason ?? null,
      paper: this.paper,
      time: state.time,
    };
  }

  private netFilled(order: TrackedOrder, { side, symbol, base, filled }: OrderState): number | null {
    const mayPayInAsset = side === 'buy' && (this.spot || base !== undefined);
    if (!mayPayInAsset || big(filled).eq(0)) return Number(filled);
    const tallies = partsOf(order).map(({ tally }) => tally);
    const counted = sum(tallies.map((tally) => tally.counted));
    const hasUnnamedFills = tallies.some(({ unnamed }) => big(unnamed ?? 0).gt(0));
    if (counted.lt(filled) || hasUnnamedFills) return null;
    const asset =
      base ?? tallies.flatMap(({ paid }) => Object.keys(paid ?? {})).find((name) => symbol.startsWith(name));
    // Fills that came after this state have their own share of the fees.
    const fees = feesPaid(order, asset).times(filled).div(counted);
    return big(filled).minus(fees).toNumber();
  }
}
