// The stop wins: it stays, it clears its way, and it fires only at its level.
const { hasStop, stopOf } = require('./bracket-list');
const { unfilled } = require('./histories');
const { sum } = require('./sizes');

const STAYS = 'Tickwire never takes a working stop away unasked';
const RESTS = 'a stop rests where the venue can hold it';
const CLEARS_ITS_WAY = 'a fired stop leaves no entry or rival open';
const AT_ITS_LEVEL = 'a stop fires only at its level';
const STAYS_AWAY = 'a stop that the venue has cancelled is not put back unasked';
const HELD_BY = 'heldBy claims only what rests at the venue';

/** In clear time: for a successor to rest, and for a fired stop's entry to be cancelled. */
const SUCCESSOR_MS = 10_000;
const CLEARING_MS = 5000;
/** After this much clear time with no change, Tickwire has no more plans for a stop. */
const STEADY_MS = 6500;
const BINANCE_STOPS = 5;
const show = JSON.stringify;

const isStopExit = ({ exitReason }) => exitReason === 'stopLoss' || exitReason === 'trailingStop';

class StopChecks {
  /** When the flow last asked for something, or the venue last changed an order. */
  #changedAt = 0;
  #lastFillAt = 0;
  /** As that, without the exits that Tickwire sent at market: they are what a stop would be taken away for. */
  #lastOtherFillAt = 0;

  constructor(world, brackets, sign) {
    this.world = world;
    this.brackets = brackets;
    this.sign = sign;
    brackets.histories.on('placed', (history) => this.#placed(history));
    world.onMessage = ({ kind, payload }) => kind === 'bracket' && this.#told(payload);
  }

  get #now() {
    return this.world.venueClock.now();
  }

  changed() {
    this.#changedAt = this.#now;
  }

  /** Call it when Tickwire can see a new price. */
  priceMoved() {
    for (const bracket of this.brackets.values()) {
      const price = this.world.exitPrice(bracket.symbol, this.sign) * this.sign;
      bracket.worstPrice = Math.min(bracket.worstPrice ?? price, price);
    }
  }

  filled(history) {
    this.#changedAt = this.#lastFillAt = this.#now;
    if (history?.line.exitOf === undefined || !history.isAtMarket) this.#lastOtherFillAt = this.#now;
    const bracket = this.brackets.get(history?.line.exitOf);
    if (!bracket || !isStopExit(history.line)) return;
    bracket.firedAt ??= this.#now;
    bracket.rivals ??= this.#rivals().filter(({ line }) => line.symbol === bracket.symbol);
    bracket.soldAt = this.#now;
  }

