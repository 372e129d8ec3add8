const assert = require('node:assert/strict');
const { startSimulator } = require('../../../dist/src/simulator');
const { openSession } = require('../../../dist/src/venues/roxom/session');
const { recordingContext } = require('../../support/venue-context');
const { VirtualClock } = require('../../support/virtual-clock');

const GOLD = 'GOLD-BTC';

/** JSON in which a bigint is a bare integer, as Roxom writes its stamps. */
function encode(value) {
  const text = JSON.stringify(value, (_name, part) => (typeof part === 'bigint' ? `<${part}>` : part));
  return text.replace(/"<(\d+)>"/g, '$1');
}

/** A Roxom simulator and one session on it, on virtual time. */
class Rig {
  #releases = [];

  async simulate(switches = {}, options = {}) {
    this.clock = new VirtualClock();
    this.simulator = await startSimulator('roxom', { clock: this.clock, stepMs: 0, seed: 1, switches, ...options });
    const { exchange, front, faults, server } = this.simulator;
    Object.assign(this, { exchange, front, faults, server, inject: front.inject, calls: [], session: undefined });
    const serve = server.onRequest;
    server.onRequest = (call) => {
      this.calls.push(call);
      const canned = this.answer?.(call);
      return canned ? call.reply(...canned) : serve(call);
    };
    this.answer = undefined;
  }

  open(overrides) {
    const { context, links, notices } = recordingContext(this.simulator, this.clock, overrides);
    Object.assign(this, { session: openSession(context), notices, link: [...links][0] });
    this.broker = this.session.broker;
  }

  async start(switches, options) {
    await this.simulate(switches, options);
    this.open();
    await this.until(() => this.link.state === 'up');
  }

  until(goal, limitMs) {
    return this.clock.until(goal, limitMs);
  }

  /** Resolves with the error. */
  failure(work) {
    return this.until(
      work.then(
        (value) => assert.fail(`It gave ${encode(value)}`),
        (error) => error,
      ),
    );
  }

  onStop(release) {
    this.#releases.push(release);
  }

  /** A stamp in ns, that many ns from now. */
  stamp(offset = 0) {
    return BigInt(this.clock.now()) * 1_000_000n + BigInt(offset);
  }

  async send(...frames) {
    for (const frame of frames) this.server.broadcast(typeof frame === 'string' ? frame : encode(frame));
    await this.clock.advance(0);
  }

  /** Keeps all that the stream's sink is told. */
  async stream(channel, symbol = GOLD) {
    const instrument = await this.until(this.session.resolve(symbol));
    const seen = { payloads: [], raws: [], stale: [], ended: [] };
    const publish = (payload, raw) => (seen.payloads.push(payload), seen.raws.push(raw));
    const sink = {
      publish,
      changed: (view) => publish(view.read(1000), view.raw()),
      stale: (reason) => seen.stale.push(reason),
      ended: (error) => (seen.ended.push(error), seen.close()),
    };
    const stream = this.session.stream({ channel, instrument, depth: 1000, sink });
    seen.close = () => stream.close();
    this.onStop(seen.close);
    return seen;
  }

  /** Keeps all that the account's sink is told. */
  async watch() {
    const seen = { online: [], offline: [], order: [], fill: [], position: [], balance: [] };
    const sink = Object.fromEntries(Object.keys(seen).map((name) => [name, (report) => seen[name].push(report)]));
    this.onStop(this.broker.watch(sink));
    await this.until(() => seen.online.length > 0);
    return seen;
  }

  async terms(extra = {}) {
    const instrument = await this.until(this.session.resolve(extra.symbol ?? GOLD));
    const unset = { value: null, stopPrice: null, timeInForce: null, postOnly: false, native: {} };
    return { ...unset, instrument, wireId: 'w', side: 'buy', type: 'limit', quantity: '2', price: '0.04', ...extra };
  }

  attempt() {
    const attempt = { signal: new AbortController().signal, sent: 0, replies: [] };
    return Object.assign(attempt, { sending: () => attempt.sent++, observed: (reply) => attempt.replies.push(reply) });
  }

  async place(extra) {
    return (await this.until(this.broker.place(await this.terms(extra), this.attempt()))).orders[0];
  }

  book(symbol = GOLD) {
    const side = (name) =>
      this.exchange
        .market(symbol)
        .depth(name)
        .map((level) => level.map(Number));
    return { bids: side('bids'), asks: side('asks') };
  }

  async stop() {
    if (!this.simulator) return;
    for (const release of this.#releases.splice(0)) await this.until(Promise.resolve(release()));
    if (this.session) await this.until(this.session.close());
    await this.simulator.close();
    this.simulator = undefined;
    assert.deepEqual(this.front.violations, []);
    assert.equal(this.clock.pendingTimers, 0, 'timers left behind');
  }
}

/** After each test, the client must have broken no rule and left no timer. */
function useRig() {
  const rig = new Rig();
  afterEach(() => rig.stop());
  return rig;
}

const sidesOf = ({ bids, asks }) => ({ bids, asks });

module.exports = { encode, GOLD, sidesOf, useRig };
