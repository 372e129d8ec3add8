const assert = require('node:assert/strict');
const { VENUES } = require('../../dist/src');
const { big, ceilToStep, floorToStep } = require('../../dist/src/model/decimal');
const { startSimulator } = require('../../dist/src/simulator');
const { Flow, virtualTime } = require('../support/flow');

const MARKET = ['symbol', 'price', 'time'];
const FIELDS = {
  quote: [...MARKET, 'bid', 'ask', 'bidSize', 'askSize'],
  ticker: [...MARKET, 'open', 'high', 'low', 'volume', 'changePercent'],
  trade: [...MARKET, 'size', 'side', 'id'],
  book: [...MARKET, 'bids', 'asks'],
  candle: [...MARKET, 'interval', 'open', 'high', 'low', 'close', 'volume', 'closed'],
  order:
    'id clientOrderId symbol side type status quantity filled price stopPrice averagePrice timeInForce reason paper time netFilled listId venueType'.split(
      ' ',
    ),
  fill: 'id orderId clientOrderId symbol side quantity price fee feeAsset paper time'.split(' '),
  position: 'symbol quantity averagePrice unrealizedPnl paper time'.split(' '),
  balance: 'asset total available paper time'.split(' '),
};
const MARKS = ['indicative', 'offMarket', 'built'];
const TEXTS =
  'symbol side id interval clientOrderId type status timeInForce reason orderId feeAsset asset listId venueType'.split(
    ' ',
  );

/** The payload has exactly the contract's fields, each of its type, and survives JSON. */
function assertShape(kind, payload) {
  const fields = Object.keys(payload).filter((field) => !['delayedMinutes', ...MARKS].includes(field));
  for (const mark of MARKS) assert.ok(payload[mark] === true || !(mark in payload), `${kind}.${mark}`);
  assert.deepEqual(fields.sort(), FIELDS[kind].toSorted());
  assert.deepEqual(JSON.parse(JSON.stringify(payload)), payload);
  for (const [field, value] of Object.entries(payload)) {
    const type = TEXTS.includes(field)
      ? 'string'
      : { paper: 'boolean', closed: 'boolean', bids: 'object', asks: 'object' }[field];
    if (value !== null && !MARKS.includes(field)) assert.equal(typeof value, type ?? 'number', `${kind}.${field}`);
  }
  assert.ok(Number.isInteger(payload.time) && payload.time > 1e12 && payload.time < 1e13, `${kind}.time is epoch ms`);
}

/** One venue's simulator and a flow on it, on virtual time. */
class Bench {
  constructor(declaration) {
    this.venue = declaration;
    this.symbol = declaration.exampleSymbol;
  }

  get exchange() {
    return this.simulator.exchange;
  }

  get market() {
    return this.exchange.market(this.symbol);
  }

  /** Another symbol that the same account can trade. */
  get otherSymbol() {
    const { currency, base } = this.market.listing;
    const others = [...this.exchange.listings.values()].filter((other) => other.symbol !== this.symbol);
    return (others.find((other) => other.currency === currency && !other.base === !base) ?? others[0]).symbol;
  }

  /** A price on the tick, that many percent from the bid. */
  priceAt(percent, symbol = this.symbol) {
    const { bid, listing } = this.exchange.market(symbol);
    return floorToStep(
      big(bid[0])
        .times(100 + percent)
        .div(100),
      listing.tick,
    ).toFixed();
  }

  quantity(symbol = this.symbol, lots = 0.2) {
    const { lot, step } = this.exchange.listings.get(symbol);
    return ceilToStep(big(lot).times(lots / 2), step)
      .times(2)
      .toFixed();
  }

  marketOrder(extra) {
    return { symbol: this.symbol, side: 'buy', type: 'market', quantity: this.quantity(), ...extra };
  }

  restingOrder(extra = {}) {
    const { symbol = this.symbol } = extra;
    return {
      symbol,
      side: 'buy',
      type: 'limit',
      quantity: this.quantity(symbol),
      price: this.priceAt(-2, symbol),
      ...extra,
    };
  }

  /** A connection's properties and credentials. */
  settings(changes) {
    const { addresses, login, credentials } = this.simulator.front;
    return {
      venue: this.venue.id,
      environment: 'custom',
      trading: 'venue',
      ...addresses,
      login,
      credentials,
      ...changes,
    };
  }

  /** A control node is always there, as `control`. */
  async start(nodes, settings) {
    this.flow = new Flow(this.clock, this.flow?.userDir);
    return this.flow.start({ control: { type: 'control' }, ...nodes }, this.settings(settings));
  }

  async connected(nodes, settings) {
    const flow = await this.start(nodes, settings);
    await flow.next('control', ({ topic }) => topic === 'connected');
    return flow;
  }

  events() {
    return this.flow.out('control').map(({ topic }) => topic);
  }
}

/** Declares the tests once for each venue. After each, the client must have broken no rule and left no timer. */
function forEachVenue(title, declare) {
  for (const { declaration } of VENUES) {
    describe(`${declaration.label}: ${title}`, () => {
      const bench = new Bench(declaration);
      let restore;
      beforeEach(async () => {
        ({ clock: bench.clock, restore } = virtualTime());
        bench.flow = undefined;
        bench.simulator = await startSimulator(declaration.id, { clock: bench.clock, stepMs: 0, seed: 1 });
      });
      afterEach(async () => {
        try {
          await bench.flow?.stop();
          await bench.simulator.close();
        } finally {
          restore();
        }
        assert.deepEqual(bench.simulator.front.violations, []);
        assert.equal(bench.clock.pendingTimers, 0, 'timers left behind');
      });
      declare(bench, declaration);
    });
  }
}

module.exports = { assertShape, Bench, forEachVenue };
