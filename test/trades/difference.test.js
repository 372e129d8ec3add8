const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const difference = require('../../dist/src/trading/trades/difference');
const { plain, traded, tradeOf } = require('./amounts');

const RECORDED_AT = 10_000;
const NOW = 50_000;

/** Bought at 50. One whose key is a capital has exits. */
const trade = (key, quantity, more) => tradeOf(key, traded(quantity, quantity * 50), more);
/** A negative quantity is a sale. */
const order = (quantity, more) => ({ symbol: 'X', quantity, price: '48', time: 20_000, mayBeOurs: false, ...more });

/** Quantities are written for a long, and turned round for a short. */
function factsOf({ trades, listed, cost = null, unowned = 0, position, outside = [], price = '50' }, side = 'buy') {
  const signed = (quantity) => big(side === 'buy' ? quantity : -quantity);
  const recorded = position && { quantity: String(signed(position)), averagePrice: '50' };
  const other = side === 'buy' ? 'sell' : 'buy';
  return {
    record: { name: 'X', unowned: String(signed(unowned)), time: RECORDED_AT, position: recorded },
    listed: { quantity: signed(listed), averagePrice: cost },
    trades: trades.map((one) => ({ ...one, side: one.side === 'buy' ? side : other })),
    hasExits: ({ key }) => key === key.toUpperCase(),
    outside: outside.map((one) => ({ ...one, quantity: signed(one.quantity) })),
    priceOf: () => price,
    time: NOW,
  };
}

/** Each row is a title, the facts, and what `look` makes of them, for a long and for a short. */
function table(look, rows) {
  for (const [title, given, expected] of rows) {
    it(title, () => {
      assert.deepEqual(look(factsOf(given, 'buy'), 1), expected);
      assert.deepEqual(look(factsOf(given, 'sell'), -1), expected);
    });
  }
}

const explained = ({ trades, unowned }, sign, text) => ({
  ...Object.fromEntries(trades.map((one) => [one.key, text(one)])),
  unowned: unowned.times(sign).toNumber() + 0,
});

describe('what the account should show', () => {
  table(
    (facts, sign) => difference.expectedQuantity(facts).times(sign).toNumber(),
    [
      [
        'is its trades, what no trade owns, and the orders since',
        {
          trades: [trade('A', 100, { exit: traded(10, 500), missing: '5' })],
          unowned: 500,
          outside: [order(-30), order(7)],
          listed: 0,
        },
        562,
      ],
    ],
  );

  const near = [
    order(-4, { time: RECORDED_AT + 2001 }),
    order(-2, { time: RECORDED_AT + 2000 }),
    order(-1, { time: RECORDED_AT }),
  ];
  const listing = (listed, outside = near) => ({ trades: [trade('A', 100)], outside, listed });
  table(
    (facts, sign) => difference.sinceRecord(facts).map(({ quantity }) => quantity.times(sign).toNumber()),
    [
      ['counts an order from just before the record if the sums need it', listing(93), [-1, -2, -4]],
      ['leaves out one from just after if they do not', listing(96), [-4]],
      ['never leaves out a later one', listing(100), [-2, -4]],
      ['goes by the time if nothing makes the sums agree', listing(50), [-2, -4]],
      [
        'counts as few as it can',
        listing(100, [order(5, { time: RECORDED_AT }), order(-5, { time: RECORDED_AT })]),
        [],
      ],
    ],
  );
});

