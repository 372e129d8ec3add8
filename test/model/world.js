// One venue, one machine, and all that can go wrong between them.
const { startSimulator } = require('../../dist/src/simulator');
const { VirtualClock } = require('../support/virtual-clock');
const { Dice } = require('./dice');
const { Hearing } = require('./hearing');
const { PaperLedger, VenueLedger } = require('./ledgers');
const { Machine } = require('./machine');
const { Sizes } = require('./sizes');

const FAIR = { repeatEvents: false, reorderEvents: false, dropEvents: false, failQueries: false, queryLagMs: 0 };
const LOGIN_SECONDS = 400 * 86_400;
const LONGEST_CALL_MS = 600_000;
/** Longer than the slowest retry that a fault can leave behind. */
const CALM_MS = 330_000;

class Violation extends Error {
  constructor(invariant, details) {
    super(`${invariant}: ${details}`);
    this.invariant = invariant;
  }
}

class World {
  clock = new VirtualClock();
  /** The faults that have struck, by kind. One that met nothing to harm is not counted. */
  faults = {};
  /** True while someone other than Tickwire acts at the venue. */
  isByHand = false;
  /** Since the last calm, events may have been lost, so that Tickwire's view can be out of date. */
  hasLostEvents = false;
  onDiskChange = () => undefined;
  onMessage = () => undefined;
  #violation;
  #beforeNextCall;
  #weatherHasStruck = true;

  constructor(venue, setup) {
    this.venue = venue;
    this.setup = setup;
    /** Where there are two, they trade one asset. */
    this.symbols = setup.symbols ?? [venue.exampleSymbol];
    [this.symbol] = this.symbols;
    this.venueClock = this.clock.steady();
    this.hearing = new Hearing(this.venueClock);
    const { paper } = setup;
    this.keepsClientIds = paper || venue.clientOrderIds;
    this.derivesFills = !paper && venue.fills === 'derived';
    this.statesFees = paper || venue.id !== 'saxo';
  }

  async open() {
    const { switches, seed } = this.setup;
    this.simulator = await startSimulator(this.venue.id, { clock: this.venueClock, stepMs: 0, seed, switches });
    this.exchange = this.simulator.exchange;
    this.market = this.exchange.market(this.symbol);
    // A simulator makes up the candles from before they were first asked for, and a trail would believe them.
    for (const symbol of this.setup.symbols ?? [this.symbol]) this.exchange.market(symbol).history.bar(60_000);
    this.sizes = new Sizes(this.market);
    this.#watchFaults();
    const { base, quoteDriven } = this.market.listing;
    /** It can be sold short, and no order locks it. */
    this.isMargined = quoteDriven === true || this.venue.id === 'roxom';
    if (base) this.exchange.deposit(base, `-${this.exchange.wallet.funds(base).total}`);
    this.ledger = this.setup.paper ? new PaperLedger(this) : new VenueLedger(this);
  }

  async start(settings) {
    const { addresses, login, credentials, identity } = this.simulator.front;
    const access = identity
      ? { login: 'token', credentials: { accessToken: identity.mintAccessToken(LOGIN_SECONDS) } }
      : { login, credentials };
    this.machine = new Machine({
      clock: this.clock,
      server: this.simulator.server,
      settings: { venue: this.venue.id, environment: 'custom', trading: 'venue', ...addresses, ...access, ...settings },
      syncMs: this.setup.syncMs,
      dice: new Dice(this.setup.seed, 'disk'),
      mayFreeze: this.setup.mayFreeze,
      onDiskChange: () => this.onDiskChange(),
      onMessage: (event) => this.onMessage(event),
      onError: (error) => this.require(false, 'no listener gets an error', error.message),
    });
    this.machine.boot();
    await this.clock.advance(1000);
  }

  async close() {
    this.machine?.cutPower();
    await this.machine?.clearAway();
    await this.simulator.close();
  }

  get connection() {
    return this.machine.connection;
  }

  get isFair() {
    return Object.entries(FAIR).every(([name, value]) => this.simulator.faults[name] === value);
  }

  holding() {
    return this.ledger.holding();
  }

  /** Where a long would be sold now, or with `sign` -1 a short bought back. */
  exitPrice(symbol, sign) {
    const { bid, ask } = this.exchange.market(symbol);
    return Number((sign === 1 ? bid : ask)[0]);
  }

  /** It does not throw, since the simulator would take that for its own failure. `details` may be a function. */
  require(holds, invariant, details) {
    if (!holds) this.#violation ??= new Violation(invariant, typeof details === 'function' ? details() : details);
  }

