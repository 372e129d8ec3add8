const assert = require('node:assert/strict');
const { startSimulator } = require('../../dist/src/simulator');
const { useCoreRig } = require('../support/core-rig');
const { startNodeRed } = require('../support/node-red-process');

describe('outcomes in doubt, where orders carry our id', () => {
  const rig = useCoreRig('binance');

  it('does not believe a "not found" from a query that lags', async () => {
    await rig.open();
    Object.assign(rig.faults, { orderCalls: ['fail-after'], dropEvents: true, queryLagMs: 12_000 });
    assert.equal((await rig.act('place', rig.marketOrder())).status, 'filled');
  });

  it("says that an order was never placed once the request's own time has run out", async () => {
    await rig.open();
    rig.faults.orderCalls.push('lose-request');
    const start = rig.clock.elapsed();
    await rig.fails(rig.act('place', rig.marketOrder({ clientOrderId: 'a' })), 'rejected', /did not place/);
    assert.ok(rig.clock.elapsed() - start > 15_000);
    assert.equal((await rig.until(rig.connection.place(rig.marketOrder({ clientOrderId: 'a' })))).duplicate, false);
  });

  it('blocks an identical order until the first is found, also after a restart', async () => {
    await rig.open();
    Object.assign(rig.faults, { orderCalls: ['fail-after'], dropEvents: true, failQueries: true });
    await rig.fails(rig.act('place', rig.marketOrder()), 'unknown', /may be live/);
    await rig.open();
    const seen = rig.account({ kinds: 'fill' });
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /identical/);
    await rig.act('place', rig.marketOrder({ side: 'sell' }));
    rig.faults.failQueries = false;
    await rig.until(() => seen.payloads().some(({ side }) => side === 'buy'));
    assert.match(rig.heard('notice').at(-1).message, /was found. It is filled/);
    await rig.act('place', rig.marketOrder());
    assert.equal(rig.exchange.orders.size, 3);
  });

  it('denies an order that cannot go out in 5 s, and never sends it later', async () => {
    await rig.open();
    await rig.act('check', rig.marketOrder());
    rig.faults.refuseWith = 503;
    rig.simulator.server.dropSockets();
    await rig.until(() => rig.heard('disconnected')[0]);
    const start = rig.clock.elapsed();
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /within 5 s/);
    assert.equal(rig.clock.elapsed() - start, 5000);
    rig.faults.refuseWith = null;
    await rig.ready();
    assert.equal(rig.faults.orderCallCount, 0);
  });

  it('tells the truth about a cancel whose reply is lost, or that comes too late', async () => {
    await rig.open();
    const [first, second] = [await rig.act('place', rig.restingOrder()), await rig.act('place', rig.restingOrder())];
    Object.assign(rig.faults, { orderCalls: ['lose-request', 'lose-reply'], dropEvents: true });
    await rig.fails(rig.act('cancel', first), 'rejected', /is still live/);
    assert.equal((await rig.act('cancel', first)).status, 'cancelled');
    rig.exchange.fill(Number(second.id));
    await rig.fails(rig.act('cancel', second), 'rejected', /is filled/);
  });

  it('says so when half a cancel-replace has failed', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder({ postOnly: true }));
    const { cause } = await rig.fails(
      rig.act('amend', { id, price: rig.priceAt(1) }),
      'rejected',
      /immediately match.*was cancelled, and nothing has replaced it/,
    );
    assert.deepEqual([cause.venueCode, cause.status, rig.exchange.openOrders()], ['-2010', 'cancelled', []]);
  });

  it('replaces only what is left, also of fills that it has not heard of', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder({ clientOrderId: 'mine' }));
    rig.exchange.fill(Number(id), '0.005');
    await rig.clock.advance(10);
    rig.faults.dropEvents = true;
    rig.exchange.fill(Number(id), '0.005');
    const moved = await rig.act('amend', { clientOrderId: 'mine', price: rig.priceAt(-3) });
    assert.deepEqual([moved.quantity, moved.filled, moved.clientOrderId, moved.id === id], [0.02, 0.01, 'mine', false]);
    assert.deepEqual(
      rig.exchange.openOrders().map(({ quantity }) => quantity),
      ['0.01'],
    );
    assert.equal((await rig.act('amend', { clientOrderId: 'mine', quantity: '0.018' })).id, moved.id);
    assert.equal((await rig.act('cancel', { clientOrderId: 'mine' })).id, moved.id);
  });

  it('cancels an order that was placed in the same tick', async () => {
    await rig.open();
    const { connection } = rig;
    const calls = [
      connection.place(rig.restingOrder({ clientOrderId: 'a' })),
      connection.cancel({ clientOrderId: 'a' }),
      connection.place(rig.restingOrder()),
      connection.cancelAll({ all: true }),
    ];
    await rig.until(Promise.allSettled(calls));
    assert.deepEqual([rig.exchange.orders.size, rig.exchange.openOrders()], [2, []]);
  });
});

