/** Denies exits that could not work, while nothing has been bought yet. */
import { big, decimal, type Big, type Decimal } from '../../model/decimal';
import type { Draft } from '../execution/drafts';
import type { BracketState, Portion } from '../journal/bracket-record';
import { deny, percentOf, type ExitName } from '../request/amounts';
import { coverFor } from './cover';
import { exitType, tooSmallToExit } from './exit-order';
import { isBetter, onStep, pricesOf, trailDistance, type Prices } from './levels';

/** A bare number this many times the price, or a trail this narrow, is taken for a percentage that lacks its sign. */
const PLAUSIBLE = { lowest: '0.1', highestStop: '3', narrowestTrail: '0.0002' };
/** A trail this wide is taken for a price. */
export const WIDEST_TRAIL = 0.5;

/** `price` is where the entry will trade or, for what is held already, the present price. */
export function checkLevels(bracket: BracketState, price: Decimal): Prices {
  const [first] = bracket.portions;
  for (const portion of bracket.portions) checkPortion(bracket, portion, price);
  return pricesOf(bracket, first);
}

function checkPortion(bracket: BracketState, portion: Portion, price: Decimal): void {
  const { side } = bracket;
  const { levels } = portion;
  const prices = pricesOf(bracket, portion);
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
    if (levels.trailAfter !== undefined) deny('trailAfter says when a trailingStop starts. Give one.');
    return;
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
}

/** Denies exits that could never be sent: by no order that the symbol takes, too small, or on delayed prices alone. */
export function requireWayOut(
  bracket: BracketState,
  quantity: Big,
  price: Decimal,
  { venue, instrument, market }: Pick<Draft, 'venue' | 'instrument' | 'market'>,
): void {
  const { symbol } = instrument;
  if (!exitType(instrument)) deny(`${symbol} takes no market or limit orders, so no exit could be sent.`);
  const sold = onStep(quantity, bracket.step);
  for (const portion of bracket.portions) {
    const prices = pricesOf(bracket, portion);
    const lowest = [prices.stop?.price ?? price, prices.takeProfit ?? price].reduce((a, b) => (big(a).lt(b) ? a : b));
    const problem = tooSmallToExit(instrument, sold, lowest);
    if (problem) deny(`The exit of ${decimal(sold)} at ${lowest} would be too small for the venue. ${problem}`);
    if (!market?.delayed) continue;

    const held = { instrument, exits: venue.broker.exits };
    const cover = coverFor({ bracket, portion, prices, quantity: sold, venue: held, price: null, refused: new Set() });
    const holdsTarget = prices.takeProfit === null || cover.kind !== 'pair' || cover.terms.target !== null;
    if (cover.kind !== 'none' && holdsTarget && portion.levels.trailingStop === undefined) continue;
    deny(`Tickwire would have to watch these exits of ${symbol}, and cannot. ${market.flaw}`);
  }
}
