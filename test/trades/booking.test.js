const assert = require('node:assert/strict');
const fc = require('fast-check');
const { big, sum } = require('../../dist/src/model/decimal');
const { book } = require('../../dist/src/trading/trades/booking');
const { plain, traded, tradeOf } = require('./amounts');

/** Books an order `o`, placed at 10, whose fills came at 20. */
function booking(trades, order, amounts, { unowned = 0, ...progress } = {}) {
  const placement = { ref: 'o', clientOrderId: 'mine', symbol: 'X', side: 'sell', time: 10, ...order };
  const fills = { traded: amounts, time: 20, canFill: false, isCounting: false, isEstimated: false, ...progress };
  return book(placement, fills, {
    get: (key) => trades.find((trade) => trade.key === key),
    onSide: (side) => trades.filter((trade) => trade.side === side),
    guardedSince: (trade) => trade.guardedSince,
    unowned: big(unowned),
  });
}

/** What each trade has of the order, and what no trade owns afterwards. */
function shares(...terms) {
  const { booked, unowned } = booking(...terms);
  return [...booked.shares.map(({ trade, filled }) => `${trade} ${filled}`), unowned.toNumber()];
}

const bookedAs = (amounts, parts) => ({
  booked: { traded: amounts, shares: Object.entries(parts).map(([trade, filled]) => ({ trade, filled: `${filled}` })) },
});

