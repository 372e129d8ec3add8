const { subtle } = require('node:crypto');
const { setImmediate: nextTurn, setTimeout: realDelay } = require('node:timers/promises');

const START = Date.UTC(2026, 11, 20, 12);
const QUIET_TURNS = 4;

/** Changes whenever any socket of this process opens, closes or moves a byte. */
function traffic() {
  return process
    ._getActiveHandles()
    .reduce((sum, { bytesRead = 0, bytesWritten = 0 }) => sum + 1 + bytesRead + bytesWritten, 0);
}

/** Web Crypto works in the thread pool, and Node lists no request for it. */
let cryptoJobs = 0;
const SUBTLE_METHODS = ['importKey', 'exportKey', 'deriveBits', 'wrapKey', 'unwrapKey', 'encrypt', 'decrypt', 'sign'];
for (const name of SUBTLE_METHODS) {
  const method = subtle[name].bind(subtle);
  subtle[name] = (...args) => {
    cryptoJobs++;
    return method(...args).finally(() => cryptoJobs--);
  };
}

/**
 * Resolves once this process has no loopback, file or Web Crypto work left. Other work in the thread pool, such as zlib,
 * cannot be seen from here: to the code under test it looks like network latency.
 */
async function settle() {
  for (let quiet = 0, before = traffic(); quiet < QUIET_TURNS;) {
    await nextTurn();
    const after = traffic();
    const busy = process._getActiveRequests().length > 0 || cryptoJobs > 0;
    if (busy) await realDelay(1);
    quiet = after === before && !busy ? quiet + 1 : 0;
    before = after;
  }
}

/** A clock for client and simulator in one process. Time moves only when asked, and only while no I/O is under way. */
class VirtualClock {
  #elapsed = 0;
  #offset;
  #timers = new Set();

  constructor(start = START) {
    this.#offset = start;
  }

  now() {
    return this.#offset + Math.floor(this.#elapsed);
  }

  elapsed() {
    return this.#elapsed;
  }

  after(ms, run) {
    const timer = { due: this.#elapsed + Math.max(1, Math.ceil(ms)), run };
    this.#timers.add(timer);
    return () => void this.#timers.delete(timer);
  }

  get pendingTimers() {
    return this.#timers.size;
  }

  /** Sets the wall clock forward or back, as NTP would. Timers are not affected. */
  jump(ms) {
    this.#offset += ms;
  }

  /** As `advance`, but no socket is read meanwhile. */
  rush(ms) {
    const end = this.#elapsed + ms;
    while (this.#fireNext(end));
  }

  /** The same timers under a wall clock that `jump` does not move, off by `skew`: the venue's own. */
  steady(skew = 0) {
    const offset = this.#offset + skew;
    return {
      now: () => offset + Math.floor(this.#elapsed),
      elapsed: () => this.#elapsed,
      after: (ms, run) => this.after(ms, run),
    };
  }

  async advance(ms) {
    const end = this.#elapsed + ms;
    await settle();
    while (this.#fireNext(end)) await settle();
  }

  /** Runs until a promise settles or a function returns something truthy. Fails after `limitMs` of virtual time. */
  async until(goal, limitMs = 120_000) {
    let outcome;
    if (typeof goal !== 'function')
      goal.then(
        (value) => (outcome = { value }),
        (error) => (outcome = { error }),
      );
    const end = this.#elapsed + limitMs;
    for (let overtime = 0; overtime < 200;) {
      await settle();
      const value = typeof goal === 'function' && goal();
      if (value) return value;
      if (outcome && 'error' in outcome) throw outcome.error;
      if (outcome) return outcome.value;
      if (this.#timers.size > 0 && this.#fireNext(end)) continue;
      // Only the thread pool can still help.
      overtime++;
      await realDelay(5);
    }
    throw new Error(`Not reached within ${limitMs} ms of virtual time: ${goal}`);
  }

  /** Moves to the next due time up to `end`, and fires what is due then. */
  #fireNext(end) {
    let due = Infinity;
    for (const timer of this.#timers) due = Math.min(due, timer.due);
    this.#elapsed = Math.max(this.#elapsed, Math.min(due, end));
    if (due > end) return false;
    for (const timer of [...this.#timers]) if (timer.due === due && this.#timers.delete(timer)) timer.run();
    return true;
  }
}

module.exports = { VirtualClock, settle };
