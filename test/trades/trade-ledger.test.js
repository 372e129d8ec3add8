const assert = require('node:assert/strict');
const { AccountEvents } = require('../../dist/src/account/account-events');
const { OrderPayloads } = require('../../dist/src/account/order-history');
const { OrderTable } = require('../../dist/src/account/order-table');
const { Outbox } = require('../../dist/src/account/outbox');
const { RunStart } = require('../../dist/src/account/run-start');
const { big } = require('../../dist/src/model/decimal');
const { restoreOrders } = require('../../dist/src/trading/account-state');
const { Journal } = require('../../dist/src/trading/journal/journal');
const { TradeLedger } = require('../../dist/src/trading/trades/trade-ledger');
const { VirtualClock } = require('../support/virtual-clock');
const { plain, traded, tradeOf } = require('./amounts');

const EVENT = { source: 'event', old: false };
const UNSTATED = { quantity: null, price: null, stopPrice: null, averagePrice: null, timeInForce: null };

/** A ledger on a journal in memory, which starts from `lines`. Each order's `ref` is also its id at the venue. */
class Books {
  lines = [];
  closed = [];

  constructor(lines = []) {
    const clock = (this.clock = new VirtualClock());
    const journal = (this.journal = new Journal({ path: null, about: {}, clock }));
    const note = journal.note.bind(journal);
    journal.note = (...records) => note(...records) ?? this.lines.push(...plain(records));
    journal.note(...plain(lines));
    const orders = (this.orders = new OrderTable(false, clock));
    const outbox = (this.outbox = new Outbox(journal));
    const [payloads, runStart] = [new OrderPayloads(true, true), new RunStart(journal.clock)];
    orders.listen(new AccountEvents({ paper: true, payloads, outbox, runStart, notify() {} }));
    restoreOrders({ journal, orders });
    outbox.observe((event) => event.kind === 'closedTrade' && this.closed.push(event));
    this.ledger = new TradeLedger({ journal, orders, outbox, paper: true, positionPrice: () => '77' });
  }

  static opened(lines) {
    const books = new Books(lines);
    books.ledger.open();
    return books;
  }

  place(ref, side, more) {
    if (this.journal.ledger.placements.has(ref)) return;
    const terms = { symbol: 'X', base: 'B', currency: 'USD', side, type: 'market', ...more };
    this.journal.note({ event: 'place', time: this.clock.now(), ref, clientOrderId: ref, ...terms });
  }

  report(id, status, filled, price, replaces) {
    const { side, clientOrderId } = this.journal.ledger.placements.get(id);
    const amounts = { filled: `${filled}`, averagePrice: price ? `${price}` : null };
    const report = { ...UNSTATED, symbol: 'X', id, status, ...amounts, time: this.clock.now() };
    return this.orders.takeOrder(report, EVENT, { ref: id, clientOrderId, side }, replaces);
  }

  fill(orderId, quantity, price, fee = 0, more = {}) {
    const amounts = { quantity: `${quantity}`, price: `${price}`, fee: `${fee}`, feeAsset: 'USD' };
    this.orders.takeFill({ symbol: 'X', orderId, id: 'f', ...amounts, time: this.clock.now(), ...more }, EVENT);
  }

  async trade(ref, side, quantity, price, fee, more) {
    this.place(ref, side, more);
    this.report(ref, 'filled', quantity, price);
    this.fill(ref, quantity, price, fee);
    await this.settled();
  }

  async settled() {
    await this.outbox.drained();
    await this.outbox.drained();
  }

  hold(unowned, name = 'B') {
    this.ledger.record({ trades: [], holding: { name, unowned: `${unowned}`, time: 0 } });
  }

  unowned(name = 'B') {
    return Number(this.ledger.recorded.holdings.get(name).unowned);
  }

  get rows() {
    const rows = this.ledger.recorded.all().map((trade) => this.ledger.row(trade));
    return rows.map(({ id, status, quantity, profit }) => [id, status, quantity, profit]);
  }
}

