const assert = require('node:assert/strict');
const { WITH_ORDERS, onEachVenue, onVenue, outcomes, stepOf } = require('./rehearsal-rig');

onEachVenue('a rehearsal in a market that moves', (rig, venue, inTurn) => {
  inTurn('pays no more than maxValue when the price jumps as its buy goes out', async () => {
    await rig.open();
    const { mostCost } = await rig.until(rig.connection.previewRehearsal());
    // The ask stays within the headroom, and leaves maxValue.
    rig.atOrderCall('buy', () => rig.exchange.setPrice(rig.symbol, rig.priceAt(0.8)));
    const result = await rig.rehearse({ orders: true, maxValue: mostCost * 0.995 });
    assert.deepEqual([outcomes(result, 'failed'), rig.exchange.fills], [['buy'], []]);
    assert.match(stepOf(result, 'buy').message, /Rehearse again/);
    // It has not waited at the venue, where a crash would leave it.
    assert.doesNotMatch(stepOf(result, 'cleanUp').message, /cancelled/);
    rig.assertNothingLeft();
  });

  inTurn('buys nothing across a wide spread', async () => {
    await rig.open();
    rig.exchange.setSpread(rig.symbol, rig.priceAt(-97));
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual([result.ok, rig.exchange.fills], [true, []]);
    assert.match(stepOf(result, 'buy').message, /spread of .* is 3(\.\d)?%/);
  });

  inTurn('sells what its limit order has bought, and blames no key', async () => {
    await rig.open();
    rig.atOrderCall('cancel', () => rig.exchange.setPrice(rig.symbol, rig.priceAt(-5.5)));
    const result = await rig.rehearse(WITH_ORDERS);
    assert.match(stepOf(result, 'cancel').message, /^The market has come down.*calmer\.$/);
    assert.equal(rig.exchange.fills.length, 2);
    rig.assertNothingLeft();
  });
});

onVenue('binance', 'a rehearsal that is surprised', (rig) => {
  it('buys no more once its limit order has filled in part', async () => {
    await rig.open();
    rig.atOrderCall('cancel', () => rig.exchange.fill(rig.exchange.openOrders()[0].id, '0.00009'));
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual([outcomes(result, 'failed')[0], stepOf(result, 'buy').outcome], ['cancel', 'skipped']);
    rig.assertNothingLeft();
  });

  it('keeps the limit of its buy within maxPriceDeviation', async () => {
    await rig.open({ maxPriceDeviation: '0.2%' });
    assert.equal(stepOf(await rig.rehearse(WITH_ORDERS), 'close').outcome, 'passed');
  });

  it('blames no proxy for an event that a broken connection has lost', async () => {
    await rig.open();
    rig.atOrderCall('limit', () => rig.faults.orderCalls.push('lose-reply'));
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'limit').message, /connection broke.*Rehearse again/i);
    rig.assertNothingLeft();
  });

  it('names the other orders where they leave no room for its stop', async () => {
    await rig.open();
    for (let count = 0; count < 5; count++) await rig.act('place', rig.marketOrder({ stopLoss: '8%' }));
    await rig.until(() => rig.exchange.openOrders().length === 5);
    assert.match(stepOf(await rig.rehearse(WITH_ORDERS), 'exits').message, /other orders on BTCUSDT.*does not use/);
  });

  it('says what a crash has left in the environment that the connection had before', async () => {
    const moved = { id: 'node', environment: 'simulator' };
    await rig.open({ id: 'node' });
    await rig.crashAt('limit', moved);
    assert.match(rig.heard('notice')[0]?.message ?? '', /rehearsal on BTCUSDT .*binance, custom.*Set .* back/);
    await rig.open({ id: 'node' });
    rig.connection.resumeExits();
    await rig.cleanedUp();
    rig.assertNothingLeft();
    await rig.open(moved);
    rig.control.length = 0;
    rig.connection.resumeExits();
    assert.deepEqual(rig.heard('notice'), []);
  });
});

onVenue('roxom', 'a rehearsal that is surprised', (rig) => {
  it("fails where a flow's sale has used up its buy", async () => {
    await rig.open();
    rig.atOrderCall('buy', () => void rig.connection.place(rig.marketOrder({ side: 'sell' })));
    const result = await rig.rehearse(WITH_ORDERS);
    assert.deepEqual(outcomes(result, 'failed'), ['close']);
    assert.match(stepOf(result, 'close').message, /Another order has sold the 0.01 GOLD-BTC/);
  });
});
