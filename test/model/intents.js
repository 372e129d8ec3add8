// What the flow has asked for, and whether each answer and each order at the venue is true to it.
const { big } = require('../../dist/src/model/decimal');
const { DAY_MS } = require('./limit-checks');
const { larger } = require('./sizes');

const show = ({ error, ...answer }) => (error ? `${error.code}: ${error.message}` : JSON.stringify(answer));
const termsOf = (request) => JSON.stringify({ ...request, clientOrderId: undefined });

/** One `clientOrderId`. It has a second history only if the id was set free. */
class Intent {
  histories = [];
  /** The orders that it was answered with, oldest first. */
  emitted = [];
  isReleased = false;

  constructor(request, { feeInQuote } = {}) {
    this.request = request;
    this.feeInQuote = feeInQuote;
  }

  get history() {
    return this.histories.at(-1);
  }
}

class Intents {
  amendments = 0;
  #byId = new Map();
  #doubtfulAtSending = [];
  /** The request of the amendment that is under way, or was last. */
  #amendment;

  constructor(world, histories, limits) {
    this.world = world;
    this.limits = limits;
    histories.on('placed', (history) => this.#placed(history));
    histories.on('amended', (history) => this.#amended(history));
  }

  get count() {
    return this.#byId.size;
  }

  add(terms, options) {
    const intent = new Intent({ ...terms, clientOrderId: `order ${this.count}` }, options);
    this.#byId.set(intent.request.clientOrderId, intent);
    return intent;
  }

  /** Counted from the newest. */
  pick(index, intents = [...this.#byId.values()]) {
    return intents.at(-1 - (index % intents.length));
  }

  pickLive(index) {
    const live = [...this.#byId.values()].filter(({ history }) => history?.isLive);
    return this.pick(index, live) ?? this.pick(index);
  }

  /** Those that Tickwire says may be live. */
  inDoubt() {
    return this.world.connection.overview().unknownOrders.flatMap((order) => this.#byId.get(order.clientOrderId) ?? []);
  }

  release() {
    for (const intent of this.inDoubt()) {
      intent.isReleased = true;
      if (intent.history) intent.history.wasReleased = true;
    }
    this.world.connection.command('release');
  }

  /** Places them all at once. An intent may be there several times. */
  async send(intents) {
    const { world } = this;
    const before = new Map(intents.map((intent) => [intent, intent.histories.length]));
    this.#doubtfulAtSending = this.inDoubt();
    const answers = await world.answers(intents.map((intent) => this.#call('place', intent, intent.request)));
    for (const [intent, count] of before) {
      const own = answers.filter((answer, index) => intents[index] === intent);
      const certain = own.filter(({ order, duplicate }) => order && !duplicate).length;
      const possible = own.filter(({ error, isCutOff }) => isCutOff || error?.code === 'unknown').length;
      const made = intent.histories.length - count;
      const details = () => `${made} were made, and the answers were ${own.map(show).join('; ')}`;
      world.require(made >= certain && made <= certain + possible, 'an answer says whether an order was made', details);
    }
  }

  async amend(intent, { by, fault, race, thenCancel }, changes) {
    const { world } = this;
    const { history } = intent;
    const wasLive = history?.isLive;
    const needsMore = intent.request.side === 'sell' && big(changes.quantity ?? 0).gt(history?.quantity ?? 0);
    const isUndisturbed = !fault && !race && !thenCancel && !needsMore && this.#isPlainSailing(intent);
    const [arrivals, request] = [this.amendments, { ...this.#name(intent, by), ...changes }];
    this.#amendment = request;
    const answer = await this.#call('amend', intent, request);
    if (answer.isCutOff || !history || intent.isReleased) return answer;

    const details = () => `${history} after ${JSON.stringify(request)} gave ${show(answer)}`;
    if (answer.error?.code === 'denied') world.require(this.amendments === arrivals, 'denied means not sent', details);
    if (answer.order && !thenCancel && !world.hasLostEvents) {
      const hasPrice = big(history.latest.price).eq(request.price ?? history.latest.price);
      const hasQuantity = history.quantity.eq(request.quantity ?? history.quantity);
      world.require(hasPrice && hasQuantity, 'an amendment that succeeds has happened', details);
    }
    if (wasLive && isUndisturbed) {
      world.require(history.latest.status !== 'cancelled', 'an amendment does not lose the order', details);
    }
    return answer;
  }

  async cancel(intent, { by, fault, race, thenCancel }) {
    const { world } = this;
    const keepsConnection = !fault || (thenCancel && !fault.startsWith('lose'));
    const mustWork = keepsConnection && !race && intent.history?.isLive && this.#isPlainSailing(intent);
    const answer = await this.#call('cancel', intent, this.#name(intent, by));
    if (answer.isCutOff || !intent.history || intent.isReleased) return answer;
    const details = () => `${intent.history} gave ${show(answer)}`;
    if (answer.order) world.require(!intent.history.isLive, 'a cancel that succeeds has happened', details);
    const wasStruck = thenCancel && fault && answer.error?.code !== 'denied';
    if (mustWork && !wasStruck) world.require(!intent.history.isLive, 'any id of an order cancels it', details);
    return answer;
  }

  #isPlainSailing(intent) {
    const { world } = this;
    const isKnown = intent.emitted.length > 0 && !this.inDoubt().includes(intent);
    return isKnown && world.isFair && !world.hasLostEvents && world.connection.state.name === 'connected';
  }

  #name({ request: { clientOrderId, symbol }, emitted, history }, by) {
    const own = emitted.filter(({ id }) => history?.isNamed(id));
    if (own.length === 0 || by === 'clientOrderId') return { clientOrderId };
    if (by === 'firstId') return { id: own[0].id, symbol };
    return by === 'firstEmitted' ? own[0] : own.at(-1);
  }

  async #call(action, intent, request) {
    const { world, limits } = this;
    if (action !== 'cancel') limits.asked();
    const answer = await world.call(action, request);
    if (answer.error?.code === 'denied' && action === 'place') limits.checkDenial(answer.error, request);
    if (answer.order) {
      intent.emitted.push(answer.order);
      const history = intent.histories.find((candidate) => candidate.isNamed(answer.order.id));
      const mayBeTwin = !world.keepsClientIds && answer.order.id !== null && this.#hasTwin(intent);
      const isTrue = mayBeTwin || history?.filled.gte(answer.order.filled);
      world.require(isTrue, 'an answer names an order that the venue has', () => show(answer));
    }
    return answer;
  }

  /** Then it is an amendment of it that is in doubt, and that has other terms than the request. */
  #wasFound({ emitted, history }) {
    return emitted.length > 0 || this.world.machine.heard.some(({ payload }) => history?.isNamed(payload.id));
  }

  #hasTwin(intent) {
    return [...this.#byId.values()].some(
      (other) => other !== intent && termsOf(other.request) === termsOf(intent.request),
    );
  }

  #placed(history) {
    const { world, limits } = this;
    const intent = this.#byId.get(history.line.clientOrderId);
    const { request, history: earlier } = intent;
    const { latest: order } = history;
    const hasLapsed = earlier && !earlier.isLive && order.createdAt - earlier.parts[0].createdAt >= DAY_MS;
    world.require(!earlier || hasLapsed || intent.isReleased, 'no order is doubled', `${earlier} and ${history}`);
    intent.histories.push(history);
    history.wasReleased = intent.isReleased;
    history.mostAsked = history.quantity;
    if (intent.feeInQuote) order.feeInBase = false;

    const stillDoubtful = this.inDoubt().filter((other) => this.#doubtfulAtSending.includes(other));
    const isTwin = (other) => other !== intent && !this.#wasFound(other) && termsOf(other.request) === termsOf(request);
    world.require(!stillDoubtful.some(isTwin), 'an order in doubt blocks an identical one', `${history}`);

    const reduces = request.reduceOnly || isNaN(request.quantity);
    const hasQuantity = isNaN(request.quantity) || history.quantity[reduces ? 'lte' : 'eq'](request.quantity);
    const standsIn = request.type === 'market' && world.venue.id === 'zenith';
    const hasPrice = standsIn ? this.#isMarketable(order) : big(order.price ?? 0).eq(request.price ?? 0);
    const hasTerms = hasQuantity && order.side === request.side && hasPrice;
    world.require(hasTerms, 'an order has the terms that were asked for', `${history} for ${termsOf(request)}`);
    if (reduces) limits.checkReduces(history, request);
    limits.arrived(history, request);
  }

  /** Zenith's market orders are limits that cannot rest, on the last tick within 2% of the price. */
  #isMarketable({ side, price, timeInForce }) {
    const { ask, bid, listing } = this.world.market;
    const spare = side === 'buy' ? big(ask[0]).times(1.02).minus(price) : big(price).minus(big(bid[0]).times(0.98));
    return timeInForce === 'ioc' && spare.gte(0) && spare.lt(listing.tick);
  }

  #triedAgain(history) {
    const isSame = history.latest.price === history.parts[0].price && history.quantity.lte(history.mostAsked);
    this.world.require(isSame, 'a further try is for the rest, at the same limit', `${history}`);
    this.limits.arrived(history, this.#byId.get(history.line.clientOrderId).request);
  }

  #amended(history) {
    if (history.isAtMarket) return this.#triedAgain(history);
    const { quantity } = this.#amendment;
    this.amendments++;
    history.mostAsked = larger(history.mostAsked, quantity ?? 0);
    const isRight = quantity === undefined ? history.quantity.lte(history.mostAsked) : history.quantity.eq(quantity);
    this.world.require(isRight, "an amendment's quantity is the total", `${history} for ${quantity}`);
    this.limits.arrived(history, this.#byId.get(history.line.clientOrderId).request);
  }
}

module.exports = { Intents };
