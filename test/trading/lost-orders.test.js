const assert = require('node:assert/strict');
const { MINUTE, fillResting, onVenues, openListening, placeAnswer, total } = require('./helpers');

onVenues('an order that filled while Node-RED was down', (rig) => {
  it('is looked for until a history that was empty for minutes shows it', async () => {
    await openListening(rig, 'node');
    const request = rig.restingOrder({ clientOrderId: 'mine' });
    await rig.act('place', request);
    await rig.shut();
    await fillResting(rig);
    rig.faults.queryLagMs = 5 * MINUTE;
    const seen = await openListening(rig, 'node');
    const orders = rig.account({ kinds: 'order', statuses: 'filled' });
    await rig.until(() => orders.messages.length > 0, 15 * MINUTE);
    const { order, duplicate } = await placeAnswer(rig, request);
    assert.deepEqual([order.status, duplicate, total(seen.payloads())], ['filled', true, Number(request.quantity)]);
    assert.deepEqual(rig.connection.overview().unknownOrders, []);
  });
});

onVenues('a cancel of an order in doubt', (rig) => {
  it('is carried out when the order is found, also after a restart', async () => {
    await rig.open();
    await rig.act('check', rig.restingOrder());
    Object.assign(rig.faults, { orderCalls: ['lose-reply'], dropEvents: true });
    rig.exchange.once('order', () => {
      rig.faults.refuseWith = 503;
      rig.simulator.server.dropSockets();
    });
    await rig.fails(rig.act('place', rig.restingOrder({ clientOrderId: 'mine' })), 'unknown');
    await rig.fails(rig.act('cancel', { clientOrderId: 'mine' }), 'unknown', /as soon as it is found/);
    await rig.shut();
    Object.assign(rig.faults, { dropEvents: false, refuseWith: null });
    await openListening(rig, 'node');
    await rig.until(() => rig.exchange.openOrders().length === 0);
  });
});

onVenues('a fill that was never heard of', (rig) => {
  for (const restarts of [false, true]) {
    it(`is found after its order was cancelled${restarts ? ' and Node-RED restarted' : ''}`, async () => {
      const before = await openListening(rig, 'node');
      const order = await rig.act('place', rig.restingOrder({ quantity: rig.quantity(rig.symbol, 0.4) }));
      await rig.clock.advance(1500);
      Object.assign(rig.faults, { dropEvents: true, failQueries: true });
      rig.exchange.fill(rig.exchange.openOrders()[0].id, rig.quantity());
      rig.faults.dropEvents = false;
      rig.exchange.cancel(rig.exchange.openOrders()[0].id);
      await rig.clock.advance(500);
      if (restarts) await rig.shut();
      rig.faults.failQueries = false;
      const after = restarts ? (await openListening(rig, 'node')).payloads : () => [];
      await rig.clock.advance(10_000);
      assert.equal(total([...before.payloads(), ...after()]), Number(rig.quantity()));
      assert.equal((await rig.ask('order', { id: order.id })).filled, Number(rig.quantity()));
    });
  }
});
