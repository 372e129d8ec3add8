const assert = require('node:assert/strict');
const fc = require('fast-check');
const { big } = require('../../dist/src/model/decimal');
const arithmetic = require('../../dist/src/trading/trades/trade');
const { traded, tradeOf } = require('./amounts');

const { averagePrice, costOfRemaining, isSoldOut, minus, partOf, plus, profitOf, toOpenTrade, toRow } = arithmetic;

describe('the arithmetic of a trade', () => {
  it('adds, subtracts and shares each amount exactly', () => {
    assert.deepEqual(plus(traded(0.1, 1, 3, 5), traded(0.2, 2, 4, 6)), traded(0.3, 3, 7, 11));
    assert.deepEqual(minus(traded(0.3, 3, 7, 11), traded(0.2, 2, 4, 6)), traded(0.1, 1, 3, 5));
    assert.deepEqual(partOf(traded(3, 100, 6, 1.5), big(1), '3'), traded(1, '33.333333333333333333', 2, 0.5));
    const fine = traded(3, '0.1234567890123456789012');
    assert.deepEqual(partOf(fine, big(3), '3'), fine);
  });

  it('averages a price over what filled, per unit of the multiplier', () => {
    assert.equal(averagePrice(traded(3, 1000, 9, 2), '10'), '33.3333333333');
    assert.equal(averagePrice(traded(0, 0), '1'), null);
  });

  it('gives a closed long as a row, with a fee in the coin on the buy', () => {
    const exit = { exit: traded(0.999, 109.89, 0.11), exitTime: 2000, exitReason: 'takeProfit', closed: true };
    const trade = tradeOf('key', traded(1, 100, 0, 0.999), { ...exit, id: 'a', strategy: 's', currency: 'USD' });
    assert.deepEqual(toRow(trade, true), {
      ...{ id: 'a', strategy: 's', symbol: 'X', side: 'buy', status: 'closed', quantity: 0.999, entryTime: 1 },
      ...{ entryPrice: 100, exitTime: 2000, exitPrice: 110, exitReason: 'takeProfit', fees: 0.21, profit: 9.78 },
      ...{ profitPercent: 9.78, currency: 'USD', estimated: false, paper: true },
      ...{ entryDate: '1970-01-01T00:00:00.001Z', exitDate: '1970-01-01T00:00:02.000Z' },
    });
  });

  it('gives null for all that an open trade has not done yet', () => {
    assert.deepEqual(toRow(tradeOf('a', traded(2, 100, 1), { estimated: true }), false), {
      ...{ id: 'a', strategy: null, symbol: 'X', side: 'buy', status: 'open', quantity: 2, entryTime: 1 },
      ...{ entryPrice: 50, exitTime: null, exitPrice: null, exitReason: null, fees: 1, profit: null },
      ...{ profitPercent: null, currency: null, estimated: true, paper: false },
      ...{ entryDate: '1970-01-01T00:00:00.001Z', exitDate: null },
    });
  });

  it("realises only the part of a short that was bought back, with its share of the entry's fees", () => {
    const trade = tradeOf('a', traded(3, 3000, 6), { side: 'sell', multiplier: '10', exit: traded(1, 900, 1) });
    const { entryPrice, exitPrice, fees, profit, profitPercent } = toRow(trade, false);
    assert.deepEqual([entryPrice, exitPrice, fees, profit, profitPercent], [100, 90, 7, 97, 9.7]);
  });

  it('rounds a profit to eight places, and its percentage to four', () => {
    const { profit, profitPercent } = toRow(tradeOf('a', traded(3, 100), { exit: traded(1, 41.1111) }), false);
    assert.deepEqual([profit, profitPercent], [7.77776667, 23.3333]);
  });

  it('gives no percentage of what cost nothing, and no profit of an entry that was undone', () => {
    const free = toRow(tradeOf('a', traded(1, 0), { exit: traded(1, 5) }), false);
    const undone = toRow(tradeOf('a', traded(0, 0), { exit: traded(1, 5) }), false);
    assert.deepEqual([free.profit, free.profitPercent, undone.profit, undone.fees], [5, null, null, 0]);
  });

  it('knows what is still held, and what a unit of it cost', () => {
    const held = (more) => {
      const open = toOpenTrade(tradeOf('a', traded(4, 400, 8), more), false);
      return [open.base, open.held, open.unitCost];
    };
    assert.deepEqual(held({ base: 'B' }), ['B', 4, 102]);
    assert.deepEqual(held({ exit: traded(1, 500, 3), missing: '2' }), [null, 1, 102]);
    assert.deepEqual(held({ exit: traded(4, 500) }), [null, 0, null]);
    assert.deepEqual(held({ takenOver: true }), [null, 4, null]);
  });

  for (const [bought, sold, step, expected] of [
    [1, 1, '0.1', true],
    [1, 0.91, '0.1', true],
    [1, 0.9, '0.1', false],
    [0.05, 0, '0.1', false],
    [0, 0, '0.1', true],
    [1, 0.999999991, undefined, true],
    [1, 0.99999999, undefined, false],
  ]) {
    it(`is ${expected ? '' : 'not '}sold out with ${sold} of ${bought} sold, on a step of ${step}`, () => {
      assert.equal(isSoldOut(tradeOf('a', traded(bought, 1), { exit: traded(sold, 1), step })), expected);
    });
  }

  it('never leaves more missing than a sale has left of it', () => {
    const trade = tradeOf('a', traded(10, 1000), { missing: '6' });
    const missingAfter = (sold) => arithmetic.withExit(trade, traded(sold, sold * 100), 2, 'stopLoss').missing;
    assert.deepEqual([4, 7, 10].map(missingAfter), ['6', '3', undefined]);
  });

  it('loses no money between what is realised and what remains', () => {
    const amount = fc.integer({ min: 1, max: 1e9 }).map((units) => big(units).div(1e4).toFixed());
    const property = fc.property(fc.tuple(amount, amount, amount, amount, amount, amount), (amounts) => {
      const [sold, left, cost, fees, proceeds, exitFees] = amounts;
      const bought = big(sold).plus(left).toFixed();
      const trade = tradeOf('a', traded(bought, cost, fees), { exit: traded(sold, proceeds, exitFees) });
      const cash = big(proceeds).minus(exitFees).minus(cost).minus(fees);
      assert.equal(profitOf(trade).minus(costOfRemaining(trade)).toFixed(), cash.toFixed());
    });
    fc.assert(property, { seed: 1 });
  });
});
