import { big, type Big } from '../../model/decimal';

export interface Hold {
  asset: string;
  amount: Big;
}

const ZERO = big(0);

/** Money that is set aside, with a running total for each asset, so that no change adds up all the others. */
export class Holds {
  private readonly holds = new Map<string, Hold>();
  private readonly totals = new Map<string, Big>();

  /** `changedAssets` is told of each asset whose total moves. */
  constructor(private readonly changedAssets: Set<string>) {}

  total(asset: string): Big {
    return this.totals.get(asset) ?? ZERO;
  }

  of(holder: string, asset: string): Big {
    const hold = this.holds.get(holder);
    return hold?.asset === asset ? hold.amount : ZERO;
  }

  /** In the place of what the holder had. */
  set(holder: string, hold: Hold | undefined): void {
    const before = this.holds.get(holder);
    if (before) this.add(before.asset, before.amount.neg());
    this.holds.delete(holder);
    if (!hold || hold.amount.lte(ZERO)) return;
    this.holds.set(holder, hold);
    this.add(hold.asset, hold.amount);
  }

  private add(asset: string, amount: Big): void {
    this.totals.set(asset, this.total(asset).plus(amount));
    this.changedAssets.add(asset);
  }
}