describe('a sale made elsewhere', () => {
  const sold = ({ exit, exitTime, missing }) =>
    `${exit.quantity} for ${exit.cost} at ${exitTime}${missing ? `, ${missing} missing` : ''}`;
  table(
    (facts, sign) => {
      const explanation = difference.bookOutsideSales(facts);
      return explanation && explained(explanation, sign, sold);
    },
    [
      [
        'takes what no trade owns first',
        { trades: [trade('A', 100)], unowned: 30, outside: [order(-30)], listed: 100 },
        undefined,
      ],
      [
        'then takes from a trade',
        { trades: [trade('A', 100)], unowned: 30, outside: [order(-40)], listed: 90 },
        { A: '10 for 480 at 20000', unowned: 40 },
      ],
      [
        'takes from a trade with no exits before one with exits',
        { trades: [trade('A', 100), trade('b', 20), trade('C', 5)], outside: [order(-30)], listed: 95 },
        { b: '20 for 960 at 20000', A: '10 for 480 at 20000', unowned: 30 },
      ],
      [
        'takes no more than the account lacks',
        { trades: [trade('A', 100)], outside: [order(-30)], listed: 95 },
        { A: '5 for 240 at 20000', unowned: 5 },
      ],
      [
        'takes no more than was sold',
        { trades: [trade('A', 100)], outside: [order(-30)], listed: 0 },
        { A: '30 for 1440 at 20000', unowned: 30 },
      ],
      [
        'takes no more than the trades have if the position has turned',
        { trades: [trade('A', 100)], outside: [order(-130)], listed: -30 },
        { A: '100 for 4800 at 20000', unowned: 100 },
      ],
      [
        'explains first what was found missing',
        { trades: [trade('a', 100), trade('B', 20, { missing: '20' })], outside: [order(-25)], listed: 95 },
        { B: '20 for 960 at 20000', a: '5 for 240 at 20000', unowned: 25 },
      ],
      [
        'counts each trade once',
        { trades: [trade('A', 20, { missing: '20' }), trade('B', 100)], outside: [order(-110)], listed: 10 },
        { A: '20 for 960 at 20000', B: '90 for 4320 at 20000', unowned: 110 },
      ],
      [
        "has the price of the symbol's last sale",
        {
          trades: [trade('A', 100)],
          outside: [
            order(-5),
            order(-5, { price: '40', time: 21_000 }),
            order(-1, { symbol: 'Y', price: '3' }),
            order(1, { price: '60' }),
          ],
          listed: 90,
        },
        { A: '10 for 400 at 21000', unowned: 10 },
      ],
      [
        'has the present price if it was on another symbol',
        { trades: [trade('A', 100)], outside: [order(-10, { symbol: 'Y' })], listed: 90, price: '45' },
        { A: '10 for 450 at 50000', unowned: 10 },
      ],
      [
        'passes over a trade of the other side that is sold out',
        {
          trades: [trade('z', 5, { side: 'sell', exit: traded(5, 250) }), trade('A', 100)],
          outside: [order(-10)],
          listed: 90,
        },
        { A: '10 for 480 at 20000', unowned: 10 },
      ],
      [
        'finds the side of a trade that is all missing',
        { trades: [trade('A', 100, { missing: '100' })], outside: [order(-100)], listed: 0 },
        { A: '100 for 4800 at 20000', unowned: 100 },
      ],
      ['makes no trade where there is none', { trades: [], unowned: 10, outside: [order(-10)], listed: 0 }, undefined],
    ],
  );
});

