/** Makes a trade of an old bracket, from the bracket's own account of itself. */
import { big, decimal, smaller } from '../../model/decimal';
import { averagePrice, minus, NOTHING, partOf, plus } from '../trades/trade';
import type { Booked, Traded, TradeState } from '../journal/trade-record';
import type { OldBracket, OldLeg } from '../journal/old-bracket';
import type { BracketHistory, OldOrder } from './old-history';

export interface OwnedBracket {
  old: OldBracket;
  /** That of its trade. */
  key: string;
  /** Absent where `protect` made it, or no file has the order any more. */
  entry: OldOrder | undefined;
  legs: { leg: OldLeg; order: OldOrder }[];
}

/** A leg's name ends with its role, its number and the bracket's start. */
const LEG_NAME = /^(.*)\/(stop|target|exit)\/\d+-(\w+)$/s;

function addTo<T>(lists: Map<string, T[]>, key: string, item: T): void {
  const list = lists.get(key) ?? [];
  list.push(item);
  lists.set(key, list);
}

/** Finds each bracket's orders. Where the lines that named them have gone, their `clientOrderId`s tell. */
export function withOrders(histories: Iterable<BracketHistory>, orders: ReadonlyMap<string, OldOrder>): OwnedBracket[] {
  const entries = new Map<string, OldOrder[]>();
  const exits = new Map<string, OldOrder[]>();
  for (const order of orders.values()) {
    const { clientOrderId, request } = order.placement;
    const [, id, , start] = LEG_NAME.exec(clientOrderId) ?? [];
    if (id !== undefined) addTo(exits, `${id} ${start}`, order);
    else if (order.fills) addTo(entries, `${clientOrderId} ${request}`, order);
  }
  return Array.from(histories, ({ last: old, entryRef, legs: named }) => {
    const gap = ({ placement }: OldOrder): number => Math.abs(placement.time - old.createdAt);
    const [nearest] = entries.get(`${old.id} ${old.request}`)?.toSorted((a, b) => gap(a) - gap(b)) ?? [];
    const entry = orders.get(entryRef ?? '') ?? nearest;
    const legs = new Map(named);
    for (const { placement } of exits.get(`${old.id} ${old.createdAt.toString(36).slice(-6)}`) ?? []) {
      const { ref } = placement;
      if (!legs.has(ref)) legs.set(ref, { ref, role: 'market', reason: old.exitReason ?? 'close' });
    }
    const known = [...legs.values()].flatMap((leg) => {
      const order = orders.get(leg.ref);
      return order ? [{ leg, order }] : [];
    });
    return { old, key: entryRef ?? entry?.placement.ref ?? `${old.id} ${old.createdAt}`, entry, legs: known };
  });
}

function tradedBy({ share }: OldLeg, { fills }: OldOrder): Traded {
  const traded = fills?.traded ?? NOTHING;
  if (!share) return traded;
  const beyond = big(traded.filled).minus(share.offset);
  return beyond.gt(0) ? partOf(traded, smaller(beyond, big(share.quantity)), traded.filled) : NOTHING;
}

function withShare(booked: Booked | undefined, trade: string, part: Traded): Booked | undefined {
  if (part.filled === '0') return booked;
  const { traded, shares } = booked ?? { traded: NOTHING, shares: [] };
  return { traded: plus(traded, part), shares: [...shares, { trade, filled: part.filled }] };
}

/** Notes in its orders' placements that their fills so far are in its trade, and where later ones belong. */
export function markOrders({ old, key, entry, legs }: OwnedBracket): void {
  if (entry) {
    const booked = withShare(undefined, key, entry.fills?.traded ?? NOTHING);
    entry.placement = { ...entry.placement, hasExits: true, expectedPrice: old.expectedPrice, booked };
  }
  for (const { leg, order } of legs) {
    const { closes = [], booked } = order.placement;
    const marks = { closes: [...closes, key], booked: withShare(booked, key, tradedBy(leg, order)) };
    order.placement = { ...order.placement, ...marks, exitReason: leg.reason };
  }
}

/** What left by other orders went at a price that the bracket never knew, so it made nothing. */
function withoutReleased(trade: TradeState, { released, time }: OldBracket): TradeState {
  if (released === undefined) return trade;
  const { entry, multiplier } = trade;
  if (big(released).lt(entry.quantity))
    return { ...trade, entry: minus(entry, partOf(entry, big(released), entry.quantity)) };
  const { quantity } = entry;
  const cost = decimal(
    big(quantity)
      .times(averagePrice(entry, multiplier) ?? 0)
      .times(multiplier),
  );
  const exit = { quantity, filled: quantity, cost, fees: '0' };
  return { ...trade, exit, exitTime: time, exitReason: 'close', estimated: true };
}

/** Undefined while nothing of its entry has filled. */
export function tradeOf({ old, key, entry: order, legs }: OwnedBracket): TradeState | undefined {
  const entry = old.entered ?? order?.fills?.traded ?? NOTHING;
  if (big(entry.filled).eq(0)) return undefined;
  const sales = legs.filter(({ leg, order: sale }) => tradedBy(leg, sale).filled !== '0');
  const unsummed = sales.filter(({ leg }) => old.legs.some(({ ref }) => ref === leg.ref));
  const exit = unsummed.reduce((sum, sale) => plus(sum, tradedBy(sale.leg, sale.order)), old.exited ?? NOTHING);
  const hasSold = big(exit.filled).gt(0);
  const fills = [order, ...sales.map((sale) => sale.order)].map((one) => one?.fills);
  const { id, symbol, side, base, currency, multiplier, step } = old;
  const trade: TradeState = {
    ...{ key, id, symbol, side, base, currency, multiplier, step, entry, exit },
    entryTime: order?.fills?.time ?? old.createdAt,
    exitTime: hasSold ? (sales.at(-1)?.order.fills?.time ?? old.time) : undefined,
    exitReason: hasSold ? (unsummed.at(-1)?.leg.reason ?? old.exitReason) : undefined,
    estimated: fills.some((one) => !one || (one.isEstimated && !one.isCounting)) || undefined,
    takenOver: order ? undefined : true,
  };
  return withoutReleased(trade, old);
}
