const assert = require('node:assert/strict');
const { VirtualClock } = require('../../support/virtual-clock');
const { binanceRig, dial } = require('./wire-client');

const symbol = 'BTCUSDT';
const BUY = { symbol, side: 'BUY', type: 'MARKET', quantity: '0.01' };
const outcome = ({ status, error }) => [status, error?.code];

describe("the Binance front's WebSocket API", () => {
  const start = binanceRig();

  it('refuses malformed requests and notes each as a violation', async () => {
    const { api, call, front } = await start();
    const codes = [
      [-1135, await api.send('{')],
      [-1102, await api.send({ method: 'ping' })],
      [-1020, await call('userDataStream.start')],
      [-1104, await call('time', { symbol })],
      [-1105, await call('ticker.book', { symbol: null })],
      [-1130, await call('depth', { symbol, limit: 5001 })],
      [-1120, await call('klines', { symbol, interval: '2m' })],
      [-1128, await call('ticker.book', { symbol, symbols: [symbol] })],
      [-1193, await call('userDataStream.subscribe')],
    ];
    for (const [code, reply] of codes) assert.deepEqual(outcome(reply), [400, code]);
    assert.equal((await call('exchangeInfo', { symbols: [symbol, 'btcusdt'] })).error.code, -1121);
    assert.equal(front.violations.length, codes.length);
  });

  it('answers public queries from the exchange', async () => {
    const { call, exchange, clock } = await start();
    exchange.setPrice('PEPEUSDT', '0.0000074');
    const ask = async (method, more) => (await call(method, { symbol: 'PEPEUSDT', ...more })).result;
    assert.equal((await ask('v3/ticker.price')).price, '0.00000740');
    assert.equal((await ask('ticker.book')).askPrice, '0.00000741');
    assert.equal((await ask('ticker.24hr', { type: 'MINI' })).lastPrice, '0.00000740');
    assert.equal((await ask('trades.recent', { limit: 1 }))[0].price, '0.00000740');
    assert.equal((await ask('depth', { limit: 2 })).bids[1][0], '0.00000739');
    assert.equal((await ask('exchangeInfo')).symbols[0].filters[0].tickSize, '0.00000001');
    const starts = async (more) => (await ask('klines', { limit: 2, ...more })).map(([time]) => time);
    assert.deepEqual(await starts({ interval: '1M' }), [Date.UTC(2026, 10), Date.UTC(2026, 11)]);
    assert.deepEqual(await starts({ interval: '1w' }), [Date.UTC(2026, 11, 7), Date.UTC(2026, 11, 14)]);
    assert.deepEqual(await starts({ interval: '1m', startTime: clock.now() - 1 }), [clock.now()]);
  });

  it("accepts Binance's published signature over a non-ASCII symbol, and no other", async () => {
    const listing = { symbol: '１２３４５６', name: '', base: '１２３', currency: '４５６', price: '0.2' };
    const { call, front } = await start({
      clock: new VirtualClock(1645423376532),
      extraListings: [{ ...listing, tick: '0.01', step: '1', lot: '1' }],
    });
    const { apiKey } = front.addKey({
      apiKey: 'vmPUZE6mv9SD5VNHk4HlWFsOr6aKE2zvsw0MuIgwCIPy6utIco14y7Ju91duEh8A',
      apiSecret: 'NhqPtmdSJYdKjVHjA7PZj4Mge3R5YNiP1e3UZjInClVN65XAbvqqM6A7H5fATj0j',
    });
    const params = {
      ...{ symbol: listing.symbol, side: 'BUY', type: 'LIMIT', timeInForce: 'GTC', price: '0.10000000' },
      ...{ quantity: '1.00000000', recvWindow: 5000, timestamp: 1645423376532, apiKey },
      signature: 'b33892ae8e687c939f4468c6268ddd4c40ac1af18ad19a064864c47bae0752cd',
    };
    assert.equal((await call('order.test', params)).status, 200);
    assert.equal((await call('order.test', { ...params, price: '0.1' })).error.code, -1022);
  });

  it('holds timestamps to the window', async () => {
    const { signed, clock } = await start();
    const at = async (offset, more) =>
      (await signed('account.status', { timestamp: clock.now() + offset, ...more })).error?.code;
    assert.deepEqual([await at(999), await at(-5000), await at(-9000, { recvWindow: 9000 })], Array(3).fill(undefined));
    assert.deepEqual([await at(1000, { recvWindow: 60000 }), await at(-5001)], [-1021, -1021]);
  });

  it('logs on with Ed25519 only, and ends that subscription at logout', async () => {
    const { call, signed, front, clock, events } = await start();
    assert.equal((await signed('session.logon')).error.code, -2028);
    const key = front.addKey({ type: 'ed25519' });
    assert.equal((await signed('session.logon', {}, key)).result.apiKey, key.apiKey);
    assert.equal((await call('account.status')).error.code, -1102);
    assert.equal((await call('account.status', { timestamp: clock.now() })).status, 200);
    assert.deepEqual((await call('userDataStream.subscribe')).result, { subscriptionId: 0 });
    assert.equal((await signed('userDataStream.subscribe.signature')).error.code, -2035);
    assert.equal((await call('session.logout')).result.apiKey, null);
    assert.equal(events('eventStreamTerminated').length, 1);

    await signed('userDataStream.subscribe.signature');
    await call('session.logout');
    assert.deepEqual((await call('session.subscriptions')).result, [{ subscriptionId: 1 }]);
  });

  it('withdraws the logon of a revoked key after the next request', async () => {
    const { api, call, signed, front } = await start({ switches: { keyType: 'ed25519' } });
    await signed('session.logon');
    front.revokeKey();
    assert.equal((await call('session.status')).result.apiKey, null);
    assert.deepEqual([api.frames.at(-2).id, ...outcome(api.frames.at(-2))], [null, 401, -2015]);
    assert.deepEqual(outcome(await signed('account.status')), [401, -2015]);
  });

  it('lets a key with no trade permission read only', async () => {
    const { signed, front } = await start();
    const key = front.addKey({ canTrade: false });
    assert.equal((await signed('account.status', {}, key)).status, 200);
    assert.deepEqual(outcome(await signed('order.place', BUY, key)), [401, -2015]);
  });

  it('counts weight in clock minutes, and charges an order only when it fails', async () => {
    const { call, signed, clock, front } = await start();
    await clock.advance(59_999);
    assert.equal((await call('depth', { symbol, limit: 5000 })).rateLimits[0].count, 252);
    await clock.advance(1);
    await signed('order.place', BUY);
    assert.equal(front.usedWeight(), 0);
    await signed('order.cancel', { symbol, orderId: 1 });
    assert.equal(front.usedWeight(), 1);
  });

  it('answers 429 until the minute ends, and bans a client that carries on', async () => {
    const { api, call, clock, front } = await start();
    front.useWeight();
    const { status, error } = await call('ping');
    assert.deepEqual([status, error.data.retryAfter, front.violations], [429, clock.now() + 60_000, []]);
    await clock.advance(5000);
    assert.deepEqual((await call('ping')).error.data.retryAfter, clock.now() + 120_000);
    assert.deepEqual([api.frames.at(-1).status, api.closed, front.violations.length], [418, '1008', 1]);
    await assert.rejects(dial(front.addresses.apiUrl), /418/);
    await clock.advance(120_000);
    await dial(front.addresses.apiUrl);
  });

  it('limits unfilled orders in ten seconds', async () => {
    const { signed, clock } = await start({ switches: { orderLimit: 1 } });
    const resting = { ...BUY, type: 'LIMIT_MAKER', price: '60000' };
    await signed('order.place', BUY);
    assert.equal((await signed('order.place', resting)).rateLimits[0].count, 1);
    assert.deepEqual(outcome(await signed('order.place', resting)), [429, -1015]);
    await clock.advance(10_000);
    assert.equal((await signed('order.place', resting)).status, 200);
  });
});
