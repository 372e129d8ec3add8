// The venue's orders, sorted into the orders that the flow knows: an amendment may have replaced one by another.
const { EventEmitter } = require('node:events');
const { big } = require('../../dist/src/model/decimal');
const { sum } = require('./sizes');

const JOURNAL = /^journal-.*\.jsonl$/;

const isLive = ({ status }) => status === 'open' || status === 'waiting';
const unfilled = (order) => (isLive(order) ? big(order.quantity).minus(order.filled) : big(0));

/** A front shows the exchange's id at the end of its own, in decimal or in hex. */
const names = (shown, { id }) => shown === id || [10, 16].some((radix) => shown?.endsWith(id.toString(radix)));

/** One order as a flow sees it. `line` is the journal's line that placed it. */
class History {
  constructor(line, order) {
    this.line = line;
    this.parts = [order];
  }

  get latest() {
    return this.parts.at(-1);
  }

  /** It trades at once or not at all: a market order, or an exit's limit that stands in for one. */
  get isAtMarket() {
    return this.line.type === 'market' || (this.line.exit === true && this.line.timeInForce === 'ioc');
  }

  get isLive() {
    return this.parts.some(isLive);
  }

  get filled() {
    return sum(this.parts.map(({ filled }) => filled));
  }

  get quantity() {
    return this.filled.minus(this.latest.filled).plus(this.latest.quantity);
  }

  isNamed(shownId) {
    return this.parts.some((part) => names(shownId, part));
  }

  toString() {
    const parts = this.parts.map(({ id, status, filled, quantity }) => `${id} ${status} ${filled}/${quantity}`);
    return `"${this.line.clientOrderId}" (${this.latest.side} ${this.latest.type}: ${parts.join(', ')})`;
  }
}

/** Emits `placed` and `amended` with the history, as an order of Tickwire's reaches the venue. */
class Histories extends EventEmitter {
  all = [];
  #claimed = new Set();

  constructor(world) {
    super();
    this.world = world;
  }

  named(shownId) {
    return this.all.find((history) => history.isNamed(shownId));
  }

  /** Each new order must have a line of its own that a power cut at this instant would leave on the disk. */
  arrived(order) {
    const line = this.#claim(
      (candidate) => (candidate.event === 'place' || candidate.replaces) && fits(candidate, order),
    );
    this.world.require(line, 'an order is on the disk before it leaves', () => JSON.stringify(order));
    if (!line) return;
    const replaced = line.event === 'amend' ? this.named(line.amends) : undefined;
    if (replaced) {
      this.world.require(!replaced.isLive, 'an order is never live twice', `${replaced} was replaced`);
      replaced.parts.push(order);
      this.emit('amended', replaced);
    } else {
      this.all.push(new History(line, order));
      this.emit('placed', this.all.at(-1));
    }
  }

  changed(order) {
    const line = this.#claim((candidate) => candidate.event === 'amend' && names(candidate.amends, order));
    this.world.require(line, 'an amendment is on the disk before it leaves', () => JSON.stringify(order));
    const history = this.all.find(({ parts }) => parts.includes(order));
    if (history) this.emit('amended', history);
  }

  /** Of the lines that fit, one whose call is still under way comes first. */
  #claim(isWanted) {
    const texts = this.world.machine.disk.durableText(JOURNAL).split('\n').slice(0, -1);
    const lines = texts.filter((text) => /"event":"(place|amend|outcome)"/.test(text)).map((text) => JSON.parse(text));
    const ended = new Set(lines.filter(({ outcome }) => outcome).map(({ ref }) => ref));
    const free = lines.filter((line) => !this.#claimed.has(line.ref) && isWanted(line));
    const line = free.find(({ ref }) => !ended.has(ref)) ?? free.at(-1);
    if (line) this.#claimed.add(line.ref);
    return line;
  }
}

/** By our id where the venue keeps it, and else by the terms. */
function fits(line, order) {
  if (order.clientId !== undefined) return line.ref === order.clientId;
  const isSame = (field) => big(line[field] ?? 0).eq(order[field] ?? 0);
  return line.side === order.side && isSame('quantity') && (order.stopPrice !== undefined || isSame('price'));
}

module.exports = { Histories, isLive, names, unfilled };
