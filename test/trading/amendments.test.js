const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');
const { fillResting, onVenues, placeAnswer, total } = require('./helpers');

const amends = ({ actions }) => actions.includes('amend');

onVenues(
  'an amended order',
  (rig) => {
    it('has one history through partial fills, new prices and a restart', async () => {
      await rig.open();
      const [quantity, quarter] = [rig.quantity(rig.symbol, 0.8), rig.quantity()];
      const request = rig.restingOrder({ quantity, clientOrderId: 'mine' });
      const first = await rig.act('place', request);
      const ids = new Set([first.id]);
      for (const round of [1, 2, 3]) {
        await fillResting(rig, quarter);
        if (round === 3) await rig.open();
        const amended = await rig.act('amend', { id: first.id, quantity, price: rig.priceAt(-2 - round) });
        assert.deepEqual([amended.quantity, amended.filled], [Number(quantity), total(rig.exchange.fills)]);
        ids.add(amended.id);
      }
      await fillResting(rig);

      const { fills } = rig.exchange;
      assert.equal(total(fills), Number(quantity));
      const average = fills.reduce((sum, { price }) => sum + Number(price), 0) / fills.length;
      for (const name of [...[...ids].map((id) => ({ id })), { clientOrderId: 'mine' }]) {
        const order = await rig.ask('order', name);
        assert.deepEqual([order.status, order.quantity, order.filled], ['filled', Number(quantity), Number(quantity)]);
        assert.ok(Math.abs(order.averagePrice / average - 1) < 1e-6, `${order.averagePrice} is not ${average}`);
      }
      assert.equal(total(await rig.ask('fills', { id: first.id })), Number(quantity));
      assert.equal((await placeAnswer(rig, request)).order.filled, Number(quantity));
    });

    it('is cancelled by the object that was emitted before the amendment, and ends once', async () => {
      await rig.open();
      const seen = rig.account({ kinds: 'order' });
      const emitted = await rig.act('place', rig.restingOrder());
      await rig.act('amend', { ...emitted, price: rig.priceAt(-3) });
      await rig.act('amend', { ...emitted, price: rig.priceAt(-4) });
      assert.equal((await rig.act('cancel', emitted)).status, 'cancelled');
      assert.deepEqual(rig.exchange.openOrders(), []);
      await rig.clock.advance(1500);
      assert.equal(seen.payloads().filter(({ status }) => status === 'cancelled').length, 1);
    });

    for (const fault of ['fail-before', 'fail-after']) {
      it(`is cancelled without waiting for an amendment in doubt: ${fault}`, async () => {
        await rig.open();
        const order = await rig.act('place', rig.restingOrder());
        await rig.clock.advance(2000);
        rig.faults.orderCalls.push(fault);
        const amending = Promise.allSettled([rig.connection.amend({ id: order.id, price: rig.priceAt(-3) })]);
        await rig.clock.advance(500);
        const start = rig.clock.elapsed();
        assert.equal((await rig.act('cancel', order)).status, 'cancelled');
        assert.ok(rig.clock.elapsed() - start < 2000, `It took ${rig.clock.elapsed() - start} ms.`);
        assert.deepEqual(rig.exchange.openOrders(), []);
        await rig.until(amending);
        assert.deepEqual(rig.exchange.openOrders(), []);
      });
    }

    it('cannot be made smaller than what has filled', async () => {
      await rig.open();
      const { id } = await rig.act('place', rig.restingOrder({ quantity: rig.quantity(rig.symbol, 0.4) }));
      await fillResting(rig, rig.quantity());
      await rig.fails(rig.act('amend', { id, quantity: rig.quantity() }), 'denied', /already filled/);
      assert.equal(rig.faults.orderCallCount, 1);
    });
  },
  amends,
);

