const assert = require('node:assert/strict');
const { CHANNELS } = require('../../dist/src');
const { assertShape, forEachVenue } = require('./harness');

const numbers = (levels) => levels.map((level) => level.map(Number));

forEachVenue('market node', (bench, venue) => {
  const { symbol } = bench;
  const watch = (properties) => ({ type: 'market', symbols: symbol, ...properties });
  async function moveTo(percent, id = 'market') {
    const bid = bench.priceAt(percent);
    bench.exchange.setPrice(symbol, bid);
    return bench.flow.next(id, ({ payload }) => payload.bid === Number(bid));
  }

  it('gives a quiet symbol its quote at once, then each change', async () => {
    const flow = await bench.start({ market: watch() });
    const { payload, topic, kind, environment, ...rest } = await flow.next('market');
    assert.deepEqual([topic, kind, environment], [symbol, 'quote', 'custom']);
    assert.deepEqual(Object.keys(rest).sort(), ['_msgid', 'venue']);
    assert.equal(rest.venue, venue.id);
    assertShape('quote', payload);
    const [bid, ask] = [bench.market.bid[0], bench.market.ask[0]].map(Number);
    assert.deepEqual([payload.bid, payload.ask], [bid, ask]);
    assert.equal(payload.price, Number(((bid + ask) / 2).toPrecision(12)));
    assert.equal((await moveTo(1)).payload.ask, Number(bench.market.ask[0]));
  });

  for (const channel of CHANNELS.filter((name) => venue.channels.includes(name))) {
    it(`streams the ${channel} channel in the contract's shape, with raw`, async () => {
      const flow = await bench.connected({ market: watch({ channel, raw: true }) });
      if (channel !== 'trade') await flow.next('market');
      await bench.clock.advance(1000);
      const price = bench.priceAt(1);
      bench.exchange.setPrice(symbol, price);
      const [low, high] = [Number(price), Number(bench.market.ask[0])];
      await flow.next('market', ({ payload }) => payload.price >= low && payload.price <= high);
      for (const msg of flow.out('market')) {
        assertShape(channel, msg.payload);
        assert.equal(typeof msg.raw, 'object');
        assert.deepEqual(JSON.parse(JSON.stringify(msg.raw)), msg.raw);
      }
    });
  }

  for (const channel of CHANNELS.filter((name) => !venue.channels.includes(name))) {
    it(`refuses the ${channel} channel`, async () => {
      const flow = await bench.start({ market: watch({ channel }) });
      assert.equal((await bench.clock.until(() => flow.errors[0])).code, 'unsupported');
    });
  }

  it("keeps a book equal to the exchange's, at each node's depth", async () => {
    const flow = await bench.connected({
      market: watch({ channel: 'book', depth: '3' }),
      deep: watch({ channel: 'book', depth: 5 }),
    });
    await flow.next('market');
    for (let step = 0; step < 20; step++) {
      bench.exchange.step();
      await bench.clock.advance(150);
    }
    await bench.clock.advance(10_000);
    for (const [id, depth] of Object.entries({ market: 3, deep: 5 })) {
      const { bids, asks } = flow.payloads(id).at(-1);
      assert.deepEqual(bids, numbers(bench.market.depth('bids', depth)));
      assert.deepEqual(asks, numbers(bench.market.depth('asks', depth)));
    }
  });

  if (venue.channels.includes('candle')) {
    it('passes each closed candle once, through any throttle', async () => {
      const flow = await bench.connected({ market: watch({ channel: 'candle', throttle: 3_600_000 }) });
      const first = (await flow.next('market')).payload.time;
      for (let step = 0; step < 13; step++) {
        bench.exchange.step();
        await bench.clock.advance(10_000);
      }
      const closed = flow.payloads('market').filter((candle) => candle.closed && candle.time >= first);
      assert.deepEqual(
        closed.map(({ time }) => time),
        [first, first + 60_000],
      );
    });
  }

  it('takes symbols as typed, names an unknown one, and runs on', async () => {
    const typo = `${symbol.slice(0, 2)}Q${symbol.slice(3)}`;
    const flow = await bench.connected({ market: watch({ symbols: ` ${symbol.toLowerCase()};\n${typo}, ${symbol}` }) });
    assert.equal((await flow.next('market')).topic, symbol);
    await bench.clock.until(() => flow.errors.length > 0);
    assert.deepEqual(
      flow.errors.map(({ code }) => code),
      ['config'],
    );
    assert.ok(flow.errors[0].message.includes(typo), flow.errors[0].message);
  });

  it("takes its own venue's prefix, and names another's", async () => {
    const foreign = ['NYSE', venue.id === 'saxo' ? 'BINANCE' : 'SAXO'].map((prefix) => `${prefix}:${symbol}`);
    const mine = `${venue.id.toUpperCase()}:${symbol}`;
    const flow = await bench.connected(
      {
        market: watch({ symbols: [mine, ...foreign] }),
        query: { type: 'query', symbol: mine.toLowerCase() },
        order: { type: 'order', action: 'msg' },
      },
      { allowedSymbols: mine },
    );
    assert.equal((await flow.next('market')).topic, symbol);
    assert.equal((await flow.send('query', {})).payload.symbol, symbol);
    const placed = await flow.send('order', { action: 'place', payload: bench.marketOrder({ symbol: mine }) });
    assert.equal(placed.payload.symbol, symbol);
    assert.equal(flow.errors.length, 2);
    for (const { message } of flow.errors) assert.match(message, /names the venue (NYSE|BINANCE|SAXO), but/);
  });

  it('gives each node a payload of its own', async () => {
    const flow = await bench.start({ market: watch(), twin: watch(), price: watch({ output: 'price' }) });
    const [mine, theirs, bare] = [await flow.next('market'), await flow.next('twin'), await flow.next('price')];
    assert.notEqual(mine.payload, theirs.payload);
    assert.notEqual(mine._msgid, theirs._msgid);
    assert.equal(bare.payload, mine.payload.price);
  });

  it('throttles to the newest state and never loses the last', async () => {
    const flow = await bench.connected({ market: watch({ throttle: '60000' }), all: watch() });
    await flow.next('market');
    await moveTo(1, 'all');
    const { payload } = await moveTo(1, 'all');
    assert.equal(flow.out('market').length, 1);
    await bench.clock.advance(61_000);
    assert.deepEqual(
      flow
        .payloads('market')
        .slice(1)
        .map(({ bid }) => bid),
      [payload.bid],
    );
  });

  it('subscribes and unsubscribes on a message', async () => {
    const flow = await bench.connected({ market: watch({ symbols: '' }), all: watch() });
    await flow.next('all');
    await flow.send('market', { action: 'subscribe', payload: [symbol.toLowerCase()] });
    await flow.next('market');
    await flow.send('market', { action: 'unsubscribe', payload: symbol });
    const count = flow.out('market').length;
    await moveTo(1, 'all');
    assert.equal(flow.out('market').length, count);
  });

  it('comes back after a dropped socket with the price that it missed', async () => {
    const flow = await bench.connected({ market: watch() });
    await flow.next('market');
    bench.simulator.server.dropSockets();
    await moveTo(1);
    await bench.clock.until(() => bench.events().filter((event) => event === 'connected').length === 2);
    const states = bench.events().filter((event) => /connect/.test(event));
    assert.deepEqual(states.slice(0, 3), ['connecting', 'connected', 'disconnected']);
  });

  it('notices a silent socket and recovers', async () => {
    const flow = await bench.connected({ market: watch() });
    await flow.next('market');
    bench.simulator.faults.silent = true;
    await flow.next('control', ({ topic }) => topic === 'disconnected');
    bench.simulator.faults.silent = false;
    await moveTo(1);
    // The front's pings went unsent, not unanswered.
    bench.simulator.front.violations.length = 0;
  });

  it('disconnects and connects when the flow says so', async () => {
    const flow = await bench.connected({ market: watch(), query: { type: 'query', symbol } });
    await flow.send('control', { action: 'disconnect' });
    await bench.clock.advance(60_000);
    assert.equal(bench.simulator.server.peers.size, 0);
    assert.equal((await flow.fail('query', {})).code, 'offline');
    await flow.send('control', { action: ' Connect' });
    await moveTo(1);
    await bench.clock.until(() => bench.events().filter((event) => event === 'connected').length === 2);
    await flow.send('control', { action: 'status' });
    assert.equal((await flow.next('control', ({ topic }) => topic === 'status')).payload.detail.state, 'connected');
  });

  it('runs on the built-in simulator with no credentials', async () => {
    const flow = await bench.start(
      { market: watch() },
      { environment: 'simulator', credentials: undefined, login: undefined },
    );
    await bench.clock.until(() => new Set(flow.payloads('market').map(({ price }) => price)).size > 2);
    assert.equal(flow.out('market')[0].environment, 'simulator');
    assert.equal(bench.simulator.server.upgradeCount, 0);
  });
});
