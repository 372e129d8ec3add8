const assert = require('node:assert/strict');
const { toQuote } = require('../../../dist/src/venues/saxo/market-mappers');
const { useCoreRig } = require('../../support/core-rig');
const { madeUpListings } = require('../../support/listings');
const { useSessions, newAttempt } = require('./session');

const APPLE = 'AAPL:xnas@Stock';
const MINUTE = 60_000;
const HOUR = 60 * MINUTE;

describe("Saxo's instruments and prices", () => {
  const rig = useCoreRig('saxo');
  const byValue = (symbol) => rig.act('place', { symbol, side: 'buy', type: 'limit', price: 229, value: 1000 });

  it('buys whole shares, unless the account may trade fractions', async () => {
    await rig.open();
    assert.equal((await byValue(APPLE)).quantity, 4);
    await rig.shut();
    const extraListings = [{ ...rig.exchange.listings.get(APPLE), symbol: 'PART:xnas', step: '0.0001' }];
    await rig.simulate({ switches: { fractions: true }, extraListings });
    await rig.open();
    assert.equal((await byValue('PART:xnas')).quantity, 4.3668);
  });

  it('orders the share, though the details also hold its CFD', async () => {
    await rig.open();
    await rig.until(
      Promise.all(['211@Stock', '261@Stock'].map((symbol) => rig.connection.query('instrument', { symbol }))),
    );
    await byValue('211@Stock');
    assert.deepEqual(
      rig.exchange.openOrders().map(({ symbol }) => symbol),
      [APPLE],
    );
  });

  it('marks the prices of a closed market, on every channel', async () => {
    await rig.open();
    const feeds = ['quote', 'ticker', 'book'].map((channel) => rig.watch({ channel }));
    await rig.ready();
    for (const open of [false, true]) {
      rig.front.setTrading(rig.symbol, open);
      await rig.clock.advance(1500);
      assert.deepEqual(
        feeds.map((seen) => seen.payloads().at(-1).indicative),
        Array(3).fill(open ? undefined : true),
      );
    }
  });

  it('gives no price for a side that has none, and takes the usual "Indicative" for a price', () => {
    const read = (changes) => {
      const { bid, indicative } = toQuote('X', { Quote: { Bid: 2, Ask: 3, ...changes } }, 0);
      return [bid, indicative];
    };
    assert.deepEqual(
      [
        { PriceTypeBid: 'NoMarket' },
        { Bid: 0 },
        { PriceTypeAsk: 'OldIndicative' },
        { MarketState: 'OpeningAuction' },
        { PriceTypeBid: 'Indicative' },
      ].map(read),
      [
        [null, true],
        [null, undefined],
        [2, true],
        [2, true],
        [2, undefined],
      ],
    );
  });

  for (const [symbol, delay] of [
    ['EURUSD', 0],
    ['MSFT:xnas', 15 * MINUTE],
  ]) {
    it(`closes the last bar of a session of ${symbol} on time, and once`, async () => {
      await rig.open();
      const seen = rig.watch({ symbols: symbol, channel: 'candle', interval: '1m' });
      await rig.until(() => seen.messages.length);
      const { time } = seen.payloads()[0];
      const closed = () => seen.payloads().filter((candle) => candle.closed && candle.time === time);
      rig.front.setTrading(symbol, false);
      await rig.until(() => closed().length, delay + 2 * MINUTE);
      const late = rig.clock.now() - (time + MINUTE + delay);
      assert.ok(late >= 0 && late <= 5000, `${late} ms late`);
      rig.front.setTrading(symbol, true);
      await rig.until(() => seen.payloads().at(-1).time > time);
      assert.equal(closed().length, 1);
    });
  }

  it('marks a last bar that ended before anyone listened', async () => {
    await rig.open();
    rig.front.setTrading(rig.symbol, false);
    await rig.clock.advance(HOUR);
    const seen = rig.watch({ channel: 'candle', interval: '1m' });
    await rig.clock.advance(10_000);
    assert.deepEqual(
      seen.payloads().map(({ closed, indicative }) => [closed, indicative]),
      [[true, true]],
    );
  });

  it('does not repeat a closed bar after a reset, and yet ends the stale state', async () => {
    await rig.open();
    const seen = rig.watch({ channel: 'candle', interval: '1m' });
    await rig.until(() => seen.messages.length);
    rig.front.setTrading(rig.symbol, false);
    await rig.clock.advance(2 * MINUTE);
    rig.front.control('_resetsubscriptions');
    await rig.clock.advance(MINUTE);
    assert.deepEqual([seen.payloads().map(({ closed }) => closed), rig.heard('resynced').length], [[false, true], 1]);
  });

  it('sends an order on a new symbol while 200 others are being looked up', async () => {
    const extraListings = madeUpListings(200, (index) => ({ symbol: `S${index}Z:xnas` }));
    await rig.simulate({ extraListings, bookLevels: 1, switches: { pageSize: 50 } });
    await rig.open();
    rig.watch({ symbols: extraListings.map(({ symbol }) => symbol) });
    await rig.clock.advance(2000);
    const start = rig.clock.elapsed();
    await byValue(APPLE);
    assert.ok(rig.clock.elapsed() - start < 1000);
  });

  describe('in a session', () => {
    const sessions = useSessions(rig);
    afterEach(sessions.closeAll);

    it('pages a year of candles with no gap and no call too many', async () => {
      const { session } = await sessions.open();
      const instrument = await rig.until(session.resolve(rig.symbol));
      const to = rig.clock.now() - HOUR;
      const from = to - 8759 * HOUR;
      const candles = await rig.until(session.candles(instrument, { interval: '1h', limit: 50_000, from, to }));
      assert.ok(candles.every(({ time, closed }, index) => time === from + index * HOUR && closed));
      assert.deepEqual(
        [candles.length, rig.front.gateway.calls.filter((call) => call.includes('/chart/')).length],
        [8760, 8],
      );
    });

    it('cancels at once while history has used its share of the limit', async () => {
      const { session } = await sessions.open();
      const instrument = await rig.until(session.resolve(rig.symbol));
      const { id } = rig.exchange.place({ ...rig.restingOrder(), timeInForce: 'gtc' });
      const history = Promise.all(
        Array.from({ length: 200 }, () => session.candles(instrument, { interval: '1m', limit: 1 })),
      );
      await rig.clock.advance(10);
      const start = rig.clock.elapsed();
      await rig.until(session.broker.cancel({ instrument, id: String(id) }, newAttempt()));
      assert.deepEqual([rig.clock.elapsed() - start, rig.exchange.openOrders()], [0, []]);
      await rig.until(history, 200_000);
    });

    it('values an account: its total, its prices and its currencies', async () => {
      const { session } = await sessions.open();
      rig.exchange.place({ symbol: APPLE, side: 'buy', type: 'market', quantity: '10', timeInForce: 'day' });
      rig.exchange.setPrice(APPLE, '300');
      const cash = Number(rig.exchange.wallet.funds('USD').total);
      assert.deepEqual(await rig.until(session.equity()), {
        currency: 'USD',
        cash,
        total: Number((cash + 3000).toFixed(2)),
      });
      const instruments = await rig.until(Promise.all([APPLE, 'EURUSD'].map((text) => session.resolve(text))));
      assert.deepEqual(
        instruments.map(({ margined }) => margined),
        [false, true],
      );
      rig.front.setTrading(APPLE, false);
      assert.equal(Math.round((await rig.until(session.prices(instruments))).get(APPLE)), 300);
      rig.front.market.termsAccepted = false;
      assert.deepEqual([...(await rig.until(session.prices(instruments))).keys()], ['EURUSD']);
      const { pairs } = await rig.until(session.rates(['EUR', 'GBP', 'BTC', 'DOGE']));
      assert.deepEqual(
        pairs.map(({ base, quote, price }) => `${base}/${quote} ${price.toFixed(2)}`),
        ['EUR/USD 1.09', 'GBP/USD 1.27'],
      );
      rig.faults.refuseWith = 503;
      await rig.fails(rig.until(session.rates(['EUR'])), 'offline');
    });
  });
});
