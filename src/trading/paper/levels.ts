import type { Side } from '../../model/payloads';
import { isWaitingStop } from './rules';
import type { PaperOrder } from './state';

/** Prices strictly between the two do nothing. */
interface Range {
  low: number;
  high: number;
}

/** A trail's next move is worked out in doubles here, so its range ends a little early. */
const TRAIL_MARGIN = 1e-9;

const anyPrice = (): Range => ({ low: -Infinity, high: Infinity });
const isInside = (price: number | null, { low, high }: Range): boolean =>
  price === null || (price > low && price < high);

/** The price from which a trailing stop moves on. */
function trailsFrom({ side, trail }: PaperOrder, stop: number): number {
  const sign = side === 'sell' ? 1 : -1;
  if (!trail) return sign * Infinity;
  const { percent, distance } = trail;
  const best = percent === null ? stop + sign * Number(distance) : stop / (1 - (sign * Number(percent)) / 100);
  return best * (1 - sign * TRAIL_MARGIN);
}

function rangeOf(order: PaperOrder): Range {
  const sells = order.side === 'sell';
  if (isWaitingStop(order)) {
    const stop = Number(order.stopPrice);
    return sells ? { low: stop, high: trailsFrom(order, stop) } : { low: trailsFrom(order, stop), high: stop };
  }
  if (order.price === null) return { low: Infinity, high: -Infinity };
  return sells ? { low: -Infinity, high: Number(order.price) } : { low: Number(order.price), high: Infinity };
}

/** One symbol's open orders and the levels nearest to the price, so that a price between those looks at no order. */
export class Levels {
  private readonly ranges = new Map<PaperOrder, Range>();
  /** May be narrower than it need be, after an order has gone or moved. The next price outside it widens it. */
  private untouched: Record<Side, Range> = { buy: anyPrice(), sell: anyPrice() };

  get size(): number {
    return this.ranges.size;
  }

  /** Oldest first. */
  get orders(): PaperOrder[] {
    return [...this.ranges.keys()];
  }

  set(order: PaperOrder): void {
    const range = rangeOf(order);
    this.ranges.set(order, range);
    this.narrow(order.side, range);
  }

  delete(order: PaperOrder): void {
    this.ranges.delete(order);
  }

  /** The orders that those prices may fill, set off or move, oldest first. The exact rules decide. */
  touchedBy(bid: number | null, ask: number | null): PaperOrder[] {
    const touched: PaperOrder[] = [];
    if (isInside(bid, this.untouched.sell) && isInside(ask, this.untouched.buy)) return touched;
    this.untouched = { buy: anyPrice(), sell: anyPrice() };
    this.ranges.forEach((range, order) => {
      this.narrow(order.side, range);
      if (!isInside(order.side === 'sell' ? bid : ask, range)) touched.push(order);
    });
    return touched;
  }

  private narrow(side: Side, { low, high }: Range): void {
    const range = this.untouched[side];
    if (low > range.low) range.low = low;
    if (high < range.high) range.high = high;
  }
}