describe('a difference that no order explains', () => {
  const state = ({ entry, missing, split }) =>
    split ? `${entry.quantity} after a split of ${split}` : `${missing ?? 0} missing`;
  const hundred = (listed, more) => ({ trades: [trade('A', 100)], listed, ...more });
  const split = (quantity, ratio, unowned = 0) => ({ A: `${quantity} after a split of ${ratio}`, unowned });
  table(
    (facts, sign) => explained(difference.acceptDifference(facts), sign, state),
    [
      ['is a deposit if there is more', hundred(200), { unowned: 100 }],
      ['is a deposit with no trades', { trades: [], listed: 7 }, { unowned: 7 }],
      ['is a withdrawal of what no trade owns', hundred(110, { unowned: 30 }), { unowned: 10 }],
      ['is missing from a trade beyond that', hundred(90, { unowned: 30 }), { A: '10 missing', unowned: 0 }],
      [
        'is all missing if the position has turned',
        hundred(-200, { price: '25' }),
        { A: '100 missing', unowned: -200 },
      ],
      ['is all missing if nothing is listed', hundred(0, { price: '5000' }), { A: '100 missing', unowned: 0 }],
      [
        'is missing from trades with no exits first',
        { trades: [trade('A', 100), trade('b', 20), trade('C', 5)], listed: 95 },
        { b: '20 missing', A: '10 missing', unowned: 0 },
      ],
      [
        'adds to what was missing',
        { trades: [trade('A', 100, { missing: '10' })], listed: 85 },
        { A: '15 missing', unowned: 0 },
      ],
      [
        'comes back to trades with exits first',
        { trades: [trade('A', 100, { missing: '10' }), trade('b', 20, { missing: '10' })], listed: 115 },
        { A: '0 missing', unowned: 5 },
      ],
      [
        'comes back to all once there is enough',
        { trades: [trade('A', 100, { missing: '10' }), trade('b', 20, { missing: '10' }), trade('C', 5)], listed: 125 },
        { A: '0 missing', b: '0 missing', unowned: 0 },
      ],
      ['is a split if the price has halved', hundred(200, { price: '25' }), split(200, 2)],
      ['is a reverse split if the price is tenfold', hundred(10, { price: '500' }), split(10, 0.1)],
      ['is a split also of what no trade owns', hundred(300, { unowned: 50, price: '25' }), split(200, 2, 100)],
      ['is a split if the price has gone more than half the way', hundred(400, { price: '24.9' }), split(400, 4)],
      ['is a deposit if it has gone only half the way', hundred(400, { price: '25' }), { unowned: 300 }],
      ['is a deposit with no price', hundred(200, { price: null }), { unowned: 100 }],
      ['is a split of 6 for 5 by the price alone', hundred(120, { price: '41' }), split(120, 1.2)],
      ['is no smaller split by the price alone', hundred(119, { price: '41' }), { unowned: 19 }],
      [
        'is a split of 5 for 6 by the price alone',
        { trades: [trade('A', 6)], listed: 5, price: '60' },
        split(5, '0.8333333333'),
      ],
      ['is a small split if the cost is as it was', hundred(103, { position: 100, cost: '48.5' }), split(103, 1.03)],
      ['is no split below 3%', hundred(102, { position: 100, cost: '49' }), { unowned: 2 }],
      ['is no split if the cost has grown by 1%', hundred(200, { position: 100, cost: '25.25' }), { unowned: 100 }],
      ['is no split if the venue states no cost', hundred(200, { position: 100 }), { unowned: 100 }],
      ['is no split if no cost was recorded', hundred(200, { cost: '25' }), { unowned: 100 }],
      [
        'is never a split of a coin',
        { trades: [trade('A', 100, { base: 'BTC' })], listed: 200, price: '25' },
        { unowned: 100 },
      ],
      [
        'is a split beside a sale of the new shares',
        hundred(150, { outside: [order(-50, { price: '25' })], price: '25' }),
        split(200, 2),
      ],
      [
        'is a split after a sale of the old shares',
        { trades: [trade('A', 100)], unowned: 50, outside: [order(-50)], listed: 200, price: '25' },
        split(200, 2, 50),
      ],
      [
        'is a split by the average price where a fraction was paid out',
        { trades: [trade('A', 25)], position: 25, listed: 2, cost: '500', price: '500' },
        split(2.5, 0.1, -0.5),
      ],
      [
        "is judged by the youngest trade's price",
        { trades: [trade('A', 50), trade('B', 25), tradeOf('C', traded(25, 625))], listed: 200, price: '25' },
        { unowned: 100 },
      ],
    ],
  );

  it('scales every quantity of a trade for a split, and no cost', () => {
    const before = trade('A', 100, { exit: traded(20, 1100), missing: '5', split: '3' });
    const { trades } = difference.acceptDifference(factsOf({ trades: [before], listed: 150, price: '25' }));
    assert.deepEqual(plain(trades), [
      { ...before, entry: traded(200, 5000), exit: traded(40, 1100), missing: '10', split: '6' },
    ]);
  });

  it('takes a position that has turned, or come from nothing, for no split', () => {
    const position = { quantity: '100', averagePrice: '50' };
    assert.equal(difference.keepsCost(position, { quantity: big(-200), averagePrice: '-25' }), false);
    const rescaled = [
      [200, 100],
      [-200, 100],
      [0, 100],
      [200, 0],
    ].map(([a, b]) => difference.isRescaled(big(a), big(b)));
    assert.deepEqual(rescaled, [true, false, false, false]);
  });
});

