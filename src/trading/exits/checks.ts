/** Denies exits that could not work, while nothing has been bought yet. */
import { big, decimal, floorToStep, type Big, type Decimal } from '../../model/decimal';
import { messageOf } from '../../model/errors';
import type { Instrument } from '../../model/instrument';
import { deny, percentOf, type ExitName } from '../request/amounts';
import { checkSize } from '../request/fit';
import { isBetter, pricesOf, trailDistance, type LevelSource, type Prices } from './levels';

/** A bare number this many times the price, or a trail this narrow, is taken for a percentage that lacks its sign. */
const PLAUSIBLE = { lowest: '0.1', highestStop: '3', narrowestTrail: '0.0002' };
/** A trail this wide is taken for a price. */
export const WIDEST_TRAIL = 0.5;

/** `price` is where the entry will trade or, for what is held already, the present price. */
export function checkLevels(bracket: LevelSource, entryPrice: Decimal, price: Decimal): Prices {
  const { side, levels } = bracket;
  const prices = pricesOf(bracket, entryPrice);
  const [below, above] = side === 'buy' ? ['below', 'above'] : ['above', 'below'];
  const refuse = (name: ExitName, level: Decimal, problem: string): never => {
    const given = levels[name] ?? '';
    const isPrice = percentOf(given) === null;
    const hint = isPrice && big(given).lt(100) ? ` For a percentage, write ${given}%.` : '';
    return deny(`${name} ${isPrice ? level : `${given} is ${level}, which`} ${problem}.${hint}`);
  };
  const wrongSide = (where: string): string =>
    `must be ${where} the price of ${price} for a ${side === 'buy' ? 'long' : 'short'} position`;

  const { stopLoss, takeProfit, trailingStop } = prices;
  if (stopLoss !== null && !isBetter(side, price, stopLoss)) refuse('stopLoss', stopLoss, wrongSide(below));
  if (stopLoss !== null && big(stopLoss).lte(0)) refuse('stopLoss', stopLoss, 'can never be reached');
  if (takeProfit !== null && !isBetter(side, takeProfit, price)) refuse('takeProfit', takeProfit, wrongSide(above));
  if (takeProfit !== null && big(takeProfit).lte(0)) refuse('takeProfit', takeProfit, 'can never be reached');

  for (const name of ['stopLoss', 'takeProfit'] as const) {
    const level = levels[name];
    if (level === undefined || percentOf(level) !== null) continue;
    const ratio = big(level).div(price);
    const isFar = ratio.lt(PLAUSIBLE.lowest) || (name === 'stopLoss' && ratio.gt(PLAUSIBLE.highestStop));
    if (isFar) refuse(name, level, `is too far from the price of ${price} to be meant as a price`);
  }

  if (levels.trailingStop === undefined) {
    return levels.trailAfter === undefined ? prices : deny('trailAfter says when a trailingStop starts. Give one.');
  }
  const widest = percentOf(levels.trailingStop) === null ? big(price).times(WIDEST_TRAIL) : big(price);
  if (trailDistance(levels.trailingStop, price).gte(widest)) {
    deny(
      `trailingStop ${levels.trailingStop} is too wide. It is a distance from the best price, such as 5%, not a price.`,
    );
  }
  if (percentOf(levels.trailingStop) === null && big(levels.trailingStop).div(price).lt(PLAUSIBLE.narrowestTrail)) {
    refuse('trailingStop', levels.trailingStop, `is a distance too small for a price of ${price}`);
  }
  if (trailingStop !== null && !isBetter(side, price, trailingStop)) {
    deny(`The trailing stop would stand at ${trailingStop}, which the price of ${price} has passed already.`);
  }
  return prices;
}

/** Why that quantity cannot leave at that price; null if it can. */
export function tooSmallToExit(instrument: Instrument, quantity: Big, price: Decimal): string | null {
  if (quantity.lte(0)) return 'It is less than one step.';
  const { maxQuantity, maxValue } = instrument.rules('market');
  const isLarge = (maxQuantity && quantity.gt(maxQuantity)) || (maxValue && quantity.times(price).gt(maxValue));
  try {
    if (!isLarge) checkSize(instrument, { type: 'market', quantity: decimal(quantity), value: null }, price);
    return null;
  } catch (error) {
    return messageOf(error);
  }
}

export function onStep(quantity: Big, step: Decimal | null | undefined): Big {
  if (quantity.lte(0)) return big(0);
  return step ? floorToStep(quantity, step) : quantity;
}

/** An exit that is too small at its own level would leave the holding with no way out. */
export function checkExitSize(instrument: Instrument, quantity: Big, prices: Prices, price: Decimal): void {
  const levels = [prices.stop?.price ?? price, prices.takeProfit ?? price];
  const lowest = levels.reduce((a, b) => (big(a).lt(b) ? a : b));
  const sold = onStep(quantity, instrument.rules('market').stepSize);
  const problem = tooSmallToExit(instrument, sold, lowest);
  if (problem) deny(`The exit of ${decimal(sold)} at ${lowest} would be too small for the venue. ${problem}`);
}