describe('booking an order', () => {
  const [a, b, c] = ['a', 'b', 'c'].map((key) => tradeOf(key, traded(2, 200)));

  it("opens a trade with the order's names and instrument", () => {
    const terms = { strategy: 's', permanentId: 'p', base: 'B', currency: 'USD', multiplier: '5', step: '0.1' };
    const amounts = traded(2, 1000, 1, 1.9);
    assert.deepEqual(plain(booking([], { side: 'buy', ...terms }, amounts)), {
      trades: [tradeOf('o', amounts, { id: 'mine', entryTime: 20, ...terms })],
      ...bookedAs(amounts, { o: 2 }),
      unowned: '0',
    });
  });

  it('adds later fills of an entry to its trade, which keeps its time', () => {
    const order = { side: 'buy', ...bookedAs(traded(2, 200), { o: 2 }) };
    const { trades, booked } = booking([tradeOf('o', traded(2, 200))], order, traded(3, 330, 1));
    assert.deepEqual([trades, booked.shares], [[tradeOf('o', traded(3, 330, 1))], [{ trade: 'o', filled: '3' }]]);
  });

  it('closes the oldest first, and shares the proceeds and fees', () => {
    const exit = { exitTime: 20, exitReason: 'signal' };
    assert.deepEqual(booking([a, b, c], {}, traded(3, 330, 6)).trades, [
      { ...a, ...exit, exit: traded(2, 220, 4) },
      { ...b, ...exit, exit: traded(1, 110, 2) },
    ]);
  });

  it('closes the trades that it names first, each once, for its reason', () => {
    const order = { closes: ['gone', 'c', 'a'], exitReason: 'close' };
    assert.deepEqual(shares([a, b, c], order, traded(5, 500)), ['c 2', 'a 2', 'b 1', 0]);
    assert.equal(booking([a], order, traded(1, 100)).trades[0].exitReason, 'close');
  });

  for (const [title, order, guardedSince] of [
    ["another bracket's exit", { closes: ['gone'], exitOf: 'gone', reduceOnly: true }, 5],
    ['a share of what is free', { byShare: true }, 5],
    ['an order from before the entry', {}, 11],
  ]) {
    it(`takes plain trades and what no trade owns before a bracket, for ${title}`, () => {
      const trades = [{ ...a, guardedSince }, b];
      assert.deepEqual(shares(trades, order, traded(3, 300), { unowned: 5 }), ['b 2', 4]);
      assert.deepEqual(shares(trades, order, traded(4, 400), { unowned: 1 }), ['b 2', 'a 1', 0]);
    });
  }

  it('closes an older bracket first with any other order', () => {
    assert.deepEqual(shares([{ ...a, guardedSince: 10 }, b], {}, traded(3, 300), { unowned: 5 }), ['a 2', 'b 1', 5]);
  });

  it('leaves other strategies, other symbols and what is missing alone', () => {
    const others = [
      { ...a, strategy: 's' },
      { ...b, symbol: 'Y' },
      { ...c, missing: '2' },
      tradeOf('d', traded(4, 1), { exit: traded(1, 1), missing: '1' }),
    ];
    assert.deepEqual(shares(others, { base: 'B' }, traded(3, 300), { unowned: 5 }), ['d 2', 4]);
    assert.deepEqual(shares(others, { strategy: 's' }, traded(1, 100)), ['a 1', 0]);
  });

  it('reverses into a short with what is left', () => {
    const [, short] = booking([a], {}, traded(5, 450, 5)).trades;
    assert.deepEqual(plain(short), tradeOf('o', traded(3, 270, 3), { id: 'mine', side: 'sell', entryTime: 20 }));
    assert.deepEqual(shares([{ ...a, side: 'sell' }, b], { side: 'buy' }, traded(3, 300)), ['a 2', 'o 1', 0]);
  });

  for (const [title, order, unowned, expected] of [
    ['a sale of coins that were never bought', { base: 'B' }, 1, [-2]],
    ['a reduce-only order', { reduceOnly: true }, 0, [-3]],
    ['a sale of shares from before', {}, 5, [2]],
    ['a sale of more than those shares', {}, 1, ['o 2', 0]],
    ['a buy against a short from before', { side: 'buy' }, -1, ['o 2', 0]],
    ['a buy beside shares from before', { side: 'buy' }, 5, ['o 3', 5]],
    ['a buy of coins after too many were sold', { side: 'buy', base: 'B' }, -1, ['o 3', -1]],
    ['an entry with exits', { hasExits: true }, 1, ['o 3', 1]],
  ]) {
    it(`makes a trade only of what opens a holding: ${title}`, () => {
      assert.deepEqual(shares([], order, traded(3, 300), { unowned }), expected);
    });
  }

  it('lets an entry with exits close only what was opened since it was placed', () => {
    const trades = [a, { ...b, entryTime: 10 }];
    assert.deepEqual(shares(trades, { hasExits: true }, traded(3, 300)), ['b 2', 'o 1', 0]);
  });

  describe('again', () => {
    const sold = [a, b].map((trade) => ({ ...trade, exit: traded(1, 100) }));
    const exits = (...terms) => booking(...terms).trades.map(({ exit }) => exit);
    const order = bookedAs(traded(2, 200), { a: 1, b: 1 });

    it('does nothing for the same fills, or for an older report', () => {
      assert.equal(booking(sold, order, traded(2, 200)), undefined);
      assert.equal(booking(sold, order, traded(1, 100)), undefined);
      assert.equal(booking([], {}, traded(0, 0), { canFill: true }), undefined);
    });

    it('shares out a late fee, a late price and a corrected fill', () => {
      assert.deepEqual(exits(sold, order, traded(2, 210, 4)), [traded(1, 105, 2), traded(1, 105, 2)]);
      assert.deepEqual(exits(sold, order, traded(1, 100), { isCorrected: true }), [traded(0.5, 50), traded(0.5, 50)]);
    });

    it('gives the last trade what rounding leaves, unless a part is in no trade', () => {
      const three = [a, b, c].map((trade) => ({ ...trade, exit: traded(1, 100) }));
      const fees = (parts) => exits(three, bookedAs(traded(3, 300), parts), traded(3, 300, 1)).map((exit) => exit.fees);
      const third = '0.333333333333333333';
      assert.deepEqual(fees({ a: 1, b: 1, c: 1 }), [third, third, '0.333333333333333334']);
      assert.deepEqual(fees({ a: 1, b: 1 }), [third, third]);
    });

    it('notes a late fee as booked though its trades have closed', () => {
      assert.deepEqual(exits([sold[1]], order, traded(2, 200, 4)), [traded(1, 100, 2)]);
      assert.deepEqual(booking([], order, traded(2, 200, 4)).booked.traded, traded(2, 200, 4));
    });
  });

  describe('that is not over', () => {
    const marks = ({ trades: [{ awaits, estimated }] }) => [awaits, estimated];
    const entry = (progress) => marks(booking([], { side: 'buy' }, traded(1, 100), progress));
    const exit = (trade, progress) => marks(booking([trade], {}, traded(1, 100), progress));

    it('keeps its trade open while it can add to it, or its fills are still to come', () => {
      assert.deepEqual(entry({ canFill: true }), [['o'], undefined]);
      assert.deepEqual(exit(a, { canFill: true }), [undefined, undefined]);
      assert.deepEqual(exit({ ...a, awaits: ['a'] }, { isCounting: true }), [['a', 'o'], undefined]);
    });

    it('lets go once it is, with no new fill', () => {
      const ended = (awaits) =>
        marks(booking([{ ...a, awaits }], bookedAs(traded(1, 100), { a: 1 }), traded(1, 100)))[0];
      assert.deepEqual([ended(['o']), ended(['a', 'o'])], [undefined, ['a']]);
    });

    it('is an estimate only once its fills have come, and then for good', () => {
      assert.deepEqual(entry({ isEstimated: true, isCounting: true }), [['o'], undefined]);
      assert.deepEqual(entry({ isEstimated: true }), [undefined, true]);
      assert.deepEqual(exit({ ...a, estimated: true }, {}), [undefined, true]);
    });
  });

  it('puts every unit and every cent of a sale somewhere, and overdraws no trade', () => {
    const size = fc.integer({ min: 1, max: 50 });
    const property = fc.property(fc.array(size, { maxLength: 6 }), size, size, (sizes, quantity, fee) => {
      const open = sizes.map((held, index) => tradeOf(`t${index}`, traded(held, 7)));
      const { trades } = booking(open, {}, traded(quantity, 1000, fee));
      const parts = trades.map((trade) => (trade.key === 'o' ? trade.entry : trade.exit));
      const total = (field) => sum(parts.map((part) => part[field])).toNumber();
      assert.deepEqual([total('quantity'), total('cost'), total('fees')], [quantity, 1000, fee]);
      assert.ok(trades.every(({ entry, exit }) => big(exit.quantity).lte(entry.quantity)));
      assert.ok(trades.slice(0, -1).every(({ entry, exit }) => exit.quantity === entry.quantity));
    });
    fc.assert(property, { seed: 1 });
  });
});
