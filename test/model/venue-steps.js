// What the market, the venue, a person and the machine do in a scenario of brackets. Each kind of step is a method.
const { unfilled } = require('./histories');

/** Through every stop that has not begun to trail far behind. */
const DIP_PERCENT = -8;
const DIP_MS = 15_000;
/** Tickwire leaves a stop to the venue for 5 s, and has sold by the other time. */
const VENUE_FIRST_MS = 4900;
const OVERRIDDEN_MS = 20_000;
const FROZEN_MS = 60_000;
/** On a position a resting exit stays this long beside a list that shows none. */
const HIDDEN_PATIENCE_MS = 15_000;

class VenueSteps {
  constructor(run) {
    this.run = run;
    this.world = run.world;
    this.checks = run.checks;
    this.brackets = run.brackets;
  }

  move({ percent }) {
    this.run.movePrice(percent);
  }

  /** Through one exit and then the other, with no time to react. */
  whipsaw({ percents }) {
    for (const percent of percents) this.run.movePrice(percent);
  }

  /** The book goes through the stops and comes back, with no trade. A paper stop has only quotes to go by. */
  async quoteDip() {
    const { run, world, checks } = this;
    if (world.setup.paper) return;
    const bids = this.#bids();
    await checks.stops.keepingStops(async () => {
      run.movePrice(DIP_PERCENT, 'setQuote');
      await world.clock.advance(DIP_MS);
    });
    for (const [symbol, bid] of bids) world.exchange.setPrice(symbol, bid);
    checks.stops.priceMoved();
  }

  /** There are trades through the stops, and the venue does not trigger them. */
  async stopFails() {
    const { run, world, checks } = this;
    const { exchange, symbols, clock } = world;
    if (world.setup.paper) return;
    for (const symbol of symbols) exchange.stuckStops.add(symbol);
    const stops = await checks.stops.keepingStops(async () => {
      run.movePrice(DIP_PERCENT);
      await clock.advance(VENUE_FIRST_MS);
    });
    await clock.advance(OVERRIDDEN_MS);
    const isThrough = ({ symbol, stopPrice }) => (exchange.lastPrice(symbol) - stopPrice) * run.sign <= 0;
    const stuck = stops.filter(({ isLive, latest }) => isLive && isThrough(latest));
    world.require(stuck.length === 0, 'a stop that the venue fails to trigger is overridden', () => `${stuck}`);
    exchange.stuckStops.clear();
    run.movePrice(0);
  }

  /** The price dips and is back before the process wakes, so Tickwire has seen no dip. */
  freeze() {
    const { run, world } = this;
    const { exchange } = world;
    if (!world.setup.mayFreeze) return;
    const bids = this.#bids();
    world.freeze(
      FROZEN_MS,
      () => bids.forEach(([symbol]) => exchange.setPrice(symbol, run.price(symbol, DIP_PERCENT))),
      () => bids.forEach(([symbol, bid]) => exchange.setPrice(symbol, bid)),
    );
  }

  /** The holding is listed as 0 for a while. */
  async hide({ ms }) {
    const { world, checks } = this;
    if (world.setup.paper) return;
    let show;
    await checks.stops.keepingStops(async () => {
      world.hearing.set('wrong list', true);
      show = world.exchange.hideHolding(world.symbol);
      await world.clock.advance(Math.min(ms, HIDDEN_PATIENCE_MS));
    });
    await world.clock.advance(Math.max(0, ms - HIDDEN_PATIENCE_MS));
    show();
    world.hearing.set('wrong list', false);
  }

  fillEntry({ index, share }) {
    const entries = [...this.brackets.keys()].map((id) => this.brackets.entryOf(id));
    const resting = entries.filter((entry) => entry?.isLive);
    this.#fill(resting[index % resting.length], share);
  }

  fillTarget({ index, share }) {
    const targets = this.brackets.legs().filter(({ latest }) => latest.type === 'limit');
    this.#fill(targets[index % targets.length], share);
  }

  /** A lone trade sets it off, and the book stays, so a resting entry has not filled on the way. */
  fillStop({ index }) {
    const stops = this.brackets.legs().filter(({ latest }) => latest.type === 'stop' && latest.stopPrice);
    this.#fill(stops[index % stops.length], 1);
  }

  /** A sale that would turn the position round is left to rest. */
  fillPlain({ index, share }) {
    const { run, checks } = this;
    const fits = ({ latest }) => latest.side === run.entrySide || unfilled(latest).lte(checks.held);
    const plain = run.histories.all.filter(({ line, isLive }) => isLive && line.clientOrderId.startsWith('plain'));
    this.#fill(plain.filter(fits)[index % plain.length], share);
  }

  /** In the venue's own app, of what no order has locked. On paper the only other hand is a plain order. */
  sellByHand({ symbol, share }) {
    const { run, world, checks } = this;
    const { exchange, market, sizes } = world;
    if (world.setup.paper) return run.flow.plain({ symbol, share });
    const { base } = market.listing;
    const free = checks.held.minus(base ? exchange.wallet.funds(base).locked : 0);
    if (free.times(share).lt(sizes.units(0.1))) return undefined;
    const order = { symbol, side: run.exitSide, quantity: sizes.onStep(free.times(share)).toFixed() };
    return world.byHand(() => void exchange.place({ ...order, ...run.atOnce(symbol, -1), timeInForce: 'gtc' }));
  }

  cancelLegByHand({ index }) {
    const { exchange, setup } = this.world;
    const legs = this.brackets.legs();
    const leg = legs[index % legs.length];
    if (!leg || setup.paper) return;
    const endsBoth = exchange.linkRules(leg.latest)?.onCancel === 'end';
    for (const other of legs)
      if (other === leg || (endsBoth && other.line.pair === leg.line.pair)) this.checks.losing(other);
    exchange.cancel(leg.latest.id);
    this.checks.stops.changed();
  }

  /** The venue ends every order of the symbol. */
  venueCancels({ symbol, expires }) {
    const { run, world, checks } = this;
    // Roxom has no word for an order that has expired.
    const as = expires && world.venue.id !== 'roxom' ? 'expired' : 'cancelled';
    if (world.setup.paper) return;
    for (const history of run.histories.all.filter(({ line, isLive }) => isLive && line.symbol === symbol)) {
      if (history.line.exitOf === undefined) history.wasCancelledByHand = true;
      else checks.losing(history, as);
    }
    world.exchange.cancelOrders(symbol, as);
    checks.stops.changed();
  }

  outage({ ms, gap }) {
    return this.world.outage(ms, () => this.run.movePrice(gap));
  }

  drop() {
    this.world.dropSockets();
  }

  deploy({ gap }) {
    return this.world.redeploy(() => this.run.movePrice(gap));
  }

  weather({ weather }) {
    this.world.setWeather(weather);
  }

  clock({ error }) {
    this.world.setClockError(error);
  }

  #bids() {
    return this.world.symbols.map((symbol) => [symbol, this.run.price(symbol, 0)]);
  }

  /** A paper order fills only by the price. */
  #fill(history, share) {
    const { exchange, sizes, setup } = this.world;
    if (!history || setup.paper) return;
    exchange.fill(history.latest.id, sizes.onStep(unfilled(history.latest).times(share)).toFixed());
  }
}

module.exports = { VenueSteps };
