// The five promises of a bracket, held against the ledger.
const { big } = require('../../dist/src/model/decimal');
const { unfilled } = require('./histories');
const { larger, smaller, sum } = require('./sizes');

const NOT_OVERSOLD = 'never more is sold than was bought net';
const OPENS_NOTHING = 'an exit opens no position';
const COVERED = 'every held quantity is covered or reported unprotected';
const NEVER_LOOSENS = 'a trailing stop never loosens';
const NOTHING_RESTS = 'nothing is left resting after a close';

/** The spread, a tick, and a venue that trails from trades where Tickwire trails from quotes. */
const PRICE_TOLERANCE = 0.001;
/** A venue's first trail may start this share of its distance lower. */
const FIRST_TRAIL_SLACK = 0.1;
const show = JSON.stringify;

class ExitChecks {
  /** By id: `exits` as they were asked for, and what has become of the bracket since. */
  brackets = new Map();
  /** At most this much is held with no exits by the user's own choice, as of the last calm. */
  loose = big(0);
  /** Venue-held exits that traded after a person had sold, before Tickwire could have withdrawn them. */
  overtaken = 0;
  /** Exits that left after a person's sale whose events were lost, while queries failed or when they were on their way. */
  blind = 0;
  /** Exits tied to the position that traded part of another entry, which had filled too lately for them to be resized. */
  outgrown = 0;
  isPriceRacing = false;
  #restedAtSale = new Set();
  #restedAtGrowth = new Set();
  #sentBlind = new Set();
  #unheardSaleAt;

