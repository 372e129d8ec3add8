const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');
const { useSessions, newAttempt } = require('./session');

const SYMBOL = 'MSFT:xnas';
const GTC = { DurationType: 'GoodTillCancel' };
const leg = (OrderType, OrderPrice) => ({ BuySell: 'Sell', Amount: 10, OrderType, OrderPrice, OrderDuration: GTC });
const STOP = { wireId: 'twStop', stopPrice: '400', trail: null };
const TRAILING = { ...STOP, trail: { distance: '20', percent: null } };
const TARGET = { wireId: 'twTarget', price: '450' };

describe("Saxo's related orders", () => {
  const rig = useCoreRig('saxo');

  describe('at the broker', () => {
    const sessions = useSessions(rig);
    afterEach(sessions.closeAll);
    let broker, instrument, attempt, notices;

    async function start(switches, details) {
      await rig.simulate({ switches });
      if (details) rig.front.reference.exceptions.set(SYMBOL, details);
      const opened = await sessions.open();
      ({ broker } = opened.session);
      ({ notices } = opened);
      instrument = await rig.until(opened.session.resolve(SYMBOL));
      attempt = newAttempt();
    }
    const own = () =>
      rig.exchange.place({ symbol: SYMBOL, side: 'buy', type: 'market', quantity: '10', timeInForce: 'day' });
    const exits = (stop, target = null) => ({ instrument, side: 'sell', quantity: '10', stop, target });
    const protect = (...legs) => rig.until(broker.exits.place(exits(...legs), attempt));
    const resting = () =>
      rig.exchange
        .openOrders()
        .map(({ clientId }) => clientId)
        .sort();
    const observed = () =>
      [...new Set(attempt.seen.flatMap(({ orders }) => orders.map(({ wireId }) => wireId)))].sort();
    const entry = (Orders) => ({
      instrument,
      wireId: 'twAAAAAAAAAAAAAAAAAAAA',
      side: 'buy',
      type: 'limit',
      quantity: '10',
      value: null,
      price: '410',
      stopPrice: null,
      timeInForce: null,
      postOnly: false,
      native: { Orders },
    });

    it('gives each leg of an entry a reference of its own, by which it is found', async () => {
      await start();
      const terms = entry([leg('Limit', 450), leg('StopIfTraded', 400)]);
      const legs = broker.attachedLegs(terms);
      const wireIds = [terms, ...legs].map(({ wireId }) => wireId);
      assert.deepEqual(
        legs.map(({ side, type, quantity, price, stopPrice }) => [side, type, quantity, price, stopPrice]),
        [
          ['sell', 'limit', '10', '450', null],
          ['sell', 'stop', '10', null, '400'],
        ],
      );
      assert.equal(new Set(wireIds.filter((id) => /^\w{22}$/.test(id))).size, 3);
      const { orders } = await rig.until(broker.place(terms, attempt));
      assert.deepEqual(
        orders.map(({ wireId }) => wireId),
        wireIds,
      );
      for (const { id, wireId } of orders)
        assert.deepEqual(
          (await rig.until(broker.findOrders(instrument, wireId, 0))).map((found) => found.id),
          [id],
        );
    });

    it("does not take a leg that inherited its entry's reference for the entry", async () => {
      await start();
      const terms = entry([leg('StopIfTraded', 400)]);
      const { orders } = await rig.until(broker.place(terms, attempt));
      const inherited = broker.attachedLegs(terms)[0].wireId;
      rig.faults.rewriteReply = (body) => body.replaceAll(inherited, terms.wireId);
      const found = await rig.until(broker.findOrders(instrument, terms.wireId, 0));
      assert.deepEqual(
        found.map(({ id }) => id),
        [orders[0].id],
      );
    });

    for (const refusalStatus of [200, 400]) {
      it(`names the leg that was refused beside a live entry, under HTTP ${refusalStatus}`, async () => {
        await start({ refusalStatus });
        const terms = entry([leg('Limit', 450), leg('StopIfTraded', 300)]);
        const [target, stop] = broker.attachedLegs(terms);
        const { orders, refusedLegs } = await rig.until(broker.place(terms, attempt));
        assert.deepEqual(
          orders.map(({ wireId }) => wireId),
          [terms.wireId, target.wireId],
        );
        assert.deepEqual(
          refusedLegs.map(({ wireId, error }) => [wireId, error.code, error.cause.venueCode]),
          [[stop.wireId, 'rejected', 'TooFarFromEntryOrder']],
        );
      });
    }

    it('tells the legs apart when the reply leaves the refused one out', async () => {
      await start();
      rig.faults.rewriteReply = (body, path) => {
        if (!path.endsWith('/trade/v2/orders')) return body;
        const { OrderId, Orders } = JSON.parse(body);
        return JSON.stringify({ OrderId, ErrorInfo: Orders[0].ErrorInfo, Orders: [{ OrderId: Orders[1].OrderId }] });
      };
      const terms = entry([leg('StopIfTraded', 300), leg('Limit', 450)]);
      const [stop, target] = broker.attachedLegs(terms);
      const { orders, refusedLegs } = await rig.until(broker.place(terms, attempt));
      assert.deepEqual(
        [orders.map(({ wireId }) => wireId), refusedLegs.map(({ wireId, error }) => [wireId, error.cause.venueCode])],
        [[terms.wireId, target.wireId], [[stop.wireId, 'TooFarFromEntryOrder']]],
      );
    });

    it('rejects the whole call in the words of the leg that caused it, when nothing was placed', async () => {
      await start({ refusedLeg: 'none-live' });
      await rig.fails(rig.until(broker.place(entry([leg('StopIfTraded', 300)]), attempt)), 'rejected', /too far/);
      assert.deepEqual(resting(), []);
    });

    it('denies legs that it could not follow', async () => {
      await start();
      const stop = leg('StopIfTraded', 400);
      for (const native of [
        { Orders: stop },
        { Orders: [null] },
        { orders: [stop] },
        { Orders: [{ ...stop, Amount: 'x' }] },
        { Orders: [{ ...stop, OrderId: '1' }] },
      ])
        assert.throws(() => broker.vet({ ...entry(), native }), { code: 'denied' }, JSON.stringify(native));
    });

    it('rests a lone stop, which sells when the price falls', async () => {
      await start();
      own();
      const { orders } = await protect(STOP);
      assert.deepEqual(
        orders.map(({ wireId, type, venueType, timeInForce }) => [wireId, type, venueType, timeInForce]),
        [['twStop', 'stop', 'StopIfTraded', 'gtc']],
      );
      rig.exchange.setPrice(SYMBOL, '390');
      assert.equal(rig.exchange.wallet.positions()[0].quantity, '0');
    });

    it('rests a pair that counts once against the shares, and of which a fill ends the other', async () => {
      await start();
      own();
      const { orders } = await protect(STOP, TARGET);
      assert.deepEqual(
        [resting(), new Set(orders.map(({ listId }) => Number(listId) > 0 && listId)).size],
        [['twStop', 'twTarget'], 1],
      );
      const error = await rig.fails(protect({ ...STOP, wireId: 'twMore' }), 'rejected');
      assert.equal(error.cause.venueCode, 'SellOrdersAlreadyExistForOwnedContracts');
      rig.exchange.setPrice(SYMBOL, '460');
      assert.deepEqual([resting(), rig.exchange.wallet.positions()[0].quantity], [[], '0']);
    });

    it('leaves the other leg when one is cancelled', async () => {
      await start();
      own();
      const { orders } = await protect(STOP, TARGET);
      await rig.until(broker.cancel({ instrument, id: orders.find(({ type }) => type === 'limit').id }, attempt));
      assert.deepEqual(
        (await rig.until(broker.openOrders())).map(({ wireId, listId }) => [wireId, listId]),
        [['twStop', undefined]],
      );
    });

    it('rests a trailing stop, and finds it after a lost reply although it has moved', async () => {
      await start();
      own();
      rig.faults.orderCalls.push('lose-reply');
      assert.equal((await protect(TRAILING, TARGET)).orders.length, 2);
      rig.exchange.setPrice(SYMBOL, '440');
      rig.exchange.setPrice(SYMBOL, '430');
      const [{ trailing, stopPrice }] = await rig.until(broker.findOrders(instrument, 'twStop', 0));
      assert.deepEqual([trailing, Math.round(stopPrice)], [true, 420]);
    });

    it('holds only what the instrument has', async () => {
      const cases = [
        [undefined, { stop: true, trail: true, target: true }],
        [{ IsOcoOrderSupported: false }, { stop: true, trail: true, target: false }],
        [{ SupportedOrderTypes: ['Limit', 'StopIfTraded'] }, { stop: true, trail: false, target: true }],
        [{ SupportedOrderTypes: ['Market', 'Limit'] }, { stop: false, trail: false, target: false }],
        [
          { SupportedOrderTypeSettings: [{ OrderType: 'StopIfTraded', DurationTypes: ['DayOrder'] }] },
          { stop: false, trail: false, target: false },
        ],
      ];
      for (const [details, holdable] of cases) {
        await sessions.closeAll();
        await start({}, details);
        assert.deepEqual(broker.exits.holdable(exits(TRAILING, TARGET)), holdable, JSON.stringify(details));
      }
    });

    for (const [pairs, words, placed] of [
      ['unlinked', /not linked/, ['twStop', 'twTarget']],
      ['illegal', /IllegalRequest/, []],
    ]) {
      it(`fails when a pair is ${pairs}, hands over what was placed, and offers no pair again`, async () => {
        await start({ pairs });
        own();
        rig.faults.queryLagMs = 2000;
        await rig.fails(protect(STOP, TARGET), 'rejected', words);
        assert.deepEqual(
          [observed(), broker.exits.holdable(exits(STOP, TARGET))],
          [placed, { stop: true, trail: false, target: false }],
        );
      });
    }

    it('fails when only half of a pair is placed', async () => {
      await start();
      own();
      await rig.fails(protect({ ...STOP, stopPrice: '400.001' }, TARGET), 'rejected', /tick size/);
      assert.deepEqual([observed(), resting()], [['twTarget'], ['twTarget']]);
    });

    for (const [asked, given, words, trail] of [
      ['TrailingStopIfTraded', 'StopIfTraded', /OpenOrderType StopIfTraded/, false],
      ['"TrailingStopDistanceToMarket":20', '"TrailingStopDistanceToMarket":2', /Distance/, false],
      ['GoodTillCancel', 'DayOrder', /DayOrder/, true],
      ['"Amount":10', '"Amount":1', /Amount 1\b/, true],
    ]) {
      it(`fails when Saxo lists ${given} for ${asked}`, async () => {
        await start();
        own();
        rig.faults.rewriteReply = (body) => body.replaceAll(asked, given);
        await rig.fails(protect(TRAILING), 'rejected', words);
        assert.deepEqual([observed(), broker.exits.holdable(exits(TRAILING)).trail], [['twStop'], trail]);
      });
    }

    it('checks a pair with one read, which names no other pair', async () => {
      await start();
      own();
      const [{ id }] = (await protect(STOP, TARGET)).orders;
      own();
      const lists = [];
      rig.faults.rewriteReply = (body) => {
        if (body.includes('OpenOrderType')) lists.push(body);
        return body;
      };
      await protect({ ...STOP, wireId: 'twStop2' }, { ...TARGET, wireId: 'twTarget2' });
      assert.deepEqual(
        lists.map((body) => body.includes(`"${id}"`)),
        [false],
      );
    });

    it('fails when Saxo lists the target of a pair at another price', async () => {
      await start();
      own();
      rig.faults.rewriteReply = (body) => body.replaceAll('Price":450', 'Price":460');
      await rig.fails(protect(STOP, TARGET), 'rejected', /Price 460/);
    });

    it('keeps exits that Saxo confirmed while its lists are down, and says that they were not checked', async () => {
      await start();
      own();
      rig.faults.failQueries = true;
      assert.equal((await protect(STOP, TARGET)).orders.length, 2);
      assert.match(notices.at(-1).message, /could not be checked/);
    });

    it('leaves the outcome open when Saxo neither confirms nor lists them in time', async () => {
      await start();
      own();
      rig.faults.queryLagMs = 60_000;
      rig.faults.orderCalls.push('unknown-code');
      await rig.fails(protect(STOP, TARGET), 'offline', /TradeNotCompleted/);
    });
  });
});
