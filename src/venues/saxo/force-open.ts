/** A force-open position is netted by no order. It closes only by one that names it, and an order names one. */
import type { OrderReport, OrderTerms } from '../../model/broker';
import { big, decimal, smaller, sum, type Big } from '../../model/decimal';
import type { Side } from '../../model/payloads';
import { asDecimal, asId, type JsonObject } from '../../model/wire';
import { deny } from './order-body';
import { groupOf } from './wire';

/** Under end-of-day netting, closed positions and the trades that closed them stay listed until the night. */
const SPENT = ['Closed', 'Closing', 'RelatedClose'];

export interface ForcedPosition {
  id: string;
  amount: Big;
}

export interface Closable {
  /** Smallest first. */
  forced: ForcedPosition[];
  /** What an order that names no position would net. */
  netted: Big;
}

function smallestFirst(positions: readonly ForcedPosition[]): ForcedPosition[] {
  return positions.filter(({ amount }) => amount.gt(0)).sort((a, b) => a.amount.cmp(b.amount));
}

/** What an order of that side could close, of one instrument's rows of single positions. */
export function closableIn(rows: readonly JsonObject[], side: Side): Closable {
  const positions = rows.map((row) => {
    const base = groupOf(row, 'PositionBase');
    const amount = big(asDecimal(base.Amount, 'Amount')).times(side === 'sell' ? 1 : -1);
    return { id: asId(row.PositionId, 'PositionId'), base, amount };
  });
  const apart = positions
    .filter(({ base }) => base.IsForceOpen === true && !SPENT.includes(base.Status as string))
    .map(({ id, amount }) => {
      const closers = positions.filter(({ base }) => base.RelatedPositionId === id && base.Status !== 'Open');
      return { id, amount: amount.plus(sum(closers.map((closer) => closer.amount))) };
    });
  return {
    forced: smallestFirst(apart),
    netted: sum(positions.map(({ amount }) => amount)).minus(sum(apart.map(({ amount }) => amount))),
  };
}

/** An order that has named a position, and what it leaves of that. */
export interface Naming {
  orderId: string;
  positionId: string;
  left: Big;
}

/** The list goes on showing a position whose order waits for the opening, or has only just filled. */
export function lessNamed({ forced, netted }: Closable, namings: readonly Naming[]): Closable {
  const rests = forced.map(({ id, amount }) => ({
    id,
    amount: smaller(amount, namings.findLast(({ positionId }) => positionId === id)?.left ?? amount),
  }));
  return { forced: smallestFirst(rests), netted };
}

/** What open orders of that side will net. A pair counts once. */
export function claimedBy(orders: readonly OrderReport[], { instrument, side }: OrderTerms): Big {
  const rivals = orders.filter((order) => order.symbol === instrument.symbol && order.side === side);
  const left = rivals.map(
    ({ id, listId, quantity, filled }) => [listId ?? id, big(quantity ?? 0).minus(filled ?? 0)] as const,
  );
  return sum([...new Map(left).values()]);
}

/** The terms that close and open no hedge. An exit or a `close` is cut to one position, and sends the rest after it. */
export function closingTerms(terms: OrderTerms, { forced, netted }: Closable, claimed: Big): OrderTerms {
  const quantity = big(terms.quantity ?? 0);
  const largest = forced.at(-1);
  if (!largest || netted.minus(claimed).gte(quantity)) return terms;
  const naming = ({ id }: ForcedPosition): OrderTerms => ({ ...terms, native: { ...terms.native, PositionId: id } });
  const enough = forced.find(({ amount }) => amount.gte(quantity));
  if (enough) return naming(enough);
  if (netted.gte(quantity)) return terms;
  if (terms.mayBeCut) return { ...naming(largest), quantity: decimal(largest.amount) };
  const sizes = [...forced.map(({ amount }) => amount).reverse(), ...(netted.gt(0) ? [netted] : [])];
  return deny(
    `${terms.instrument.symbol} is held in force-open positions, and Saxo closes one with each order. ` +
      `Use the action close, or send these quantities one at a time: ${sizes.map((size) => decimal(size)).join(', ')}.`,
  );
}