describe('an amendment that replaces the order', () => {
  const rig = useCoreRig('binance');

  it('is denied before the cancel if the rest is too small to place', async () => {
    await rig.open();
    const sell = rig.restingOrder({ side: 'sell', quantity: '0.001', price: rig.priceAt(2) });
    const { id } = await rig.act('place', sell);
    await fillResting(rig, '0.00096');
    await rig.fails(rig.act('amend', { id, price: rig.priceAt(1) }), 'denied', /0\.00004.*stays as it is/);
    assert.deepEqual([rig.faults.orderCallCount, rig.exchange.openOrders().length], [1, 1]);
  });

  it('is denied as well if the fill that left too little was never heard of', async () => {
    await rig.open();
    const sell = rig.restingOrder({ side: 'sell', quantity: '0.001', price: rig.priceAt(2) });
    const { id } = await rig.act('place', sell);
    rig.faults.dropEvents = true;
    await fillResting(rig, '0.00096');
    await assert.rejects(rig.act('amend', { id, price: rig.priceAt(1) }));
    assert.equal(rig.exchange.openOrders().length, 1);
  });

  it('counts the fees of all its parts in netFilled', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder());
    await fillResting(rig, '0.005');
    await rig.act('amend', { id, price: rig.priceAt(-3) });
    await fillResting(rig);
    await rig.open();
    const { filled, netFilled } = await rig.ask('order', { id });
    assert.deepEqual([filled, netFilled], [0.02, 0.01998]);
  });

  it('buys no more than the total when amendments come in one tick', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder());
    await fillResting(rig, '0.005');
    const prices = [-3, -4, -5].map((percent) => rig.priceAt(percent));
    await rig.until(Promise.all(prices.map((price) => rig.connection.amend({ id, price, quantity: '0.02' }))));
    assert.deepEqual(
      rig.exchange.openOrders().map(({ price, quantity }) => [price, quantity]),
      [[prices[2], '0.015']],
    );
  });

  it('is taken along by a cancelAll that it overtakes', async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder({ stopLoss: '5%' }));
    const { id } = await rig.act('place', rig.restingOrder());
    await rig.connection.useSession(({ broker }) => {
      broker.openOrders = () => new Promise(() => undefined);
    });
    rig.simulator.server.dropSockets();
    await rig.clock.advance(3000);
    const calls = [rig.connection.amend({ id, price: rig.priceAt(-3) }), rig.connection.cancelAll({ all: true })];
    await rig.until(Promise.all(calls));
    assert.deepEqual(
      rig.exchange.openOrders().map(({ side }) => side),
      ['sell'],
    );
  });

  it('is cancelled by its first id after a restart that cut the amendment short', async () => {
    await rig.open();
    const order = await rig.act('place', rig.restingOrder());
    Object.assign(rig.faults, { orderCalls: ['no-reply'], dropEvents: true });
    const amending = rig.connection.amend({ id: order.id, price: rig.priceAt(-3) }).catch(() => undefined);
    await rig.until(() => rig.exchange.orders.size === 2);
    await rig.open();
    await amending;
    assert.equal((await rig.act('cancel', order)).status, 'cancelled');
    assert.deepEqual(rig.exchange.openOrders(), []);
  });
});

describe('a Binance amendment whose replacement cannot be found yet', () => {
  const rig = useCoreRig('binance');
  const request = () => rig.restingOrder({ quantity: 0.02, clientOrderId: 'a' });

  /** An order that has filled in part is replaced in two calls. */
  async function loseReplacement(filled) {
    await rig.open();
    const { id } = await rig.act('place', request());
    if (filled) {
      rig.exchange.fill(Number(id), filled);
      rig.faults.orderCalls.push(undefined);
    }
    await rig.clock.advance(1500);
    Object.assign(rig.faults, { dropEvents: true, failQueries: true }).orderCalls.push('lose-reply');
    await rig.fails(rig.act('amend', { id, price: rig.priceAt(-1) }), 'unknown');
    rig.faults.dropEvents = false;
  }

  it('is not called cancelled when its id is sent again', async () => {
    await loseReplacement('0.005');
    await rig.fails(rig.act('place', request()), 'unknown', /may be live/);
  });

  for (const filled of [undefined, '0.005']) {
    for (const [action, name] of Object.entries({ cancel: { clientOrderId: 'a' }, cancelAll: { all: true } })) {
      it(`makes ${action} unknown, and is cancelled when found, with ${filled ?? 'nothing'} filled`, async () => {
        await loseReplacement(filled);
        await rig.fails(rig.act(action, name), 'unknown');
        rig.faults.failQueries = false;
        await rig.until(() => rig.exchange.openOrders().length === 0, 400_000);
      });
    }
  }
});
