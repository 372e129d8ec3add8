const assert = require('node:assert/strict');
const { startSimulator } = require('../../../dist/src/simulator');
const { openSession } = require('../../../dist/src/venues/binance/session');
const { recordingContext } = require('../../support/venue-context');
const { VirtualClock } = require('../../support/virtual-clock');

const symbol = 'BTCUSDT';
const attempt = { signal: new AbortController().signal, sending() {}, observed() {} };
const ALL = { stop: true, trail: true, target: true };

describe('a Binance session', () => {
  let clock, simulator, session, broker, instrument;

  async function start({ switches, environment = 'custom', skew = 0, prepare } = {}) {
    clock = new VirtualClock();
    simulator = await startSimulator('binance', { clock: clock.steady(skew), stepMs: 0, seed: 1, switches });
    prepare?.(simulator.front);
    session = openSession(recordingContext(simulator, clock, { environment }).context);
    ({ broker } = session);
    assert.equal(broker.venueTime(), null);
    instrument = await clock.until(session.resolve(symbol));
  }

  afterEach(async () => {
    await session.close();
    await simulator.close();
    assert.deepEqual([simulator.front.violations, clock.pendingTimers], [[], 0]);
  });

  let count = 0;
  function exits({ stopPrice = '61750', trail = null, price = '70000', ...more } = {}) {
    const target = price && { wireId: `target${++count}`, price };
    return {
      instrument,
      side: 'sell',
      quantity: '1',
      stop: { wireId: `stop${++count}`, stopPrice, trail },
      target,
      ...more,
    };
  }
  const trail = { percent: '5', distance: '3250' };
  const place = (terms) => clock.until(broker.exits.place(terms, attempt));
  const statuses = () => [...simulator.exchange.orders.values()].map(({ status }) => status);

  it("knows Binance's clock, and the account", async () => {
    await start({ skew: 90_000 });
    assert.equal(broker.venueTime() - clock.now(), 90_000);
    assert.deepEqual(await clock.until(broker.identify()), { id: '100200300', names: ['', '100200300'] });
  });

  it('prices the pairs that trade, and knows the names of coins in Earn', async () => {
    await start({ prepare: (front) => front.setTrading('SOLUSDT', false) });
    const { pairs, aliases } = await clock.until(session.rates(['LDBTC', 'LDPEPE2', 'LDXYZ', 'ETH']));
    assert.deepEqual(
      pairs.filter(({ base }) => base === 'EUR' || base === 'SOL'),
      [{ base: 'EUR', quote: 'USDT', price: 1.08 }],
    );
    assert.deepEqual(aliases, { LDBTC: 'BTC', LDPEPE2: 'PEPE' });
  });

  it('marks the quote of a pair that has just stopped trading', async () => {
    await start();
    simulator.front.setTrading(symbol, false);
    const { quote, stale } = await clock.until(session.quote(instrument));
    assert.deepEqual([quote.indicative, /closed/.test(stale)], [true, true]);
  });

  describe('and its exits', () => {
    it('rest as one list, whose legs are found and cancelled like any order', async () => {
      await start();
      const terms = exits();
      const [stop, target] = (await place(terms)).orders;
      assert.deepEqual(
        [stop, target].map(({ wireId, venueType, status, listId }) => [wireId, venueType, status, listId]),
        [
          [terms.stop.wireId, 'STOP_LOSS', 'open', target.listId],
          [terms.target.wireId, 'LIMIT_MAKER', 'open', stop.listId],
        ],
      );
      assert.match(stop.listId, /^\d+$/);
      assert.equal(simulator.exchange.wallet.funds('BTC').locked, '1');
      const { orders } = await clock.until(broker.cancel({ instrument, id: target.id }, attempt));
      assert.deepEqual(
        orders.map(({ id, status }) => [id, status]),
        [
          [target.id, 'cancelled'],
          [stop.id, 'cancelled'],
        ],
      );
    });

    it('mirror for a buy', async () => {
      await start();
      await place(exits({ side: 'buy', quantity: '0.01', stopPrice: '68000', price: '60000' }));
      simulator.exchange.setPrice(symbol, '68000');
      assert.deepEqual(statuses(), ['expired', 'filled']);
    });

    for (const price of [null, '90000']) {
      it(`trail at Binance ${price ? 'beside a target' : 'alone'}, and protect from the start`, async () => {
        await start();
        const events = [];
        const ignore = () => undefined;
        const stopWatching = broker.watch({
          online: () => events.push('online'),
          offline: ignore,
          order: (order) => events.push(order),
          fill: ignore,
          balance: ignore,
        });
        await clock.until(() => events.length);
        const [stop] = (await place(exits({ trail, price, quantity: '0.01' }))).orders;
        assert.deepEqual(
          [stop.trailing, stop.stopPrice, events[1].trailing, events[1].listId],
          [true, null, true, stop.listId],
        );
        for (const move of ['80000', '76001']) simulator.exchange.setPrice(symbol, move);
        assert.equal(statuses()[0], 'waiting');
        simulator.exchange.setPrice(symbol, '76000');
        assert.equal(statuses()[0], 'filled');
        stopWatching();
      });
    }

    it('are held only as far as the rules of the symbol allow', async () => {
      await start();
      for (const [terms, lacks] of [
        [{}, []],
        [{ stopPrice: '61800' }, []],
        [{ trail: { percent: null, distance: '3250' } }, ['trail']],
        [{ trail: { percent: '5.005', distance: '3253.25' } }, ['trail']],
        [{ trail: { percent: '25', distance: '16250' }, stopPrice: '48750' }, ['trail']],
        // Binance would start at 61,750, and so give up what has been won.
        [{ stopPrice: '63000' }, ['trail']],
        [{ side: 'buy', stopPrice: '68250', price: '60000' }, []],
        [{ side: 'buy', stopPrice: '67000', price: '60000' }, ['trail']],
        [{ price: '400000' }, ['target']],
        [{ price: null }, ['target']],
        [{ quantity: '101' }, ['stop', 'trail', 'target']],
      ]) {
        const held = broker.exits.holdable(exits({ trail, ...terms }));
        assert.deepEqual(
          Object.keys(ALL).filter((part) => !held[part]),
          lacks,
          JSON.stringify(terms),
        );
      }
    });

    it('are not held on a symbol that allows none', async () => {
      await start({ prepare: (front) => front.withholdExits(symbol) });
      assert.deepEqual(broker.exits.holdable(exits({ trail })), { stop: false, trail: false, target: false });
    });

    it('are no list on Binance.US', async () => {
      await start({ switches: { us: true }, environment: 'us' });
      assert.deepEqual(broker.exits.holdable(exits({ trail })), { ...ALL, target: false });
    });

    it('are no list once a server has refused the method', async () => {
      await start({ switches: { us: true } });
      await assert.rejects(place(exits()), { code: 'rejected' });
      assert.deepEqual(broker.exits.holdable(exits({ trail })), { ...ALL, target: false });
    });

    it('are rejected as the sixth stop of a symbol, or once the price has passed them', async () => {
      await start();
      await assert.rejects(place(exits({ stopPrice: '66000' })), { code: 'rejected' });
      for (let stops = 0; stops < 5; stops++) await place(exits());
      for (const price of [null, '70000'])
        await assert.rejects(place(exits({ price })), { code: 'rejected', message: /ALGO.*stop orders/ });
      assert.equal(simulator.exchange.openOrders().length, 10);
    });

    it('are found by their wire ids after a lost reply', async () => {
      await start();
      const terms = exits();
      simulator.faults.orderCalls.push('lose-reply');
      await assert.rejects(place(terms), { code: 'offline' });
      for (const { wireId } of [terms.stop, terms.target])
        assert.equal((await clock.until(broker.findOrders(instrument, wireId, 0)))[0].status, 'open');
    });
  });
});
