const { big, ceilToStep, floorToStep } = require('../../dist/src/model/decimal');

const sum = (amounts) => amounts.reduce((total, amount) => total.plus(amount), big(0));
const larger = (a, b) => (big(a).gt(b) ? big(a) : big(b));
const smaller = (a, b) => (big(a).lt(b) ? big(a) : big(b));

/** For amounts that have been through a JavaScript number or a venue's rounded average. */
function isNear(shown, exact, tolerance = 1e-9) {
  return typeof shown === 'number' && Math.abs(shown - Number(exact)) <= Math.abs(Number(exact)) * tolerance;
}

/** Quantities and prices that fit one symbol, whatever its scale. */
class Sizes {
  constructor(market) {
    this.market = market;
    this.step = big(market.listing.step);
    /** An ordinary order: a fifth of a level of the book. */
    this.unit = ceilToStep(big(market.listing.lot).div(5), this.step);
  }

  units(count) {
    return this.onStep(this.unit.times(count));
  }

  onStep(quantity) {
    return larger(floorToStep(quantity, this.step), this.step);
  }

  /** A price on the tick, that many percent above the bid. */
  price(percent) {
    const { bid, listing } = this.market;
    return floorToStep(big(bid[0]).times((1 + percent / 100).toFixed(6)), listing.tick).toFixed();
  }
}

module.exports = { Sizes, isNear, larger, smaller, sum };
