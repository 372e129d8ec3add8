const assert = require('node:assert/strict');
const { GOLD, useRig } = require('./rig');

describe('Roxom: order calls and reads', () => {
  const rig = useRig();
  const sentBody = () => JSON.parse(rig.calls.at(-1).body);

  it('writes each order type with its own fields, in BTC, and with no id of ours', async () => {
    await rig.start({ clientOrderId: 'refused' });
    const common = { symbol: 'OIL-BTC', instType: 'perpetual', side: 'sell', qty: '2', unit: 'btc' };
    const [low, lower] = ['0.0000005', '0.0000004'];
    const cases = [
      [{ type: 'market', price: null }, { orderType: 'market' }],
      [
        { price: low, timeInForce: 'ioc' },
        { orderType: 'limit', px: low, timeInForce: 'ioc' },
      ],
      [
        { type: 'stop', price: null, stopPrice: low },
        { orderType: 'stop', triggerPx: low, timeInForce: 'gtc' },
      ],
      [
        { type: 'stopLimit', price: lower, stopPrice: low },
        { orderType: 'stoplimit', px: lower, triggerPx: low, timeInForce: 'gtc' },
      ],
    ];
    for (const [terms, fields] of cases) {
      assert.equal((await rig.place({ symbol: 'OIL-BTC', side: 'sell', ...terms })).status, 'pending');
      assert.deepEqual(sentBody(), { ...common, ...fields });
    }
  });

  it('makes a gtd order of native.cancelAt', async () => {
    await rig.start();
    const seen = await rig.watch();
    const cancelAt = rig.clock.now() + 60_000;
    await rig.place({ timeInForce: 'gtc', native: { cancelAt: String(cancelAt) } });
    assert.deepEqual([sentBody().timeInForce, sentBody().cancelAt], ['gtd', cancelAt]);
    await rig.until(() => seen.order.at(-1).status === 'cancelled');
  });

  it('denies native fields that change ours or cannot be signed', async () => {
    await rig.start();
    const terms = await rig.terms();
    for (const native of [
      { QTY: '9' },
      { unit: 'sats' },
      { a: {} },
      { a: '' },
      { a: 'x&qty=9' },
      { 'a=b': 1 },
      { cancelAt: 60 },
    ]) {
      assert.throws(() => rig.broker.vet({ ...terms, native }), { code: 'denied' }, JSON.stringify(native));
    }
    assert.deepEqual(rig.broker.vet({ ...terms, native: { leverage: '5', clientOrderId: 'x', none: null } }), [
      'leverage',
    ]);
  });

  it('leaves an unknown tick to Roxom', async () => {
    await rig.start();
    const error = await rig.failure(rig.broker.place(await rig.terms({ price: '0.0400001' }), rig.attempt()));
    assert.deepEqual([error.code, error.cause.venueMessage], ['rejected', 'Price must be a multiple of the tick size']);
  });

  it("never uses the account's cancel-all for one symbol, nor for an id that spells it", async () => {
    await rig.start();
    await rig.place();
    const { instrument } = await rig.terms({ symbol: 'OIL-BTC' });
    assert.equal(await rig.broker.cancelAll(instrument, rig.attempt()), null);
    for (const id of ['cancel-all', '..', '', 'cancel-all?', 'cancel-all#', '../orders/cancel-all']) {
      assert.match((await rig.failure(rig.broker.cancel({ instrument, id }, rig.attempt()))).code, /denied|rejected/);
    }
    assert.equal(rig.exchange.openOrders().length, 1);
  });

  for (const orderById of [true, false]) {
    it(`finds a finished order ${orderById ? 'by id, in sats' : 'in the list'}`, async () => {
      await rig.start({ orderById });
      const [{ id }, { instrument }] = [await rig.place(), await rig.terms()];
      rig.exchange.fill(rig.exchange.openOrders()[0].id, '0.5');
      await rig.until(rig.broker.cancel({ instrument, id }, rig.attempt()));
      const { status, filled, price } = await rig.until(rig.broker.order({ instrument, id }));
      assert.deepEqual([status, filled, price], ['cancelled', '0.5', '0.04']);
      assert.equal(await rig.until(rig.broker.order({ instrument, id: 'other' })), null);
    });
  }

  it('offers as candidates the recent orders of the symbol, also when our clock is an hour ahead', async () => {
    await rig.simulate();
    const ahead = rig.clock.steady(3_600_000);
    rig.open({ clock: ahead });
    await rig.place();
    await rig.clock.advance(60_000);
    const since = rig.broker.venueTime();
    const { id } = await rig.place({ type: 'market', price: null });
    await rig.place({ symbol: 'US500-BTC' });
    const found = await rig.until(rig.broker.findOrders((await rig.terms()).instrument, 'w', since));
    assert.deepEqual(
      found.map((order) => [order.id, order.status]),
      [[id, 'filled']],
    );
    assert.ok(Math.abs(found[0].time - rig.clock.now()) <= 1000, "stamped on Roxom's clock");
    assert.ok(Math.abs((await rig.until(rig.session.diagnose())).clockOffset + 3_600_000) < 1000);
  });

  it("tells Roxom's time to a second, whatever our clock does", async () => {
    await rig.simulate();
    let jump = 0;
    const steady = rig.clock.steady(0);
    rig.open({
      clock: {
        elapsed: () => steady.elapsed(),
        after: (...wait) => steady.after(...wait),
        now: () => steady.now() + jump,
      },
    });
    assert.equal(rig.broker.venueTime(), null);
    await rig.until(rig.broker.balances());
    jump = 86_400_000;
    await rig.clock.advance(60_000);
    assert.ok(Math.abs(rig.broker.venueTime() - rig.clock.now()) <= 1000);
  });

  it('knows its account once that has had an order, and passes on the name of the type', async () => {
    await rig.start();
    assert.equal(await rig.until(rig.broker.identify()), null);
    const { id } = await rig.place({ type: 'market', price: null });
    const order = await rig.until(rig.broker.order({ instrument: (await rig.terms()).instrument, id }));
    assert.deepEqual(await rig.until(rig.broker.identify()), { id: order.raw.accountId, names: [''] });
    assert.equal(order.venueType, 'market');
  });

  for (const [prefix, other] of Object.entries({ '/v1': '/api/v1', '/api/v1': '/v1' })) {
    it(`names ${other} when placing under ${prefix} gets a 404`, async () => {
      await rig.start({ prefix });
      rig.answer = ({ method }) => method === 'POST' && [404, 'Not Found'];
      const error = await rig.failure(rig.broker.place(await rig.terms(), rig.attempt()));
      assert.equal(error.code, 'rejected');
      assert.ok(error.message.includes(`${rig.server.httpUrl}${other}.`), error.message);
    });
  }

  it('reads through native, and cannot act through it', async () => {
    await rig.start();
    await rig.place();
    for (const call of [
      { path: '/v1/orders?instType=perpetual' },
      { path: 'orders', query: { instType: 'perpetual', symbol: GOLD } },
    ]) {
      assert.equal((await rig.until(rig.session.native(call))).orders[0].px, '0.04000000');
    }
    const calls = rig.calls.length;
    const paths = [
      '/orders/cancel-all',
      '/orders/x/cancel',
      '/positions/set-tp-sl',
      '/../x',
      '/%2e%2e/x',
      '//x',
      '/x#',
    ];
    for (const call of [
      { method: 'post', path: '/orders' },
      { path: '/orders', body: {} },
      ...paths.map((path) => ({ path })),
    ]) {
      assert.equal((await rig.failure(rig.session.native(call))).code, 'denied', JSON.stringify(call));
    }
    assert.equal(rig.calls.length, calls);
  });
});
