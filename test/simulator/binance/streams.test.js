const assert = require('node:assert/strict');
const { settle } = require('../../support/virtual-clock');
const { binanceRig } = require('./wire-client');

const subscribe = (params) => ({ method: 'SUBSCRIBE', params, id: 1 });

describe("the Binance front's market streams", () => {
  const start = binanceRig();

  it('serve every kind, bare on /ws and wrapped on /stream', async () => {
    const { stream, exchange, clock, front } = await start();
    const kinds = ['bookTicker', 'trade', 'aggTrade', 'miniTicker', 'ticker', 'kline_1M', 'depth', 'depth5@100ms'];
    const names = kinds.map((kind) => `这是测试币456@${kind}`);
    const combined = await stream(`/stream?streams=${names.map(encodeURIComponent).join('/')}`);
    const raw = await stream(`/ws/${encodeURIComponent(names[0])}`);
    exchange.setPrice('这是测试币456', '13');
    await clock.advance(2000);
    const [quote, trade, aggregate, mini, ticker, kline, diff, top] = names.map(
      (name) => combined.frames.find((frame) => frame.stream === name).data,
    );
    const prices = [quote.b, trade.p, aggregate.p, mini.c, ticker.b, kline.k.c, top.bids[0][0]];
    assert.deepEqual(prices, Array(7).fill('13.00000000'));
    assert.deepEqual([diff.u, top.bids.length, raw.frames, front.violations], [quote.u, 5, [quote], []]);
  });

  it('take commands', async () => {
    const { stream, exchange, front } = await start();
    const client = await stream('/ws');
    assert.deepEqual(await client.send(subscribe(['btcusdt@trade', 'BTCUSDT@trade'])), { result: null, id: 1 });
    await client.send({ method: 'SET_PROPERTY', params: ['combined', true], id: 2 });
    exchange.step();
    await settle();
    assert.equal(client.frames.at(-1).stream, 'btcusdt@trade');
    await client.send({ method: 'UNSUBSCRIBE', params: ['btcusdt@trade'], id: 3 });
    exchange.step();
    assert.deepEqual((await client.send({ method: 'LIST_SUBSCRIPTIONS', id: 'a1' })).result, ['BTCUSDT@trade']);
    assert.equal((await client.send('{')).code, 3);
    assert.deepEqual([client.frames.length, front.violations.length], [6, 2]);
  });

  it('merge depth changes into diffs that follow on, unless one is skipped', async () => {
    const { stream, exchange, clock, front } = await start();
    const { frames } = await stream('/ws/btcusdt@depth@100ms');
    for (const skipped of [false, false, true, false]) {
      if (skipped) front.skipDepthDiff('BTCUSDT');
      exchange.step();
      exchange.step();
      await clock.advance(100);
    }
    assert.deepEqual([frames.length, frames[1].U], [3, frames[0].u + 1]);
    assert.ok(frames[2].U > frames[1].u + 1);
  });

  it('close each kline once, also in a quiet market', async () => {
    const { stream, exchange, clock } = await start();
    const opened = clock.now();
    const { frames } = await stream('/ws/btcusdt@kline_1m');
    exchange.setPrice('BTCUSDT', '66000');
    await clock.advance(120_000);
    assert.deepEqual(
      frames.map(({ k }) => [k.t - opened, k.x, Number(k.o), Number(k.c)]),
      [
        [0, false, 65000, 66000],
        [0, true, 65000, 66000],
        [60_000, true, 66000, 66000],
      ],
    );
  });

  it('drop a client at the sixth message in a second, pongs included', async () => {
    const { stream, clock, front } = await start();
    const client = await stream('/stream');
    for (const wait of [1000, 19_000]) {
      for (let count = 0; count < 5; count++) await client.send(subscribe([]));
      await clock.advance(wait);
    }
    for (let count = 0; count < 4; count++) await client.send(subscribe([]));
    assert.equal(client.closed, null);
    await client.send(subscribe([]));
    assert.deepEqual([client.closed, front.violations.length], ['1008 Too many requests', 1]);
  });

  it('drop a client at the 1,025th stream', async () => {
    const { stream } = await start();
    const names = Array.from({ length: 1024 }, (_, index) => `s${index}@trade`);
    const client = await stream(`/stream?streams=${names.join('/')}`);
    assert.equal(client.closed, null);
    await client.send(subscribe(['btcusdt@trade']));
    assert.match(client.closed, /^1008/);
  });

  it('drop a client that does not echo pings', async () => {
    const { api, stream, clock } = await start();
    const client = await stream('/stream', { autoPong: false });
    client.socket.on('ping', () => client.socket.pong());
    await clock.advance(80_000);
    assert.deepEqual([client.closed, api.closed], ['1008 Pong timeout', null]);
  });

  it('announce a shutdown in all three forms, and leave later connections open', async () => {
    const { api, stream, clock, front } = await start();
    const [raw, combined] = [await stream('/ws'), await stream('/stream')];
    const data = { e: 'serverShutdown', E: clock.now() };
    front.serverShutdown(5000);
    const replacement = await stream('/stream');
    await clock.advance(5000);
    assert.deepEqual([api.frames, raw.frames], [[{ event: data }], [data]]);
    assert.deepEqual(combined.frames, [{ stream: '!serverShutdown', data }]);
    assert.deepEqual([api.closed, raw.closed, replacement.closed], ['1001', '1001', null]);
  });

  it('end a connection at 24 hours', async () => {
    const { api, clock } = await start();
    await clock.advance(24 * 3_600_000 - 1);
    assert.equal(api.closed, null);
    await clock.advance(1);
    assert.equal(api.closed, '1001');
  });

  it('leave no timer behind', async () => {
    const { stream, exchange, clock, server } = await start();
    await stream('/stream?streams=btcusdt@kline_1m/btcusdt@depth/btcusdt@ticker');
    exchange.step();
    server.dropSockets();
    await settle();
    assert.equal(clock.pendingTimers, 0);
  });
});