describe('outcomes in doubt, where orders carry no id of ours', () => {
  const rig = useCoreRig('roxom');
  const placeElsewhere = () => rig.exchange.place({ ...rig.restingOrder(), timeInForce: 'gtc' });

  it('does not take an earlier order with the same terms for its own', async () => {
    await rig.open();
    rig.account();
    await rig.ready();
    placeElsewhere();
    await rig.clock.advance(100);
    rig.faults.orderCalls.push('lose-request');
    await rig.fails(rig.act('place', rig.restingOrder()), 'unknown');
  });

  it('says so when the venue takes an order and never shows it', async () => {
    await rig.open();
    rig.faults.ignoreOrders = true;
    await rig.act('place', rig.restingOrder({ clientOrderId: 'a' }));
    await rig.until(
      () => rig.heard('notice').find(({ message }) => /\(a\), and does not know it now/.test(message)),
      600_000,
    );
  });

  it('stays unknown if two orders fit, until the flow sends resume', async () => {
    await rig.open();
    rig.faults.orderCalls.push('fail-after');
    rig.exchange.once('order', () => queueMicrotask(placeElsewhere));
    await rig.fails(rig.act('place', rig.restingOrder({ clientOrderId: 'a' })), 'unknown');
    await rig.fails(rig.act('place', rig.restingOrder()), 'denied', /identical/);
    rig.connection.command('status');
    assert.deepEqual(rig.heard('status')[0].detail.unknownOrders, ['a']);
    await rig.fails(rig.act('place', rig.restingOrder({ clientOrderId: 'a' })), 'unknown', /Nothing was sent now/);
    rig.connection.command('resume');
    await rig.open();
    const again = await rig.until(rig.connection.place(rig.restingOrder({ clientOrderId: 'a' })));
    assert.deepEqual([again.duplicate, again.order.status], [false, 'open']);
    assert.equal(rig.faults.orderCallCount, 2);
  });
});

describe('a real Node-RED that is killed between sending and the reply', () => {
  it('reports the fill once after its restart, and does not send the order again', async () => {
    const simulator = await startSimulator('binance', { stepMs: 0 });
    const { addresses, credentials } = simulator.front;
    const node = (id, type, more) => ({ id, type, z: 'tab', x: 0, y: 0, connection: 'connection', ...more });
    const flows = [
      { id: 'tab', type: 'tab' },
      {
        id: 'connection',
        type: 'tickwire-connection',
        venue: 'binance',
        environment: 'custom',
        trading: 'venue',
        ...addresses,
      },
      node('go', 'inject', { wires: [['order']] }),
      node('order', 'tickwire-order', { wires: [['answers']] }),
      node('account', 'tickwire-account', { kinds: ['fill'], wires: [['fills']] }),
      node('answers', 'debug'),
      node('fills', 'debug'),
    ];
    const payload = { symbol: 'BTCUSDT', side: 'buy', type: 'market', quantity: 0.01, clientOrderId: 'only once' };
    const nodeRed = await startNodeRed({ flows, credentials: { connection: credentials } });
    try {
      Object.assign(simulator.faults, { orderCalls: ['no-reply'], dropEvents: true });
      const killed = new Promise((resolve) => simulator.exchange.once('order', () => resolve(nodeRed.kill())));
      await nodeRed.inject('go', { payload });
      await killed;
      assert.deepEqual(nodeRed.messages, []);
      await nodeRed.start();
      assert.equal((await nodeRed.message('fills')).payload.clientOrderId, 'only once');
      await nodeRed.crashAndRestart();
      await nodeRed.inject('go', { payload });
      const answer = await nodeRed.message('answers');
      assert.deepEqual([answer.duplicate, answer.payload.status], [true, 'filled']);
      const unmarked = nodeRed.received('fills').filter(({ redelivered }) => !redelivered);
      assert.deepEqual([simulator.faults.orderCallCount, unmarked.length], [1, 1]);
    } finally {
      await nodeRed.stop();
      await simulator.close();
    }
  });
});
