// Plays a scenario of brackets: it sets the stage, takes the steps, and judges.
const { big } = require('../../dist/src/model/decimal');
const { BracketList } = require('./bracket-list');
const { checkDeliveries } = require('./delivery-checks');
const { ENDINGS } = require('./endings');
const { ExitChecks } = require('./exit-checks');
const { FlowSteps } = require('./flow-steps');
const { Histories } = require('./histories');
const { Sizes, larger } = require('./sizes');
const { VenueSteps } = require('./venue-steps');

const PAPER_CASH = 10_000_000;
/** Beyond every stop that a scenario can have. */
const CRASH_PERCENT = -20;
/** Of a market order, where the scenario has a cap. Most brackets are larger. */
const CAP_UNITS = 1.2;
/** Enough for Tickwire to act when nothing is wrong. */
const SHORT_CALM_MS = 70_000;

class ExitRun {
  constructor(world) {
    const { ledger, setup } = world;
    this.world = world;
    this.sign = setup.wantsShort && world.isMargined ? -1 : 1;
    [this.entrySide, this.exitSide] = this.sign === 1 ? ['buy', 'sell'] : ['sell', 'buy'];
    this.histories = new Histories(world);
    this.brackets = new BracketList(world, this.histories);
    this.checks = new ExitChecks(world, this.brackets, this.sign);
    this.flow = new FlowSteps(this);
    this.venue = new VenueSteps(this);
    ledger.on('new', (order) => world.isByHand || this.histories.arrived(order));
    this.histories.on('placed', ({ line, latest }) => {
      if (this.brackets.get(line.clientOrderId)?.feeInQuote) latest.feeInBase = false;
    });
  }

  async start() {
    const { world } = this;
    const { symbol, symbols, exchange, sizes, setup } = world;
    for (const name of symbols) this.#shapeMarket(name);
    exchange.fees.asset = setup.feeAsset;
    await world.start({
      trading: setup.paper ? 'paper' : 'venue',
      paperBalances: symbols.map((name) => `${exchange.market(name).listing.currency} ${PAPER_CASH}`).join(', '),
      paperFeeAsset: setup.paperFeeAsset,
      realtime: true,
    });
    this.rules = await world.clock.until(world.connection.query('instrument', { symbol }));
    if (setup.unitsWithoutExits === 0) return;
    const order = { symbol, side: this.entrySide, quantity: sizes.units(setup.unitsWithoutExits).toFixed() };
    const terms = { ...order, ...this.atOnce(symbol, 1) };
    if (setup.paper || setup.ownsByPlainOrder) await world.ask('place', terms);
    else world.byHand(() => exchange.place({ ...terms, timeInForce: 'gtc' }));
    await world.clock.advance(6000);
  }

  async take(step) {
    const { world, checks } = this;
    const steps = [this.flow, this.venue, this].find((candidate) => step.kind in candidate);
    const symbol = world.symbols.at(step.second ? -1 : 0);
    checks.trails.stepBegins(step);
    const act = async () => {
      if (step.race) world.beforeNextCall(() => this.movePrice(step.race));
      await steps[step.kind]({ ...step, symbol });
      if (world.machine.isOn) await world.clock.advance(step.waitMs ?? 0);
    };
    await world.suffer(step, act, () => step.cut.meanwhile && this.movePrice(step.cut.gap));
    world.hearing.set('order in doubt', world.connection.overview().unknownOrders.length > 0);
    checks.stops.checkInTime();
  }

  /** The last move shows whether the exits that claim to work do. */
  async judge() {
    const { world } = this;
    const ending = ENDINGS[world.setup.ending];
    await this.settle({ confirms: ending !== undefined });
    world.throwIfViolated();
    if (ending && this.#isInOrder()) {
      checkDeliveries(world, this.histories.all);
      if ((await ending(this)) === 'over') return;
      world.throwIfViolated();
    }
    this.crash();
    await this.settle({ confirms: true });
    checkDeliveries(world, this.histories.all);
  }

  get counts() {
    const { ledger, machine } = this.world;
    const idsWith = (status) =>
      new Set(machine.heard.flatMap(({ payload }) => (payload.status === status ? payload.id : [])));
    const trades = [...this.checks.trades.all.values()];
    return {
      orders: ledger.orders.length,
      fills: ledger.fills.length,
      bracketsClosed: idsWith('closed').size,
      bracketsUnprotected: idsWith('unprotected').size,
      trades: trades.length,
      tradesInFull: trades.filter(({ isBlurred }) => !isBlurred).length,
      ...this.checks.excuses.counts,
    };
  }

  /** With `confirms`, the flow then vouches for what is `unprotected`, after which no excuse is left. */
  async settle({ confirms, ms } = {}) {
    const { world, rules, checks } = this;
    await world.calm(ms);
    const byValue = big(rules.minValue ?? 0).div(world.market.bid[0] / 2);
    const rows = await world.clock.until(world.connection.query('trades', {}));
    checks.checkSettled(larger(larger(byValue, rules.minQuantity ?? 0), world.market.listing.step), rows);
    if (!confirms || !this.brackets.live.some(({ status }) => status === 'unprotected')) return;
    world.throwIfViolated();
    if (this.flow.release({ isCalm: true })) await this.settle({ ms: SHORT_CALM_MS });
  }

  sizesOf(symbol) {
    return new Sizes(this.world.exchange.market(symbol));
  }

  /** That many percent from the bid, in the holder's favour. */
  price(symbol, percent) {
    return this.sizesOf(symbol).price(percent * this.sign);
  }

  /** The terms of an order that trades now. `direction` is 1 for an entry and -1 for a sale. */
  atOnce(symbol, direction) {
    return this.world.setup.cap ? { type: 'limit', price: this.price(symbol, direction) } : { type: 'market' };
  }

  /** The symbols of one asset move together. */
  movePrice(percent, control = 'setPrice') {
    const { exchange, symbols } = this.world;
    for (const symbol of symbols) exchange[control](symbol, this.price(symbol, percent));
    this.checks.stops.priceMoved();
  }

  crash() {
    this.movePrice(CRASH_PERCENT);
  }

  #shapeMarket(symbol) {
    const { exchange, setup } = this.world;
    const sizes = this.sizesOf(symbol);
    const [bid] = sizes.market.bid;
    if (setup.spreadPercent) exchange.setSpread(symbol, big(sizes.price(setup.spreadPercent)).minus(bid).toFixed());
    if (!setup.cap) return;
    // A cap that the venue does not publish cannot be moved, so there the orders grow to meet it.
    const { maxMarketValue } = sizes.market.listing;
    if (maxMarketValue) this.world.sizes.unit = sizes.onStep(big(maxMarketValue).div(bid).div(CAP_UNITS));
    else exchange.changeRules(symbol, { maxMarketQuantity: sizes.units(CAP_UNITS).toFixed() });
  }

  /** An ending needs an account that nothing is wrong with. */
  #isInOrder() {
    const { brackets, unknownOrders } = this.world.connection.overview();
    return unknownOrders.length === 0 && this.checks.held.gte(0) && brackets.every(({ reason }) => reason === null);
  }
}

module.exports = { ExitRun };
