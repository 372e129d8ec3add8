const assert = require('node:assert/strict');
const fc = require('fast-check');
const { TickwireError } = require('../../dist/src');
const { ByteTable } = require('../../dist/src/market/byte-table');
const { MARKET_QUERIES } = require('../../dist/src/connection/queries');
const { MarketHub } = require('../../dist/src/market/hub');
const { OrderBook } = require('../../dist/src/market/order-book');
const { quoteFlaw } = require('../../dist/src/market/quality');
const { SymbolTable } = require('../../dist/src/market/symbols');
const { MAX_BACKLOG } = require('../../dist/src/market/valve');
const { VirtualClock, settle } = require('../support/virtual-clock');

describe('market hub', () => {
  const table = new SymbolTable(['BTCUSDT', 'ETHUSDT'].map((symbol) => ({ symbol, name: null })));
  let clock, hub, streams, events, outage, busyMs;

  beforeEach(() => {
    clock = new VirtualClock();
    [streams, events, outage, busyMs] = [[], [], false, 0];
    const session = {
      resolve: async (text) => (outage ? Promise.reject(new TickwireError('offline', 'Down.')) : table.find(text)),
      stream(request) {
        streams.push(request);
        return { close: () => (request.closed = true) };
      },
    };
    hub = new MarketHub({
      declaration: { id: 'test', label: 'Test', channels: ['quote', 'trade'], intervals: [] },
      environment: 'custom',
      clock: {
        now: () => clock.now(),
        elapsed: () => clock.elapsed() + busyMs,
        after: (ms, run) => clock.after(ms, run),
      },
      sessions: { each: (attach) => attach(session) },
      link: () => ({ down: () => undefined, release: () => undefined }),
      notify: (event, _message, extra) => events.push({ event, ...extra }),
    });
  });
  afterEach(() => hub.close());

  async function listen(options, costMs = 0) {
    const heard = { prices: [], errors: [] };
    const message = ({ payload }) => heard.prices.push(payload.price) && (busyMs += costMs);
    heard.subscription = hub.subscribe(
      { symbols: 'btc/usdt', ...options },
      { message, error: (error) => heard.errors.push(error) },
    );
    await settle();
    return heard;
  }
  const publish = (price, extra, index = 0) => streams[index].sink.publish({ symbol: 'BTCUSDT', price, ...extra }, {});
  const range = (count) => Array.from({ length: count }, (_, index) => index);

  it('shares one stream, gives a late listener the state, and closes it after the last', async () => {
    const first = await listen();
    publish(1);
    const second = await listen({ symbols: 'BTC-USDT' });
    assert.deepEqual([streams.length, second.prices], [1, [1]]);
    first.subscription.close();
    await clock.advance(5000);
    assert.equal(streams[0].closed, undefined);
    second.subscription.close();
    await clock.advance(5000);
    assert.equal(streams[0].closed, true);
  });

  it('suggests near symbols, and retries only what may mend', async () => {
    outage = true;
    const { errors } = await listen({ symbols: 'BTCUSD ETHUSDT' });
    assert.deepEqual(errors, []);
    outage = false;
    await clock.until(() => streams.length === 1);
    assert.deepEqual(
      errors.map(({ message }) => message),
      ['Unknown symbol BTCUSD. Did you mean BTCUSDT?'],
    );
  });

  it('hands over a throttled last price before the stream goes stale, and no stale one to a latecomer', async () => {
    const { prices } = await listen({ throttle: 1000 });
    for (const price of [1, 2, 3]) publish(price);
    streams[0].sink.stale('A gap.');
    assert.deepEqual([prices, (await listen()).prices], [[1, 3], []]);
    publish(4);
    assert.deepEqual(
      events.map(({ event }) => event),
      ['stale', 'resynced'],
    );
  });

  it('ends one stream alone', async () => {
    const { errors, prices } = await listen({ symbols: 'BTCUSDT ETHUSDT' });
    streams[0].sink.ended(new TickwireError('rejected', 'Delisted.'));
    publish(1);
    publish(2, {}, 1);
    assert.deepEqual([errors.length, prices, events], [1, [2], [{ event: 'subscription-ended', symbol: 'BTCUSDT' }]]);
  });

  it('asks again for a stream that has ended, says so once, and tells a latecomer', async () => {
    const { errors, prices } = await listen();
    for (let round = 0; round < 3; round++) {
      streams[round].sink.ended(new TickwireError('rejected', 'No access.'));
      await clock.until(() => streams.length === round + 2);
    }
    assert.deepEqual([errors.length, (await listen()).errors.length, streams[2].closed], [1, 1, true]);
    streams[3].sink.ended(new TickwireError('rejected', 'No access.'));
    hub.revive();
    publish(5, {}, 4);
    assert.deepEqual([prices, events.map(({ event }) => event)], [[5], ['subscription-ended', 'resynced']]);
  });

  it('delivers no waiting quote after it has said stale', async () => {
    const heard = [];
    const listener = { message: ({ payload }) => heard.push(payload.price), stale: (_symbol, why) => heard.push(why) };
    hub.subscribe({ symbols: 'BTCUSDT' }, listener);
    await settle();
    range(500).forEach((price) => publish(price));
    streams[0].sink.stale('A gap.');
    await settle();
    assert.deepEqual(heard, [...range(500), 'A gap.']);
  });

  it('marks a crossed quote, and names what is wrong with a quote', async () => {
    const flaws = [];
    hub.subscribe(
      { symbols: 'BTCUSDT' },
      { message: ({ payload }) => flaws.push([payload.indicative, quoteFlaw(payload)]) },
    );
    await settle();
    for (const extra of [{}, { bid: 3 }, { indicative: true }, { delayedMinutes: 15 }, { bid: null, ask: null }]) {
      publish(1.5, { bid: 1, ask: 2, ...extra });
    }
    assert.deepEqual(
      flaws.map(([marked, flaw]) => [marked, flaw && /above|indicative|delayed|no price/.exec(flaw)[0]]),
      [
        [undefined, null],
        [true, 'above'],
        [true, 'indicative'],
        [undefined, 'delayed'],
        [undefined, 'no price'],
      ],
    );
  });

  it('throttles each symbol to its own pace, and leaves no timer', async () => {
    const { prices, subscription } = await listen({ symbols: 'BTCUSDT ETHUSDT', throttle: 1000 });
    for (let tick = 0; tick < 35; tick++) {
      publish(tick);
      if (tick >= 5) publish(100 + tick, {}, 1);
      await clock.advance(100);
    }
    assert.deepEqual(prices, [0, 105, 9, 114, 19, 124, 29, 134]);
    subscription.close();
    hub.closeFeeds();
    assert.equal(clock.pendingTimers, 0);
  });

  it('delivers a burst whole and in order to a flow that keeps up', async () => {
    const { prices } = await listen();
    range(20_000).forEach((price) => publish(price));
    await clock.until(() => prices.length === 20_000);
    assert.deepEqual([prices, events], [range(20_000), []]);
  });

  it('conflates a flood for a slow flow, says so, and keeps the last price', async () => {
    const { prices } = await listen({}, 1);
    range(20_000).forEach((price) => publish(price));
    assert.ok(prices.length <= 64, 'one turn takes only a few');
    await clock.until(() => prices.at(-1) === 19_999);
    assert.ok(prices.length < 3000 && prices.every((price, index) => index === 0 || price > prices[index - 1]));
    await clock.advance(11_000);
    for (const price of range(200)) {
      publish(price);
      await new Promise(setImmediate);
    }
    assert.deepEqual(
      events.map(({ detail }) => detail.conflating),
      [true, false],
    );
  });

  it('shows a lookout every quote of a flood at once, and reads each only once for it and a node', async () => {
    const node = await listen();
    const seen = [];
    hub.lookOut('BTCUSDT', { message: ({ payload }) => seen.push(payload.price), error: assert.ifError });
    await settle();
    let reads = 0;
    const view = { read: () => ({ symbol: 'BTCUSDT', price: reads++ }) };
    range(500).forEach(() => streams[0].sink.changed(view));
    assert.deepEqual(seen, range(500));
    assert.ok(node.prices.length < 500);
    await clock.until(() => node.prices.length === 500);
    assert.deepEqual(node.prices, range(500));
  });

  it('gives each node a payload of its own beside a lookout', async () => {
    const payloads = [];
    hub.lookOut('BTCUSDT', { message: () => undefined, error: assert.ifError });
    const listener = { message: ({ payload }) => payloads.push(payload.price++), error: assert.ifError };
    range(2).forEach(() => hub.subscribe({ symbols: 'BTCUSDT' }, listener));
    await settle();
    publish(1);
    assert.deepEqual(payloads, [1, 1]);
  });

  it('stops conflating once the flow keeps up, however bursty the load is', async () => {
    const { prices } = await listen();
    range(MAX_BACKLOG + 1000).forEach((price) => publish(price));
    await clock.until(() => prices.at(-1) === MAX_BACKLOG + 999);
    for (let second = 0; second < 12; second++) {
      await clock.advance(1000);
      prices.length = 0;
      range(500).forEach((price) => publish(price));
      await clock.until(() => prices.at(-1) === 499);
    }
    assert.deepEqual([events.map(({ detail }) => detail.conflating), prices], [[true, false], range(500)]);
  });

  it('keeps conflating, with no further notice, while the bursts are too much for the flow', async () => {
    const { prices } = await listen({}, 1);
    for (let burst = 0; burst < 12; burst++) {
      await clock.advance(2000);
      prices.length = 0;
      range(5000).forEach((price) => publish(price));
      await clock.until(() => prices.at(-1) === 4999);
    }
    assert.deepEqual(
      events.map(({ detail }) => detail.conflating),
      [true],
    );
    assert.ok(prices.length < 500, 'a burst is cut short');
  });

  it('drops no trade and bounds its backlog, through any throttle or flood', async () => {
    const { prices } = await listen({ channel: 'trade', throttle: 1000 }, 0.01);
    const count = MAX_BACKLOG + 20_000;
    range(count).forEach((price) => publish(price, { size: 1 }));
    assert.ok(count - prices.length <= MAX_BACKLOG);
    while (prices.length < count) await new Promise(setImmediate);
    assert.ok(prices.every((price, index) => price === index));
  });
});

