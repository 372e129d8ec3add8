const assert = require('node:assert/strict');
const helper = require('node-red-node-test-helper');
const { forEachVenue } = require('../conformance/harness');
const { placeElsewhere } = require('./helpers');

forEachVenue('an account node wired to a form order', (bench, { id: venue }) => {
  async function start(account, order) {
    const form = { source: 'form', symbol: bench.symbol, side: 'buy', orderType: 'market', quantity: bench.quantity() };
    const flow = await bench.start({
      account: { type: 'account', ...account },
      order: { type: 'order', ...form, ...order },
    });
    helper.getNode('account').updateWires([['order']]);
    await flow.next('control', ({ topic }) => topic === 'connected');
    await bench.clock.advance(2000);
    return flow;
  }

  it('places nothing for a snapshot, and one order for one fill, under its guard', async () => {
    placeElsewhere(bench, bench.restingOrder());
    const flow = await start({}, { guard: true });
    assert.equal(bench.simulator.faults.orderCallCount, 0);
    await flow.send('order', {});
    await bench.clock.advance(15_000);
    assert.deepEqual([bench.simulator.faults.orderCallCount, flow.errors], [1, []]);
  });

  it('answers one fill from elsewhere with one order', async () => {
    await start({ kinds: ['fill'] }, { guard: true });
    placeElsewhere(bench, bench.marketOrder());
    await bench.clock.advance(5000);
    assert.equal(bench.simulator.faults.orderCallCount, 1);
  });

  if (venue === 'zenith') {
    it('does not answer the late rejection of its own order with another', async () => {
      const flow = await start({ kinds: ['order'] }, { guard: true });
      const { desk } = bench.simulator.front;
      desk.needsAuthorisation = true;
      desk.decide((await flow.send('order', {})).payload.id, false);
      await bench.clock.advance(5000);
      assert.equal(bench.simulator.faults.orderCallCount, 1);
    });
  }

  if (venue === 'binance') {
    it('acts on a snapshot as it did, if it was saved with no guard', async () => {
      placeElsewhere(bench, bench.restingOrder());
      await start({ kinds: ['order'], origin: 'elsewhere' }, {});
      assert.equal(bench.simulator.faults.orderCallCount, 1);
    });

    it('places nothing for a candle that had closed before the deploy', async () => {
      const flow = await start({}, { guard: true });
      await flow.send('order', { kind: 'candle', payload: { closed: true, indicative: true } });
      await flow.send('order', { kind: 'candle', payload: { closed: true } });
      assert.equal(bench.simulator.faults.orderCallCount, 1);
    });

    it('still cancels what a snapshot shows', async () => {
      placeElsewhere(bench, bench.restingOrder());
      await start({ kinds: ['order'], statuses: ['open'] }, { guard: true, action: 'cancel', source: 'payload' });
      assert.deepEqual(bench.exchange.openOrders(), []);
    });
  }
});
