// Plays a scenario of orders. Each kind of step is a method.
const { big } = require('../../dist/src/model/decimal');
const { checkDeliveries } = require('./delivery-checks');
const { Histories, unfilled } = require('./histories');
const { Intents } = require('./intents');
const { DAY_MS, LimitChecks } = require('./limit-checks');
const { larger, smaller } = require('./sizes');

const SAVED_WITHIN_MS = 500;
const CANCEL_AFTER_MS = 500;

class OrderRun {
  constructor(world) {
    this.world = world;
    this.histories = new Histories(world);
    this.limits = new LimitChecks(world);
    this.intents = new Intents(world, this.histories, this.limits);
    world.ledger.on('new', (order) => this.histories.arrived(order));
    world.ledger.on('amended', (order) => this.histories.changed(order));
  }

  start() {
    return this.world.start(this.limits.settings);
  }

  async take(step) {
    const { world, limits } = this;
    await this.#prepare(step);
    await world.suffer(step, () => this[step.kind](step), this.#meanwhile(step.cut));
    limits.isHalted ??= world.connection.halted;
    if (step.unitsLeft) await this.#deployDailyLimit(limits.usualDailyValue);
  }

  async judge() {
    await this.world.calm();
    checkDeliveries(this.world, this.histories.all);
  }

  get counts() {
    const { orders, fills } = this.world.exchange;
    return { orders: orders.size, fills: fills.length, amendments: this.intents.amendments };
  }

  place({ side, away, size, over, copies, feeInQuote }) {
    const { sizes, market } = this.world;
    const terms = this.#terms(side, away);
    const quantity = this.#quantity(size, terms.price ?? market.ask[0]).plus(over ? sizes.step : 0);
    const intent = this.intents.add({ ...terms, quantity: quantity.toFixed() }, { feeInQuote });
    return this.intents.send(Array(copies).fill(intent));
  }

  reduce({ size, away, reduceOnly, twice }) {
    const { world } = this;
    const side = world.holding().lt(0) ? 'buy' : 'sell';
    const quantity = typeof size === 'number' ? world.sizes.units(size).toFixed() : size;
    const intents = [this.intents.add({ ...this.#terms(side, away), quantity, reduceOnly })];
    if (twice) intents.push(this.intents.add({ ...this.#terms(side, 4), quantity: 'all', reduceOnly }));
    return this.intents.send(intents);
  }

  /** Orders that come together, each of which may fit the day alone. */
  burst({ size }) {
    const intents = [2, 2.5, 3].map((away) => {
      const terms = this.#terms('buy', away);
      const quantity = smaller(this.#quantity(size, terms.price), this.#quantity('order', terms.price));
      return this.intents.add({ ...terms, quantity: quantity.toFixed() });
    });
    return this.intents.send(intents);
  }

  repeat({ index }) {
    const intent = this.intents.pick(index);
    return intent && this.intents.send([intent]);
  }

  /** The same terms under a new id, as a flow that retries would send them. */
  twin() {
    const intent = this.intents.inDoubt().at(-1) ?? this.intents.pick(0);
    return intent && this.intents.send([this.intents.add(intent.request)]);
  }

  async amend(step) {
    const { world } = this;
    const intent = this.intents.pickLive(step.index);
    if (!intent || !world.venue.actions.includes('amend')) return;
    const price = this.#terms(intent.request.side, step.away ?? 2).price;
    const changes = step.away === undefined && step.size !== undefined ? {} : { price };
    const quantity = intent.history?.quantity ?? world.sizes.unit;
    if (step.size === 'same') changes.quantity = quantity.toFixed();
    else if (step.size === 'order') changes.quantity = this.#quantity('order', price).plus(world.sizes.step).toFixed();
    else if (step.size) changes.quantity = world.sizes.onStep(quantity.times(step.size)).toFixed();
    this.#race(intent, step.race);
    const calls = [this.intents.amend(intent, step, changes)];
    if (step.thenCancel) {
      await world.clock.advance(CANCEL_AFTER_MS);
      if (world.machine.isOn) calls.push(this.intents.cancel(intent, step));
    }
    await world.answers(calls);
  }

  /** A flow that follows the market with one order, while it fills bit by bit. */
  async chase({ index, by, race, fault }) {
    for (const away of [1.8, 1.6, 1.4]) {
      if (!race) await this.fill({ index, share: 0.25 });
      if (this.world.machine.isOn) await this.amend({ index, by, away, size: 'same', race, fault });
    }
  }

  async cancel(step) {
    const intent = this.intents.pickLive(step.index);
    if (!intent) return;
    this.#race(intent, step.race);
    await this.world.answers([this.intents.cancel(intent, step)]);
  }

  fill({ index, share }) {
    this.#fill(this.intents.pickLive(index), share);
    return this.world.clock.advance(300);
  }

  move({ percent }) {
    const { exchange, symbol, sizes, clock } = this.world;
    exchange.setPrice(symbol, sizes.price(percent));
    return clock.advance(1100);
  }

  drop() {
    this.world.dropSockets();
    return this.world.clock.advance(0);
  }

  outage(step) {
    return this.world.outage(step.ms, this.#meanwhile(step));
  }

  deploy(step) {
    return this.world.redeploy(this.#meanwhile(step));
  }

  weather({ weather }) {
    this.world.setWeather(weather);
  }

  clock({ error }) {
    this.world.setClockError(error);
  }

  wait({ ms }) {
    return this.world.clock.advance(ms);
  }

  halt() {
    return this.#changeHalt('halt');
  }

  unhalt() {
    return this.limits.isHalted && this.#changeHalt('unhalt');
  }

  release() {
    this.intents.release();
    return this.world.clock.advance(0);
  }

  /** Off for more than a day. Fills are kept for a day only, so all are delivered first. */
  async sleep() {
    if (this.hasSlept) return;
    this.hasSlept = true;
    await this.world.calm();
    await this.world.powerCycle({ offMs: DAY_MS * 1.05 });
  }

  /** Tries to give the step something to work on. */
  async #prepare({ kind, index, unitsLeft }) {
    if (unitsLeft) await this.#deployDailyLimit(this.limits.spentToday.plus(this.limits.unitWorth.times(unitsLeft)));
    const needsOrder =
      ['amend', 'chase', 'cancel', 'fill'].includes(kind) && !this.intents.pickLive(index)?.history?.isLive;
    const holds = this.world.holding().gt(this.world.sizes.units(1.5));
    if (needsOrder) await this.place({ side: holds && index === 0 ? 'sell' : 'buy', away: 2, size: 1, copies: 1 });
    if (kind === 'reduce' && this.world.holding().eq(0))
      await this.place({ side: 'buy', away: 'market', size: 1.5, copies: 1 });
  }

  #deployDailyLimit(limit) {
    this.limits.settings.maxDailyValue = limit.toFixed();
    Object.assign(this.world.machine.settings, this.limits.settings);
    return this.world.redeploy();
  }

  async #changeHalt(action) {
    const { world, limits } = this;
    limits.isHalted = null;
    world.connection.command(action);
    await world.clock.advance(SAVED_WITHIN_MS);
    if (world.machine.isOn) limits.isHalted = action === 'halt';
  }

  /** `away` is how far from the market a limit order rests. Below zero it trades at once. */
  #terms(side, away) {
    const { symbol, sizes } = this.world;
    if (away === 'market') return { symbol, side, type: 'market' };
    return { symbol, side, type: 'limit', price: sizes.price(side === 'buy' ? -away : away) };
  }

  #quantity(size, price) {
    const { sizes } = this.world;
    if (typeof size === 'number') return sizes.units(size).plus(sizes.step.times(this.intents.count % 8));
    const { maxOrderValue } = this.limits.settings;
    const worth = size === 'day' ? smaller(this.limits.leftToday, maxOrderValue) : big(maxOrderValue);
    return larger(sizes.onStep(worth.div(price)), sizes.units(0.2));
  }

  #fill(intent, share) {
    const { exchange, sizes } = this.world;
    const order = intent?.history?.latest;
    if (order && unfilled(order).gt(0)) exchange.fill(order.id, sizes.onStep(unfilled(order).times(share)).toFixed());
  }

  #race(intent, share) {
    if (share) this.world.beforeNextCall(() => this.#fill(intent, share));
  }

  #meanwhile({ meanwhile } = {}) {
    if (!meanwhile) return undefined;
    return () => {
      this.#fill(this.intents.pickLive(1), 1);
      this.#fill(this.intents.pickLive(0), 0.4);
    };
  }
}

module.exports = { OrderRun };
