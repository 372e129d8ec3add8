// The promises of a bracket, held against the ledger.
const { big } = require('../../dist/src/model/decimal');
const { hasStop, stopOf } = require('./bracket-list');
const { Excuses } = require('./excuses');
const { unfilled } = require('./histories');
const { larger, smaller, sum } = require('./sizes');
const { StopChecks } = require('./stop-checks');
const { checkLevels, checkTrades } = require('./trade-checks');
const { TrailChecks } = require('./trail-checks');
const { TrueTrades } = require('./true-trades');

const NOT_OVERSOLD = 'never more is sold than was bought net';
const OPENS_NOTHING = 'an exit opens no position';
const COVERED = 'every held quantity is covered or reported unprotected';
const NOTHING_RESTS = 'nothing is left resting after a close';
const NEVER_SILENT = 'a holding that outlives its stop is unprotected';
const SELLS_NOTHING = 'a bracket whose facts have changed sells nothing';

/** Tickwire hears of a sale made elsewhere within this time, if all is clear. */
const HEARING_MS = 5000;
/** A sale this near to the loss of a stop may be what that was cancelled for. */
const SALE_BESIDE_LOSS_MS = 60_000;
const show = JSON.stringify;

class ExitChecks {
  /** At most this much is held with no exits by the user's own choice, as of the last calm. */
  loose = big(0);
  /** The trade that each `close` names, by its id. */
  closes = new Map();
  /** Each gives the time of the cause, by the exit. */
  #restedAtSale = new Map();
  #restedAtGrowth = new Map();
  #sentBlind = new Map();
  #unheardSaleAt;
  /** Since the flow last confirmed its brackets in a calm. */
  #salesElsewhere = [];
  /** The position has been on the other side, where these checks follow no trade. */
  #isReversed = false;

