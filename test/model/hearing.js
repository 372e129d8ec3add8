// When Tickwire could hear the venue and act. Every time limit of the checks counts only this clear time.

/** How long each trouble may keep Tickwire busy once it is over: reconnecting, catching up, seeking a lost order. */
const RECOVERY_MS = {
  'power cut': 25_000,
  outage: 45_000,
  'dropped sockets': 10_000,
  deploy: 5000,
  freeze: 10_000,
  'order fault': 60_000,
  'order in doubt': 5000,
  'bad weather': 35_000,
  'lost events': 10_000,
  'wrong list': 35_000,
};

class Hearing {
  /** By the time at which they began. */
  #spells = [];
  #open = new Map();

  constructor(clock) {
    this.clock = clock;
  }

  set(trouble, isOn) {
    const open = this.#open.get(trouble);
    if (isOn && !open) {
      this.#spells.push({ from: this.clock.now(), to: Infinity });
      this.#open.set(trouble, this.#spells.at(-1));
    } else if (!isOn && open) {
      open.to = this.clock.now() + RECOVERY_MS[trouble];
      this.#open.delete(trouble);
    }
  }

  /** For a trouble that takes no time itself. */
  strike(trouble) {
    this.set(trouble, true);
    this.set(trouble, false);
  }

  /** The clear time between the two. */
  clearMs(from, to = this.clock.now()) {
    let clear = 0;
    let at = from;
    for (const spell of this.#spells) {
      if (spell.from >= to) break;
      clear += Math.max(0, spell.from - at);
      at = Math.max(at, spell.to);
    }
    return clear + Math.max(0, to - at);
  }

  wasClear(from, to = this.clock.now()) {
    return this.#spells.every((spell) => spell.to <= from || spell.from > to);
  }
}

module.exports = { Hearing };
