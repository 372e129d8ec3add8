const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { forEachVenue } = require('./harness');

const MINUTE = 60_000;
const WORDS = 'Closed for the feast of St Swithin';
const ORDER_NODE = { order: { type: 'order', action: 'msg' }, account: { type: 'account' } };

const act = async (bench, action, payload) => (await bench.flow.send('order', { action, payload })).payload;
const termsOf = ({ symbol, side, type, quantity, price, stopPrice, timeInForce }) => {
  return { symbol, side, type, quantity, price, stopPrice, timeInForce };
};
const openTerms = (bench) => bench.exchange.openOrders().map(termsOf);

forEachVenue('an amendment changes only what it names', (bench, venue) => {
  if (!venue.actions.includes('amend')) {
    it('is refused, and the order stays', async () => {
      await bench.connected(ORDER_NODE);
      const { id } = await act(bench, 'place', bench.restingOrder());
      const before = openTerms(bench);
      const { code } = await bench.flow.fail('order', { action: 'amend', payload: { id, price: bench.priceAt(-3) } });
      assert.deepEqual([code, openTerms(bench)], ['unsupported', before]);
    });
    return;
  }

  it('keeps the type, the stop, the duration and the amount that it does not name', async () => {
    await bench.connected(ORDER_NODE);
    const timeInForce = venue.timesInForce.findLast((name) => name === 'gtc' || name === 'day');
    await act(bench, 'place', bench.marketOrder({ quantity: bench.quantity(bench.symbol, 0.6) }));
    const terms = {
      side: 'sell',
      type: 'stopLimit',
      stopPrice: bench.priceAt(-2),
      price: bench.priceAt(-3),
      timeInForce,
    };
    let { id } = await act(bench, 'place', bench.restingOrder(terms));
    const quantity = big(bench.quantity()).times(2).toFixed();
    for (const change of [{ price: bench.priceAt(-4) }, { stopPrice: bench.priceAt(-1) }, { quantity }]) {
      const [before] = openTerms(bench);
      ({ id } = await act(bench, 'amend', { id, ...change }));
      assert.deepEqual(openTerms(bench), [{ ...before, ...change }]);
    }
  });

  it("keeps the terms of an order from the venue's own app, or is denied with nothing sent", async () => {
    const { front, faults } = bench.simulator;
    const orders = front.restForeignOrders(bench.restingOrder());
    assert.ok(orders.length > 0);
    const flow = await bench.connected(ORDER_NODE);
    for (const { name, id, terms } of orders) {
      const [before, calls, price] = [terms(), faults.orderCallCount, bench.priceAt(-3)];
      assert.ok(before, name);
      const error = await flow.outcome('order', { action: 'amend', payload: { id, symbol: bench.symbol, price } });
      assert.deepEqual(terms(), before, name);
      if (error) assert.deepEqual([error.code, faults.orderCallCount], ['denied', calls], `${name}: ${error.message}`);
      else assert.ok(faults.orderCallCount > calls, name);
    }
  });
});

forEachVenue('success means that it happened', (bench, venue) => {
  const requests = {
    place: () => bench.restingOrder({ price: bench.priceAt(-4) }),
    cancel: (id) => ({ id }),
    cancelAll: () => ({ symbol: bench.symbol }),
    amend: (id) => ({ id, price: bench.priceAt(-3) }),
  };

  async function failsUnder(fault, action) {
    await bench.connected(ORDER_NODE);
    const { id } = await act(bench, 'place', bench.restingOrder());
    const before = openTerms(bench);
    Object.assign(bench.simulator.faults, fault);
    const error = await bench.flow.fail('order', { action, payload: requests[action](id) });
    assert.deepEqual(openTerms(bench), before);
    assert.equal(bench.flow.payloads('account', 'order').findLast((order) => order.id === id).status, 'open');
    return error;
  }

  for (const action of Object.keys(requests).filter((name) => venue.actions.includes(name))) {
    it(`fails a refused ${action} in the venue's words`, async () => {
      const { code, message } = await failsUnder({ refuseOrders: WORDS }, action);
      assert.deepEqual([code, message.includes(WORDS)], ['rejected', true], message);
    });

    if (action === 'place') continue;
    it(`fails any ${action} that was taken and never applied`, async () => {
      const { code, message } = await failsUnder({ ignoreOrders: true }, action);
      assert.match(code, /^(unknown|rejected)$/, message);
    });
  }
});

