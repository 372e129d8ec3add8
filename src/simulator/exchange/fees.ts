import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { Market } from './market';
import { feeAssetOf } from './order-rules';
import type { ExchangeFill, ExchangeOrder, FeeSchedule, Listing } from './types';
import type { Wallet } from './wallet';

type Fee = Pick<ExchangeFill, 'fee' | 'feeAsset'>;

interface FeeContext {
  fees: FeeSchedule;
  listings: ReadonlyMap<string, Listing>;
  wallet: Wallet;
  market(symbol: string): Market;
  lastPrice(symbol: string): Decimal;
}

/** What one `from` is worth in `to`, by way of the currency in which `to` is listed. */
function rateOf(context: FeeContext, from: string, to: string): Big {
  if (from === to) return big(1);
  const listings = [...context.listings.values()];
  const target = listings.find(({ base }) => base === to);
  const source = listings.find(({ base, currency }) => base === from && currency === target?.currency);
  if (!target || (!source && from !== target.currency)) throw new Error(`No listing links ${from} and ${to}.`);
  return big(source ? context.lastPrice(source.symbol) : 1).div(context.lastPrice(target.symbol));
}

/** In the schedule's own asset, while the account has enough of that. */
export function feeOf(context: FeeContext, order: ExchangeOrder, quantity: Big, value: Big): Fee {
  const { listing } = context.market(order.symbol);
  const { rate, asset } = context.fees;
  const feeIn = (feeAsset: string): Fee => {
    const amount = feeAsset === listing.base ? quantity : value.times(rateOf(context, listing.currency, feeAsset));
    return { fee: decimal(amount.times(rate).round(8)), feeAsset };
  };
  const preferred = asset === undefined ? undefined : feeIn(asset);
  if (preferred) {
    const { total, locked } = context.wallet.funds(preferred.feeAsset);
    if (big(total).minus(locked).gte(preferred.fee)) return preferred;
  }
  return feeIn(feeAssetOf(order, listing));
}
