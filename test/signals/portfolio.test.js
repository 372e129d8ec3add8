const assert = require('node:assert/strict');
const { writeFileSync } = require('node:fs');
const { join } = require('node:path');
const fc = require('fast-check');
const { EMPTY_MEMORY, MemoryFile } = require('../../dist/src/account/portfolio/memory');
const { summaryOf } = require('../../dist/src/account/portfolio/summary');
const { addUp } = require('../../dist/src/account/portfolio/total');
const { tempFolder } = require('../support/temp-folder');
const { VirtualClock } = require('../support/virtual-clock');

const NOON = new Date(2026, 5, 10, 12).getTime();
const HOUR = 3_600_000;

const near = (actual, expected) => assert.ok(Math.abs(actual - expected) < 1e-5, `${actual} is not ${expected}`);

/** `pairs` is like `{'BTC/USD': 100}`. */
function reading(id, { cash = {}, pairs = {}, aliases, positions = [], equity = null, trades = [], openTrades = [] }) {
  const balances = Object.entries(cash).map(([asset, total]) => ({ asset, total }));
  const listed = Object.entries(pairs).map(([name, price]) => ({
    base: name.split('/')[0],
    quote: name.split('/')[1],
    price,
  }));
  return {
    id,
    label: id,
    statement: { balances, positions, equity, fills: trades, openTrades },
    rates: { pairs: listed, aliases },
    down: false,
  };
}

const down = (id) => ({ id, label: id, statement: null, rates: { pairs: [] }, down: true });

function position(symbol, quantity, averagePrice, price, instrument, extra) {
  const listed = { symbol, base: null, currency: 'USD', multiplier: '1', ...instrument };
  return { symbol, quantity, averagePrice, price, unrealizedPnl: null, paper: false, instrument: listed, ...extra };
}

function trade(quantity, price, fee, instrument) {
  const fill = {
    symbol: 'S',
    side: quantity > 0 ? 'buy' : 'sell',
    quantity: Math.abs(quantity),
    price,
    fee,
    feeAsset: 'USD',
  };
  return { fill, instrument: { base: 'BTC', currency: 'USD', multiplier: '1', ...instrument } };
}

/** Gives a function that adds up one set of readings after another. */
function portfolio(currency = 'USD') {
  let memory = EMPTY_MEMORY;
  return (readings, time = NOON) => {
    const result = addUp(memory, [readings].flat(), currency, time);
    memory = result.memory;
    return result.total;
  };
}

const values = ({ holdings }) => Object.fromEntries(holdings.map(({ name, value }) => [name, value]));

