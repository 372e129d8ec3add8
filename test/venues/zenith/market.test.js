const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

const DAY = 86_400_000;

describe('Zenith: market data', () => {
  const rig = useCoreRig('zenith');
  const watch = async (...channels) => {
    await rig.open();
    const seen = channels.map((channel) => rig.watch({ channel }));
    await rig.ready();
    return seen;
  };
  const priceOf = ({ price, indicative }) => [price, indicative];

  const phases = {
    'an auction': [{ TradingState: 'PreOpen', BestBid: 50, BestAsk: 43.5, AuctionPrice: 44.1 }, 44.1],
    'a crossed book with no auction price': [{ BestBid: 50, BestAsk: 43.5 }, null],
    'a state that matches nothing': [{ TradingState: 'PreOpen' }, 44.105],
  };
  for (const [name, [fields, price]] of Object.entries(phases)) {
    it(`marks the price in ${name}, until trading starts`, async () => {
      const [quotes] = await watch('quote');
      rig.front.market.override(rig.symbol, fields);
      await rig.clock.advance(100);
      assert.deepEqual(priceOf(quotes.payloads().at(-1)), [price, true]);
      assert.deepEqual(priceOf(await rig.ask('quote', { symbol: rig.symbol })), [price, true]);
      rig.front.market.override(rig.symbol, null);
      await rig.clock.advance(100);
      assert.deepEqual(priceOf(quotes.payloads().at(-1)), [44.105, undefined]);
    });
  }

  it('marks tickers and books too, also where the whole market has closed', async () => {
    const seen = await watch('quote', 'ticker', 'book');
    const marksAfter = async (change) => {
      change();
      await rig.clock.advance(100);
      return seen.map(({ payloads }) => payloads().at(-1).indicative ?? false);
    };
    assert.deepEqual(await marksAfter(() => rig.front.setTrading(rig.symbol, false)), [true, true, true]);
    assert.deepEqual(await marksAfter(() => rig.front.setTrading(rig.symbol, true)), [false, false, false]);
    assert.deepEqual(await marksAfter(() => rig.front.market.setFeed('ASX[Demo]', 'Closed')), [true, true, true]);
  });

  it('marks a trade that moves no price', async () => {
    const [trades] = await watch('trade');
    rig.front.market.reportTrade(rig.symbol, 30, 5000);
    for (const Affects of ['Volume, VWAP', 'Price,Volume']) {
      const Trade = { ID: Affects.length, Price: 31, Quantity: 1, Affects };
      rig.front.protocol.publish('Market', `Trades!${rig.symbol}`, [{ O: 'A', Trade }]);
    }
    await rig.clock.advance(100);
    assert.deepEqual(
      trades.payloads().map(({ offMarket }) => offMarket),
      [true, true, undefined],
    );
  });

  for (const channel of ['quote', 'ticker', 'trade', 'book']) {
    it(`calls a ${channel} stale while its feed is impaired, also across a reconnect`, async () => {
      const [seen] = await watch(channel);
      const count = seen.messages.length;
      rig.front.market.setFeed('ASX[Demo]', 'Impaired');
      await rig.clock.advance(1000);
      assert.match(rig.heard('stale')[0].message, /ASX\[Demo\].*Impaired/);
      assert.equal((await rig.ask('quote', { symbol: rig.symbol })).indicative, true);
      rig.simulator.server.dropSockets();
      await rig.clock.advance(10_000);
      assert.deepEqual([seen.messages.length, rig.heard('resynced')], [count, []]);
      rig.front.market.setFeed('ASX[Demo]', 'Active');
      await rig.clock.advance(100);
      rig.exchange.step();
      await rig.until(() => rig.heard('resynced').length === 1 && seen.messages.length > count, 1000);
    });
  }

  it('subscribes again when the server ends a topic for a cause that passes', async () => {
    const [quotes] = await watch('quote');
    rig.front.protocol.evict((key) => key.includes('Security'), 'Market.Unavailable ASX[Demo]');
    await rig.until(() => rig.heard('resynced').length === 1, 5000);
    assert.match(rig.heard('stale')[0].message, /Market\.Unavailable/);
    assert.deepEqual(quotes.errors, []);
  });

  it('searches the other markets while one is down', async () => {
    await rig.open();
    rig.front.market.setFeed('ASX', 'Impaired');
    const rows = await rig.ask('search', { text: 'BHP' });
    assert.deepEqual(
      rows.map(({ symbol }) => symbol),
      ['BHP.ASX[Delayed]', 'BHP.ASX[Demo]'],
    );
    assert.match(rig.heard('notice')[0].message, /Market\.Unavailable ASX/);
    await rig.fails(rig.ask('quote', { symbol: 'CBA' }), 'config', /CBA\.ASX\[Demo\]/);
    rig.front.market.setFeed('ASX[Demo]', 'Impaired');
    await rig.fails(rig.ask('quote', { symbol: 'TLS' }), 'offline', /Market\.Unavailable/);
  });

  it("pages candles from a year ago within the operator's limit, and lets an order pass", async () => {
    await rig.open();
    await rig.act('place', rig.restingOrder());
    rig.front.market.chartsPerSecond = 2;
    const from = rig.clock.now() - 365 * DAY;
    const candles = rig.connection.useSession(async (session) =>
      session.candles(await session.resolve(rig.symbol), { interval: '30m', from, limit: 5000 }),
    );
    await rig.until(() => rig.front.protocol.counts.QueryChartHistory >= 3);
    const start = rig.clock.elapsed();
    await rig.act('place', rig.marketOrder({ symbol: 'CBA.ASX[Demo]' }));
    assert.ok(rig.clock.elapsed() - start < 100);
    const times = (await rig.until(candles)).map(({ time }) => time);
    assert.deepEqual([times.length, times.at(-1) - times[0]], [5000, 4999 * 1_800_000]);
    assert.ok(times[0] - from < 1_800_000);
  });

  it('prices holdings in a closed market, and leaves out what has no price', async () => {
    await rig.open();
    rig.front.market.override('CBA.ASX[Demo]', { Last: null, BestBid: null, Close: 149 });
    rig.front.market.override('TLS.ASX[Demo]', { Last: null, BestBid: null, Close: null });
    const prices = (...symbols) =>
      rig.until(
        rig.connection.useSession(async (session) =>
          session.prices(await Promise.all(symbols.map((symbol) => session.resolve(symbol)))),
        ),
      );
    const expected = { [rig.symbol]: 44.1, 'CBA.ASX[Demo]': 149 };
    assert.deepEqual(Object.fromEntries(await prices(rig.symbol, 'CBA.ASX[Demo]', 'TLS.ASX[Demo]')), expected);
    rig.front.market.setFeed('ASX[Demo]', 'Impaired');
    await rig.clock.advance(11_000);
    await rig.fails(prices(rig.symbol), 'offline', /Impaired/);
  });
});
