/** The size and the prices of a rehearsal's orders. No I/O. */
import { big, ceilToStep, decimal, floorToStep, larger, smaller, type Big, type Decimal } from '../model/decimal';
import { stepOf, type Instrument } from '../model/instrument';
import type { Quote } from '../model/payloads';
import { deny } from '../trading/request/amounts';

/** How far from the market orders rest, in percent, unless the venue's band is narrower. */
const FAR = 5;
/** A stop may sell this far below its level. */
const SLIPPAGE = '0.98';
/** What is left of a buy after the highest fee in the asset. */
const AFTER_FEE = '0.99';
/** The price may rise this much between the question and the buy. */
const HEADROOM = '1.01';
const DIGITS = 4;
const ROUND_DOWN = 0;
const ROUND_UP = 3;

export interface Sizing {
  /** The smallest that can still be sold, after fees and at the stop's price. */
  quantity: Decimal;
  /** Of that quantity, at the ask and with headroom. */
  worth: Decimal;
  mostCost: Decimal;
  /** The distance of the limit order, the stop and the target. */
  percent: number;
  farPrice: Decimal;
  /** A tick further away. Null if there is no such price. */
  amendedPrice: Decimal | null;
  targetPrice: Decimal;
  /** The limit of the buy. It keeps the buy within `maxValue`, which a market order would not. */
  buyPrice: Decimal;
}

export interface SizingFacts {
  instrument: Instrument;
  quote: Quote;
  buyFeeInBase: boolean;
  lowestBid: number | null;
  maxValue: Decimal | null;
  /** The connection's `maxPriceDeviation`, in percent. */
  deviation: Decimal | null;
}

function tickBelow(instrument: Instrument, price: Big): Big {
  const tick = instrument.tickAt(decimal(price), 'price');
  return tick ? floorToStep(price, tick) : price.prec(DIGITS, ROUND_DOWN);
}

function smallestToSell(instrument: Instrument, price: Big, step: Decimal): Big {
  const least = (['market', 'limit'] as const).flatMap((type) => {
    const { minQuantity, minValue } = instrument.rules(type);
    return [big(minQuantity ?? 0), big(minValue ?? 0).div(price.times(instrument.multiplier))];
  });
  return ceilToStep(least.reduce(larger, big(step)), step);
}

export function sizeOrders({ instrument, quote, buyFeeInBase, lowestBid, maxValue, deviation }: SizingFacts): Sizing {
  const { symbol, multiplier } = instrument;
  const bid = big(quote.bid || quote.price || deny(`${symbol} has no price to size an order by.`));
  const ask = larger(big(quote.ask || quote.price || 0), bid);
  const step =
    stepOf(instrument) ??
    instrument.rules('limit').minQuantity ??
    deny(`The smallest order of ${symbol} is not known. Rehearse on another symbol.`);
  // A band is around an average, which the market may have left.
  const percent = Math.min(FAR, Math.round((1 - (lowestBid ?? 0)) * 500) / 10);
  const away = big(percent).div(100);
  const far = tickBelow(instrument, bid.minus(bid.times(away)));
  if (far.lte(0)) deny(`${symbol} has no price far below its bid. Rehearse on another symbol.`);
  const amended = tickBelow(instrument, far.times('0.9999'));

  const sold = smallestToSell(instrument, far.times(SLIPPAGE), step);
  const quantity = buyFeeInBase && instrument.base !== null ? ceilToStep(sold.div(AFTER_FEE), step) : sold;
  const worth = quantity.times(ask).times(multiplier);
  const ceilings = [ask.times(HEADROOM)];
  if (maxValue !== null) ceilings.push(big(maxValue).div(quantity.times(multiplier)));
  // Half of it, since the market may move before the order is checked.
  if (deviation !== null) ceilings.push(ask.plus(ask.times(deviation).div(200)));
  return {
    quantity: decimal(quantity),
    worth: decimal(worth),
    mostCost: decimal(worth.times(HEADROOM).prec(DIGITS, ROUND_UP)),
    percent,
    farPrice: decimal(far),
    amendedPrice: amended.gt(0) ? decimal(amended) : null,
    targetPrice: decimal(tickBelow(instrument, ask.plus(ask.times(away)))),
    // With no tick known, rounding may pass the ask, which is sure to be on one.
    buyPrice: decimal(larger(tickBelow(instrument, ceilings.reduce(smaller)), ask)),
  };
}
