const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { Limits } = require('../../dist/src/trading/risk/limits');

const overLimit = (limit, message) => (error) => {
  assert.deepEqual([error.code, error.cause.limit], ['denied', limit]);
  assert.match(error.message, message);
  return true;
};

describe("a connection's limits", () => {
  it('are ten orders a minute and nothing else, when blank', () => {
    const limits = new Limits({ maxOrderValue: '', maxPriceDeviation: ' ', allowedSymbols: [] });
    assert.deepEqual([limits.perMinute, limits.needValue, limits.checksPrices], [10, false, false]);
    limits.checkOrderValue('1000000', 'USD');
    limits.checkDailyValue('1000000', 'USD', () => big(1e9));
    limits.checkPrice({ side: 'buy', price: '1000' }, null);
    limits.checkNative(['quantity']);
  });

  for (const [name, value, words] of [
    ['maxOrderValue', '-1', /maxOrderValue cannot be negative/],
    ['maxDailyValue', 'lots', /maxDailyValue/],
    ['maxPriceDeviation', '-1%', /maxPriceDeviation cannot be negative/],
    ['maxPriceDeviation', '1%5', /maxPriceDeviation/],
    ['maxPriceDeviation', {}, /maxPriceDeviation/],
    ['maxOrdersPerMinute', 1.5, /maxOrdersPerMinute/],
    ['maxOrdersPerMinute', -1, /maxOrdersPerMinute/],
    ['allowedSymbols', ' , ', /allowedSymbols names no symbol/],
    ['allowedSymbols', [{}], /allowedSymbols/],
    ['idDays', 401, /idDays/],
  ]) {
    it(`refuse ${name} of ${JSON.stringify(value)}`, () => {
      assert.throws(() => new Limits({ [name]: value }), { code: 'config', message: words });
    });
  }

  it('allow an order up to maxOrderValue', () => {
    const limits = new Limits({ maxOrderValue: '500' });
    limits.checkOrderValue('500', 'USD');
    limits.checkOrderValue(null, 'USD');
    assert.throws(
      () => limits.checkOrderValue('500.01', 'USD'),
      overLimit('maxOrderValue', /worth 500.01 USD, .*\(500\)/),
    );
    assert.throws(() => new Limits({ maxOrderValue: 0 }).checkOrderValue('1'), overLimit('maxOrderValue', /worth 1, /));
  });

  it('allow a day up to maxDailyValue, and always what adds nothing', () => {
    const check = (added, spent) =>
      new Limits({ maxDailyValue: '1000' }).checkDailyValue(added, 'USD', () => big(spent));
    check('400', 600);
    check('0', 2000);
    assert.throws(() => check('401', 600), overLimit('maxDailyValue', /600 USD was sent today.*adds 401.*\(1000\)/));
  });

  for (const name of ['maxOrderValue', 'maxDailyValue']) {
    it(`deny a native field that could get round ${name}`, () => {
      const limits = new Limits({ [name]: 5 });
      limits.checkNative([]);
      assert.throws(() => limits.checkNative(['Amount']), { code: 'denied', message: /^native.Amount could change/ });
    });
  }

  describe('with maxPriceDeviation of 5% and the market at 200', () => {
    for (const [side, price, stopPrice, denial, market = { roughly: '200' }] of [
      ['buy', '210', null],
      ['buy', '100', null],
      ['buy', '210.5', null, /210.5 is 5.25% above the market \(200\).*\(5%\)/],
      ['sell', '190', null],
      ['sell', '400', null],
      ['sell', '189', null, /189 is 5.5% below the market/],
      ['sell', '95', '100'],
      ['sell', '94', '100', /6% below its stopPrice \(100\)/],
      ['sell', null, '100'],
      ['buy', '200', null, /no price of X.*leave maxPriceDeviation blank/, null],
    ]) {
      it(`${denial ? 'deny' : 'allow'} a ${side} at ${price}, stop ${stopPrice}${market ? '' : ', with no quote'}`, () => {
        for (const maxPriceDeviation of [5, '5%', '5 %']) {
          const limits = new Limits({ maxPriceDeviation });
          const check = () => limits.checkPrice({ side, price, stopPrice, instrument: { symbol: 'X' } }, market);
          assert.equal(limits.checksPrices, true);
          if (denial) assert.throws(check, overLimit('maxPriceDeviation', denial));
          else check();
        }
      });
    }
  });

  it('allow the listed symbols in any spelling, or under a name that the venue resolves', async () => {
    const known = { apple: 'AAPL:xnas', msft: 'MSFT:xnas' };
    const session = { resolve: async (text) => (known[text] ? { symbol: known[text] } : assert.fail('Unknown.')) };
    const check = (symbol, allowedSymbols) => new Limits({ allowedSymbols }).checkSymbol({ symbol }, session);
    await check('ETHUSDT', '');
    for (const symbol of ['BTCUSDT', 'AAPL:xnas']) await check(symbol, 'btc/usdt, apple, msft');
    await assert.rejects(
      check('ETHUSDT', 'btc/usdt apple'),
      overLimit('allowedSymbols', /^ETHUSDT .*\(btc\/usdt, apple\)/),
    );
    const many = Array.from({ length: 30 }, (_, index) => `S${index + 1}`);
    await assert.rejects(check('ETHUSDT', many), overLimit('allowedSymbols', /S20\)/));
  });
});

describe('the limit onlyWhenOpen', () => {
  const market = { type: 'market', side: 'buy', quantity: { amount: '1' }, reduceOnly: false };
  const check = (hours, request = market, config = { onlyWhenOpen: true }) =>
    new Limits(config).checkHours(request, { symbol: 'X', untradable: null }, { hours: async () => hours });
  const closed = { open: false, opensAt: Date.UTC(2026, 0, 5, 14, 30), closesAt: null };

  it('denies a market order while the market is closed, and says when it opens', async () => {
    await assert.rejects(check(closed), overLimit('onlyWhenOpen', /X is closed, and opens at 2026-01-05.14:30.*limit/));
    await assert.rejects(check({ ...closed, opensAt: null }), overLimit('onlyWhenOpen', /opening is not known/));
  });

  it('passes an open or unknown market, a limit order, a reduction, and all when it is off', async () => {
    await assert.doesNotReject(check({ ...closed, open: true }));
    await assert.doesNotReject(check({ ...closed, open: null }));
    await assert.doesNotReject(check(closed, { ...market, type: 'limit' }));
    await assert.doesNotReject(check(closed, { ...market, reduceOnly: true }));
    await assert.doesNotReject(check(closed, market, {}));
  });
});

describe('a buy on a delayed price', () => {
  const instrument = { orderTypes: ['market', 'limit'], tickAt: () => '0.1' };
  const sent = (config, reduceOnly) => {
    const terms = { instrument, type: 'market', side: 'buy', quantity: '1', price: null };
    const { type, price, onDelayedPrice } = new Limits(config).onDelayedPrice(terms, { reduceOnly }, '102.07');
    return [type, price, onDelayedPrice];
  };

  it('is capped only where a value limit counts it', () => {
    assert.deepEqual(sent({ maxOrderValue: 500 }, false), ['limit', '102', true]);
    assert.deepEqual(sent({ maxOrderValue: 500 }, true), ['market', null, true]);
    assert.deepEqual(sent({}, false), ['market', null, true]);
  });
});
