const assert = require('node:assert/strict');
const { readdirSync } = require('node:fs');
const { join } = require('node:path');
const { Connection, VENUES } = require('../../dist/src');
const { startSimulator } = require('../../dist/src/simulator');
const { Bench } = require('../conformance/harness');
const { tempFolder } = require('./temp-folder');
const { VirtualClock } = require('./virtual-clock');

/** A connection on one venue's simulator, on virtual time and with no Node-RED. */
class CoreRig extends Bench {
  get front() {
    return this.simulator.front;
  }

  get faults() {
    return this.simulator.faults;
  }

  /** `skew` puts the venue's clock ahead of ours. */
  async simulate({ skew = 0, ...options } = {}) {
    await this.simulator?.close();
    this.simulator = await startSimulator(this.venue.id, {
      clock: this.clock.steady(skew),
      stepMs: 0,
      seed: 1,
      ...options,
    });
  }

  /** Closes the connection before it, as a restart would. */
  async open(settings) {
    if (!this.simulator) await this.simulate();
    await this.shut();
    this.connection = new Connection(this.settings({ clock: this.clock, stateDir: this.stateDir, ...settings }));
    this.connection.onControl(({ payload }) => this.control.push(payload));
  }

  async shut() {
    if (this.connection) await this.until(this.connection.close());
    this.connection = undefined;
  }

  until(goal, limitMs) {
    return this.clock.until(goal, limitMs);
  }

  ready() {
    return this.until(() => this.connection.state.name === 'connected');
  }

  heard(event) {
    return this.control.filter((payload) => payload.event === event);
  }

  #listener() {
    const seen = {
      messages: [],
      errors: [],
      payloads: (kind) =>
        seen.messages.filter((message) => (kind ?? message.kind) === message.kind).map(({ payload }) => payload),
    };
    return [seen, { message: (message) => seen.messages.push(message), error: (error) => seen.errors.push(error) }];
  }

  watch(options) {
    const [seen, listener] = this.#listener();
    return Object.assign(seen, {
      subscription: this.connection.subscribe({ symbols: this.symbol, ...options }, listener),
    });
  }

  account(options = {}) {
    const [seen, listener] = this.#listener();
    this.connection.watchAccount(options, listener);
    return seen;
  }

  /** Moves the price and waits for the quote that shows it. */
  async assertStreams(seen, symbol = this.symbol) {
    const bid = this.priceAt(0.5, symbol);
    this.exchange.setPrice(symbol, bid);
    await this.until(() => seen.payloads().some((quote) => quote.bid === Number(bid)));
  }

  async act(action, request) {
    const answer = await this.until(this.connection[action](request), 600_000);
    return answer.order ?? answer;
  }

  ask(query, args) {
    return this.until(this.connection.query(query, args));
  }

  /** Resolves with the error, which must have that code and fit those words. */
  async fails(work, code, words = /./) {
    const error = await work.then(
      (value) => assert.fail(`It gave ${JSON.stringify(value)}`),
      (thrown) => thrown,
    );
    assert.deepEqual([error.code, words.test(error.message)], [code, true], error.stack);
    return error;
  }

  file(pattern) {
    return join(
      this.stateDir,
      readdirSync(this.stateDir).find((name) => pattern.test(name)),
    );
  }
}

/** After each test, the client must have broken no rule and left no timer. */
function useCoreRig(venue) {
  const rig = new CoreRig(VENUES.find(({ declaration }) => declaration.id === venue).declaration);
  beforeEach(() =>
    Object.assign(rig, { clock: new VirtualClock(), stateDir: tempFolder(), control: [], simulator: undefined }),
  );
  afterEach(async () => {
    await rig.shut();
    await rig.simulator?.close();
    assert.deepEqual(rig.simulator?.front.violations ?? [], []);
    assert.equal(rig.clock.pendingTimers, 0, 'timers left behind');
  });
  return rig;
}

module.exports = { CoreRig, useCoreRig };