forEachVenue('a dead feed never looks like a quiet market', (bench, venue) => {
  const watch = (channel) => ({ type: 'market', symbols: bench.symbol, channel });
  const shows = (id, fits) => bench.clock.until(() => fits(bench.flow.status(id)), 20 * MINUTE);
  const troubles = () =>
    bench.flow.payloads('control').filter(({ event }) => /^(stale|subscription-ended|disconnected)$/.test(event));

  async function flowsAgain(limitMs) {
    const count = bench.flow.out('market').length;
    for (let waited = 0; bench.flow.out('market').length === count; waited += limitMs / 10) {
      assert.ok(waited < limitMs, 'the feed came back');
      bench.exchange.step();
      await bench.clock.advance(limitMs / 10);
    }
    await shows('market', ({ fill }) => fill === 'green');
  }

  for (const channel of venue.channels) {
    it(`names why the ${channel} channel is refused after an outage, and brings it back`, async () => {
      const { faults, server } = bench.simulator;
      const flow = await bench.connected({ market: watch(channel) });
      await flowsAgain(10_000);
      faults.refuseStreams = WORDS;
      // Long enough for a venue that keeps subscriptions to forget them.
      faults.refuseWith = 503;
      server.dropSockets();
      await bench.clock.advance(2 * MINUTE);
      faults.refuseWith = null;
      await bench.clock.advance(MINUTE);
      assert.ok(
        troubles().some(({ message }) => message.includes(WORDS)),
        JSON.stringify(troubles()),
      );
      assert.notEqual(flow.status('market').fill, 'green');
      faults.refuseStreams = null;
      await flowsAgain(2 * MINUTE);
    });
  }

  it('shows a feed that is refused from the start, and asks again at once on connect', async () => {
    bench.simulator.faults.refuseStreams = WORDS;
    const flow = await bench.start({ market: watch('quote') });
    await bench.clock.advance(3 * MINUTE);
    assert.equal(flow.status('market').fill, 'red');
    assert.ok(troubles().length > 0 && troubles().length < 5, JSON.stringify(troubles()));
    bench.simulator.faults.refuseStreams = null;
    await flow.send('control', { action: 'connect' });
    await flowsAgain(3000);
  });

  it('shows a revoked login in red on every node', async () => {
    const nodes = { market: watch('quote'), ...ORDER_NODE, query: { type: 'query', symbol: bench.symbol } };
    const flow = await bench.connected(nodes);
    await flow.next('market');
    bench.simulator.front.revokeLogin();
    bench.simulator.server.dropSockets();
    await bench.clock.until(() => bench.events().includes('login-required'), 20 * MINUTE);
    for (const wait of [5000, 6 * MINUTE]) {
      await bench.clock.advance(wait);
      for (const id of ['control', ...Object.keys(nodes)]) {
        const { fill, text } = flow.status(id);
        assert.deepEqual([fill, /status\.auth|check the login/.test(text)], ['red', true], `${id}: ${text}`);
      }
    }
  });
});

forEachVenue('a price is a price that could trade', (bench, venue) => {
  for (const channel of ['quote', 'ticker', 'book'].filter((name) => venue.channels.includes(name))) {
    it(`gives no plain ${channel} price while the market is closed, and does when it opens`, async () => {
      const watch = { type: 'market', symbols: bench.symbol, channel };
      const flow = await bench.connected({ market: watch, price: { ...watch, output: 'price' } });
      const move = async () => {
        bench.exchange.setPrice(bench.symbol, bench.priceAt(1));
        await bench.clock.advance(5000);
      };
      await flow.next('market');
      bench.simulator.front.setTrading(bench.symbol, false);
      // Some venues push no word of it, and are asked from time to time.
      await bench.clock.advance(6 * MINUTE);
      const count = flow.out('market').length;
      await move();
      const plain = flow
        .payloads('market')
        .slice(count)
        .filter(({ price, indicative }) => price !== null && !indicative);
      assert.deepEqual(plain, []);
      assert.deepEqual(
        flow
          .payloads('price')
          .slice(count)
          .filter((price) => price !== null),
        [],
      );
      assert.notEqual(flow.status('market').fill, 'green');

      bench.simulator.front.setTrading(bench.symbol, true);
      await bench.clock.advance(6 * MINUTE);
      await move();
      assert.deepEqual([typeof flow.payloads('price').at(-1), flow.status('market').fill], ['number', 'green']);
    });
  }

  it('marks the answer to a quote query in a closed market', async () => {
    bench.simulator.front.setTrading(bench.symbol, false);
    const flow = await bench.connected({ query: { type: 'query', symbol: bench.symbol } });
    const { price, indicative } = (await flow.send('query', {})).payload;
    assert.ok(price === null || indicative);
  });
});