  /** Nothing has gone wrong or changed for a while. */
  get isSteady() {
    return this.world.hearing.wasClear(this.#now - STEADY_MS) && this.#now - this.#changedAt >= STEADY_MS;
  }

  /** The resting stops that are just as they should be, and that Tickwire has no cause to touch. */
  steadyStops() {
    if (!this.isSteady) return [];
    return this.brackets.live.flatMap((bracket) => {
      const stop = bracket.status === 'active' && this.brackets.wholeLeg(bracket, 'stop');
      return stop && bracket.trailingStop === null && !this.brackets.get(bracket.id).isDismissed ? stop : [];
    });
  }

  /** No steady stop may be cancelled during `act`, unless something else trades meanwhile. Resolves with them. */
  async keepingStops(act) {
    const stops = this.steadyStops();
    const from = this.#now;
    await act();
    const gone = this.#lastOtherFillAt >= from ? [] : stops.filter(({ isLive }) => !isLive);
    this.world.require(gone.length === 0, STAYS, () => `${gone}`);
    return stops;
  }

  /** Call it after each step. */
  checkInTime() {
    const { world, brackets } = this;
    for (const { id, firedAt } of brackets.values()) {
      const isLate = firedAt !== undefined && world.hearing.clearMs(firedAt) > CLEARING_MS;
      world.require(!isLate || !brackets.entryOf(id)?.isLive, CLEARS_ITS_WAY, () => `${brackets.entryOf(id)}`);
    }
    for (const bracket of brackets.live.filter((live) => this.#shouldRest(live))) {
      const last = brackets.exitsOf(bracket.id).findLast(({ line }) => line.type === 'stop');
      if (last?.latest.status !== 'cancelled' || last.wasCancelledByHand) continue;
      const since = Math.max(last.latest.updatedAt, this.#changedAt);
      world.require(world.hearing.clearMs(since) <= SUCCESSOR_MS, STAYS, () => `${last} of ${show(bracket)}`);
    }
  }

  checkSettled(live, isInDoubt) {
    const { world, brackets } = this;
    for (const bracket of live.filter(({ status }) => status === 'active')) {
      const details = () => `${show(bracket)}; ${brackets.legs(bracket.id)}`;
      world.require(this.#isHeldAsTold(bracket), HELD_BY, details);
      world.require(isInDoubt || !this.#shouldRest(bracket) || brackets.wholeLeg(bracket, 'stop'), RESTS, details);
    }
    for (const { rivals = [], soldAt } of brackets.values()) {
      const open = rivals.filter(({ isLive }) => isLive);
      const claimed = sum(open.map(({ latest }) => unfilled(latest)));
      const hasRoom = open.length === 0 || claimed.lte(world.holding().times(this.sign));
      world.require(hasRoom || isInDoubt || soldAt < this.#lastFillAt, CLEARS_ITS_WAY, () => `${open}`);
    }
  }

  /** Tickwire's plain orders on the side of the exits. */
  #rivals() {
    const isRival = ({ line, isLive }) => isLive && !line.exit && (line.side === 'sell') === (this.sign === 1);
    return this.brackets.histories.all.filter(isRival);
  }

  #shouldRest(bracket) {
    const { world, brackets } = this;
    const { id, symbol, status, quantity } = bracket;
    if (status !== 'active' || quantity === 0 || !hasStop(bracket) || brackets.get(id).isDismissed || world.setup.cap)
      return false;
    const held = world.holding().times(this.sign);
    const others = brackets.legs().filter(({ line }) => line.exitOf !== id);
    if (world.venue.id === 'zenith') return false;
    if (world.venue.id === 'roxom') return held.eq(quantity);
    const stops = others.filter(({ line }) => line.type === 'stop' && line.symbol === symbol);
    if (world.venue.id === 'binance' && stops.length >= BINANCE_STOPS) return false;
    // Shares and coins that a plain order has locked are not there for a stop.
    const claimed = sum([
      ...this.#rivals().map(({ latest }) => unfilled(latest)),
      ...brackets.live.map((b) => b.quantity),
    ]);
    return world.isMargined || claimed.lte(held);
  }

  #isHeldAsTold(bracket) {
    const { id, heldBy, takeProfit } = bracket;
    const [stop, target] = ['stop', 'limit'].map((type) => this.brackets.wholeLeg(bracket, type)?.latest);
    const trails = this.brackets.get(id).exits.trailingStop !== undefined;
    if (heldBy === 'tickwire') return hasStop(bracket) ? !stop : true;
    if (hasStop(bracket) && !stop) return false;
    if (stop && !trails && Number(stop.stopPrice) !== stopOf(bracket, this.sign)) return false;
    const holdsTarget = takeProfit === null || Number(target?.price) === takeProfit;
    return heldBy === 'mixed' ? Boolean(stop) : holdsTarget && (!trails || !hasStop(bracket) || Boolean(stop.trail));
  }

  /** Tickwire may not have heard of an order's end yet, but it knows what it has never placed. */
  #told(bracket) {
    const { id, status, heldBy, quantity, takeProfit } = bracket;
    if (status !== 'active' || heldBy !== 'venue') return;
    const wasPlaced = (type) =>
      this.brackets.exitsOf(id).some(({ line }) => line.type === type && Number(line.quantity) >= quantity);
    const isTrue =
      (!hasStop(bracket) || wasPlaced('stop')) && (takeProfit === null || hasStop(bracket) || wasPlaced('limit'));
    this.world.require(isTrue, HELD_BY, () => `${show(bracket)} after ${this.brackets.exitsOf(id)}`);
  }

  #placed(history) {
    const { world, brackets, sign } = this;
    const { line } = history;
    const bracket = brackets.get(line.exitOf);
    this.changed();
    if (!bracket) return;
    world.require(line.type !== 'stop' || !bracket.mustStayLost, STAYS_AWAY, () => `${history}`);
    if (line.type === 'stop' || line.exitReason !== 'stopLoss' || bracket.firedAt !== undefined) return;
    const levels = brackets.told(bracket.id).flatMap(({ stopLoss }) => (stopLoss === null ? [] : stopLoss * sign));
    const details = () => `${history} at ${bracket.worstPrice * sign}, with a stop at ${levels.at(-1) * sign}`;
    world.require(bracket.worstPrice <= Math.max(...levels), AT_ITS_LEVEL, details);
  }
}

module.exports = { StopChecks };