describe('a trade that may have been sold since a backup', () => {
  const beside = (listed, more) => ({ trades: [trade('A', 100)], unowned: 500, listed, ...more });
  const ours = (quantity) => order(quantity, { mayBeOurs: true });
  table(
    (facts) => difference.possiblySold(facts).map(({ key, mayBeSold }) => mayBeSold && key),
    [
      ['is none if the sums agree', beside(600), []],
      ['is the one with exits if the holding has shrunk', beside(500), ['A']],
      ['is none for a fee of 2%', beside(598), []],
      ['is that one for more', beside(597), ['A']],
      ['is that one if just its quantity is left', beside(100), ['A']],
      ['is none if less is left, since that is missing', beside(99), []],
      ['is none with no other owner', beside(0, { unowned: 0, outside: [ours(-100)] }), []],
      ['is none after a split', beside(300, { price: '100' }), []],
      [
        'is that one after a sale that may have been its exit',
        beside(510, { outside: [ours(-100), order(10)] }),
        ['A'],
      ],
      ['is none after a sale that was not', beside(500, { outside: [order(-100)] }), []],
      ['is none after a sale that is too large to be', beside(499, { outside: [ours(-101)] }), []],
      [
        'is that one if it was sold and bought again',
        { trades: [trade('A', 100)], outside: [order(-100), order(100)], listed: 100 },
        ['A'],
      ],
      [
        'is none if more was bought and then sold',
        { trades: [trade('A', 100)], outside: [order(100), order(-100)], listed: 100 },
        [],
      ],
      ['is none after a purchase', beside(610, { outside: [ours(10)] }), []],
      [
        'is each with exits, of several trades',
        { trades: [trade('A', 10), trade('b', 100), trade('C', 1000)], listed: 1100 },
        ['A', 'C'],
      ],
    ],
  );
});

describe('what follows from a difference', () => {
  table(
    ({ listed, trades }) => difference.fallsShort(listed.quantity, trades),
    [
      ['a fee of 2% does not fall short', { trades: [trade('A', 100)], listed: 98 }, false],
      ['more than that does', { trades: [trade('A', 60), trade('B', 40)], listed: 97 }, true],
      ['nothing falls short of no trade', { trades: [], listed: 0 }, false],
    ],
  );

  const lessTen = (sale) => ({ trades: [trade('A', 100)], outside: [order(-10, sale)], listed: 90 });
  table(difference.lacksSalePrice, [
    ['a sale with a price needs no other', lessTen(), false],
    ['one without does', lessTen({ price: undefined }), true],
    ['so does one through another symbol', lessTen({ symbol: 'Y' }), true],
    ['no sale needs none', { trades: [trade('A', 100)], listed: 100 }, false],
  ]);

  it('tells of a sale, and not of a split or an untouched trade', () => {
    const before = trade('A', 100);
    const noticeOf = (...trades) => difference.saleNotice(before, { trades });
    assert.match(noticeOf(trade('B', 5), { ...before, exit: traded(10, 480) }), /^10 of X has left/);
    assert.deepEqual([noticeOf(trade('A', 10, { split: '0.1' })), noticeOf()], [undefined, undefined]);
  });

  it('knows the cost of a position from its only trade', () => {
    const positionOf = (...trades) => difference.positionOfOnly(trades, big(-100));
    assert.deepEqual(positionOf(trade('A', 100)), { quantity: '-100', averagePrice: '50' });
    assert.deepEqual([positionOf(), positionOf(trade('A', 50), trade('B', 50))], [undefined, undefined]);
  });
});

describe('a trade that was missing', () => {
  const gone = [trade('A', 100, { missing: '100' }), trade('b', 20)];
  table(
    (facts) => difference.returned(facts).map(({ key, missing }) => [key, missing]),
    [
      ['returns once the account has enough', { trades: gone, listed: 120 }, [['A', undefined]]],
      ['stays away while it has only a part', { trades: gone, listed: 90 }, []],
      ['stays away while nothing is back', { trades: gone, listed: 20 }, []],
      ['is not brought back by a split', { trades: gone, position: 20, listed: 200, cost: '5', price: '5' }, []],
    ],
  );
});
