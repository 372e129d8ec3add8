const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');
const { madeUpListings } = require('../../support/listings');

const DAY = 86_400_000;
const SLOW_LINK = { fullSizeList: true, bytesPerSecond: 375_000 };
const symbol = 'BTCUSDT';
const coins = (count, prefix = 'COIN') =>
  madeUpListings(count, (index) => ({ symbol: `${prefix}${index}USDT`, base: prefix + index, currency: 'USDT' }));
const symbolsOf = (listings) => listings.map((listing) => listing.symbol);

describe('Binance as it really behaves', () => {
  const rig = useCoreRig('binance');

  async function start(options) {
    await rig.simulate(options);
    await rig.open();
    rig.account();
    await rig.ready();
  }

  /** Virtual milliseconds. */
  async function timeOf(work) {
    const before = rig.clock.elapsed();
    await work();
    return rig.clock.elapsed() - before;
  }

  const placeAndCancel = async () => rig.act('cancel', await rig.act('place', rig.restingOrder()));

  for (const prefix of ['COIN', '这是一个测试币']) {
    it(`streams 200 pairs named like ${prefix}, in commands that are short enough`, async () => {
      const extraListings = coins(200, prefix);
      await start({ extraListings, bookLevels: 1 });
      const seen = rig.watch({ symbols: symbolsOf(extraListings) });
      await rig.until(() => seen.messages.length === 200, 5000);
    });
  }

  it("gives a refused subscription in Binance's words, and tries again", async () => {
    await start();
    rig.faults.refuseStreams = 'Not today';
    const seen = rig.watch();
    await rig.until(() => rig.control.some(({ message }) => message.includes('Not today')), 5000);
    rig.faults.refuseStreams = null;
    await rig.until(() => seen.messages.length);
  });

  describe('an amendment of an order from elsewhere', () => {
    const rest = () => rig.front.restForeignOrders({ symbol, quantity: '0.02', price: rig.priceAt(-2) });

    it('keeps its special terms, or is denied with nothing sent', async () => {
      await start();
      const outcomes = [];
      for (const { id, terms } of rest()) {
        const before = terms();
        const amended = rig.act('amend', { symbol, id, price: rig.priceAt(-3) });
        outcomes.push(
          await amended.then(
            ({ status }) => status,
            ({ code }) => code,
          ),
        );
        assert.deepEqual(terms(), before);
      }
      assert.deepEqual([outcomes, rig.faults.orderCallCount], [['denied', 'open', 'open', 'open', 'open'], 4]);
    });

    it('can lower both legs of a list, whose orders show their list and type', async () => {
      await start();
      const { id } = rest()[0];
      await rig.act('amend', { symbol, id, quantity: '0.01' });
      const legs = (await rig.ask('orders', { symbol })).filter(({ listId }) => listId);
      assert.deepEqual(
        legs.map(({ venueType, quantity }) => [venueType, quantity]),
        [
          ['LIMIT_MAKER', 0.01],
          ['STOP_LOSS', 0.01],
        ],
      );
    });

    it('is denied for a stop that has begun to trail', async () => {
      await start();
      const { id } = rest()[1];
      rig.exchange.setPrice(symbol, rig.priceAt(11));
      await rig.fails(rig.act('amend', { symbol, id, price: rig.priceAt(-3) }), 'denied', /trailing/);
      assert.equal(rig.faults.orderCallCount, 0);
    });

    it('applies new native fields beside a lower quantity', async () => {
      await start();
      const { id } = rest()[3];
      const amended = await rig.act('amend', { symbol, id, quantity: '0.01', native: { strategyId: 8 } });
      const { strategyId, strategyType } = rig.exchange.orders.get(Number(amended.id)).notes.extras;
      assert.deepEqual([strategyId, strategyType], [8, 1_000_007]);
    });

    it('keeps a hidden quantity through every later change, as long as something is left to hide', async () => {
      await start();
      let { id } = rest()[2];
      const shown = () => rig.exchange.orders.get(Number(id)).notes.extras.icebergQty;
      for (const percent of [-3, -4]) ({ id } = await rig.act('amend', { symbol, id, price: rig.priceAt(percent) }));
      assert.equal(shown(), '0.01000000');
      await rig.fails(rig.act('amend', { symbol, id, timeInForce: 'ioc' }), 'denied', /hidden/);
      rig.exchange.fill(Number(id), '0.015');
      await rig.clock.advance(100);
      ({ id } = await rig.act('amend', { symbol, id, price: rig.priceAt(-5) }));
      assert.deepEqual([shown(), rig.exchange.orders.get(Number(id)).quantity], [undefined, '0.005']);
    });
  });

  it('rejects a cancelAll that a closed market refuses, and passes one with nothing to cancel', async () => {
    await start();
    await rig.act('cancelAll', { symbol });
    await rig.act('place', rig.restingOrder());
    rig.front.setSymbolStatus(symbol, 'HALT');
    await rig.fails(rig.act('cancelAll', { symbol }), 'rejected', /Market is closed/);
  });

  it('asks for the open orders of one symbol at its lower weight', async () => {
    await start();
    await rig.act('place', rig.restingOrder());
    const before = rig.front.usedWeight();
    assert.equal((await rig.ask('orders', { symbol })).length, 1);
    assert.equal(rig.front.usedWeight() - before, 6);
  });

  it("fits a value to the quote's precision", async () => {
    await start();
    const order = await rig.act('place', { symbol, side: 'buy', type: 'market', value: 100 / 3, round: true });
    assert.equal(rig.exchange.orders.get(Number(order.id)).value, '33.33333333');
  });

  describe('on a slow link', () => {
    it('streams the good symbol beside a typo at once, and names the typo', async () => {
      await start({ switches: SLOW_LINK });
      const seen = rig.watch({ symbols: 'BTCUSDT, ETHUSTD, ?!' });
      await rig.until(() => seen.messages.length && seen.errors.length === 2, 1000);
      assert.ok(seen.errors.some(({ message }) => /ETHUSTD.*ETHUSDT/.test(message)));
      assert.ok((await timeOf(placeAndCancel)) < 100);
    });

    for (const [query, args, isWhole] of [
      ['search', { text: 'PEPE' }, (found) => found[0].symbol === 'PEPEUSDT'],
      ['native', { method: 'exchangeInfo' }, (info) => info.padding.length === 16_900_000],
    ]) {
      it(`answers a ${query} query for the whole symbol list, and holds up no order`, async () => {
        await start({ switches: SLOW_LINK });
        const answer = rig.connection.query(query, args);
        await rig.clock.advance(500);
        assert.ok((await timeOf(placeAndCancel)) < 100);
        assert.ok(isWhole(await rig.until(answer)));
        assert.deepEqual(rig.heard('disconnected'), []);
      });
    }

    it('loads the candles of many symbols within the weight, and holds up no order', async () => {
      const extraListings = coins(120);
      await start({ extraListings, bookLevels: 1, switches: { bytesPerSecond: 50_000, weightLimit: 400 } });
      const all = Promise.all(
        symbolsOf(extraListings).map((name) => rig.connection.query('candles', { symbol: name, limit: 20 })),
      );
      await rig.clock.advance(5000);
      assert.ok((await timeOf(placeAndCancel)) < 200);
      assert.ok((await rig.until(all, 300_000)).every(({ length }) => length === 20));
    });
  });

  it('carries on paging candles after a dropped socket and a 429', async () => {
    await start({ switches: { bytesPerSecond: 375_000 } });
    const from = rig.clock.now() - 365 * DAY;
    const answer = rig.connection.query('candles', { symbol, interval: '1m', from, limit: 3500 });
    await rig.until(() => rig.front.calls.klines === 2);
    rig.simulator.server.dropSockets();
    await rig.until(() => rig.front.calls.klines === 3);
    rig.front.useWeight();
    const candles = await rig.until(answer);
    assert.deepEqual([candles.length, candles.at(-1).time - candles[0].time], [3500, 3499 * 60_000]);
  });

  it('finds fills from long ago in few calls, wherever they lie', async () => {
    await rig.simulate();
    const { id } = rig.exchange.place({ ...rig.restingOrder({ quantity: '1' }), timeInForce: 'gtc' });
    for (let count = 0; count < 4200; count++) rig.exchange.fill(id, '0.0001');
    const daysAgo = (days) => rig.clock.now() - days * DAY;
    rig.exchange.fills.forEach((fill, index) => (fill.time = daysAgo(index < 3000 ? 400 : 20)));
    await rig.open();
    for (const [days, limit, count] of [
      [354, undefined, 1200],
      [354, 1100, 1100],
      [900, undefined, 4200],
    ]) {
      const before = rig.front.calls.myTrades ?? 0;
      const fills = await rig.ask('fills', { symbol, from: daysAgo(days), limit });
      assert.deepEqual([fills.length, rig.front.calls.myTrades - before <= 10], [count, true]);
    }
  });

  describe('a pair that does not trade', () => {
    const notices = () => rig.heard('notice').filter(({ message }) => /BTCUSDT.*BREAK/.test(message));

    it('gives a notice and no price, and streams once it trades again', async () => {
      await start();
      rig.front.setTrading(symbol, false);
      const seen = rig.watch();
      await rig.clock.advance(5000);
      assert.deepEqual([notices().length, rig.heard('stale').length, seen.messages], [1, 1, []]);
      rig.front.setTrading(symbol, true);
      await rig.until(() => seen.messages.length && rig.heard('resynced').length, 65_000);
    });

    for (const [us, withinMs] of [
      [false, 65_000],
      [true, 700_000],
    ]) {
      it(`is noticed when it is delisted later${us ? ', on Binance.US too' : ''}`, async () => {
        await start({ switches: { us } });
        const seen = rig.watch({ symbols: 'BTCUSDT, ETHUSDT' });
        await rig.until(() => seen.messages.length === 2);
        rig.front.setTrading(symbol, false);
        await rig.until(() => notices().length, withinMs);
        assert.deepEqual(
          rig.heard('stale').map((event) => event.symbol),
          [symbol],
        );
        await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /BREAK/);
      });
    }
  });

  describe('Binance.US', () => {
    it('gives balances with no empty ones, and trades', async () => {
      await start({ switches: { us: true, keyType: 'ed25519' }, balances: { USDT: '5000' } });
      assert.deepEqual(
        (await rig.ask('balances')).map(({ asset }) => asset),
        ['USDT'],
      );
      assert.equal((await rig.act('place', rig.marketOrder())).status, 'filled');
    });

    it('says that it has no 1s candles', async () => {
      await start({ switches: { us: true } });
      await rig.fails(rig.ask('candles', { symbol, interval: '1s' }), 'unsupported', /1s.*1m/);
      const seen = rig.watch({ channel: 'candle', interval: '1s' });
      assert.match((await rig.until(() => seen.errors[0], 5000)).message, /1s.*1m/);
    });
  });

  it('asks for a login when a read shows that an HMAC key was revoked', async () => {
    await start();
    rig.front.revokeKey();
    await rig.fails(rig.ask('balances'), 'auth');
    await rig.clock.advance(10_000);
    assert.equal(rig.connection.state.error?.code, 'auth');
  });
});
