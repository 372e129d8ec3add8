const assert = require('node:assert/strict');
const { QUERIES } = require('../../dist/src');
const { assertShape, forEachVenue } = require('./harness');

const NODES = { query: { type: 'query', query: 'msg' }, order: { type: 'order' } };

/** Each venue's order calls, in the form that its `native` query takes. */
const NATIVE_ORDER_CALLS = [
  { method: 'order.place', params: { symbol: 'BTCUSDT', side: 'BUY', type: 'MARKET', quantity: '0.001' } },
  { method: 'POST', path: '/trade/v2/orders' },
  { method: 'POST', path: '/orders/cancel-all' },
  { controller: 'Trading', topic: 'PlaceOrder', data: {} },
];

forEachVenue('query node', (bench, venue) => {
  const { symbol } = bench;
  const ask = async (query, payload) => (await bench.flow.send('query', { query, payload })).payload;

  it('answers quote, instrument and search', async () => {
    await bench.start(NODES);
    const quote = await ask('quote', symbol.toLowerCase());
    assertShape('quote', quote);
    assert.equal(quote.bid, +bench.market.bid[0]);
    const instrument = await ask('instrument', { symbol });
    assert.deepEqual(
      [instrument.symbol, instrument.currency, instrument.tradable],
      [symbol, bench.market.listing.currency, true],
    );
    assert.ok((await ask('search', symbol.slice(0, 3).toLowerCase())).some((match) => match.symbol === symbol));
  });

  it('answers hours', async () => {
    await bench.start(NODES);
    const hours = await ask('hours', symbol.toLowerCase());
    assert.deepEqual(Object.keys(hours), ['symbol', 'open', 'opensAt', 'closesAt']);
    assert.deepEqual([hours.symbol, hours.open], [symbol, true]);
  });

  if (venue.builtCandles === 'all') {
    it('answers candles with those that it has built, also after a restart', async () => {
      const flow = await bench.connected({ ...NODES, market: { type: 'market', symbols: symbol, channel: 'candle' } });
      await flow.next('market');
      for (let step = 0; step < 10; step++) {
        bench.exchange.step();
        await bench.clock.advance(20_000);
      }
      const closed = flow.payloads('market').filter((candle) => candle.closed);
      await flow.stop();
      await bench.start(NODES);
      const candles = await ask('candles', { symbol, interval: '1m' });
      assert.deepEqual([closed.length, candles.slice(0, 3), candles[0].built], [3, closed, true]);
    });
  } else if (venue.queries.includes('candles')) {
    it('answers candles oldest first, over several pages', async () => {
      await bench.start(NODES);
      const candles = await ask('candles', { symbol, interval: '1m', limit: 2500 });
      assert.equal(candles.length, 2500);
      assertShape('candle', candles[0]);
      assert.ok(candles.every(({ time }, index) => time === candles[0].time + index * 60_000));
      const from = candles[10].time;
      const early = await ask('candles', { symbol, interval: '1m', limit: 3, from });
      assert.deepEqual(early, candles.slice(10, 13));
    });
  }

  it('answers orders, order, fills, positions, balances and accounts', async () => {
    const flow = await bench.connected(NODES);
    const bought = (await flow.send('order', { payload: bench.marketOrder() })).payload;
    const resting = (await flow.send('order', { payload: bench.restingOrder({ clientOrderId: 'mine' }) })).payload;
    await bench.clock.advance(5000);
    assert.deepEqual(
      (await ask('orders')).map(({ id, clientOrderId }) => [id, clientOrderId]),
      [[resting.id, 'mine']],
    );
    assert.equal((await ask('order', { id: bought.id, symbol })).status, 'filled');
    assert.equal((await ask('order', { clientOrderId: 'mine' })).id, resting.id);
    const lists = { fills: 'fill', positions: 'position', balances: 'balance' };
    for (const [query, kind] of Object.entries(lists).filter(([name]) => venue.queries.includes(name))) {
      const rows = await ask(query, query === 'fills' ? { symbol } : {});
      assert.equal(rows.length > 0, query !== 'positions' || bench.market.listing.base === null, query);
      for (const row of rows) assertShape(kind, row);
    }
    assert.equal((await ask('accounts')).filter(({ selected }) => selected).length, 1);
  });

  it('cannot trade through the native query', async () => {
    const flow = await bench.connected(NODES);
    for (const payload of NATIVE_ORDER_CALLS) {
      assert.match((await flow.fail('query', { query: 'native', payload })).code, /^(denied|config)$/);
    }
    assert.equal(bench.simulator.faults.orderCallCount, 0);
  });

  for (const query of QUERIES.filter((name) => !venue.queries.includes(name))) {
    it(`refuses the ${query} query`, async () => {
      const flow = await bench.start(NODES);
      assert.equal((await flow.fail('query', { query, payload: { symbol } })).code, 'unsupported');
    });
  }
});