  throwIfViolated() {
    if (this.#violation) throw this.#violation;
  }

  count(kind) {
    this.faults[kind] = (this.faults[kind] ?? 0) + 1;
  }

  byHand(act) {
    this.isByHand = true;
    try {
      return act();
    } finally {
      this.isByHand = false;
    }
  }

  /** Resolves with the answer or `{ error }`, and with `{ isCutOff }` if the power went first. */
  async call(action, request) {
    const { powerCuts } = this.machine;
    const answer = await this.connection[action](request).catch((error) => ({ error }));
    if (this.machine.powerCuts > powerCuts) return { isCutOff: true };
    const isOrderError = !answer.error || /^(denied|rejected|unknown)$/.test(answer.error.code);
    this.require(isOrderError, 'a call fails as denied, rejected or unknown', answer.error?.stack);
    return answer;
  }

  /** Lets time pass until all the calls have ended or the power is gone. */
  async answers(calls) {
    const answers = calls.map(() => ({ isCutOff: true }));
    let waiting = calls.length;
    for (const [index, call] of calls.entries()) {
      void call.then((answer) => {
        answers[index] = answer;
        waiting--;
      });
    }
    await this.clock.until(() => waiting === 0 || !this.machine.isOn, LONGEST_CALL_MS);
    return [...answers];
  }

  async ask(action, request) {
    const [answer] = await this.answers([this.call(action, request)]);
    return answer;
  }

  /** Runs as the next order call arrives, so that Tickwire cannot have heard of what it does. */
  beforeNextCall(act) {
    this.#beforeNextCall = act;
  }

  /** Takes one step under its `fault`, which lets `spared` calls pass, and its power `cut`.
   * `whileOff` is what the market does during that cut. */
  async suffer({ fault, spared = 0, cut }, step, whileOff) {
    const { orderCalls } = this.simulator.faults;
    if (fault) orderCalls.push(...Array(spared).fill(undefined), fault);
    if (cut) this.machine.lightFuse(cut.after);
    if (cut) this.hearing.set('power cut', true);
    await step();
    if (fault && orderCalls.splice(0).length === 0) this.count(fault);
    this.#beforeNextCall = undefined;
    if (cut) await this.powerCycle(cut, whileOff);
  }

  async powerCycle({ offMs, clockError, bootMs = 1000, files }, whileOff) {
    this.hearing.set('power cut', true);
    this.machine.cutPower();
    this.count('power cut');
    await this.machine.clearAway();
    await this.clock.advance(offMs / 2);
    whileOff?.();
    await this.clock.advance(offMs / 2);
    if (clockError !== undefined) this.setClockError(clockError);
    this.machine.boot(files);
    this.hearing.set('power cut', false);
    await this.clock.advance(bootMs);
  }

  async redeploy(meanwhile) {
    this.hearing.set('deploy', true);
    await this.clock.until(this.connection.close());
    meanwhile?.();
    this.machine.deploy();
    this.hearing.set('deploy', false);
    await this.clock.advance(500);
  }

  async outage(ms, meanwhile) {
    this.count('outage');
    this.hearing.set('outage', true);
    this.machine.setPlugged(false);
    await this.clock.advance(ms / 2);
    await meanwhile?.();
    await this.clock.advance(ms / 2);
    this.machine.setPlugged(true);
    this.hearing.set('outage', false);
  }

  /** The process stands still while the venue runs on. Each of `moves` is followed by `ms`. */
  freeze(ms, ...moves) {
    this.count('freeze');
    this.hearing.set('freeze', true);
    this.machine.clock.freeze(() => {
      for (const move of moves) {
        move();
        this.clock.rush(ms);
      }
    });
    this.hearing.set('freeze', false);
  }

  dropSockets() {
    if (this.simulator.server.peers.size > 0) this.count('dropped sockets');
    this.hearing.strike('dropped sockets');
    this.simulator.server.dropSockets();
  }

  /** How far the machine's wall clock is ahead of the venue's. */
  setClockError(ms) {
    const jump = ms - (this.clock.now() - this.venueClock.now());
    if (jump !== 0) this.count('clock jump');
    this.clock.jump(jump);
  }

  setWeather(weather) {
    Object.assign(this.simulator.faults, FAIR, weather);
    this.#weatherHasStruck = false;
    const { dropEvents, failQueries, queryLagMs, reorderEvents } = this.simulator.faults;
    this.hearing.set('bad weather', dropEvents || failQueries || reorderEvents || queryLagMs > 0);
  }

  /** Ends all faults, and gives Tickwire time to catch up. Only a reconnect tells it that events were lost. */
  async calm(ms = CALM_MS) {
    this.setWeather({});
    if (this.hasLostEvents) this.simulator.server.dropSockets();
    this.hearing.set('lost events', false);
    await this.clock.advance(ms);
    this.hasLostEvents = false;
  }

  #watchFaults() {
    const { faults } = this.simulator;
    const runOrderCall = faults.runOrderCall.bind(faults);
    faults.runOrderCall = (call) => {
      const race = this.#beforeNextCall;
      this.#beforeNextCall = undefined;
      race?.();
      if (faults.orderCalls[0]) this.hearing.strike('order fault');
      runOrderCall(call);
      this.machine.moment();
    };
    const deliverEvent = faults.deliverEvent.bind(faults);
    faults.deliverEvent = (send) => {
      const isHarmed = faults.dropEvents || faults.repeatEvents || faults.reorderEvents;
      if (isHarmed && !this.#weatherHasStruck) this.count('spell of bad events');
      this.#weatherHasStruck ||= isHarmed;
      this.hasLostEvents ||= faults.dropEvents;
      if (faults.dropEvents) this.hearing.set('lost events', true);
      deliverEvent(send);
    };
  }
}

module.exports = { World, Violation };
