const assert = require('node:assert/strict');
const { joinHistory } = require('../../dist/src/account/order-history');
const { fillsOfOrder } = require('../../dist/src/trading/trades/order-fills');
const { traded } = require('./amounts');

/** Unless told otherwise, 2 have filled at 100, with a fee of 1 USD. */
const orderOf = (state, tally) => ({
  state: { symbol: 'X', id: '1', status: 'filled', filled: '2', averagePrice: '100', time: 5, ...state },
  tally: { counted: '2', ids: [], paid: { USD: '1' }, ...tally },
});
const fillOf = (quantity, price, more) => ({ symbol: 'X', orderId: '1', quantity, price, fee: '0', time: 7, ...more });
const read = (order, placement, fills = [], lastPrice = undefined) =>
  fillsOfOrder(order, { side: 'buy', currency: 'USD', ...placement }, fills, lastPrice);
const amounts = (...terms) => [read(...terms).traded, read(...terms).isEstimated];
const COIN = { base: 'BTC' };

describe("an order's fills", () => {
  const over = { time: 5, canFill: false, isCounting: false, isCorrected: false, isEstimated: false };

  it('cost their price times the multiplier', () => {
    assert.deepEqual(read(orderOf(), { multiplier: '10' }), { ...over, traded: traded(2, 2000, 1) });
  });

  it('are nothing before the first', () => {
    const resting = orderOf(
      { status: 'open', filled: '0', averagePrice: undefined },
      { counted: '0', paid: undefined },
    );
    assert.deepEqual(read(resting), { ...over, canFill: true, traded: traded(0, 0) });
  });

  for (const [title, placement, tally, expected, estimated] of [
    ['in the coin, on a buy', COIN, { paid: { BTC: '0.01' } }, traded(2, 200, 0, 1.99), false],
    [
      'in the coin, on a sale',
      { ...COIN, side: 'sell' },
      { paid: { BTC: '0.01', USD: '2' } },
      traded(2, 200, 3),
      false,
    ],
    ['in a third asset', COIN, { paid: { USD: '1', BNB: '0.5' } }, traded(2, 200, 1), true],
    ['of zero in a third asset', COIN, { paid: { BNB: '0' } }, traded(2, 200), false],
    ['that is not stated', {}, { paid: undefined }, traded(2, 200), true],
    ['of coins whose fills have not all come', COIN, { counted: '1.5' }, traded(2, 200, 1, 1.9995), true],
    ['of coins whose fills were never seen', COIN, { unnamed: '1' }, traded(2, 200, 1, 1.999), true],
    ['of shares whose fills have not all come', {}, { counted: '1' }, traded(2, 200, 1), true],
  ]) {
    it(`count a fee ${title}`, () => assert.deepEqual(amounts(orderOf({}, tally), placement), [expected, estimated]));
  }

  it('are an estimate if the last one has no fee, and take its time', () => {
    const { time, isEstimated } = read(orderOf(), {}, [
      fillOf('1', '1'),
      fillOf('1', '1', { fee: undefined, time: 9 }),
    ]);
    assert.deepEqual([time, isEstimated], [9, true]);
  });

  it("take the average of all its own fills, or else the order's", () => {
    const others = [fillOf('1', '1', { orderId: '2' }), fillOf('1', '1', { symbol: 'Y' })];
    const fills = [fillOf('0.5', '80'), fillOf('1.5', '120'), ...others];
    assert.deepEqual(amounts(orderOf(), {}, fills), [traded(2, 220, 1), false]);
    assert.deepEqual(amounts(orderOf(), {}, fills.slice(1)), [traded(2, 200, 1), false]);
  });

  it('fall back on the expected price, the limit and the stop, as an estimate', () => {
    const cost = (state, fills, lastPrice) =>
      amounts(orderOf({ averagePrice: undefined, ...state }), {}, fills, lastPrice);
    const levels = { price: '20', stopPrice: '30' };
    assert.deepEqual(cost(levels, [fillOf('1', '80')], '10'), [traded(2, 20, 1), true]);
    assert.deepEqual(cost(levels, [fillOf('1', '80'), fillOf('1', undefined)]), [traded(2, 40, 1), true]);
    assert.deepEqual(cost({ stopPrice: '30' }), [traded(2, 60, 1), true]);
    assert.deepEqual(cost({}), [traded(2, 0, 1), true]);
  });

  it("count a fill that is ahead of the order's report", () => {
    const order = orderOf({ status: 'partial', filled: '1' });
    const { traded: whole, isCounting } = read(order, {}, [fillOf('1', '100'), fillOf('1', '120')]);
    assert.deepEqual([whole, isCounting], [traded(2, 220, 1), true]);
    assert.deepEqual(amounts(order, {}, [], '7'), [traded(2, 200, 1), true]);
  });

  for (const [title, state, tally, expected] of [
    ['rests', { status: 'partial' }, {}, { canFill: true }],
    ['is being replaced', { status: 'cancelled', replacing: true }, {}, { canFill: true }],
    ['shows more than its fills', {}, { counted: '1' }, { isCounting: true }],
    ['ended without saying how much filled', { fillsInDoubt: true }, {}, { isCounting: true }],
    ['ended with a fill ahead', { status: 'cancelled', filled: '1' }, {}, {}],
    ['was corrected', {}, { corrected: true }, { isCorrected: true }],
  ]) {
    it(`tell how far an order is that ${title}`, () => {
      const { canFill, isCounting, isCorrected } = read(orderOf(state, tally));
      const none = { canFill: false, isCounting: false, isCorrected: false };
      assert.deepEqual({ canFill, isCounting, isCorrected }, { ...none, ...expected });
    });
  }

  it('cover all parts of an order that an amendment has replaced', () => {
    const first = orderOf({ status: 'cancelled' }, { corrected: true });
    joinHistory(first, orderOf({ id: '2', status: 'cancelled', filled: '0' }, { counted: '0', paid: undefined }));
    joinHistory(first, orderOf({ id: '3', status: 'partial', averagePrice: '110' }));
    const expected = { ...over, time: 7, canFill: true, isCorrected: true, traded: traded(4, 420, 2) };
    assert.deepEqual(read(first, {}, [fillOf('2', '110', { orderId: '3' })]), expected);
    first.tally.paid = undefined;
    assert.equal(read(first).isEstimated, true);
  });
});
