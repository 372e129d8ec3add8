const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { ORDER_FAULTS } = require('../../dist/src/simulator/faults');
const { assertShape, forEachVenue } = require('./harness');

const NODES = { order: { type: 'order', action: 'msg' }, account: { type: 'account' } };

forEachVenue('order and account nodes', (bench, venue) => {
  const { symbol } = bench;
  const act = async (action, payload) => (await bench.flow.send('order', { action, payload })).payload;
  const refusal = (action, payload) => bench.flow.fail('order', { action, payload });
  const reaches = (status, id) =>
    bench.flow.next(
      'account',
      ({ kind, payload }) => kind === 'order' && payload.status === status && (!id || payload.id === id),
    );
  const ledger = () => [...bench.exchange.orders.values()];

  it('gives the current state first, marked as a snapshot', async () => {
    const { quantity, price } = bench.restingOrder();
    bench.exchange.place({ symbol, side: 'buy', type: 'limit', quantity, price, timeInForce: 'gtc' });
    const flow = await bench.connected(NODES);
    const { payload, snapshot } = await reaches('open');
    assert.deepEqual([snapshot, payload.symbol, payload.quantity, payload.price], [true, symbol, +quantity, +price]);
    const balance = await flow.next('account', ({ kind }) => kind === 'balance');
    assert.deepEqual([balance.snapshot, balance.topic], [true, balance.payload.asset]);
  });

  it('fills a market order, and reports the fill and the new balance once', async () => {
    bench.simulator.faults.repeatEvents = true;
    const flow = await bench.connected({ ...NODES, fills: { type: 'account', kinds: ['fill'] } });
    const before = flow.payloads('account', 'balance').length;
    const answer = await flow.send('order', {
      action: 'place',
      payload: bench.marketOrder({ clientOrderId: 'first buy: 1/2' }),
      mine: 7,
    });
    assert.deepEqual([answer.kind, answer.topic, answer.mine, answer.venue], ['order', symbol, 7, venue.id]);
    assertShape('order', answer.payload);
    await reaches('filled');
    await bench.clock.advance(10_000);

    const [truth] = bench.exchange.fills;
    assert.deepEqual(
      flow
        .out('fills')
        .map(({ kind, payload: fill }) => [
          kind,
          fill.orderId,
          fill.clientOrderId,
          fill.side,
          fill.quantity,
          fill.price,
          fill.paper,
        ]),
      [['fill', answer.payload.id, 'first buy: 1/2', 'buy', +truth.quantity, +truth.price, false]],
    );
    assert.equal(flow.payloads('account', 'order').filter(({ status }) => status === 'filled').length, 1);
    assert.ok(flow.payloads('account', 'balance').length > before);
    if (bench.market.listing.base === null)
      assert.equal(flow.payloads('account', 'position').at(-1).quantity, +truth.quantity);
    for (const { kind, payload } of flow.out('account')) assertShape(kind, payload);
  });

  it('follows a resting order through a partial fill to its cancel', async () => {
    const flow = await bench.connected(NODES);
    const { id } = await act('place', bench.restingOrder({ clientOrderId: 'rest' }));
    const half = big(bench.quantity()).div(2).toFixed();
    bench.exchange.fill(ledger()[0].id, half);
    assert.equal((await reaches('partial', id)).payload.filled, +half);
    await act('cancel', { clientOrderId: 'rest' });
    const { payload } = await reaches('cancelled', id);
    assert.deepEqual([payload.filled, payload.clientOrderId, ledger()[0].status], [+half, 'rest', 'cancelled']);
    assert.deepEqual(
      flow.payloads('account', 'fill').map(({ quantity }) => quantity),
      [+half],
    );
  });

  for (const type of ['stop', 'stopLimit'].filter((name) => venue.orderTypes.includes(name))) {
    it(`rests a ${type} order until its price trades`, async () => {
      await bench.connected(NODES);
      await act('place', bench.marketOrder({ quantity: bench.quantity(symbol, 0.4) }));
      const [stopPrice, price] = [bench.priceAt(-1), type === 'stop' ? undefined : bench.priceAt(-2)];
      const order = await act('place', bench.marketOrder({ side: 'sell', type, stopPrice, price }));
      assert.deepEqual([order.type, order.stopPrice, ledger()[1].status], [type, +stopPrice, 'waiting']);
      bench.exchange.setPrice(symbol, stopPrice);
      await reaches('filled', order.id);
    });
  }

  it('spends a value, never more', async () => {
    await bench.connected(NODES);
    const value = big(bench.quantity()).times(bench.market.ask[0]).times('1.005').round(6).toFixed();
    await act('place', bench.marketOrder({ quantity: undefined, value }));
    const [{ filledValue }] = ledger();
    assert.ok(+filledValue <= +value && +filledValue > value * 0.99, `${filledValue} of ${value}`);
  });

  it(venue.actions.includes('amend') ? 'amends a price' : 'refuses to amend', async () => {
    await bench.connected(NODES);
    const { id } = await act('place', bench.restingOrder());
    const price = bench.priceAt(-3);
    if (!venue.actions.includes('amend'))
      return assert.equal((await refusal('amend', { id, price })).code, 'unsupported');
    assert.equal((await act('amend', { id, price })).price, +price);
    assert.deepEqual(
      bench.exchange.openOrders().map((order) => [order.price, order.quantity]),
      [[price, bench.quantity()]],
    );
  });

  it('cancels all of one symbol and leaves the others, then all', async () => {
    await bench.connected(NODES);
    for (const name of [symbol, bench.otherSymbol]) await act('place', bench.restingOrder({ symbol: name }));
    assert.equal((await refusal('cancelAll', {})).code, 'denied');
    assert.deepEqual(
      (await act('cancelAll', { symbol })).map((order) => order.symbol),
      [symbol],
    );
    assert.deepEqual(
      bench.exchange.openOrders().map((order) => order.symbol),
      [bench.otherSymbol],
    );
    await act('cancelAll', { all: true });
    assert.deepEqual(bench.exchange.openOrders(), []);
  });

  it('checks an order without placing it', async () => {
    await bench.connected(NODES);
    assert.equal((await act('check', bench.restingOrder())).quantity, +bench.quantity());
    assert.equal((await refusal('check', bench.restingOrder({ quantitiy: 1 }))).code, 'denied');
    assert.equal(bench.simulator.faults.orderCallCount, 0);
  });

  it("keeps the venue's words when it says no", async () => {
    await bench.connected(NODES);
    const { currency } = bench.market.listing;
    bench.exchange.deposit(currency, `-${bench.exchange.wallet.funds(currency).total}`);
    const { code, cause } = await refusal('place', bench.restingOrder());
    assert.equal(code, 'rejected');
    assert.ok(cause.venueCode || cause.venueMessage);
  });

  it('sends nothing while trading is off or halted', async () => {
    let flow = await bench.connected(NODES, { trading: 'off' });
    assert.equal((await refusal('place', bench.marketOrder())).code, 'denied');
    await flow.stop();
    flow = await bench.connected(NODES);
    await flow.send('control', { action: 'halt' });
    assert.equal((await refusal('place', bench.marketOrder())).code, 'denied');
    assert.equal(bench.simulator.faults.orderCallCount, 0);
    await flow.send('control', { action: 'resume' });
    await act('place', bench.marketOrder());
    assert.deepEqual(
      bench.events().filter((event) => /halted|resumed/.test(event)),
      ['halted', 'resumed'],
    );
  });

  it('sends a clientOrderId once, also across a redeploy', async () => {
    const request = { action: 'place', payload: bench.marketOrder({ clientOrderId: 'week 51' }) };
    const first = await (await bench.connected(NODES)).send('order', request);
    await bench.flow.stop();
    const again = await (await bench.connected(NODES)).send('order', request);
    assert.deepEqual([first.duplicate, again.duplicate, again.payload.id], [undefined, true, first.payload.id]);
    assert.equal(bench.simulator.faults.orderCallCount, 1);
  });

  for (const fault of ORDER_FAULTS) {
    it(`tells the truth, and sends once, under the fault ${fault}`, async () => {
      await bench.connected(NODES);
      bench.simulator.faults.orderCalls.push(fault);
      if (fault === 'lose-request' || fault === 'fail-before') {
        assert.match((await refusal('place', bench.marketOrder())).code, /^(rejected|unknown)$/);
      } else {
        const { id } = await act('place', bench.marketOrder());
        await reaches('filled', id);
        await bench.clock.advance(60_000);
        assert.equal(bench.flow.payloads('account', 'fill').length, 1);
      }
      assert.equal(bench.simulator.faults.orderCallCount, 1);
    });
  }

  it('reports a fill that it missed in an outage once, before connected', async () => {
    const flow = await bench.connected(NODES);
    const { id } = await act('place', bench.restingOrder());
    bench.simulator.server.dropSockets();
    bench.exchange.fill(ledger()[0].id);
    await bench.clock.until(() => bench.events().filter((event) => event === 'connected').length === 2);
    await reaches('filled', id);
    await bench.clock.advance(10_000);
    assert.deepEqual(
      flow.payloads('account', 'fill').map(({ orderId }) => orderId),
      [id],
    );
  });

  it('reports a fill that came while Node-RED was down', async () => {
    await bench.connected(NODES);
    const { id } = await act('place', bench.restingOrder({ clientOrderId: 'overnight' }));
    await bench.flow.stop();
    bench.exchange.fill(ledger()[0].id);
    const flow = await bench.connected(NODES);
    await reaches('filled', id);
    await bench.clock.advance(10_000);
    assert.deepEqual(
      flow.payloads('account', 'fill').map(({ clientOrderId }) => clientOrderId),
      ['overnight'],
    );
  });

  it("trades on paper at the venue's prices, with no order call", async () => {
    const flow = await bench.connected(NODES, {
      trading: 'paper',
      paperBalances: `${bench.market.listing.currency} 10000000`,
    });
    assert.equal((await act('place', bench.marketOrder())).paper, true);
    const { payload } = await flow.next('account', ({ kind }) => kind === 'fill');
    assert.deepEqual([payload.paper, payload.price], [true, +bench.market.ask[0]]);
    assert.equal(bench.simulator.faults.orderCallCount, 0);
  });
});