describe('a portfolio total', () => {
  it('is unknown, not zero, while nothing in it has a price', () => {
    const total = portfolio('USD')(reading('a', { cash: { USDT: 500 } }));
    assert.deepEqual([total.value, total.dayChange, total.unpriced], [null, null, ['USDT']]);
    assert.equal(summaryOf(total), 'There is no total: USDT cannot be priced in USD.');
    assert.equal(portfolio('USD')(reading('a', {})).value, 0);
  });

  it('keeps the last price of what has lost it, and names it, for a week', () => {
    const total = portfolio('EUR');
    const account = (pairs, price) =>
      reading('a', { cash: { BTC: 1, EUR: 5 }, pairs, positions: [position('S', 2, 8, price, { currency: 'EUR' })] });
    const seen = ({ value, unpriced, stale }) => [value, unpriced.toSorted(), stale];
    assert.deepEqual(seen(total(account({ 'BTC/EUR': 100 }, 10))), [125, [], false]);
    assert.deepEqual(seen(total(account({}, null), NOON + HOUR)), [125, ['BTC', 'S'], false]);
    assert.deepEqual(seen(total(account({}, 11), NOON + 100 * HOUR)), [127, ['BTC'], false]);
    assert.deepEqual(seen(total(account({}, null), NOON + 170 * HOUR)), [27, ['BTC', 'S'], false]);
    assert.deepEqual(seen(total(account({ 'BTC/EUR': 90 }, 11), NOON + 171 * HOUR)), [117, [], false]);
  });

  it('goes through direct, inverse and two-step pairs of any source, and lists the rest', () => {
    const total = portfolio('EUR')([
      reading('a', {
        cash: { EUR: 1, ETH: 1, USDT: 125, BTC: 1, LDBTC: 2, LDO: 5, ODD: 7 },
        pairs: { 'ETH/EUR': 30, 'EUR/USDT': 1.25, 'BTC/USDT': 500, 'LDO/USDT': 2.5, 'O/USDT': 9, 'ODD/EUR': 0 },
        aliases: { LDBTC: 'BTC' },
      }),
      reading('b', { cash: { BTC: 0.5 } }),
    ]);
    assert.deepEqual(values(total), { LDBTC: 800, BTC: 600, USDT: 100, ETH: 30, LDO: 10, EUR: 1, ODD: null });
    assert.deepEqual([total.value, total.unpriced, total.stale], [1541, ['ODD'], false]);
    near(total.holdings[0].share, 800 / 1541);
  });

  it('counts shares in full, margined positions by their profit, and pence as pence', () => {
    const positions = [
      position('SHORT', -2, 50, 40),
      position('FUTURE', 3, 100, 101, { margined: true, multiplier: '50' }),
      position('PAPER', 3, 100, 101, { margined: true }, { paper: true }),
      position('PENCE', 10, 200, 250, { currency: 'GBX' }),
      position('FACTOR', 10, 200, 250, { currency: 'GBP', multiplier: '0.01' }),
      position('NO_QUOTE', 10, 5, null, {}, { unrealizedPnl: 20 }),
      position('NO_PRICE', 10, 5, null),
    ];
    const total = portfolio()(reading('a', { cash: { USD: 1000 }, pairs: { 'GBP/USD': 2 }, positions }));
    const expected = {
      USD: 1000,
      SHORT: -80,
      FUTURE: 150,
      PAPER: 303,
      PENCE: 50,
      FACTOR: 50,
      NO_QUOTE: 70,
      NO_PRICE: null,
    };
    assert.deepEqual([values(total), total.value, total.unpriced], [expected, 1543, ['NO_PRICE']]);
    const { cost, profit } = total.holdings.find(({ name }) => name === 'PENCE');
    assert.deepEqual([cost, profit], [40, 10]);
  });

  it("takes the venue's equity as it is, and a settlement for no change", () => {
    const next = portfolio();
    const account = (cash, total, stated = cash) =>
      reading('Bank', {
        cash: { USD: cash },
        positions: [position('A', 10, 50, 60)],
        equity: { currency: 'USD', total, cash: stated },
      });
    assert.deepEqual(values(next(account(1000, 1100))), { USD: 1000, A: 600, 'Bank other': -500 });
    assert.equal(next(account(500, 1100)).dayChange, 0);
    assert.equal(next(account(500, 1107)).dayChange, 7);
    assert.equal(next(account(500, 2107, 1500)).dayChange, 7, 'a deposit whose event is late');
    const { value, dayChange } = next(account(1500, 2107));
    assert.deepEqual([value, dayChange], [2107, 7]);
  });

  it('gains what prices and trades made, whatever is paid in or out', () => {
    const step = fc.record({
      price: fc.integer({ min: 90, max: 110 }),
      deposit: fc.integer({ min: -500, max: 500 }),
      fills: fc.array(fc.tuple(fc.constantFrom(-3, -1, 1, 2), fc.integer({ min: 90, max: 110 })), { maxLength: 3 }),
    });
    fc.assert(
      fc.property(fc.boolean(), fc.array(step, { maxLength: 8 }), (margined, steps) => {
        const next = portfolio();
        let [cash, held, paidIn] = [100_000, 0, 100_000];
        next(reading('a', { cash: { USD: cash } }));
        for (const { price, deposit, fills } of steps) {
          paidIn += deposit;
          cash += deposit - fills.reduce((sum, [quantity, at]) => sum + quantity * at + 1, 0);
          held += fills.reduce((sum, [quantity]) => sum + quantity, 0);
          const trades = fills.map(([quantity, at]) => trade(quantity, at, 1, margined && { base: null }));
          const account = margined
            ? { cash: { USD: cash + held * 95 }, positions: held ? [position('S', held, 95, price, { margined })] : [] }
            : { cash: { USD: cash, BTC: held }, pairs: { 'BTC/USD': price } };
          const total = next(reading('a', { ...account, trades }));
          near(total.value, cash + held * price);
          near(total.dayChange, total.value - paidIn);
        }
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it('keeps the drawdown through a deposit, and starts each day from the last total before it', () => {
    const next = portfolio();
    const at = (BTC, price, hours) => {
      const total = next(reading('a', { cash: { BTC }, pairs: { 'BTC/USD': price } }), NOON + hours * HOUR);
      return [total.value, total.dayChange, total.dayChangePercent, total.drawdownPercent];
    };
    assert.deepEqual(at(1, 100, 0), [100, 0, 0, 0]);
    assert.deepEqual(at(1, 200, 1), [200, 100, 100, 0]);
    assert.deepEqual(at(1, 150, 2), [150, 50, 50, 25]);
    assert.deepEqual(at(5, 150, 3), [750, 50, 50, 25]);
    assert.deepEqual(at(2, 150, 11), [300, 50, 50, 25]);
    assert.deepEqual(at(2, 120, 13), [240, -60, -20, 40]);
    assert.deepEqual(at(2, 100, 100), [200, 0, 0, 50]);
  });

  it('is stale and no smaller while a source is down, also for the rates that it lent', () => {
    const next = portfolio();
    const lender = (price) => reading('a', { cash: { USD: 10 }, pairs: { 'BTC/USD': price } });
    const holder = reading('b', { cash: { BTC: 1 } });
    const brief = ({ value, stale, dayChange }) => [value, stale, dayChange];
    assert.deepEqual(brief(next([down('a'), down('b')])), [null, true, null]);
    assert.deepEqual(brief(next([lender(100), down('b')])), [10, true, 0]);
    assert.deepEqual(brief(next([lender(100), holder])), [110, false, 0]);
    assert.deepEqual(brief(next([down('a'), holder])), [110, true, 0]);
    assert.deepEqual(brief(next([lender(105), holder])), [115, false, 5]);
  });

  it('takes a lost price for no loss', () => {
    const next = portfolio();
    next(reading('a', { cash: { USD: 10, BTC: 1 }, pairs: { 'BTC/USD': 100 } }));
    const { unpriced, dayChange, drawdownPercent } = next(reading('a', { cash: { USD: 10, BTC: 1 } }));
    assert.deepEqual([unpriced, dayChange, drawdownPercent], [['BTC'], 0, 0]);
  });

  it('knows the cost of coins only if it saw them bought', () => {
    const next = portfolio();
    const costOf = (BTC, trades) => {
      const [{ cost, profit }] = next(reading('a', { cash: { BTC }, pairs: { 'BTC/USD': 200 }, trades })).holdings;
      return [cost, profit];
    };
    assert.deepEqual(costOf(2, [trade(1, 100, 2), trade(1, 140, 0)]), [242, 158]);
    assert.deepEqual(costOf(1, [trade(-1, 190, 1)]), [121, 79]);
    assert.deepEqual(costOf(3, []), [null, null]);
  });
});

describe("the cost of coins that Tickwire's trades own", () => {
  const own = (...terms) => ({ ...trade(...terms), own: true });
  const open = (id, held, unitCost, currency = 'USD') => ({ id, entryTime: 1, base: 'BTC', currency, held, unitCost });
  const account = (BTC, trades, openTrades, euro = 1.5) =>
    reading('a', { cash: { BTC }, pairs: { 'BTC/USD': 200, 'EUR/USD': euro }, trades, openTrades });
  let costOf;

  beforeEach(() => {
    const next = portfolio();
    costOf = (...state) => next(account(...state)).holdings[0].cost;
  });

  it("is the ledger's, though no fill was seen, and follows the trade that is sold", () => {
    assert.equal(costOf(2, [], [open('a', 1, 100), open('b', 1, 140)]), 240);
    assert.equal(costOf(1, [own(-1, 190, 0)], [open('b', 1, 140)]), 140);
  });

  it('stays apart from that of coins bought elsewhere', () => {
    assert.equal(costOf(2, [trade(1, 50, 0), own(1, 100, 0)], [open('a', 1, 100)]), 150);
    assert.equal(costOf(1, [own(-1, 190, 0), own(1, 180, 0), own(-1, 190, 0)], []), 50);
    assert.equal(costOf(0.5, [own(-0.5, 190, 0)], []), 25);
    assert.equal(costOf(1, [trade(0.5, 70, 0)], []), 60);
  });

  it('stays with the dust that a closed trade leaves, and with a holding that is taken over', () => {
    assert.equal(costOf(1, [own(1, 100, 0)], [open('a', 1, 100)]), 100);
    assert.equal(costOf(0.25, [own(-0.75, 190, 0)], []), 25);
    assert.equal(costOf(0.25, [], [open('protected', 0.25, null)]), 25);
    assert.equal(costOf(1, [], [open('protected', 1, null)]), null);
  });

  it('keeps the exchange rate at which the trade was first seen', () => {
    for (const euro of [1.5, 2]) assert.equal(costOf(1, [], [open('a', 1, 100, 'EUR')], euro), 150);
  });

  it('is taken out of the purchases of an older file, whose total stays, also across a restart', async () => {
    const path = join(tempFolder(), 'portfolio.json');
    const purchases = { BTC: { quantity: 2, price: 75 } };
    const a = { holdings: [], unpriced: [], lines: {}, contents: '', purchases, fillKeys: [], time: NOON };
    writeFileSync(path, JSON.stringify({ format: 1, subject: 's', accounts: { a }, rates: {}, performance: null }));
    const costAfterStart = async (...state) => {
      const file = new MemoryFile(path, 's', new VirtualClock(), assert.ifError);
      const { total, memory } = addUp(file.load(), [account(...state)], 'USD', NOON);
      await file.save(memory);
      await file.close();
      return total.holdings[0].cost;
    };
    for (const start of [1, 2]) assert.equal(await costAfterStart(2, [], [open('a', 1, 100)]), 150, `start ${start}`);
    assert.equal(await costAfterStart(1, [own(-1, 190, 0)], []), 50);
  });
});
