const assert = require('node:assert/strict');
const { Trades } = require('../../dist/src/backtest/results/trades');

const COIN = { base: 'BTC', currency: 'USD', multiplier: '1', rules: () => ({ stepSize: '0.1' }) };

/** Each event is a fill's fields, or a bracket's. Gives each trade's times, quantity, reason and profit. */
function pair(events, instrument = COIN) {
  const trades = new Trades(() => 1);
  for (const event of events) {
    if (event.exitReason) trades.explain({ symbol: 'X', side: 'buy', status: 'closed', ...event });
    else trades.add({ symbol: 'X', quantity: 1, fee: 0, feeAsset: 'USD', clientOrderId: null, ...event }, instrument);
  }
  return trades.all().map((trade) => [trade.entryTime, trade.exitTime, trade.quantity, trade.exitReason, trade.profit]);
}

describe('the trades of a backtest', () => {
  const entries = [
    { time: 1, side: 'buy', price: 100, clientOrderId: 'a' },
    { time: 2, side: 'buy', price: 110, clientOrderId: 'b' },
  ];

  it('close the oldest entry first, after the fees of both sides', () => {
    assert.deepEqual(
      pair([{ ...entries[0], fee: 1 }, entries[1], { time: 3, side: 'sell', price: 120, quantity: 1.5, fee: 3 }]),
      [
        [1, 3, 1, 'signal', 17],
        [2, 3, 0.5, 'signal', 4],
        [2, null, 0.5, null, null],
      ],
    );
  });

  it("pair a bracket's exit with its own entry", () => {
    const exit = [
      { time: 3, side: 'sell', price: 105 },
      { id: 'b', exitReason: 'stopLoss', exitPrice: 105 },
    ];
    assert.deepEqual(pair([...entries, ...exit]), [
      [2, 3, 1, 'stopLoss', -5],
      [1, null, 1, null, null],
    ]);
  });

  it('end with the exit, though a fee in the coin has left less than a step', () => {
    const roundTrip = (time) => [
      { time, side: 'buy', price: 100, fee: 0.01, feeAsset: 'BTC' },
      { time: time + 1, side: 'sell', price: 100, quantity: 0.9 },
    ];
    assert.deepEqual(
      pair([...roundTrip(1), ...roundTrip(3)]).map((trade) => trade.slice(0, 3)),
      [
        [1, 2, 0.9],
        [3, 4, 0.9],
      ],
    );
  });

  it('reverse a position, with its multiplier', () => {
    const reversal = [
      entries[0],
      { time: 2, side: 'sell', price: 90, quantity: 3 },
      { time: 3, side: 'buy', price: 80, quantity: 2 },
    ];
    assert.deepEqual(pair(reversal, { ...COIN, base: null, multiplier: '10' }), [
      [1, 2, 1, 'signal', -100],
      [2, 3, 2, 'signal', 200],
    ]);
  });
});
