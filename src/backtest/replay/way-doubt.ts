import { decimal } from '../../model/decimal';
import { isOpen, tighten } from '../../trading/paper/rules';
import type { PaperOrder } from '../../trading/paper/state';
import type { Bar } from '../history/types';
import { isReached, type CandleMatcher } from './candle-matcher';

/** Null unless it trails, and that price would move it. */
function trailedTo(order: PaperOrder, price: number): PaperOrder | null {
  const copy = order.trail && { ...order };
  return copy && tighten(copy, decimal(price)) ? copy : null;
}

/** Finds out, as one candle is walked, whether the other way through it would have ended a trade otherwise. */
export class WayDoubt {
  matters = false;

  constructor(
    private readonly matcher: CandleMatcher,
    private readonly bar: Bar,
  ) {}

  /** The best price might have moved that stop, or filled its target. A stop of the flow's may have any for a target. */
  stoppedFirst(stop: PaperOrder): void {
    const { matcher, bar } = this;
    const best = stop.side === 'sell' ? bar.high : bar.low;
    const isItsTarget = (order: PaperOrder): boolean =>
      stop.exit ? stop.listId !== undefined && order.listId === stop.listId : !matcher.isExit(order);
    const rivals = matcher.touchedBy(stop.symbol, best).filter((order) => isReached(order, best));
    this.matters ||= rivals.some(isItsTarget) || trailedTo(stop, best) !== null;
  }

  /** Had the worst price come first, only the close could reach what the way to the best has placed or moved. */
  reachedAfterBest(order: PaperOrder, placedBeforeBest: readonly PaperOrder[]): void {
    const hasMoved = order.trail !== undefined && !this.matcher.isNewcomer(order);
    this.matters ||= (hasMoved || placedBeforeBest.includes(order)) && !isReached(order, this.bar.close);
  }

  /** It was placed on the way to the worst price, so the other way would have shown it the best. */
  missedBest(order: PaperOrder, best: number): void {
    if (!isOpen(order)) return;
    const trailed = trailedTo(order, best);
    this.matters ||= isReached(order, best) || (trailed !== null && isReached(trailed, this.bar.close));
  }
}
