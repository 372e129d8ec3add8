import { big, type Big } from '../../model/decimal';
import type { HoldingRecord } from '../journal/trade-record';
import { positionOfOnly, type Listed } from './difference';
import type { HoldingLookupContext } from './holding-lookup';
import { UnshownFills } from './unshown-fills';

/** What the account shows of one asset or position, beside what it should show. */
export class HoldingSums {
  /** What has been traded elsewhere and is not in the journal's record yet. */
  outside = big(0);
  private readonly ownFills: UnshownFills;

  constructor(
    private readonly name: string,
    private readonly context: HoldingLookupContext,
  ) {
    this.ownFills = new UnshownFills(context.clock);
  }

  get record(): HoldingRecord {
    return this.context.trades.recorded.holdings.get(this.name) ?? { name: this.name, unowned: '0', time: 0 };
  }

  get listed(): Listed {
    const { balances, positions } = this.context.account;
    const position = positions.get(this.name);
    const quantity = position?.quantity ?? balances.get(this.name)?.total ?? 0;
    return { quantity: big(quantity), averagePrice: position?.averagePrice ?? null };
  }

  /** What the account should show. Negative when short. */
  get expected(): Big {
    return this.context.trades.recorded.netOn(this.name).plus(this.unowned);
  }

  get unowned(): Big {
    return this.outside.plus(this.record.unowned);
  }

  /** The account shows less than it should, if only because it lags behind a fill. */
  get isBehind(): boolean {
    const { expected } = this;
    return this.listed.quantity.minus(expected).times(expected).lt(0);
  }

  /** The account shows more than it should, while some of a trade is missing. */
  get mayBeBack(): boolean {
    if (this.agrees() || this.isBehind || this.lags()) return false;
    return this.context.trades.openOn(this.name).some(({ missing }) => missing !== undefined);
  }

  /** Until the venue has shown a new position as it should be, its one trade tells what that is. */
  get positionBefore(): HoldingRecord['position'] {
    const { position, unowned } = this.record;
    if (position || unowned !== '0' || this.isInStep || this.listed.averagePrice === null) return position;
    return positionOfOnly(this.context.trades.openOn(this.name), this.expected);
  }

  get isInStep(): boolean {
    return this.context.account.venue?.broker.reportsInStep === true;
  }

  agrees(): boolean {
    const { recorded } = this.context.trades;
    if (!recorded.holdings.has(this.name)) return true;
    // A sale through another symbol can leave the sum right, and the trades with more than there is.
    const isOverdrawn = this.unowned.times(recorded.netOn(this.name)).lt(0);
    return !isOverdrawn && this.listed.quantity.eq(this.expected);
  }

  lags(): boolean {
    return this.ownFills.explain(this.expected.minus(this.listed.quantity));
  }

  traded(quantity: Big): void {
    if (!this.isInStep) this.ownFills.add(quantity);
  }
}
