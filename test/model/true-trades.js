// Who owns what and what it made, from the venue's fills alone. It shares no code with Tickwire's ledger.
const { big } = require('../../dist/src/model/decimal');
const { larger, smaller } = require('./sizes');

/** Tickwire books its own order's fill within this much clear time, and a sale made elsewhere within the other. */
const OWN_FILL_MS = 250;
const OUTSIDE_SALE_MS = 5000;

const nothing = () => ({ quantity: big(0), filled: big(0), value: big(0), fees: big(0), unseenFees: big(0) });

class TrueTrade {
  /** `quantity` is net of fees in the asset. `fees` are those in the currency, and `unseenFees` those in a third asset. */
  entry = nothing();
  exit = nothing();
  fills = [];
  /** Some of it was held before, at a cost that nobody knows. */
  isTakenOver = false;
  /** Some of it was sold by another hand. */
  wasSoldElsewhere = false;
  /** Tickwire could have heard of a sale that names no trade before or after another fill, so either booking is right. */
  isBlurred = false;

  constructor(id, listing, sign) {
    this.id = id;
    this.listing = listing;
    this.sign = sign;
  }

  get left() {
    return this.entry.quantity.minus(this.exit.quantity);
  }

  get entryPrice() {
    return this.entry.value.div(this.entry.filled);
  }

  /** `fees` are those of the part that has left. */
  get result() {
    const { entry, exit, sign } = this;
    const ofSold = (amount) => amount.times(exit.quantity).div(entry.quantity);
    const fees = exit.fees.plus(ofSold(entry.fees));
    return { fees, profit: exit.value.minus(ofSold(entry.value)).times(sign).minus(fees) };
  }

  handOver(heir, quantity) {
    if (quantity.eq(0)) return;
    const whole = this.entry.quantity;
    for (const [name, amount] of Object.entries(this.entry)) {
      const part = amount.times(quantity).div(whole);
      heir.entry[name] = heir.entry[name].plus(part);
      this.entry[name] = amount.minus(part);
    }
    heir.fills.push(...this.fills);
    heir.isTakenOver ||= this.isTakenOver;
    heir.isBlurred ||= this.isBlurred;
    heir.wasSoldElsewhere ||= this.wasSoldElsewhere;
  }

  add(to, fill, filled) {
    const { base, currency } = this.listing;
    const fee = filled.times(fill.fee).div(fill.quantity);
    to.filled = to.filled.plus(filled);
    to.quantity = to.quantity.plus(filled).minus(fill.feeAsset === base ? fee : 0);
    to.value = to.value.plus(filled.times(fill.price));
    if (fill.feeAsset === currency) to.fees = to.fees.plus(fee);
    else if (fill.feeAsset !== base) to.unseenFees = to.unseenFees.plus(fee);
    this.fills.push(fill);
  }
}

class TrueTrades {
  /** By id, oldest first. */
  all = new Map();
  #unowned = big(0);
  /** The fills since the last calm, each with `isShared` and the trades that were open. */
  #recent = [];
  #isInQuestion = false;

  /** `brackets` tells `has(id)`, `isLive(id)` and `hasClosed(id)`. */
  constructor(world, sign, brackets) {
    this.world = world;
    this.sign = sign;
    this.brackets = brackets;
  }

  /** `line` is the journal's line of Tickwire's order, and `named` the trade that a `close` names. */
  book(fill, line, named) {
    const open = this.#open();
    const isEntry = (fill.side === 'buy') === (this.sign === 1);
    const isShared = !line || (!isEntry && (line.exitOf ?? named) === undefined);
    if (isEntry && line) this.#enter(fill, line);
    else if (isEntry) this.#unowned = this.#unowned.plus(fill.quantity);
    else if (!line) this.#sellElsewhere(fill, open);
    else this.#sell(fill, line, named, open);
    this.#note(fill, isShared, line ? OWN_FILL_MS : OUTSIDE_SALE_MS, open);
  }

