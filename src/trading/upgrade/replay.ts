/** Goes through an old journal's orders and brackets in the order of time, and gives the trades that they made. */
import { big, smaller } from '../../model/decimal';
import { book } from '../trades/booking';
import { isSoldOut, minus, partOf, remaining } from '../trades/trade';
import { RecordedTrades } from '../journal/recorded-trades';
import { holdingName, type TradeState } from '../journal/trade-record';
import { markOrders, tradeOf, type OwnedBracket } from './bracket-trades';
import type { OldBracket } from '../journal/old-bracket';
import type { OldOrder } from './old-history';

type Step = [time: number, run: () => void];

export interface Sequel {
  /** Whether the upgraded journal goes on following that order. */
  follows(ref: string): boolean;
  keeps(bracket: OldBracket): boolean;
}

/** The trades without exits. A plain sale reduced only these, since a bracket then counted none but its own orders. */
class PlainTrades {
  readonly recorded = new RecordedTrades();

  put(trade: TradeState): void {
    this.recorded.apply({ trades: [!trade.awaits && isSoldOut(trade) ? { ...trade, closed: true } : trade] });
  }

  /** Books what no bracket has of that order. */
  book(order: OldOrder, isFollowed: boolean): void {
    const { recorded } = this;
    const { placement, fills } = order;
    if (!fills) return;
    // An exit whose bracket no file has any more is a sale like any other.
    const plain = { ...placement, exitOf: undefined, exitReason: placement.exit && ('close' as const) };
    const booking = book(plain, isFollowed ? fills : { ...fills, canFill: false, isCounting: false }, {
      get: (key) => (recorded.get(key)?.closed ? undefined : recorded.get(key)),
      onSide: (side) => recorded.openOn(holdingName(placement), side),
      unowned: big(0),
    });
    for (const trade of booking?.trades ?? []) this.put(trade);
    if (booking) order.placement = { ...placement, booked: booking.booked };
  }

  /** `protect` has put exits on that much of the holding, which leaves the newest trades. */
  giveUp(taker: OldBracket): void {
    let rest = big(taker.entered?.quantity ?? 0);
    for (const trade of [...this.recorded.openOn(holdingName(taker), taker.side)].reverse()) {
      const drawn = smaller(remaining(trade), rest);
      if (drawn.lte(0)) continue;
      rest = rest.minus(drawn);
      this.put({ ...trade, entry: minus(trade.entry, partOf(trade.entry, drawn, trade.entry.quantity)) });
    }
  }
}

/** Oldest first. Each order's placement is left saying how much of it is in which trade. */
export function replay(orders: Iterable<OldOrder>, brackets: readonly OwnedBracket[], sequel: Sequel): TradeState[] {
  const plain = new PlainTrades();
  const withExits: TradeState[] = [];
  const steps = Array.from(orders, (order): Step => {
    return [order.fills?.time ?? 0, (): void => plain.book(order, sequel.follows(order.placement.ref))];
  });
  for (const bracket of brackets) {
    const { old } = bracket;
    const trade = tradeOf(bracket);
    markOrders(bracket);
    if (!trade) continue;
    if (trade.takenOver) steps.push([old.createdAt, (): void => plain.giveUp(old)]);
    if (old.status === 'closed') withExits.push({ ...trade, closed: true });
    else if (old.status !== 'cancelled' && sequel.keeps(old)) withExits.push(trade);
    else steps.push([old.time, (): void => plain.put(trade)]);
  }
  for (const [, run] of steps.sort(([a], [b]) => a - b)) run();
  return [...plain.recorded.all(), ...withExits].sort((a, b) => a.entryTime - b.entryTime);
}