describe('the candles query', () => {
  function ask(available, args) {
    const candles = async (_session, _instrument, { limit }) => Array(Math.min(limit, available)).fill({ time: 0 });
    const context = { declaration: { intervals: ['1m'] }, market: { candles } };
    return MARKET_QUERIES.candles({ resolve: async () => ({}) }, { symbol: 'X', from: '2020-01-01', ...args }, context);
  }

  it('gives all, as many as were asked for, or an error that names the limit', async () => {
    assert.equal((await ask(50_000)).length, 50_000);
    assert.equal((await ask(60_000, { limit: 50_000 })).length, 50_000);
    await assert.rejects(ask(50_001), { code: 'config', message: /at most 50000 candles/ });
    await assert.rejects(ask(60_000, { limit: 60_000 }), { code: 'config', message: /50,?000/ });
  });
});

describe('byte table', () => {
  it('finds a frame only by its whole start', () => {
    const name = fc.stringMatching(/^btcusd[tcé]{1,3}@[ab]{0,2}$/);
    fc.assert(
      fc.property(fc.array(name), fc.array(name), name, fc.nat(40), (added, removed, asked, length) => {
        const table = new ByteTable('{"s":"');
        for (const text of added) table.set(text, text);
        for (const text of removed) table.delete(text);
        for (const text of [asked, ...added]) {
          const start = Buffer.from(`{"s":"${text}"`);
          const frame = Buffer.concat([start, Buffer.from(',"data":1}')]).subarray(0, length);
          const held = added.includes(text) && !removed.includes(text) && length >= start.length;
          assert.equal(table.find(frame), held ? text : undefined);
          assert.equal(table.find(Buffer.from(`{"x":"${text}"}`)), undefined);
        }
      }),
      { seed: 1 },
    );
  });
});

describe('order book', () => {
  it('equals a sorted map after any changes', () => {
    const change = fc.tuple(
      fc.constantFrom('bids', 'asks'),
      fc.integer({ min: 1, max: 30 }),
      fc.integer({ min: -1, max: 4 }),
    );
    fc.assert(
      fc.property(fc.array(change, { maxLength: 200 }), (changes) => {
        const book = new OrderBook();
        const model = { bids: new Map(), asks: new Map() };
        for (const [side, price, size] of changes) {
          book[side].set(price, size);
          model[side].set(price, size);
        }
        const top = (side, sign) =>
          [...model[side]]
            .filter(([, size]) => size > 0)
            .sort((a, b) => (a[0] - b[0]) * sign)
            .slice(0, 7);
        const { bids, asks } = book.read('X', 7, 0);
        assert.deepEqual([bids, asks], [top('bids', -1), top('asks', 1)]);
      }),
      { seed: 1 },
    );
  });
});