  /** `sign` is 1 where the brackets are long, and -1 where they are short. */
  constructor(world, histories, sign) {
    this.world = world;
    this.histories = histories;
    this.sign = sign;
    histories.on('placed', (history) => {
      const couldNotKnow = world.simulator.faults.failQueries || history.line.time <= this.#unheardSaleAt;
      if (this.#unheardSaleAt !== undefined && couldNotKnow) this.#sentBlind.add(history);
      this.#placed(history);
    });
    world.ledger.on('fill', (order) => this.#filled(histories.all.find(({ parts }) => parts.includes(order))));
  }

  get held() {
    return this.world.holding().times(this.sign);
  }

  /** The exits that rest at the venue: one bracket's, or all. */
  legs(id) {
    const isLeg = ({ line }) => line.exitOf !== undefined && line.exitOf === (id ?? line.exitOf);
    return this.histories.all.filter((history) => isLeg(history) && history.isLive);
  }

  entryOf(id) {
    return this.histories.all.find(({ line }) => line.clientOrderId === id);
  }

  /** The user has given up its exits, or some of them. */
  dismiss(id) {
    this.brackets.get(id).isDismissed = true;
  }

  stepBegins({ race }) {
    this.isPriceRacing = race !== undefined;
    const time = this.world.venueClock.now();
    for (const [id, bracket] of this.brackets)
      (bracket.trail ??= []).push({ time, level: this.#levelsTold(id).at(-1) });
  }

  soldByHand() {
    const { simulator, setup, venueClock } = this.world;
    if (simulator.faults.dropEvents && !setup.paper) this.#unheardSaleAt = venueClock.now();
    for (const leg of this.legs()) this.#restedAtSale.add(leg);
  }

  closedAll() {
    this.world.require(this.legs().length === 0, NOTHING_RESTS, () => `${this.legs()}`);
  }

  /** Call it when all is calm. `dust` is the most that the venue would not trade. */
  checkSettled(dust) {
    const { world } = this;
    const { brackets: live, unknownOrders } = world.connection.overview();
    const covered = sum(live.map(({ quantity }) => quantity));
    const dismissed = [...this.brackets].filter(([, { isDismissed }]) => isDismissed);
    const excused = sum([this.loose, ...dismissed.map(([id]) => larger(this.#open(id), 0))]);
    const bare = this.held.minus(covered);
    const details = () => `${this.held} is held, ${excused} of it by choice with no exits, and there are ${show(live)}`;
    world.require(bare.lte(excused.plus(dust.times(this.brackets.size))), COVERED, details);
    if (unknownOrders.length === 0) world.require(covered.lte(larger(this.held, 0)), OPENS_NOTHING, details);
    this.#checkCovers(live, unknownOrders.length > 0, dust);

    for (const leg of this.legs()) {
      const { quantity = 0 } = live.find(({ id }) => id === leg.line.exitOf) ?? {};
      const isUnnamed = !world.keepsClientIds && unknownOrders.length > 0;
      world.require(
        isUnnamed || unfilled(leg.latest).lte(quantity),
        NOTHING_RESTS,
        () => `${leg} beside ${show(live)}`,
      );
    }
    this.#checkTrails();
    this.#restedAtSale.clear();
    this.#restedAtGrowth.clear();
    this.#sentBlind.clear();
    this.#unheardSaleAt = undefined;
    this.loose = smaller(larger(bare, 0), excused.plus(dust.times(this.brackets.size)));
    for (const [id, bracket] of dismissed) bracket.isDismissed = live.some((other) => other.id === id);
  }

  /** Whether price `a` is no worse for the holder than `b`. */
  #isAtLeast(a, b, tolerance = PRICE_TOLERANCE) {
    return (a / b - 1) * this.sign >= -tolerance;
  }

  /** While an order is in doubt, a bracket that was cancelled, or whose holding has gone, cannot end yet. */
  #checkCovers(live, isInDoubt, dust) {
    let left = this.held;
    for (const bracket of live) {
      const waitsToEnd = isInDoubt && (left.lte(0) || this.brackets.get(bracket.id).isDismissed);
      if (!waitsToEnd) this.#checkCover(bracket, isInDoubt || dust.gte(bracket.quantity));
      left = left.minus(bracket.quantity);
    }
  }

  #checkCover(bracket, mayBeUnprotected) {
    const { world } = this;
    const { id, status, quantity, heldBy, stopLoss, takeProfit, trailingStop } = bracket;
    const price = Number(world.market.bid[0]);
    const require = (holds, why) => world.require(holds, COVERED, () => `${why}: ${show(bracket)}; ${this.legs(id)}`);
    if (quantity === 0) return;
    if (status === 'unprotected') {
      require(mayBeUnprotected, 'nothing keeps its exits from working');
      const isAlarm = ({ event, detail }) => event === 'unprotected' && detail.id === id;
      return require(world.machine.events.some(isAlarm), 'no alarm was raised');
    }
    require(status === 'active', 'it is stuck');
    const stops = [stopLoss, trailingStop].filter((level) => level !== null);
    const isPassed = stops.some((level) => !this.#isAtLeast(price, level));
    require(!isPassed && this.#isAtLeast(takeProfit ?? price, price), `the price of ${price} has passed an exit`);
    const covers = ({ line, latest }) => unfilled(latest).gte(quantity) && (stops.length === 0 || line.type === 'stop');
    require(heldBy === 'tickwire' || this.legs(id).some(covers), 'the venue does not hold it');

    const { exits, isDismissed } = this.brackets.get(id);
    if (isDismissed) return;
    require((exits.stopLoss === undefined) === (stopLoss === null), 'its stop-loss is not as asked');
    if (exits.trailingStop === undefined || exits.trailAfter !== undefined) return;
    const trailsAt = price - this.sign * distanceOf(exits.trailingStop, price);
    require(this.#isAtLeast(trailingStop, trailsAt), `it has not followed the price of ${price}`);
  }

  /** The trailing stop's levels as the flow was told them. */
  #levelsTold(id) {
    const isTrailing = ({ payload }) => payload.id === id && payload.status === 'active' && payload.trailingStop;
    return this.world.machine.heard.filter(isTrailing).map(({ payload }) => payload.trailingStop);
  }

  #checkTrails() {
    for (const id of this.brackets.keys()) {
      const levels = this.#levelsTold(id);
      const tightens = levels.every((level, index) => this.#isAtLeast(level, levels[index - 1] ?? level, 0));
      this.world.require(tightens, NEVER_LOOSENS, `${id} stood at ${levels}`);
    }
  }

  /**
   * A stop that goes to the venue must be as tight as the flow had been told when the step began. For one with a
   * trigger that is the step in which it was journaled: it may then wait for the venue's pace, while the exact level is watched.
   */
  #placed({ line, latest: order }) {
    const bracket = this.brackets.get(line.exitOf);
    const trailedTo = bracket?.trail?.findLast(({ time }) => !order.stopPrice || time <= line.time)?.level;
    if (line.type !== 'stop' || !trailedTo) return;
    const price = Number(this.world.market.bid[0]);
    const distance = distanceOf(bracket.exits.trailingStop, price);
    const trigger = Number(order.stopPrice ?? price - this.sign * distance);
    const isFirst = this.histories.all.find((other) => other.line.exitOf === line.exitOf).line.pair === line.pair;
    const slack = PRICE_TOLERANCE + (isFirst ? (FIRST_TRAIL_SLACK * distance) / price : 0);
    // A venue trails from the price at which the order arrives, and no client can know that one.
    const holds = (order.trail && this.isPriceRacing) || this.#isAtLeast(trigger, trailedTo, slack);
    this.world.require(holds, NEVER_LOOSENS, `${line.clientOrderId} rests at ${trigger} after ${trailedTo}`);
  }

  #filled(history) {
    const { world } = this;
    if (!history) return;
    if (!history.line.exit) return this.#grown(history);
    if (this.held.lt(0) && this.#restedAtSale.has(history) && history.latest.type !== 'market') this.overtaken++;
    else if (this.held.lt(0) && this.#sentBlind.has(history)) this.blind++;
    else world.require(this.held.gte(0), OPENS_NOTHING, `${history} leaves ${world.holding()}`);
    const { exitOf: id } = history.line;
    if (id === undefined) return;
    if (this.#open(id).lt(0) && this.#restedAtGrowth.has(history)) this.outgrown++;
    else world.require(this.#open(id).gte(0), NOT_OVERSOLD, () => `${history}: ${this.#open(id)} is left`);
  }

  #grown({ line: entry }) {
    const isOutgrown = ({ line }) => line.tied && line.side !== entry.side && line.exitOf !== entry.clientOrderId;
    for (const leg of this.legs().filter(isOutgrown)) this.#restedAtGrowth.add(leg);
  }

  /** What its entry has brought, net of fees, less what its own exits have traded. */
  #open(id) {
    const { ledger } = this.world;
    const { protectedQuantity = 0, closeIds = [] } = this.brackets.get(id);
    const isOwn = ({ line }) => [line.clientOrderId, line.exitOf].includes(id) || closeIds.includes(line.clientOrderId);
    const orderIds = this.histories.all.filter(isOwn).map(({ latest }) => latest.id);
    const fills = ledger.fills.filter(({ orderId }) => orderIds.includes(orderId));
    return ledger.holding(fills).times(this.sign).plus(protectedQuantity);
  }
}

function distanceOf(level, price) {
  return level.endsWith('%') ? (price * parseFloat(level)) / 100 : Number(level);
}

module.exports = { ExitChecks };
