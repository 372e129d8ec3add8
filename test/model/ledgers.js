// The truth about an account: the simulator's ledger, or for paper trading the account's file as it stands on the disk.
// Each has `orders`, `fills` and `holding()`, and emits `new` and `fill` with the order.
const { EventEmitter } = require('node:events');
const { big } = require('../../dist/src/model/decimal');
const { sum } = require('./sizes');

const PAPER_FILE = /^(?!journal-).*-paper-\w+\.json$/;

class Ledger extends EventEmitter {
  /** What has come or gone with no fill. */
  transferred = big(0);

  /** Negative when short. */
  holding() {
    return this.netOf(this.fills).plus(this.transferred);
  }

  /** What the fills add up to, less the fees that were taken in the asset. */
  netOf(fills) {
    const changeBy = ({ side, quantity, fee, feeAsset }) =>
      big(quantity)
        .times(side === 'buy' ? 1 : -1)
        .minus(feeAsset === this.base ? fee : 0);
    return sum(fills.map(changeBy));
  }
}

class VenueLedger extends Ledger {
  constructor({ exchange, market }) {
    super();
    this.exchange = exchange;
    this.fills = exchange.fills;
    this.base = market.listing.base;
    exchange.prependListener('order', ({ change, order }) => this.emit(change, exchange.orders.get(order.id)));
  }

  get orders() {
    return [...this.exchange.orders.values()];
  }
}

class PaperLedger extends Ledger {
  orders = [];
  fills = [];
  #text = '';

  constructor(world) {
    super();
    this.base = world.market.listing.base;
    this.clock = world.venueClock;
    world.onDiskChange = () => this.#read(world.machine.disk.durableText(PAPER_FILE));
  }

  #read(text) {
    if (text === this.#text) return;
    const lines = text
      .slice(text.startsWith(this.#text) ? this.#text.length : 0)
      .split('\n')
      .slice(0, -1);
    this.#text = text;
    for (const { orders } of lines.flatMap((line) => JSON.parse(line))) for (const row of orders) this.#take(row);
  }

  #take({
    symbol,
    id,
    wireId,
    side,
    type,
    status,
    quantity,
    price,
    stopPrice,
    trail,
    fillPrice,
    fee,
    feeAsset,
    currency,
  }) {
    const known = this.orders.find((order) => order.id === id);
    const order = known ?? { id, clientId: wireId, side, type, filled: '0' };
    if (order.status !== status) order.updatedAt = this.clock.now();
    Object.assign(order, { status, quantity, trail, price: price ?? undefined, stopPrice: stopPrice ?? undefined });
    if (!known) {
      this.orders.push(order);
      this.emit('new', order);
    }
    if (fillPrice === null || order.filled !== '0') return;
    order.filled = quantity;
    this.fills.push({ orderId: id, symbol, side, quantity, price: fillPrice, fee, feeAsset: feeAsset ?? currency });
    this.emit('fill', order);
  }
}

module.exports = { PaperLedger, VenueLedger };