  /** `protect` makes a trade of the newest plain trades, at their cost, then of what no trade owns, then of other symbols'. */
  takeOver(id, listing, quantity) {
    const trade = new TrueTrade(id, listing, this.sign);
    const plain = this.#open().filter((other) => !this.brackets.isLive(other.id));
    const drawOn = (sources) => {
      for (const source of sources.reverse()) source.handOver(trade, smaller(source.left, quantity.minus(trade.left)));
    };
    drawOn(plain.filter((other) => other.listing === listing));
    trade.isTakenOver ||= trade.left.lt(quantity);
    const unowned = smaller(quantity.minus(trade.left), this.#unowned);
    this.#unowned = this.#unowned.minus(unowned);
    trade.entry.quantity = trade.entry.quantity.plus(unowned);
    drawOn(plain.filter((other) => other.listing !== listing));
    trade.entry.quantity = quantity;
    this.all.set(id, trade);
    this.#note({}, true, OWN_FILL_MS, plain);
  }

  split(ratio) {
    this.#unowned = this.#unowned.times(ratio);
    for (const side of this.#open().flatMap(({ entry, exit }) => [entry, exit])) {
      side.quantity = side.quantity.times(ratio);
      side.filled = side.filled.times(ratio);
    }
  }

  /** From now on a trade may be open in Tickwire's books that is not here, so all later sales are in question too. */
  blur(trades = this.#open()) {
    for (const trade of trades) trade.isBlurred = true;
    this.#isInQuestion = true;
  }

  /** Finds the sales whose turn among the other fills Tickwire could not know. */
  review() {
    const { hearing } = this.world;
    for (const [index, later] of this.#recent.entries()) {
      if (later.isShared && this.#isInQuestion) this.blur(later.trades);
      for (const earlier of this.#recent.slice(0, index)) {
        if (!earlier.isShared && !later.isShared) continue;
        const isSameOrder = earlier.fill.orderId === later.fill.orderId;
        // The prices of one order may be shared out fill by fill, or as their average.
        const isMixed = isSameOrder
          ? earlier.fill.price !== later.fill.price
          : hearing.clearMs(earlier.time, later.time) < earlier.heardInMs;
        if (isMixed) this.blur([...earlier.trades, ...later.trades]);
      }
    }
  }

  /** Call it when all is calm. */
  settled() {
    this.review();
    this.#recent = [];
  }

  /** A remainder that is too small to sell leaves with its bracket, and belongs to no trade. */
  #open() {
    for (const trade of this.all.values()) {
      const isSoldOut = trade.exit.filled.gt(0) && trade.left.lt(trade.listing.step);
      const hasEnded = !this.brackets.isLive(trade.id) && (isSoldOut || this.brackets.hasClosed(trade.id));
      if (trade.isOver || !hasEnded) continue;
      trade.isOver = true;
      this.#unowned = this.#unowned.plus(larger(trade.left, 0));
    }
    return [...this.all.values()].filter((trade) => !trade.isOver && trade.left.gt(0));
  }

  #note(fill, isShared, heardInMs, openBefore) {
    const trades = new Set([...openBefore, ...this.#open()]);
    this.#recent.push({ fill, time: this.world.venueClock.now(), isShared, heardInMs, trades });
  }

  #enter(fill, { clientOrderId: id, time }) {
    const { listing } = this.world.exchange.market(fill.symbol);
    if (!this.all.has(id)) this.all.set(id, new TrueTrade(id, listing, this.sign));
    const trade = this.all.get(id);
    trade.isOver = false;
    trade.placedAt = time;
    trade.add(trade.entry, fill, big(fill.quantity));
  }

  /** Takes from each in turn, and returns what is left over. */
  #take(fill, quantity, trades) {
    let rest = quantity;
    for (const trade of trades) {
      const taken = smaller(rest, trade.left);
      if (taken.gt(0)) trade.add(trade.exit, fill, taken);
      rest = rest.minus(larger(taken, 0));
    }
    return rest;
  }

  /** Returns what is left over. */
  #takeUnowned(quantity) {
    const unowned = smaller(quantity, this.#unowned);
    this.#unowned = this.#unowned.minus(unowned);
    return quantity.minus(unowned);
  }

  /**
   * An exit sells its own trade. `close` takes the brackets first, and any other sale the oldest trade. A sale that
   * came before a bracket, or was sized around it, takes that last.
   */
  #sell(fill, line, named, open) {
    const own = this.all.get(line.exitOf ?? named);
    const onSymbol = open.filter(({ listing }) => listing.symbol === fill.symbol);
    const first = line.exit ? this.#withExits(onSymbol) : [];
    const spared = this.#withExits(onSymbol).filter(({ placedAt }) => line.byShare || placedAt > line.time);
    const meant = own ? [own] : [...first, ...onSymbol.filter((trade) => !spared.includes(trade))];
    let rest = this.#take(fill, big(fill.quantity), meant);
    if (!own && spared.length > 0) rest = this.#take(fill, this.#takeUnowned(rest), spared);
    if (own && rest.gt(0)) this.blur([own, ...open]);
    // Trades on the asset's other symbol lose it as to another hand.
    if (rest.gt(0)) this.#sellElsewhere(fill, open, rest);
  }

  #sellElsewhere(fill, open, quantity = big(fill.quantity)) {
    const plain = open.filter(({ id }) => !this.brackets.isLive(id));
    const leftBefore = open.map(({ left }) => left);
    const rest = this.#take(fill, this.#takeUnowned(quantity), [...plain, ...this.#withExits(open)]);
    for (const [index, trade] of open.entries()) trade.wasSoldElsewhere ||= trade.left.lt(leftBefore[index]);
    if (rest.gt(0)) this.blur(open);
  }

  #withExits(trades) {
    return trades.filter(({ id }) => this.brackets.isLive(id));
  }
}

module.exports = { TrueTrades };
