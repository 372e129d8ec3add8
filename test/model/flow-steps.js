// What the flow does in a scenario of brackets. Each kind of step is a method.
const { big, ceilToStep } = require('../../dist/src/model/decimal');

const RESTS_AWAY_PERCENT = 0.4;
/** No price gets there, so a plain sale that rests fills only when a step says so. */
const FAR_PERCENT = 70;

class FlowSteps {
  #serial = 0;

  constructor(run) {
    this.run = run;
    this.world = run.world;
    this.checks = run.checks;
    this.brackets = run.brackets;
  }

  /** With `isRound`, its quantity does not tell it from other orders. */
  enter({ symbol, units, rests, feeInQuote, isRound, ...wanted }) {
    const { run, world } = this;
    const { sizes, connection } = world;
    if (connection.halted) connection.command('unhalt');
    const clientOrderId = this.#newId('bracket');
    const exits = this.#exits(symbol, wanted);
    const quantity = sizes.onStep(sizes.units(units).plus(isRound ? 0 : sizes.step.times(this.#serial))).toFixed();
    const terms = rests ? { type: 'limit', price: run.price(symbol, -RESTS_AWAY_PERCENT) } : run.atOnce(symbol, 1);
    this.#add(clientOrderId, symbol, exits, { feeInQuote });
    const request = { symbol, side: run.entrySide, quantity, clientOrderId, ...terms, ...exits };
    return this.#askSound('place', request, this.checks.held.gte(0) && !wanted.race);
  }

  /** The venue would take the entry, and not its stop. */
  async enterTooSmall() {
    const { run, world } = this;
    const { symbol, market, sizes } = world;
    if (!run.rules.minValue || run.sign === -1) return;
    const quantity = ceilToStep(big(run.rules.minValue).div(market.bid[0]), sizes.step).toFixed();
    const clientOrderId = this.#newId('small');
    const request = { symbol, side: 'buy', type: 'market', quantity, clientOrderId, stopLoss: '40%' };
    const { error } = await world.ask('place', request);
    const isDenied = error?.code === 'denied' && !this.brackets.entryOf(clientOrderId);
    world.require(isDenied, 'a bracket whose exits could never be sent is denied', JSON.stringify(request));
  }

  async protect({ symbol, ...wanted }) {
    const { world, checks } = this;
    const quantity = world.sizes.units(1);
    if (checks.loose.lt(quantity) || checks.held.lte(0)) return;
    const clientOrderId = this.#newId('holding');
    const exits = this.#exits(symbol, { ...wanted, inPrices: true });
    this.#add(clientOrderId, symbol, exits, { protectedQuantity: quantity });
    const request = { symbol, quantity: quantity.toFixed(), clientOrderId, ...exits };
    const filledBefore = world.ledger.fills.length;
    const { bracket, error } = await this.#ask('protect', request);
    if (bracket) checks.loose = checks.loose.minus(quantity);
    if (bracket) checks.trades.takeOver(clientOrderId, world.exchange.market(symbol).listing, quantity);
    // It is not known when, or whether, the trade began.
    if (bracket ? world.ledger.fills.length > filledBefore : error?.code !== 'denied')
      checks.trades.blur(checks.trades.all.values());
  }

  /** An order with no exits: one that `adds` a unit, or a sale of a `share` of the holding. */
  async plain({ symbol, adds, rests, share, fault, cut, race }) {
    const { run, world, checks } = this;
    const { sizes } = world;
    const wanted = adds ? sizes.unit : checks.held.times(share);
    if (wanted.lt(sizes.units(0.1)) || checks.held.lt(0)) return;
    const price = run.price(symbol, adds ? -RESTS_AWAY_PERCENT : FAR_PERCENT);
    const request = {
      symbol,
      side: adds ? run.entrySide : run.exitSide,
      quantity: sizes.onStep(wanted).toFixed(),
      clientOrderId: this.#newId('plain'),
      ...(rests ? { type: 'limit', price } : run.atOnce(symbol, adds ? 1 : -1)),
    };
    if (fault || cut || race) return void (await this.#ask('place', request));
    await checks.stops.keepingStops(async () => {
      await this.#ask('place', request);
      await world.clock.advance(rests ? 3000 : 0);
    });
  }

  /** `what` is all, half, a unit or a bracket. A unit whose fate is unknown is asked for again, as a retry would. */
  async close({ symbol, index, what, race }) {
    const { world, checks } = this;
    const request = { symbol, clientOrderId: this.#newId('close') };
    if (checks.held.lt(0)) return;
    if (what === 'half') request.quantity = '50%';
    if (what === 'unit') request.quantity = world.sizes.unit.toFixed();
    if (what === 'bracket') {
      const bracket = this.#pick(index);
      if (!bracket) return;
      Object.assign(request, { id: bracket.id, symbol: bracket.symbol });
      checks.closes.set(request.clientOrderId, bracket.id);
    }
    const isSound = what === 'all' && !race && checks.held.gte(world.sizes.unit);
    const [from, wasSteady] = [world.venueClock.now(), checks.stops.isSteady];
    const { order, error } = await this.#askSound('closePosition', request, isSound);
    if (order && what === 'all') checks.closedAll(symbol);
    const isFlat =
      !order || !isSound || !wasSteady || !world.hearing.wasClear(from) || checks.held.lt(world.sizes.units(0.1));
    world.require(isFlat, 'a close of all leaves nothing', `${checks.held} is left`);
    if (what === 'unit' && error?.code === 'unknown') await this.#repeatClose(request);
  }

  async cancel({ index }) {
    const { id } = this.#pick(index) ?? {};
    if (!id) return;
    this.checks.dismiss(id);
    const { bracket, error } = await this.#ask('cancel', { id });
    this.brackets.get(id).mustEnd ||= bracket !== undefined || error?.code === 'unknown';
  }

  /** By the order's own id. Its stop must stay, or come back. */
  cancelTarget({ index }) {
    const { orders } = this.world.connection.overview();
    const targets = this.brackets.legs().filter(({ line }) => line.type === 'limit');
    const target = targets[index % targets.length];
    const shown = orders.find(({ id }) => target?.isNamed(id));
    if (!shown) return undefined;
    this.checks.droppingTarget(this.brackets.get(target.line.exitOf));
    return this.#ask('cancel', { id: shown.id, symbol: shown.symbol });
  }

  async amend({ index, takeProfit }) {
    const { id, symbol } = this.#pick(index) ?? {};
    if (!id) return;
    const asked = this.brackets.get(id);
    const price = this.run.price(symbol, takeProfit);
    // A person's cancel of the old target may still be on its way.
    const mayBeDropped = asked.targets.length > 1 && asked.targets.includes(undefined);
    asked.targets.push(price);
    this.checks.confirming(id);
    const { bracket, error } = await this.#ask('amend', { id, takeProfit: price });
    if (bracket && !mayBeDropped) asked.targets = [price];
    if (error?.code === 'denied') asked.targets.pop();
  }

  /** It lasts until the next entry. */
  halt() {
    return this.checks.stops.keepingStops(async () => {
      this.world.connection.command('halt');
      await this.world.clock.advance(500);
    });
  }

  /** As the alarm advises, the user first checks at the venue that the orders in doubt do not exist. */
  release({ isCalm }) {
    const { connection } = this.world;
    const exists = ({ clientOrderId }) => this.brackets.entryOf(clientOrderId) !== undefined;
    if (connection.overview().unknownOrders.some(exists)) return false;
    if (isCalm) this.checks.confirmingInCalm();
    else this.checks.confirming();
    this.checks.stops.changed();
    connection.command('release');
    return true;
  }

  async #repeatClose(first) {
    const { world } = this;
    const { order } = await this.#ask('closePosition', { ...first, clientOrderId: this.#newId('close') });
    const isIt = ({ clientOrderId }) => clientOrderId === first.clientOrderId;
    const isTwice = order && world.connection.overview().unknownOrders.some(isIt);
    world.require(!isTwice, 'a close in doubt blocks its repeat', first.clientOrderId);
  }

  /** Refusing everything would break no other promise. */
  async #askSound(action, request, isSound) {
    const { hearing, venueClock } = this.world;
    const [from, wasSteady] = [venueClock.now(), this.checks.stops.isSteady];
    const answer = await this.#ask(action, request);
    const isRefused = answer.error && isSound && wasSteady && hearing.wasClear(from);
    this.world.require(!isRefused, 'a sound request is carried out when nothing is wrong', answer.error?.message);
    return answer;
  }

  async #ask(action, request) {
    this.checks.stops.changed();
    return this.world.ask(action, request);
  }

  #add(...bracket) {
    this.brackets.add(...bracket);
    this.checks.stops.priceMoved();
  }

  #newId(kind) {
    return `${kind} ${++this.#serial}`;
  }

  #pick(index) {
    const { live } = this.brackets;
    return live[index % live.length];
  }

  #exits(symbol, { stopLoss, takeProfit, trailingStop, trailAfter, inPrices }) {
    const price = (percent) => this.run.price(symbol, percent);
    const level = (percent, direction) => (inPrices ? price(percent * direction) : `${percent}%`);
    const exits = {};
    if (stopLoss) exits.stopLoss = level(stopLoss, -1);
    if (takeProfit) exits.takeProfit = level(takeProfit, 1);
    if (trailAfter) exits.trailAfter = level(trailAfter, 1);
    if (trailingStop && !inPrices) exits.trailingStop = `${trailingStop}%`;
    if (trailingStop && inPrices) exits.trailingStop = big(price(trailingStop)).minus(price(0)).abs().toFixed();
    return exits;
  }
}

module.exports = { FlowSteps };