  /** `sign` is 1 where the brackets are long, and -1 where they are short. */
  constructor(world, brackets, sign) {
    this.world = world;
    this.brackets = brackets;
    this.sign = sign;
    this.excuses = new Excuses(world);
    this.trades = new TrueTrades(world, sign, brackets);
    this.stops = new StopChecks(world, brackets, sign);
    this.trails = new TrailChecks(world, brackets, sign);
    const { histories } = brackets;
    histories.on('placed', (history) => this.#placed(history));
    world.ledger.on('fill', (order) => this.#filled(histories.all.find(({ parts }) => parts.includes(order))));
  }

  get held() {
    return this.world.holding().times(this.sign);
  }

  /** The user has given up its exits. */
  dismiss(id) {
    this.brackets.get(id).isDismissed = true;
  }

  /** The venue or a person is about to end that exit. One that expires is simply put back. */
  losing(leg, as = 'cancelled') {
    const bracket = this.brackets.get(leg.line.exitOf);
    leg.wasCancelledByHand = true;
    if (as === 'expired') return undefined;
    if (leg.line.type !== 'stop') return this.droppingTarget(bracket);
    bracket.stopLostAt = this.world.venueClock.now();
    // Otherwise Tickwire may be about to replace it, and take the cancel for its own.
    bracket.mustStayLost ||= this.stops.steadyStops().includes(leg);
    return undefined;
  }

  droppingTarget(bracket) {
    bracket.targets.push(undefined);
    if (bracket.exits.stopLoss === undefined && bracket.exits.trailingStop === undefined) this.dismiss(bracket.id);
  }

  /** The flow vouches for that bracket, or for all. It counts only for what Tickwire has noticed by now. */
  confirming(id) {
    for (const bracket of this.brackets.values()) if (bracket.id === (id ?? bracket.id)) bracket.mustStayLost = false;
  }

  /** In a calm Tickwire has noticed all, so no cause is left. */
  confirmingInCalm() {
    this.confirming();
    this.#salesElsewhere = [];
    for (const bracket of this.brackets.values()) Object.assign(bracket, { stopLostAt: undefined, doubt: undefined });
  }

  closedAll(symbol) {
    const legs = this.brackets.legs().filter(({ line }) => line.symbol === symbol);
    this.world.require(legs.length === 0, NOTHING_RESTS, () => `${legs}`);
  }

  /** Call it when all is calm. `dust` is the most that the venue would not trade, and `rows` are the query's trades. */
  checkSettled(dust, rows) {
    const { world, brackets, trades } = this;
    const { brackets: live, unknownOrders } = world.connection.overview();
    const isInDoubt = unknownOrders.length > 0;
    const covered = sum(live.map(({ quantity }) => quantity));
    const dismissed = [...brackets.values()].filter(({ isDismissed }) => isDismissed);
    const excused = sum([this.loose, ...dismissed.map(({ id }) => larger(this.#open(id), 0))]);
    const bare = this.held.minus(covered);
    const details = () => `${this.held} is held, ${excused} of it by choice with no exits, and there are ${show(live)}`;
    world.require(bare.lte(excused.plus(dust.times(brackets.size))), COVERED, details);
    const selling = sum(live.filter(({ status }) => status !== 'unprotected').map(({ quantity }) => quantity));
    if (!isInDoubt) world.require(selling.lte(larger(this.held, 0)), OPENS_NOTHING, details);
    this.#checkCovers(live, isInDoubt, dust);
    this.#checkLegs(live, isInDoubt);
    const lingering = live.filter(({ id }) => brackets.get(id).mustEnd);
    world.require(isInDoubt || lingering.length === 0, 'a bracket that was cancelled ends', () => show(lingering));
    this.stops.checkSettled(live, isInDoubt);
    this.trails.checkSettled(live);

    // An order that Tickwire has given up may have traded, and is then another hand's to it.
    if (isInDoubt || live.some(({ id }) => brackets.get(id).wasExcused)) trades.blur();
    trades.settled();
    for (const trade of trades.all.values()) trade.mayGrow = brackets.entryOf(trade.id)?.isLive;
    checkTrades(world, trades, rows);
    for (const bracket of live.filter(({ id, quantity }) => quantity > 0 && trades.all.has(id))) {
      const trade = trades.all.get(bracket.id);
      checkLevels(world, trade, bracket, brackets.get(bracket.id));
      const isAll = trade.isBlurred || trade.left.minus(trade.left.mod(trade.listing.step)).eq(bracket.quantity);
      world.require(isAll, COVERED, () => `${trade.left} is left of ${show(bracket)}`);
    }

    for (const causes of [this.#restedAtSale, this.#restedAtGrowth, this.#sentBlind]) causes.clear();
    this.#unheardSaleAt = undefined;
    this.loose = smaller(larger(bare, 0), excused.plus(dust.times(brackets.size)));
    for (const bracket of dismissed) bracket.isDismissed = live.some(({ id }) => id === bracket.id);
  }

  #checkLegs(live, isInDoubt) {
    const { world } = this;
    for (const leg of this.brackets.legs()) {
      const { quantity = 0 } = live.find(({ id }) => id === leg.line.exitOf) ?? {};
      const isUnnamed = !world.keepsClientIds && isInDoubt;
      world.require(
        isUnnamed || unfilled(leg.latest).lte(quantity),
        NOTHING_RESTS,
        () => `${leg} beside ${show(live)}`,
      );
    }
  }

  /** While an order is in doubt, a bracket that was cancelled, or whose holding has gone, cannot end yet. */
  #checkCovers(live, isInDoubt, dust) {
    let left = this.held;
    for (const bracket of live) {
      const waitsToEnd = isInDoubt && (left.lte(0) || this.brackets.get(bracket.id).isDismissed);
      if (!waitsToEnd && bracket.quantity > 0) this.#checkCover(bracket, isInDoubt || dust.gte(bracket.quantity));
      left = left.minus(bracket.quantity);
    }
  }

  #checkCover(bracket, cannotSell) {
    const { world, brackets, sign } = this;
    const { id, symbol, status, takeProfit } = bracket;
    const asked = brackets.get(id);
    const details = () => `${show(bracket)}; ${brackets.legs(id)}`;
    const require = (holds, why) => world.require(holds, COVERED, () => `${why}: ${details()}`);
    world.require(status === 'unprotected' || !(asked.mustStayLost || asked.doubt), NEVER_SILENT, details);
    if (status === 'unprotected') {
      const isAlarm = ({ event, detail }) => event === 'unprotected' && detail.id === id;
      require(world.machine.events.some(isAlarm), 'no alarm was raised');
      if (cannotSell || asked.doubt || this.#isExcusedDoubt(bracket)) return;
      require(asked.stopLostAt !== undefined, 'nothing keeps its exits from working');
    } else require(status === 'active', 'it is stuck');

    // The venue's stops follow trades, and Tickwire's the side of the book at which it would leave.
    const price = world.exitPrice(symbol, sign);
    const trigger = brackets.wholeLeg(bracket, 'stop') ? Number(world.exchange.lastPrice(symbol)) : price;
    const isHidden = brackets.legs(id).some(({ latest }) => latest.trail);
    const isStopped = hasStop(bracket) && !isHidden && (trigger - stopOf(bracket, sign)) * sign <= 0;
    require(!isStopped && (takeProfit === null || (takeProfit - price) * sign > 0), `${price} has passed an exit`);
  }

  /** Only the reason tells a bracket that sells nothing from one whose lost stop is watched. */
  #isExcusedDoubt({ id, reason }) {
    const { hearing } = this.world;
    const asked = this.brackets.get(id);
    if (!reason.includes('It sells nothing')) return false;
    const unheard = this.#salesElsewhere.find((time) => !hearing.wasClear(time, time + HEARING_MS));
    const besideLoss = this.#salesElsewhere.find((time) => time >= asked.stopLostAt - SALE_BESIDE_LOSS_MS);
    asked.wasExcused =
      this.excuses.grant('doubtedAfterSaleAndLostStop', id, besideLoss) ||
      this.excuses.grant('doubtedAfterUnheardSale', id, unheard);
    this.world.require(asked.wasExcused, COVERED, () => `${id} is doubted with no cause: ${reason}`);
    return true;
  }

  #placed(history) {
    const { world } = this;
    const { line } = history;
    const couldNotKnow = world.simulator.faults.failQueries || line.time <= this.#unheardSaleAt;
    if (this.#unheardSaleAt !== undefined && couldNotKnow) this.#sentBlind.set(history, this.#unheardSaleAt);
    const { doubt } = this.brackets.get(line.exitOf) ?? {};
    world.require(!doubt, SELLS_NOTHING, () => `${history} after ${doubt}`);
  }

  #filled(history) {
    const { world, brackets, excuses } = this;
    const fill = world.ledger.fills.at(-1);
    const { line } = history ?? {};
    const isExitSide = (fill.side === 'sell') === (this.sign === 1);
    const id = line?.exitOf ?? this.closes.get(line?.clientOrderId.split('/')[0]);
    this.trades.book(fill, line, id);
    this.stops.filled(history);
    if (this.held.lt(0)) this.#isReversed = true;
    if (this.#isReversed) this.trades.blur(this.trades.all.values());
    if (!line?.exit) return isExitSide ? this.#sold(history) : this.#grown(fill, line);

    const isExcused = () =>
      (!history.isAtMarket && excuses.grant('exitsOvertaken', history, this.#restedAtSale.get(history))) ||
      excuses.grant('exitsBlind', history, this.#sentBlind.get(history));
    world.require(this.held.gte(0) || isExcused(), OPENS_NOTHING, `${history} leaves ${world.holding()}`);
    if (!brackets.has(line.exitOf)) return undefined;
    const open = this.#open(id);
    const isWithin = open.gte(0) || excuses.grant('exitsOutgrown', history, this.#restedAtGrowth.get(history));
    return world.require(isWithin, NOT_OVERSOLD, () => `${history}: ${open} is left`);
  }

  /** By a plain order, or with no `history` by another hand. */
  #sold(history) {
    const { simulator, venueClock } = this.world;
    const now = venueClock.now();
    if (simulator.faults.dropEvents && !history) this.#unheardSaleAt = now;
    if (!history) this.#salesElsewhere.push(now);
    for (const leg of this.brackets.legs()) this.#restedAtSale.set(leg, now);
  }

  #grown(fill, entry) {
    if (!this.brackets.has(entry?.clientOrderId)) this.loose = this.loose.plus(fill.quantity);
    const isOutgrown = ({ line }) => line.tied && line.exitOf !== entry?.clientOrderId;
    for (const leg of this.brackets.legs().filter(isOutgrown))
      this.#restedAtGrowth.set(leg, this.world.venueClock.now());
  }

  /** What its entry has brought, net of fees, less what its own exits have traded. */
  #open(id) {
    const { ledger } = this.world;
    const { protectedQuantity = 0, splitGain = 0 } = this.brackets.get(id);
    const isOwn = ({ line }) => [line.clientOrderId, line.exitOf, this.closes.get(line.clientOrderId)].includes(id);
    const orderIds = this.brackets.histories.all.filter(isOwn).flatMap(({ parts }) => parts.map((part) => part.id));
    const fills = ledger.fills.filter(({ orderId }) => orderIds.includes(orderId));
    return ledger.netOf(fills).times(this.sign).plus(protectedQuantity).plus(splitGain);
  }

  /** Each unit is about to become `ratio` units. */
  splitting(ratio) {
    const scaled = (level) => (level === undefined || level.endsWith('%') ? level : big(level).div(ratio).toFixed());
    for (const { id, quantity } of this.brackets.live) {
      const bracket = this.brackets.get(id);
      if (quantity > 0) bracket.doubt = 'a split';
      bracket.splitGain = this.#open(id).times(big(ratio).minus(1));
      bracket.exits = Object.fromEntries(Object.entries(bracket.exits).map(([name, level]) => [name, scaled(level)]));
      bracket.targets = bracket.targets.map(scaled);
      this.trails.rescaled(bracket);
    }
    this.loose = this.loose.times(ratio);
    this.trades.split(ratio);
    this.world.ledger.transferred = this.world.holding().times(big(ratio).minus(1));
  }
}

module.exports = { ExitChecks, NEVER_SILENT, SELLS_NOTHING };
