import type { Clock } from '../../model/clock';
import type { Big } from '../../model/decimal';
import { LIST_LAG_MS } from '../execution/exposure';

/** Our own recent fills on one holding, which the venue's list may not show yet. */
export class UnshownFills {
  private fills: { at: number; quantity: Big }[] = [];

  constructor(private readonly clock: Clock) {}

  /** `quantity` is negative for a sale. */
  add(quantity: Big): void {
    if (!quantity.eq(0)) this.fills.push({ at: this.clock.elapsed(), quantity });
  }

  /** They account for the list being that much under what it should be. */
  explain(difference: Big): boolean {
    const now = this.clock.elapsed();
    this.fills = this.fills.filter(({ at }) => now - at < LIST_LAG_MS);
    let rest = difference.abs();
    for (const { quantity } of this.fills.toReversed()) {
      if (quantity.times(difference).gt(0)) rest = rest.minus(quantity.abs());
      if (rest.lte(0)) return !difference.eq(0);
    }
    return false;
  }
}
