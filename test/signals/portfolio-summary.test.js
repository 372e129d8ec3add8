const assert = require('node:assert/strict');
const { summaryOf } = require('../../dist/src/account/portfolio/summary');

describe("a portfolio's summary", () => {
  const total = {
    currency: 'EUR',
    value: 12345.678,
    dayChange: -3.12345,
    dayChangePercent: -0.0253,
    holdings: [],
    unpriced: [],
  };

  it('rounds to cents, signs gains, and names what has no price', () => {
    const holdings = [
      { name: 'BTC', quantity: 0.2, value: 12345.678, profit: 45.6 },
      { name: 'ODD', quantity: 0.0000007, value: null, profit: null },
    ];
    assert.deepEqual(summaryOf({ ...total, holdings, unpriced: ['ODD'] }).split('\n'), [
      'Total: 12,345.68 EUR',
      'No price now, so left out or counted at the last one: ODD.',
      'Today: -3.12 EUR (-0.03%)',
      'BTC: 0.2, worth 12,345.68, profit +45.60',
      'ODD: 0.0000007',
    ]);
  });

  it('keeps the digits of a total in bitcoin', () => {
    const inBitcoin = { ...total, currency: 'BTC', value: 0.1234567, dayChange: 0.00012, dayChangePercent: null };
    assert.equal(summaryOf(inBitcoin), 'Total: 0.123457 BTC\nToday: +0.00012 BTC');
  });

  it('never passes off an old or missing total as current', () => {
    assert.match(summaryOf({ ...total, stale: true }), /^Not current/m);
    assert.match(summaryOf({ ...total, value: null, stale: true }), /^There is no total yet/);
  });
});
