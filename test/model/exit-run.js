// Plays a scenario of brackets. Each kind of step is a method.
const { big } = require('../../dist/src/model/decimal');
const { checkDeliveries } = require('./delivery-checks');
const { ExitChecks } = require('./exit-checks');
const { Histories, unfilled } = require('./histories');
const { larger } = require('./sizes');

const PAPER_CASH = 10_000_000;
const RESTS_AWAY_PERCENT = 0.4;
/** Beyond every stop that a scenario can have. */
const CRASH_PERCENT = -20;

class ExitRun {
  #serial = 0;

  constructor(world) {
    const { ledger, market, setup } = world;
    this.world = world;
    this.sign = setup.wantsShort && market.listing.base === null ? -1 : 1;
    [this.entrySide, this.exitSide] = this.sign === 1 ? ['buy', 'sell'] : ['sell', 'buy'];
    this.histories = new Histories(world);
    this.checks = new ExitChecks(world, this.histories, this.sign);
    ledger.on('new', (order) => world.isByHand || this.histories.arrived(order));
    this.histories.on('placed', ({ line, latest }) => {
      if (this.checks.brackets.get(line.clientOrderId)?.feeInQuote) latest.feeInBase = false;
    });
  }

  async start() {
    const { world, checks } = this;
    const { symbol, market, sizes, setup } = world;
    await world.start({
      trading: setup.paper ? 'paper' : 'venue',
      paperBalances: `${market.listing.currency} ${PAPER_CASH}`,
      paperFeeAsset: setup.paperFeeAsset,
    });
    this.rules = await world.clock.until(world.connection.query('instrument', { symbol }));
    if (setup.unitsWithoutExits === 0) return;
    const quantity = sizes.units(setup.unitsWithoutExits).toFixed();
    await world.ask('place', { symbol, side: this.entrySide, type: 'market', quantity });
    await world.clock.advance(1000);
    checks.loose = checks.held;
  }