describe('the ledger of trades', () => {
  let books;

  beforeEach(() => (books = Books.opened()));

  it('closes the oldest trade, and tells of it once', async () => {
    const heard = [];
    books.ledger.listen({ changed: ({ id, closed }) => heard.push(`${id} ${closed ? 'closed' : 'open'}`) });
    books.ledger.listen({ traded: (holding, quantity) => heard.push(`${holding} ${quantity}`) });
    await books.trade('a', 'buy', 2, 100, 2);
    await books.trade('b', 'buy', 2, 110, 2);
    await books.trade('s', 'sell', 3, 120, 3);
    assert.deepEqual(books.rows, [
      ['a', 'closed', 2, 36],
      ['b', 'open', 2, 8],
    ]);
    assert.deepEqual(heard, ['B 2', 'a open', 'B 2', 'b open', 'B -3', 'a closed', 'b open']);
    assert.deepEqual(
      books.closed.map(({ topic, own, payload }) => [topic, own, payload.id, payload.status, payload.paper]),
      [['X', true, 'a', 'closed', true]],
    );
  });

  it('has a fill at once for whoever asks, and else books it unasked', async () => {
    books.place('a', 'buy');
    books.report('a', 'partial', 1, 100);
    assert.deepEqual(books.rows, [['a', 'open', 0.999, null]]);
    books.fill('a', 1, 100);
    await books.settled();
    assert.equal(books.journal.ledger.trades.get('a').entry.quantity, '1');
  });

  it('books nothing before it is opened, and no order placed elsewhere', async () => {
    books = new Books();
    await books.trade('a', 'buy', 1, 100);
    books.fill('foreign', 1, 100, 0, { side: 'buy' });
    assert.deepEqual(books.rows, []);
    books.ledger.open();
    assert.deepEqual(books.rows, [['a', 'open', 1, null]]);
  });

  it('waits for a late fee before it closes a trade', async () => {
    await books.trade('a', 'buy', 1, 100);
    books.place('s', 'sell');
    books.report('s', 'filled', 1, 110);
    assert.deepEqual(books.rows, [['a', 'open', 1, 10]]);
    books.fill('s', 1, 110, 3);
    assert.deepEqual(books.rows, [['a', 'closed', 1, 7]]);
  });

  it('leaves a closed trade as it is', async () => {
    await books.trade('a', 'buy', 1, 100);
    await books.trade('s', 'sell', 1, 110);
    await books.trade('t', 'sell', 1, 120, 0, { closes: ['a'] });
    books.fill('s', 1, 110, 5, { corrected: true });
    assert.deepEqual(books.rows, [['a', 'closed', 1, 10]]);
  });

  it('follows a corrected fill, and forgets a trade that it undoes', async () => {
    await books.trade('a', 'buy', 2, 100);
    books.fill('a', 1.5, 100, 0, { corrected: true });
    assert.deepEqual(books.rows, [['a', 'open', 1.5, null]]);
    books.fill('a', 0, 100, 0, { corrected: true });
    await books.settled();
    assert.deepEqual([books.rows, books.closed], [[], []]);
  });

  it('keeps an amended entry as one trade, which is open while that can fill', async () => {
    books.place('a', 'buy');
    const first = books.report('a', 'partial', 1, 100);
    books.fill('a', 1, 100);
    await books.trade('s', 'sell', 1, 110);
    books.place('a2', 'buy', { event: 'amend', amends: 'a', replaces: true });
    books.orders.expectReplacement(first);
    books.report('a', 'cancelled', 1, 100);
    assert.deepEqual(books.rows, [['a', 'open', 1, 10]]);
    books.report('a2', 'filled', 1, 104, first);
    books.fill('a2', 1, 104);
    await books.trade('t', 'sell', 1, 110);
    assert.deepEqual(books.rows, [['a', 'closed', 2, 16]]);
  });

  it('counts dust, and a sale of what it never bought, as owned by no trade', async () => {
    books.hold(5);
    await books.trade('a', 'buy', 1.05, 100, 0, { step: '0.1' });
    await books.trade('s', 'sell', 1, 110);
    assert.deepEqual([books.rows, books.unowned()], [[['a', 'closed', 1.05, 10]], 5.05]);
    await books.trade('t', 'sell', 2, 110);
    assert.deepEqual([books.rows.length, books.unowned()], [1, 3.05]);
  });

  it('reverses a position, after the shares from before', async () => {
    const shares = { base: undefined };
    books.hold(1, 'X');
    await books.trade('a', 'buy', 1, 100, 0, shares);
    await books.trade('s', 'sell', 5, 90, 0, shares);
    assert.deepEqual([books.ledger.openOn('X').map(({ side }) => side), books.unowned('X')], [['sell'], 0]);
    await books.trade('b', 'buy', 3, 80, 0, shares);
    assert.deepEqual(books.rows, [
      ['a', 'closed', 1, -10],
      ['s', 'closed', 3, 30],
    ]);
  });

  it('leaves what a short still had to the account when it is closed', () => {
    const short = tradeOf('a', traded(3, 300), { side: 'sell', missing: '1', awaits: ['a'], mayBeSold: true });
    books.hold(-1, 'X');
    books.ledger.close(short);
    const stored = tradeOf('a', traded(3, 300), { side: 'sell', closed: true });
    assert.deepEqual([books.unowned('X'), plain(books.ledger.recorded.get('a'))], [-3, stored]);
  });

  it('tells a listener that was away of a closed trade', async () => {
    books.journal.noteDelivery({ listener: 'node', serial: 0, presence: 'away', time: books.clock.now() });
    await books.trade('a', 'buy', 1, 100);
    await books.trade('s', 'sell', 1, 110);
    assert.ok(books.journal.deliveries.events.some(({ kind }) => kind === 'closedTrade'));
  });

  it('guesses a price that nobody names', () => {
    const priceOf = (ref, side, more) => {
      books.place(ref, side, more);
      books.report(ref, 'filled', 1);
      const { entryPrice, exitPrice } = books.ledger.row(books.ledger.recorded.get(side === 'buy' ? ref : 'a'));
      return side === 'buy' ? entryPrice : exitPrice;
    };
    assert.equal(priceOf('a', 'buy', { expectedPrice: '50', base: undefined }), 50);
    assert.equal(priceOf('b', 'buy', { base: undefined }), 77);
    assert.equal(priceOf('c', 'buy', { type: 'limit', base: undefined }), 0);
    assert.equal(priceOf('s', 'sell', { base: undefined }), 50);
  });

  it('counts what is missing as sold once the flow confirms it', () => {
    const confirmed = (more, price) => {
      books.ledger.confirm(tradeOf('a', traded(3, 600), { multiplier: '2', ...more }), price);
      const trade = books.ledger.recorded.get('a');
      return trade && [trade.missing, trade.mayBeSold, trade.exitReason, books.ledger.outcome(trade).profit];
    };
    assert.equal(confirmed({}, '110'), undefined);
    assert.deepEqual(confirmed({ mayBeSold: true }, '110'), [undefined, undefined, undefined, null]);
    assert.deepEqual(confirmed({ missing: '1' }, '110'), [undefined, undefined, 'close', 20]);
    assert.deepEqual(confirmed({ missing: '1' }, null), [undefined, undefined, 'close', 0]);
    assert.equal(books.ledger.outcome(books.ledger.recorded.get('a')).estimated, true);
    assert.deepEqual(books.ledger.outcome(undefined), { exitPrice: null, profit: null, estimated: false, paper: true });
  });

  it('follows a symbol that is renamed, with what the account holds beside its trades', () => {
    books.hold(5, 'X');
    books.ledger.rename('X', 'Y');
    assert.equal(books.unowned('X'), 5);
    books.ledger.record({ trades: [tradeOf('a', traded(1, 100))] });
    books.ledger.rename('X', 'Y');
    const symbols = books.ledger.openOn('Y').map(({ symbol }) => symbol);
    assert.deepEqual([symbols, books.ledger.openOn('X'), books.unowned('Y'), books.unowned('X')], [['Y'], [], 5, 0]);
  });

  describe('when a holding gets exits', () => {
    function takeOver(quantity) {
      const terms = { key: 'p', id: 'p', symbol: 'X', base: 'B', side: 'buy', multiplier: '2', entryTime: 99 };
      books.ledger.takeOver({ ...terms, quantity: big(quantity), price: '500' });
      const { entry, entryTime, estimated, takenOver } = books.ledger.recorded.get('p');
      return [entry, entryTime, estimated, takenOver];
    }

    beforeEach(() => {
      const coins = (key, cost, more) => tradeOf(key, traded(2, cost), { base: 'B', ...more });
      const trades = [coins('old', 200, { estimated: true }), coins('new', 240, { entryTime: 2 })];
      books.ledger.record({ trades: [...trades, coins('other pair', 1, { symbol: 'Y' }), coins('bracket', 1)] });
      books.journal.ledger.liveBracketOf = (key) => (key === 'bracket' ? {} : undefined);
      books.hold(3);
    });

    it('gives it the newest plain trades, at their own cost', () => {
      assert.deepEqual(books.ledger.withExitsOn('B'), [books.ledger.recorded.get('bracket')]);
      assert.deepEqual(takeOver(1), [traded(1, 120), 2, undefined, undefined]);
      assert.deepEqual(books.ledger.recorded.get('new').entry, traded(1, 120));
    });

    it('forgets a trade that it takes whole, and inherits an estimate', async () => {
      assert.deepEqual(takeOver(3), [traded(3, 340), 1, true, undefined]);
      await books.settled();
      const ids = books.rows.map(([id]) => id);
      assert.deepEqual([ids, books.closed, books.unowned()], [['old', 'other pair', 'bracket', 'p'], [], 3]);
    });

    it('values the rest at the price, and takes it from what no trade owned', () => {
      assert.deepEqual([takeOver(5), books.unowned()], [[traded(5, 1440), 1, true, true], 2]);
    });

    it('takes what then lacks from the plain trades of other symbols', () => {
      takeOver(8);
      assert.deepEqual([books.unowned(), books.ledger.recorded.get('other pair').entry], [0, traded(1, 0.5)]);
    });
  });

  it('ends the same after a restart at any line, with the venue telling all again', async () => {
    const play = async (own) => {
      await own.trade('a', 'buy', 2, 100, 2);
      await own.trade('b', 'buy', 2, 110, 2);
      await own.trade('s', 'sell', 3, 120, 3);
      await own.trade('t', 'sell', 1, 130, 1);
      return own.rows;
    };
    await play(books);
    for (let count = 0; count <= books.lines.length; count++) {
      const expected = [
        ['a', 'closed', 2, 36],
        ['b', 'closed', 2, 26],
      ];
      assert.deepEqual(await play(Books.opened(books.lines.slice(0, count))), expected, `after line ${count}`);
    }
  });
});
