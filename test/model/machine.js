// The computer that runs Tickwire: its disk, its clock, its cable and its power.
const { Connection } = require('../../dist/src');
const { noticingFreezes } = require('../../dist/src/model/clock');
const { settle } = require('../support/virtual-clock');
const { Disk } = require('./disk');

const KINDS = ['order', 'fill', 'bracket'];
const MOST_CLOSING_ROUNDS = 100;

/** The clock of one boot. Once it is stopped, its timers no longer follow the world's time. */
class BootClock {
  #timers = new Set();
  #stopped = false;
  /** While the process is frozen, the timers that fell due. */
  #overdue;

  constructor(world) {
    this.world = world;
    this.bootedAt = world.elapsed();
  }

  now() {
    return this.world.now();
  }

  elapsed() {
    return this.world.elapsed() - this.bootedAt;
  }

  after(ms, run) {
    const timer = { run };
    timer.due = () => (this.#overdue ? this.#overdue.push(timer) : this.#timers.delete(timer) && run());
    if (!this.#stopped) timer.cancel = this.world.after(ms, timer.due);
    this.#timers.add(timer);
    return () => {
      this.#timers.delete(timer);
      timer.cancel?.();
    };
  }

  /** No timer fires during `meanwhile`, which must not wait. */
  freeze(meanwhile) {
    const overdue = (this.#overdue = []);
    meanwhile();
    this.#overdue = undefined;
    for (const timer of overdue) timer.cancel = this.world.after(0, timer.due);
  }

  stop() {
    this.#stopped = true;
    for (const { cancel } of this.#timers) cancel?.();
  }

  fireAll() {
    for (const timer of [...this.#timers]) if (this.#timers.delete(timer)) timer.run();
  }
}

class Machine {
  isOn = false;
  /** The account's messages and the control events, each with the number of power cuts before it. */
  heard = [];
  events = [];
  powerCuts = 0;
  #fuse;
  #remains = new Map();
  #isPlugged = true;

  /** `world` has `clock`, `server`, `settings`, `syncMs`, `dice`, `mayFreeze`, `onDiskChange`, `onMessage` and `onError`. */
  constructor(world) {
    this.world = world;
    /** Those of the next deploy. */
    this.settings = world.settings;
    world.server.http.on('connection', (socket) => (this.isOn && this.#isPlugged) || socket.destroy());
  }

  /** `files` are a backup that is put in place of what the disk had. */
  boot(files = this.#remains) {
    const { syncMs, onDiskChange } = this.world;
    const clock = (this.clock = new BootClock(this.world.clock));
    this.disk = new Disk(files, {
      syncing: () => syncMs > 0 && new Promise((resolve) => clock.after(syncMs, resolve)),
      changed: () => {
        if (this.isOn) onDiskChange();
        this.moment();
      },
    });
    this.isOn = true;
    onDiskChange();
    this.deploy();
  }

  deploy() {
    const { powerCuts } = this;
    // Noticing a freeze takes a timer each second, which would slow every scenario.
    const clock = this.world.mayFreeze ? noticingFreezes(this.clock) : this.clock;
    this.connection = new Connection({ ...this.settings, clock, stateDir: this.disk.folder });
    this.connection.onControl(({ payload }) => this.isOn && this.events.push({ ...payload, powerCuts }));
    const message = (event) => {
      this.moment();
      if (this.isOn) this.heard.push({ ...event, powerCuts });
      if (this.isOn) this.world.onMessage(event);
      this.moment();
    };
    const error = (cause) => this.isOn && this.world.onError(cause);
    this.connection.watchAccount({ id: 'account node', kinds: KINDS }, { message, error });
    this.connection.prepareOrders();
    this.connection.resumeExits();
  }

  /** The power goes at that many moments from now. */
  lightFuse(moments) {
    this.#fuse = moments;
  }

  /** Something has happened after which a power cut would leave another state: a write, a sync, a call, a message. */
  moment() {
    if (this.#fuse !== undefined && this.#fuse-- === 0) this.cutPower();
  }

  /** From this instant nothing is written, sent or heard. */
  cutPower() {
    this.#fuse = undefined;
    if (!this.isOn) return;
    this.isOn = false;
    this.powerCuts++;
    this.#remains = this.disk.remains(this.world.dice);
    this.clock.stop();
    this.#breakConnections();
  }

  /** Frees what the dead connection holds. It reaches only a folder that nobody reads again, and no time passes. */
  async clearAway() {
    let isClosed = false;
    const closing = this.connection.close().finally(() => (isClosed = true));
    for (let round = 0; !isClosed; round++) {
      if (round === MOST_CLOSING_ROUNDS) throw new Error('The connection does not close.');
      await settle();
      if (!isClosed) this.clock.fireAll();
    }
    await closing;
    this.disk.discard();
  }

  setPlugged(isPlugged) {
    this.#isPlugged = isPlugged;
    if (!isPlugged) this.#breakConnections();
  }

  #breakConnections() {
    for (const socket of this.world.server.connections) socket.destroy();
  }
}

module.exports = { Machine };
