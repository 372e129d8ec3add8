/** What one of our orders has traded so far, as the ledger counts it. */
import { uncounted, type FillState } from '../../account/fills';
import { awaitsFills, feesPaid, partsOf, wholeState } from '../../account/order-history';
import { isLive, type TrackedOrder } from '../../account/order-state';
import { big, decimal, sum, type Big, type Decimal } from '../../model/decimal';
import type { Placement } from '../journal/placement';
import type { Traded } from '../journal/trade-record';
import { NOTHING } from './trade';

/** Until a buy's fee is known, this much of it is assumed to have gone as one. */
export const ASSUMED_FEE = '0.001';

export interface OrderFills {
  traded: Traded;
  /** The time of its latest change. */
  time: number;
  canFill: boolean;
  /** Some of its fills, which carry the fees, have not come yet. */
  isCounting: boolean;
  /** The venue has not stated its price, or its fees in a currency of the symbol. */
  isEstimated: boolean;
  /** The venue has corrected a fill, which is the one case in which less can have filled than before. */
  isCorrected: boolean;
}

function isFillOf(parts: readonly TrackedOrder[]): (fill: FillState) => boolean {
  return ({ orderId, symbol }) => parts.some(({ state }) => state.id === orderId && state.symbol === symbol);
}

function averageOfFills(fills: readonly FillState[], filled: Big): Big | undefined {
  const [first] = fills;
  if (fills.length === 1 && first?.price !== undefined && filled.eq(first.quantity)) return big(first.price);
  const isWhole =
    fills.every(({ price }) => price !== undefined) && sum(fills.map(({ quantity }) => quantity)).eq(filled);
  return isWhole ? sum(fills.map(({ price = '0', quantity }) => big(price).times(quantity))).div(filled) : undefined;
}

/** `lastPrice` serves where neither the venue nor the order names a price. */
export function fillsOfOrder(
  order: TrackedOrder,
  placement: Placement,
  recentFills: readonly FillState[],
  lastPrice: Decimal | undefined,
): OrderFills {
  const { side, base, currency, multiplier = '1' } = placement;
  const parts = partsOf(order);
  const state = wholeState(order);
  // A fill can come before the order's own report of it.
  const ahead = sum(parts.map(uncounted).filter((gap) => gap.lt(0))).neg();
  const filled = ahead.plus(state.filled);
  const fills = recentFills.filter(isFillOf(parts));
  const lastFill = fills.at(-1);
  const progress = {
    time: (filled.eq(0) ? undefined : lastFill?.time) ?? state.time,
    canFill: state.replacing === true || parts.some((part) => isLive(part.state)),
    isCounting: awaitsFills(order) || (ahead.gt(0) && isLive(state)) || state.fillsInDoubt === true,
    isCorrected: parts.some(({ tally }) => tally.corrected),
  };
  if (filled.eq(0)) return { traded: NOTHING, isEstimated: false, ...progress };

  const reported = ahead.eq(0) ? state.averagePrice : undefined;
  // The fills are exact, where a venue's own average comes from a rounded total.
  const stated = averageOfFills(fills, filled) ?? reported;
  const price = big(stated ?? state.averagePrice ?? lastPrice ?? state.price ?? state.stopPrice ?? 0);
  const feeInAsset = feesPaid(order, base);
  const named = sum(parts.map(({ tally }) => big(tally.counted).minus(tally.unnamed ?? 0)));
  const paysInAsset = side === 'buy' && base !== undefined;
  const quantity = paysInAsset ? filled.minus(feeInAsset).minus(filled.minus(named).times(ASSUMED_FEE)) : filled;
  // A sale's fee in the asset comes out of the rest of the holding, and counts at the sale's price.
  const fees = feesPaid(order, currency).plus(paysInAsset ? 0 : feeInAsset.times(price));

  const isForeignFee = ([asset, fee]: [string, Decimal]): boolean =>
    asset !== base && asset !== currency && !big(fee).eq(0);
  const lacksFees = ({ tally: { counted, paid } }: TrackedOrder): boolean =>
    counted !== '0' && (paid === undefined || Object.entries(paid).some(isForeignFee));
  const hasAllFees = named.eq(filled) && !parts.some(lacksFees) && (!lastFill || lastFill.fee !== undefined);
  const cost = filled.times(price).times(multiplier);
  return {
    traded: { quantity: decimal(quantity), filled: decimal(filled), cost: decimal(cost), fees: decimal(fees) },
    isEstimated: stated === undefined || !hasAllFees,
    ...progress,
  };
}
