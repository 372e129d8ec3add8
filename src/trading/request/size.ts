/** Turns shares into amounts, and cuts a reducing order to what there is. */
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { Instrument } from '../../model/instrument';
import { deny } from './amounts';
import type { Amounts } from './fit';
import type { OrderRequest } from './read';

const SHARE_PLACES = 8;
const ROUND_DOWN = 0;

/** What an order on one side could reduce. Neither is negative. */
export interface Reducible {
  held: Big;
  /** `held`, less what other open orders would take. */
  free: Big;
  /** What the orders of other programs would take. */
  foreign: Big;
}

export function reduces({ reduceOnly, quantity }: OrderRequest): boolean {
  return reduceOnly || quantity?.share !== undefined;
}

export function shareOf(whole: Big, percent: Decimal): Big {
  return big(percent).eq(100) ? whole : whole.times(percent).div(100).round(SHARE_PLACES, ROUND_DOWN);
}

/** `quantity`, or less. Denies an order that has nothing to reduce. */
export function cutToHolding(
  quantity: Big,
  { held, free, foreign }: Reducible,
  { symbol }: Instrument,
  side: string,
): Big {
  if (held.lte(0)) deny(`There is nothing of ${symbol} for this ${side} to reduce.`);
  if (free.lte(0) && foreign.gt(0)) {
    deny(
      `Open orders already take all ${decimal(held)} of ${symbol}. Cancel those that Tickwire did not place, which take ${decimal(foreign)}.`,
    );
  }
  if (free.lte(0)) {
    deny(
      `Open orders or exits already take all ${decimal(held)} of ${symbol}. Cancel those orders; to sell what a bracket covers, use close.`,
    );
  }
  return quantity.gt(free) ? free : quantity;
}

/** `holding` is given for a share of the holding, and `cash` for a share of the cash. */
export function amountsOf({ quantity, value }: OrderRequest, holding: Reducible | null, cash: Big | null): Amounts {
  if (quantity?.share !== undefined) {
    return { quantity: decimal(shareOf(holding?.held ?? big(0), quantity.share)), value: null, isShare: true };
  }
  if (value?.share !== undefined) {
    return { quantity: null, value: decimal(shareOf(cash ?? big(0), value.share)), isShare: true };
  }
  return { quantity: quantity?.amount ?? null, value: value?.amount ?? null, isShare: false };
}
