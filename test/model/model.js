// Random orders under random faults, judged by the simulator's own ledger.
const assert = require('node:assert/strict');
const fc = require('fast-check');
const { Connection } = require('../../dist/src');
const { big } = require('../../dist/src/model/decimal');
const { startSimulator } = require('../../dist/src/simulator');
const { ORDER_FAULTS } = require('../../dist/src/simulator/faults');
const { Bench } = require('../conformance/harness');
const { tempFolder } = require('../support/temp-folder');
const { settle, VirtualClock } = require('../support/virtual-clock');

const PER_MINUTE = 4;
const FINAL = ['filled', 'cancelled', 'expired'];
const anyIndex = fc.nat(50);
const call = {
  fault: fc.option(fc.constantFrom(...ORDER_FAULTS), { freq: 3 }),
  crash: fc.oneof({ weight: 6, arbitrary: fc.constant(false) }, fc.constant(true)),
};
const step = (kind, weight, fields = {}) => ({ weight, arbitrary: fc.record({ kind: fc.constant(kind), ...fields }) });

const STEP = fc.oneof(
  step('place', 6, {
    ...call,
    market: fc.boolean(),
    oversized: fc.nat(9).map((n) => n === 9),
    copies: fc.constantFrom(1, 1, 3),
  }),
  step('repeat', 3, { ...call, index: anyIndex }),
  step('cancel', 2, { ...call, index: anyIndex }),
  step('amend', 2, { ...call, index: anyIndex }),
  step('fill', 4, { index: anyIndex, part: fc.boolean() }),
  step('drop', 2),
  step('restart', 2, { fillMeanwhile: fc.boolean() }),
  step('weather', 2, {
    repeatEvents: fc.boolean(),
    reorderEvents: fc.boolean(),
    dropEvents: fc.boolean(),
    failQueries: fc.nat(4).map((n) => n === 4),
    queryLagMs: fc.constantFrom(0, 0, 3000),
  }),
  step('wait', 2, { ms: fc.constantFrom(50, 3000, 61_000) }),
  step('resume', 1),
);

/** A front shows the exchange's id at the end of its own, in decimal or in hex. */
const names = (shown, id) => [10, 16].some((radix) => shown.endsWith(id.toString(radix)));

class Run extends Bench {
  stateDir = tempFolder();
  /** Each intended order, with the exchange's orders that came of it. */
  intents = [];
  heard = [];
  faults = 0;

  async begin() {
    this.clock = new VirtualClock();
    this.simulator = await startSimulator(this.venue.id, { clock: this.clock, stepMs: 0, seed: 1 });
    const worth = big(this.quantity()).times(this.market.ask[0]);
    this.limits = {
      maxOrdersPerMinute: PER_MINUTE,
      maxOrderValue: worth.times(2).toFixed(),
      maxDailyValue: worth.times(9).toFixed(),
    };
    this.exchange.on(
      'order',
      ({ change, order }) => change === 'new' && this.current.made.push(this.exchange.orders.get(order.id)),
    );
    await this.open();
  }

  async open() {
    this.connection = new Connection(this.settings({ clock: this.clock, stateDir: this.stateDir, ...this.limits }));
    this.stopListening = this.connection.watchAccount(
      {},
      { message: (message) => this.heard.push(message), error: assert.ifError },
    );
    await this.clock.advance(100);
  }

  /** As a power cut: from this moment nothing is written and nothing is heard. */
  async crash() {
    this.faults++;
    this.stopListening();
    await this.clock.until(this.connection.close());
  }

  /** Resolves with each copy's answer or error; with none after a crash. */
  async send(intent, action, request, { fault, crash, copies = 1 }) {
    const { faults } = this.simulator;
    const calls = faults.orderCallCount;
    this.current = intent;
    faults.orderCalls.push(...(fault ? [fault] : []));
    let over = false;
    const answers = Promise.all(
      Array.from({ length: copies }, () => this.connection[action](request).catch((error) => ({ error }))),
    );
    void answers.then(() => (over = true));
    await this.clock.until(() => over || (crash && faults.orderCallCount > calls), 600_000);
    if (fault && faults.orderCalls.splice(0).length === 0) this.faults++;
    if (!crash) return answers;
    await this.crash();
    await this.open();
    return [];
  }

  async order(intent, options) {
    const before = intent.made.length;
    const answers = await this.send(intent, 'place', intent.request, options);
    for (const { error } of answers)
      assert.match(error?.code ?? 'placed', /^(placed|denied|rejected|unknown)$/, error?.stack);
    const placed = answers.filter(({ order, duplicate }) => order && !duplicate).length;
    const possible = answers.length === 0 ? 1 : answers.filter(({ error }) => error?.code === 'unknown').length;
    const made = intent.made.length - before;
    assert.ok(
      made >= placed && made <= placed + possible,
      `${made} orders were made, and the answers were ${JSON.stringify(answers)}`,
    );
    assert.ok(intent.made.length <= 1 + intent.amendments, 'an order was doubled');
  }

