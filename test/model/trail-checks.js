// A trailing stop follows the price, and never loosens.
const NEVER_LOOSENS = 'a trailing stop never loosens';
const FOLLOWS = 'a trailing stop follows the price';

/** A tick, and a venue that trails from trades where Tickwire trails from quotes. */
const PRICE_TOLERANCE = 0.001;
/** A venue's first trail may start this share of its distance lower. */
const FIRST_TRAIL_SLACK = 0.1;

function distanceOf(level, price) {
  return level.endsWith('%') ? (price * parseFloat(level)) / 100 : Number(level);
}

class TrailChecks {
  #isPriceRacing = false;

  constructor(world, brackets, sign) {
    this.world = world;
    this.brackets = brackets;
    this.sign = sign;
    brackets.histories.on('placed', (history) => this.#placed(history));
  }

  stepBegins({ race }) {
    this.#isPriceRacing = race !== undefined;
    const time = this.world.venueClock.now();
    for (const bracket of this.brackets.values())
      (bracket.trail ??= []).push({ time, level: this.#levelsTold(bracket).at(-1) });
  }

  /** Its levels start anew. */
  rescaled(bracket) {
    bracket.trail = [];
    bracket.toldBeforeSplit = this.brackets.told(bracket.id).length;
  }

  checkSettled(live) {
    for (const bracket of this.brackets.values()) {
      const levels = this.#levelsTold(bracket);
      const tightens = levels.every((level, index) => this.#isAtLeast(level, levels[index - 1] ?? level, 0));
      this.world.require(tightens, NEVER_LOOSENS, `${bracket.id} stood at ${levels}`);
    }
    for (const { id, symbol, status, trailingStop } of live) {
      const { exits, isDismissed } = this.brackets.get(id);
      if (status !== 'active' || isDismissed || exits.trailingStop === undefined || exits.trailAfter !== undefined)
        continue;
      const price = this.world.exitPrice(symbol, this.sign);
      const trailsAt = price - this.sign * distanceOf(exits.trailingStop, price);
      const follows = this.#isAtLeast(trailingStop, trailsAt, PRICE_TOLERANCE);
      this.world.require(follows, FOLLOWS, `${id} stands at ${trailingStop}, and the price at ${price}`);
    }
  }

  /** Whether price `a` is no worse for the holder than `b`. */
  #isAtLeast(a, b, tolerance) {
    return (a / b - 1) * this.sign >= -tolerance;
  }

  /** After a split, levels are on the new scale from the alarm that tells of it. */
  #levelsTold({ id, toldBeforeSplit }) {
    const since = this.brackets.told(id).slice(toldBeforeSplit);
    const alarm = toldBeforeSplit === undefined ? 0 : since.findIndex(({ status }) => status === 'unprotected');
    const told = since.slice(Math.max(alarm, 0));
    return told.flatMap(({ status, trailingStop }) => (status === 'active' && trailingStop ? trailingStop : []));
  }

  /**
   * A stop that goes to the venue must be as tight as the flow had been told when the step began. For one with a
   * trigger that is the step in which it was journaled: it may then wait for the venue's pace, while the exact level is watched.
   */
  #placed({ line, latest: order }) {
    const bracket = this.brackets.get(line.exitOf);
    const trailedTo = bracket?.trail?.findLast(({ time }) => !order.stopPrice || time <= line.time)?.level;
    if (line.type !== 'stop' || !trailedTo) return;
    const price = this.world.exitPrice(bracket.symbol, this.sign);
    const distance = distanceOf(bracket.exits.trailingStop, price);
    const trigger = Number(order.stopPrice ?? price - this.sign * distance);
    const isFirst = this.brackets.exitsOf(line.exitOf)[0].line.pair === line.pair;
    const slack = PRICE_TOLERANCE + (isFirst ? (FIRST_TRAIL_SLACK * distance) / price : 0);
    // A venue trails from the price at which the order arrives, and no client can know that one.
    const holds = (order.trail && this.#isPriceRacing) || this.#isAtLeast(trigger, trailedTo, slack);
    this.world.require(holds, NEVER_LOOSENS, `${line.clientOrderId} rests at ${trigger} after ${trailedTo}`);
  }
}

module.exports = { TrailChecks };
