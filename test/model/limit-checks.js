// The connection's limits, worked out again from what reaches the venue.
const { big } = require('../../dist/src/model/decimal');
const { unfilled } = require('./histories');
const { larger, smaller, sum } = require('./sizes');

const MINUTE_MS = 60_000;
const DAY_MS = 86_400_000;
/** An order may leave 5 s after it came in, and after a restart counts for 5 s more. */
const COUNTED_FOR_MS = MINUTE_MS + 12_000;
const DEVIATION_PERCENT = 10;

class LimitChecks {
  /** Null while a power cut has left it open. */
  isHalted = false;
  #sentAt = [];
  #askedAt = [];
  #spentByDay = new Map();
  /** The most that each order has been worth. */
  #peaks = new Map();

  constructor(world) {
    const { ordersPerMinute, unitsPerOrder, unitsPerDay } = world.setup;
    const unitWorth = (this.unitWorth = world.sizes.unit.times(world.market.bid[0]));
    this.usualDailyValue = unitWorth.times(unitsPerDay);
    this.world = world;
    this.lowestBid = big(world.market.bid[0]);
    this.settings = {
      maxOrdersPerMinute: ordersPerMinute,
      maxOrderValue: unitWorth.times(unitsPerOrder).toFixed(),
      maxDailyValue: this.usualDailyValue.toFixed(),
      maxPriceDeviation: DEVIATION_PERCENT,
    };
    world.exchange.on('trade', () => (this.lowestBid = smaller(this.lowestBid, world.market.bid[0])));
  }

  get spentToday() {
    return this.#spentByDay.get(this.#today) ?? big(0);
  }

  get leftToday() {
    return big(this.settings.maxDailyValue).minus(this.spentToday);
  }

  get #today() {
    return Math.floor(this.world.venueClock.now() / DAY_MS);
  }

  /** The flow has sent an order or an amendment. */
  asked() {
    this.#askedAt.push(this.world.clock.elapsed());
  }

  /** An order or an amendment has reached the venue. */
  arrived(history, { reduceOnly }) {
    const { world, settings } = this;
    const now = world.clock.elapsed();
    this.#sentAt.push(now);
    const lastMinute = this.#sentAt.filter((time) => now - time < MINUTE_MS);
    world.require(lastMinute.length <= settings.maxOrdersPerMinute, 'maxOrdersPerMinute holds', `at ${lastMinute} ms`);
    this.#checkPrice(history);
    if (reduceOnly) return;
    world.require(!this.isHalted, 'a halt holds', `${history}`);

    const worth = this.#worthOf(history);
    world.require(worth.lte(settings.maxOrderValue), 'maxOrderValue holds', `${history} is worth ${worth}`);
    const before = this.#peaks.get(history) ?? 0;
    this.#peaks.set(history, larger(worth, before));
    if (worth.lte(before)) return;
    this.#spentByDay.set(this.#today, this.spentToday.plus(worth).minus(before));
    world.require(this.leftToday.gte(0), 'maxDailyValue holds', `${history} passes it by ${this.leftToday.neg()}`);
  }

  /** A reduceOnly order or a share has reached the venue, and has not traded yet. */
  checkReduces(history, request) {
    const { world } = this;
    const isBlind = world.hasLostEvents && world.simulator.faults.failQueries;
    if (isBlind) return;
    const { latest: order } = history;
    const held = world.holding().times(order.side === 'sell' ? 1 : -1);
    const claimed = sum(world.exchange.openOrders().map((open) => (open.side === order.side ? unfilled(open) : 0)));
    const details = `${history} makes ${claimed} against ${held}`;
    world.require(claimed.lte(held), 'a reducing order takes only what is free', details);
    const percent = /^(\d+)%$/.exec(request.quantity)?.[1];
    if (percent && !world.hasLostEvents) {
      world.require(held.times(percent).div(100).gte(order.quantity), 'a share rounds down', details);
    }
  }

  /** A limit must not deny what is within it either. */
  checkDenial({ cause, message }, request) {
    const { world, settings } = this;
    const require = (holds) => world.require(holds, 'only what passes a limit is denied', message);
    if (cause?.limit === 'maxOrdersPerMinute') {
      const lately = this.#askedAt.filter((time) => world.clock.elapsed() - time < COUNTED_FOR_MS);
      require(lately.length > settings.maxOrdersPerMinute);
    }
    if (cause?.limit === 'maxOrderValue' || cause?.limit === 'maxDailyValue') require(!request.reduceOnly);
    if (cause?.limit === 'maxOrderValue' && request.side === 'buy' && request.price && !isNaN(request.quantity)) {
      require(big(request.quantity).times(request.price).gt(settings.maxOrderValue));
    }
    if (/^Trading is halted/.test(message)) require(this.isHalted !== false && !request.reduceOnly);
  }

  /** Tickwire's quote may be a moment old, so what trades at the market counts at the lowest bid so far. */
  #worthOf({ quantity, isAtMarket, latest: { side, price } }) {
    if (isAtMarket) return quantity.times(this.lowestBid);
    return quantity.times(side === 'sell' ? larger(price, this.lowestBid) : price);
  }

  #checkPrice(history) {
    const { side, price } = history.latest;
    if (price === undefined) return;
    const percent = (price / this.world.market.bid[0] - 1) * (side === 'buy' ? 100 : -100);
    this.world.require(percent < DEVIATION_PERCENT + 2, 'maxPriceDeviation holds', `${history} at ${price}`);
  }
}

module.exports = { LimitChecks, DAY_MS };