  take(step) {
    const { world } = this;
    this.checks.stepBegins(step);
    const act = async () => {
      if (step.race) world.beforeNextCall(() => this.#movePrice(step.race));
      await this[step.kind](step);
      if (world.machine.isOn) await world.clock.advance(step.waitMs ?? 0);
    };
    return world.suffer(step, act, () => step.cut.meanwhile && this.#movePrice(step.cut.gap));
  }

  /** The last move shows whether the exits that claim to work do. */
  async judge() {
    await this.settle();
    this.world.throwIfViolated();
    this.#movePrice(CRASH_PERCENT);
    await this.settle();
    checkDeliveries(this.world, this.histories.all);
  }

  get counts() {
    const { ledger, machine } = this.world;
    const idsWith = (status) =>
      new Set(machine.heard.flatMap(({ payload }) => (payload.status === status ? payload.id : [])));
    return {
      orders: ledger.orders.length,
      fills: ledger.fills.length,
      bracketsClosed: idsWith('closed').size,
      bracketsUnprotected: idsWith('unprotected').size,
      exitsOvertaken: this.checks.overtaken,
      exitsBlind: this.checks.blind,
      exitsOutgrown: this.checks.outgrown,
    };
  }

  enter({ units, rests, feeInQuote, ...wanted }) {
    const { symbol, sizes, connection } = this.world;
    if (connection.halted) connection.command('unhalt');
    const clientOrderId = this.#newId('bracket');
    const exits = this.#exits(wanted);
    const quantity = sizes.units(units).plus(sizes.step.times(this.#serial)).toFixed();
    const terms = rests ? { type: 'limit', price: this.#price(-RESTS_AWAY_PERCENT) } : { type: 'market' };
    this.checks.brackets.set(clientOrderId, { exits, feeInQuote });
    return this.world.ask('place', { symbol, side: this.entrySide, quantity, clientOrderId, ...terms, ...exits });
  }

  async protect(wanted) {
    const { world, checks } = this;
    const quantity = world.sizes.units(1);
    if (checks.loose.lt(quantity) || checks.held.lte(0)) return;
    const clientOrderId = this.#newId('holding');
    const exits = this.#exits({ ...wanted, inPrices: true });
    checks.brackets.set(clientOrderId, { exits, protectedQuantity: quantity });
    const request = { symbol: world.symbol, quantity: quantity.toFixed(), clientOrderId, ...exits };
    if ((await world.ask('protect', request)).bracket) checks.loose = checks.loose.minus(quantity);
  }

  move({ percent }) {
    this.#movePrice(percent);
  }

  /** Through one exit and then the other, with no time to react. */
  whipsaw({ percents }) {
    for (const percent of percents) this.#movePrice(percent);
  }

  fillEntry({ index, share }) {
    const entries = [...this.checks.brackets.keys()].map((id) => this.checks.entryOf(id));
    const resting = entries.filter((entry) => entry?.isLive);
    this.#fill(resting[index % resting.length], share);
  }

  fillTarget({ index, share }) {
    const targets = this.checks.legs().filter(({ latest }) => latest.type === 'limit');
    this.#fill(targets[index % targets.length], share);
  }

  async close({ index, what }) {
    const { world, checks } = this;
    const request = { symbol: world.symbol, clientOrderId: this.#newId('close') };
    if (checks.held.lt(0)) return;
    if (what === 'half') request.quantity = '50%';
    if (what === 'bracket') {
      request.id = this.#pick(index);
      if (!request.id) return;
      (checks.brackets.get(request.id).closeIds ??= []).push(request.clientOrderId);
    }
    const { order } = await world.ask('closePosition', request);
    if (order && what === 'all') checks.closedAll();
  }

  cancel({ index }) {
    const id = this.#pick(index);
    if (!id) return undefined;
    this.checks.dismiss(id);
    return this.world.ask('cancel', { id });
  }

  amend({ index, takeProfit }) {
    const id = this.#pick(index);
    return id && this.world.ask('amend', { id, takeProfit: this.#price(takeProfit) });
  }

  /** In the venue's own app, of what no order has locked. On paper the only other hand is a plain order. */
  sellByHand({ share }) {
    const { world, checks } = this;
    const { exchange, symbol, market, sizes } = world;
    const { base } = market.listing;
    const free = checks.held.minus(base && !world.setup.paper ? exchange.wallet.funds(base).locked : 0);
    if (free.times(share).lt(sizes.units(0.1))) return undefined;
    const order = { symbol, side: this.exitSide, type: 'market', quantity: sizes.onStep(free.times(share)).toFixed() };
    checks.soldByHand();
    if (world.setup.paper) return world.ask('place', order);
    return world.byHand(() => void exchange.place({ ...order, timeInForce: 'gtc' }));
  }

  cancelLegByHand({ index }) {
    const legs = this.checks.legs();
    const leg = legs[index % legs.length];
    if (!leg || this.world.setup.paper) return;
    this.checks.dismiss(leg.line.exitOf);
    // Binance cancels a pair whole.
    for (const other of legs.filter(({ line }) => line.pair === leg.line.pair)) other.wasCancelledByHand = true;
    this.world.exchange.cancel(leg.latest.id);
  }

  outage({ ms, gap }) {
    return this.world.outage(ms, () => this.#movePrice(gap));
  }

  drop() {
    this.world.dropSockets();
  }

  deploy({ gap }) {
    return this.world.redeploy(() => this.#movePrice(gap));
  }

  weather({ weather }) {
    this.world.setWeather(weather);
  }

  clock({ error }) {
    this.world.setClockError(error);
  }

  /** It lasts until the next entry. */
  halt() {
    this.world.connection.command('halt');
  }

  /** As the alarm advises, the user first checks at the venue that the orders in doubt do not exist. */
  release() {
    const { connection } = this.world;
    const exists = ({ clientOrderId }) => this.checks.entryOf(clientOrderId) !== undefined;
    if (!connection.overview().unknownOrders.some(exists)) connection.command('release');
  }

  async settle() {
    const { world, rules } = this;
    await world.calm();
    const byValue = big(rules.minValue ?? 0).div(world.market.bid[0] / 2);
    this.checks.checkSettled(larger(byValue, rules.minQuantity ?? 0));
  }

  #newId(kind) {
    return `${kind} ${++this.#serial}`;
  }

  #pick(index) {
    const { brackets } = this.world.connection.overview();
    return brackets[index % brackets.length]?.id;
  }

  #price(percent) {
    return this.world.sizes.price(percent * this.sign);
  }

  #movePrice(percent) {
    this.world.exchange.setPrice(this.world.symbol, this.#price(percent));
  }

  #exits({ stopLoss, takeProfit, trailingStop, trailAfter, inPrices }) {
    const level = (percent, direction) => (inPrices ? this.#price(percent * direction) : `${percent}%`);
    const exits = {};
    if (stopLoss) exits.stopLoss = level(stopLoss, -1);
    if (takeProfit) exits.takeProfit = level(takeProfit, 1);
    if (trailAfter) exits.trailAfter = level(trailAfter, 1);
    if (trailingStop && !inPrices) exits.trailingStop = `${trailingStop}%`;
    if (trailingStop && inPrices)
      exits.trailingStop = big(this.#price(trailingStop)).minus(this.#price(0)).abs().toFixed();
    return exits;
  }

  /** A paper order fills only by the price. */
  #fill(history, share) {
    const { exchange, sizes, setup } = this.world;
    if (!history || setup.paper) return;
    exchange.fill(history.latest.id, sizes.onStep(unfilled(history.latest).times(share)).toFixed());
  }
}

module.exports = { ExitRun };
