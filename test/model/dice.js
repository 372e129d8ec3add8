const { seededRandom } = require('../../dist/src/simulator/exchange/random');

/** Chance that a seed repeats. */
class Dice {
  constructor(seed, purpose) {
    this.random = seededRandom(seed, purpose);
  }

  /** From 0 to `count - 1`. */
  below(count) {
    return Math.floor(this.random() * count);
  }

  chance(probability) {
    return this.random() < probability;
  }

  pick(...choices) {
    return choices[this.below(choices.length)];
  }

  /** A key of `weights`, each as often as its value says. */
  weighted(weights) {
    return this.pick(...Object.entries(weights).flatMap(([key, weight]) => Array(weight).fill(key)));
  }

  /** What `make` gives, or undefined, which keeps a printed scenario short. */
  maybe(probability, make = () => true) {
    return this.chance(probability) ? make() : undefined;
  }
}

module.exports = { Dice };