  place(options) {
    const { step: unit } = this.market.listing;
    const quantity = big(this.quantity())
      .times(options.oversized ? 3 : 1)
      .plus(big(unit).times(2 * this.intents.length))
      .toFixed();
    const terms = { quantity, clientOrderId: `order ${this.intents.length}` };
    const intent = {
      request: options.market ? this.marketOrder(terms) : this.restingOrder(terms),
      made: [],
      amendments: 0,
    };
    this.intents.push(intent);
    return this.order(intent, options);
  }

  pick(index) {
    return this.intents[index % this.intents.length];
  }

  repeat(options) {
    return this.intents.length > 0 && this.order(this.pick(options.index), options);
  }

  async cancel(options) {
    const intent = this.pick(options.index);
    if (!intent) return;
    const [{ order } = {}] = await this.send(
      intent,
      'cancel',
      { clientOrderId: intent.request.clientOrderId },
      options,
    );
    if (order?.status === 'cancelled') assert.ok(intent.made.some(({ status }) => status === 'cancelled'));
  }

  async amend(options) {
    const intent = this.pick(options.index);
    if (!intent || !this.venue.actions.includes('amend')) return;
    const price = this.priceAt(-2 - ++intent.amendments / 10);
    const [{ order } = {}] = await this.send(
      intent,
      'amend',
      { clientOrderId: intent.request.clientOrderId, price },
      options,
    );
    if (order) assert.equal(intent.made.at(-1).price, price);
  }

  fill({ index, part }) {
    const open = this.exchange.openOrders();
    if (open.length > 0)
      this.exchange.fill(open[index % open.length].id, part ? this.quantity(this.symbol, 0.05) : undefined);
    return settle();
  }

  drop() {
    this.faults++;
    this.simulator.server.dropSockets();
    return settle();
  }

  async restart({ fillMeanwhile }) {
    await this.crash();
    if (fillMeanwhile) await this.fill({ index: 0 });
    await this.open();
  }

  weather({ repeatEvents, reorderEvents, dropEvents, failQueries, queryLagMs }) {
    Object.assign(this.simulator.faults, { repeatEvents, reorderEvents, dropEvents, failQueries, queryLagMs });
  }

  wait({ ms }) {
    return this.clock.advance(ms);
  }

  resume() {
    this.connection.command('resume');
  }

  async judge() {
    this.weather({ queryLagMs: 0 });
    this.simulator.server.dropSockets();
    await this.clock.advance(240_000);
    const orders = [...this.exchange.orders.values()];
    const sum = (amounts) => amounts.reduce((total, amount) => total.plus(amount), big(0));
    const told = (kind, isOf) =>
      this.heard.filter((message) => message.kind === kind && isOf(message.payload)).map(({ payload }) => payload);
    for (const { id, filled, status, createdAt } of orders) {
      const fills = told('fill', ({ orderId }) => names(orderId, id));
      assert.equal(sum(fills.map(({ quantity }) => quantity)).toFixed(), filled, `the fills of ${id}`);
      assert.equal(new Set(fills.map((fill) => fill.id)).size, fills.length, `a fill of ${id} was repeated`);
      const finals = told('order', (order) => names(order.id, id) && FINAL.includes(order.status));
      assert.deepEqual(
        finals.map((order) => order.status),
        FINAL.includes(status) ? [status] : [],
        `the end of ${id}`,
      );
      const inMinute = orders.filter((other) => other.createdAt >= createdAt && other.createdAt < createdAt + 60_000);
      assert.ok(inMinute.length <= PER_MINUTE, 'maxOrdersPerMinute was passed');
    }
    const worthOf = ({ price, filledValue, quantity }) => (price ? big(price).times(quantity) : big(filledValue));
    const firsts = this.intents.flatMap(({ made }) => made.slice(0, 1).map(worthOf));
    assert.ok(
      firsts.every((worth) => worth.lte(this.limits.maxOrderValue)),
      'maxOrderValue was passed',
    );
    assert.ok(sum(firsts).lte(this.limits.maxDailyValue), 'maxDailyValue was passed');
    for (const { request, made } of this.intents) {
      const exposure = sum(made.map((order) => (FINAL.includes(order.status) ? order.filled : order.quantity)));
      assert.ok(exposure.lte(request.quantity), `more than ${request.quantity} is filled or open`);
    }
  }

  async end() {
    await this.clock.until(this.connection.close());
    await this.simulator.close();
  }
}

/** Resolves with how many faults, orders and fills the runs held. */
async function checkModel(declaration, { seed, numRuns }) {
  const totals = { runs: 0, faults: 0, orders: 0, fills: 0 };
  const property = fc.asyncProperty(fc.array(STEP, { maxLength: 50, size: 'max' }), async (steps) => {
    const run = new Run(declaration);
    try {
      await run.begin();
      for (const next of steps) await run[next.kind](next);
      await run.judge();
    } finally {
      await run.end();
    }
    totals.runs++;
    totals.faults += run.faults;
    totals.orders += run.exchange.orders.size;
    totals.fills += run.exchange.fills.length;
  });
  await fc.assert(property, { seed, numRuns, includeErrorInReport: true });
  return totals;
}

module.exports = { checkModel };
