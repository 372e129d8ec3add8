// What the flow has asked of each bracket, which of its orders the venue has, and what the flow was last told.
const { unfilled } = require('./histories');

/**
 * By id: `symbol`, `exits` as they were asked for, and `targets`, the take-profits of which one must stand.
 * The checks note on each what has become of it.
 */
class BracketList extends Map {
  constructor(world, histories) {
    super();
    this.world = world;
    this.histories = histories;
  }

  add(id, symbol, exits, more) {
    this.set(id, { id, symbol, exits, targets: [exits.takeProfit], ...more });
  }

  /** As Tickwire shows them. */
  get live() {
    return this.world.connection.overview().brackets;
  }

  told(id) {
    const isIt = ({ kind, payload }) => kind === 'bracket' && payload.id === id;
    return this.world.machine.heard.filter(isIt).map(({ payload }) => payload);
  }

  hasClosed(id) {
    return this.told(id).at(-1)?.status === 'closed';
  }

  isLive(id) {
    return this.has(id) && !['closed', 'cancelled'].includes(this.told(id).at(-1)?.status);
  }

  entryOf(id) {
    return this.histories.all.find(({ line }) => line.clientOrderId === id);
  }

  /** All that have reached the venue: one bracket's, or every one's. */
  exitsOf(id) {
    return this.histories.all.filter(({ line }) => line.exitOf !== undefined && line.exitOf === (id ?? line.exitOf));
  }

  /** Those that rest. */
  legs(id) {
    return this.exitsOf(id).filter(({ isLive }) => isLive);
  }

  /** Its resting order of that type, if that is for all of its quantity. */
  wholeLeg({ id, quantity }, type) {
    return this.legs(id).find(({ line, latest }) => line.type === type && unfilled(latest).gte(quantity));
  }
}

const hasStop = ({ stopLoss, trailingStop }) => stopLoss !== null || trailingStop !== null;

/** The tighter of a shown bracket's stops. `sign` is 1 for a long. */
const stopOf = ({ stopLoss, trailingStop }, sign) =>
  sign * Math.max(...[stopLoss, trailingStop].filter((level) => level !== null).map((level) => level * sign));

module.exports = { BracketList, hasStop, stopOf };
