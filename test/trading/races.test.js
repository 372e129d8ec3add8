const assert = require('node:assert/strict');
const { onVenues, openListening, placeAnswer, total } = require('./helpers');

onVenues('calls that race', (rig, { actions }) => {
  it('make one order and one fill of an id whose reply a deploy cuts off', async () => {
    const before = await openListening(rig, 'node');
    const request = rig.marketOrder({ clientOrderId: 'once' });
    Object.assign(rig.faults, { orderCalls: ['no-reply'], dropEvents: true });
    const cutOff = Promise.allSettled([rig.connection.place(request), rig.connection.place(request)]);
    await rig.until(() => rig.exchange.orders.size > 0);
    await rig.shut();
    await cutOff;
    rig.faults.dropEvents = false;
    const after = await openListening(rig, 'node');
    assert.equal((await placeAnswer(rig, request)).duplicate, true);
    await rig.clock.advance(3000);
    assert.equal(rig.exchange.orders.size, 1);
    assert.equal(total([...before.payloads(), ...after.payloads()]), Number(request.quantity));
  });

  for (const action of ['cancel', 'cancelAll']) {
    it(`leave nothing live after a ${action} that follows two lost replies`, async () => {
      await openListening(rig, 'node');
      const { connection, symbol } = rig;
      rig.faults.orderCalls.push('fail-after', 'fail-after');
      const earlier = [connection.place(rig.restingOrder({ clientOrderId: 'a' }))];
      if (actions.includes('amend')) earlier.push(connection.amend({ clientOrderId: 'a', price: rig.priceAt(-3) }));
      const settled = Promise.allSettled(earlier);
      await rig.clock.advance(300);
      await rig.act(action, action === 'cancel' ? { clientOrderId: 'a' } : { symbol });
      assert.deepEqual(rig.exchange.openOrders(), []);
      await rig.until(settled);
      assert.deepEqual([rig.exchange.orders.size > 0, rig.exchange.openOrders()], [true, []]);
    });
  }
});
