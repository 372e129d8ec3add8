const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');
const { DAY, HOUR, letPass, letPassAndLogIn, onVenues, placeAnswer } = require('./helpers');

onVenues('a clientOrderId', (rig, declaration) => {
  it('stays taken while its order rests, and still cancels it', async () => {
    await rig.open();
    const request = rig.restingOrder({ clientOrderId: 'old', timeInForce: 'gtc' });
    await rig.act('place', request);
    await letPassAndLogIn(rig, 25 * HOUR);
    await rig.open();
    assert.equal((await placeAnswer(rig, request)).duplicate, true);
    await rig.fails(rig.act('place', { ...request, price: rig.priceAt(-3) }), 'denied', /other terms/);
    assert.equal((await rig.act('cancel', { clientOrderId: 'old' })).status, 'cancelled');
    assert.deepEqual([rig.exchange.orders.size, rig.exchange.openOrders()], [1, []]);
  });

  // Binance's requests carry a deadline, after which a missing order is known not to exist.
  if (declaration.id === 'binance') return;

  it('fails as unknown after a server error that placed nothing, until it is released', async () => {
    await rig.open();
    const request = rig.marketOrder({ clientOrderId: 'retry' });
    rig.faults.orderCalls.push('fail-before');
    await rig.fails(rig.act('place', request), 'unknown');
    await rig.fails(rig.act('place', request), 'unknown', /Nothing was sent now/);
    await rig.open();
    rig.connection.command('unhalt');
    await rig.fails(rig.act('place', request), 'unknown', /Nothing was sent now/);
    assert.equal(rig.faults.orderCallCount, 1);
    rig.connection.command('release');
    const { order, duplicate } = await placeAnswer(rig, request);
    assert.deepEqual([typeof order.id, duplicate, rig.exchange.orders.size], ['string', false, 1]);
    assert.equal((await placeAnswer(rig, request)).duplicate, true);
  });
});

describe('a clientOrderId', () => {
  const rig = useCoreRig('binance');

  it('stays taken while the replacement of its order rests', async () => {
    await rig.open();
    const request = rig.restingOrder({ clientOrderId: 'old' });
    await rig.act('place', request);
    await rig.act('amend', { clientOrderId: 'old', price: rig.priceAt(-3) });
    await letPass(rig, 3 * DAY);
    await rig.open();
    const { order, duplicate } = await placeAnswer(rig, request);
    assert.deepEqual([duplicate, order.status, order.price], [true, 'open', Number(rig.priceAt(-3))]);
  });

  it('is taken again if an order that was released turns out to be live', async () => {
    await rig.open();
    const request = rig.restingOrder({ clientOrderId: 'hidden' });
    Object.assign(rig.faults, { orderCalls: ['fail-after'], dropEvents: true, failQueries: true });
    await rig.fails(rig.act('place', request), 'unknown');
    rig.connection.command('release');
    rig.faults.failQueries = false;
    await rig.open();
    assert.equal((await placeAnswer(rig, request)).duplicate, true);
  });

  it('is not freed by unhalt, and release lifts no halt', async () => {
    await rig.open();
    rig.connection.command('halt');
    rig.connection.command('release');
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /halted/);
    rig.connection.command('unhalt');
    await rig.act('place', rig.marketOrder());
  });
});
