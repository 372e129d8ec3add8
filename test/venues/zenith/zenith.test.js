const assert = require('node:assert/strict');
const { SWITCHES } = require('../../../dist/src/simulator/zenith/switches');
const { useCoreRig } = require('../../support/core-rig');

const HOUR = 3_600_000;

describe('Zenith', () => {
  const rig = useCoreRig('zenith');
  const push = (topic, data) => (
    rig.front.protocol.publish('Market', `${topic}!${rig.symbol}`, data),
    rig.clock.advance(10)
  );

  const settings = Object.entries(SWITCHES).flatMap(([name, [, ...others]]) =>
    others.map((value) => ({ [name]: value })),
  );
  for (const switches of [{}, ...settings.filter(({ tradingNeedsTls }) => !tradingNeedsTls)]) {
    it(`streams, renews, trades and queries with ${JSON.stringify(switches)}`, async () => {
      await rig.simulate({ switches });
      rig.exchange.place({ ...rig.marketOrder(), timeInForce: 'day' });
      await rig.clock.advance(120_000);
      await rig.open();
      const [quotes, book, account] = [
        rig.watch({ symbols: `${rig.symbol} NONE.ASX[Demo]` }),
        rig.watch({ channel: 'book', depth: 1 }),
        rig.account(),
      ];
      await rig.ready();
      const { id } = await rig.act('place', rig.restingOrder());
      assert.equal((await rig.act('amend', { id, quantity: 150 })).quantity, 150);
      rig.exchange.fill(rig.exchange.openOrders()[0].id, '50');
      await rig.clock.advance(HOUR);
      assert.equal((await rig.act('cancel', { id })).status, 'cancelled');
      Object.assign(rig.faults, { orderCalls: ['fail-after'] });
      assert.equal((await rig.act('place', rig.marketOrder({ quantity: 7 }))).status, 'filled');
      rig.front.protocol.resync();
      await rig.assertStreams(quotes);
      await rig.clock.advance(10_000);

      assert.deepEqual(
        account.payloads('fill').map(({ side, quantity }) => [side, quantity]),
        [
          ['buy', 50],
          ['buy', 7],
        ],
      );
      assert.deepEqual(
        account.payloads('position').map(({ quantity }) => quantity),
        [200, 250, 257],
      );
      assert.ok(account.payloads('balance').every(({ total }) => total > 9e6));
      assert.deepEqual(book.payloads().at(-1).bids, [rig.market.bid.map(Number)]);
      const days = await rig.ask('candles', { symbol: rig.symbol, interval: '1d', from: '2026-12-18' });
      assert.deepEqual(
        days.map(({ closed }) => closed),
        [true, true, false],
      );
      assert.deepEqual(
        [quotes.errors.length, rig.simulator.server.upgradeCount, rig.front.protocol.counts.AuthToken],
        [1, 1, 2],
      );
    });
  }

  for (const login of ['oauth', 'token', 'password', 'client']) {
    it(`logs in with ${login}, with compression`, async () => {
      await rig.simulate({ deflate: true });
      await rig.open({ login, credentials: rig.front.identity.credentials(login) });
      // Compression takes real time, which a virtual clock would race past.
      assert.match((await rig.connection.diagnose()).identity, /Demo user.*55501\[Demo\]/);
      assert.match([...rig.simulator.server.peers][0].socket.extensions, /permessage-deflate/);
      await rig.connection.close();
    });
  }

  for (const refusedLogin of SWITCHES.refusedLogin) {
    it(`gets a new token when its login is refused with ${refusedLogin}`, async () => {
      await rig.simulate({ switches: { refusedLogin } });
      const { server } = rig.simulator;
      const { onUpgrade } = server;
      server.onUpgrade = (upgrade) => (onUpgrade(upgrade), rig.front.identity.expireAccessTokens());
      await rig.open();
      await rig.assertStreams(rig.watch());
      assert.deepEqual([rig.front.protocol.counts.AuthToken, server.upgradeCount], [2, 1]);
    });
  }

  it('rebuilds its state after a login has lapsed in silence', async () => {
    await rig.open();
    const seen = rig.watch();
    await rig.ready();
    rig.front.identity.failures.push(...Array(1000).fill(503));
    await rig.clock.advance(HOUR + 60_000);
    assert.match(rig.heard('disconnected')[0].message, /lapsed/);
    rig.front.identity.failures.length = 0;
    await rig.assertStreams(seen);
  });

  it('ends only the subscriptions that a renewal no longer allows', async () => {
    await rig.open();
    const [quotes, account] = [rig.watch(), rig.account({ kinds: 'fill' })];
    await rig.ready();
    rig.front.protocol.withheld.add('Zenith/Market');
    await rig.clock.advance(HOUR);
    assert.deepEqual([rig.heard('subscription-ended').length, quotes.errors[0].cause.venueCode], [1, 'Authority']);
    rig.exchange.place({ ...rig.marketOrder(), timeInForce: 'day' });
    await rig.until(() => account.messages.length);
  });

  it('stays away after a close code from 4000, until the flow sends connect', async () => {
    await rig.open();
    const seen = rig.watch();
    await rig.ready();
    rig.front.kick(4001);
    await rig.clock.advance(2 * HOUR);
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /Send "connect"/);
    assert.equal(rig.simulator.server.upgradeCount, 1);
    rig.connection.command('connect');
    await rig.assertStreams(seen);
  });

  it('tells absent from null, and passes on fresh trades only', async () => {
    await rig.open();
    const [quotes, trades] = [rig.watch(), rig.watch({ channel: 'trade' })];
    await rig.ready();
    await push('Security', { BestAsk: null, AskQuantity: 0 });
    const { bid, ask, askSize, price } = quotes.payloads().at(-1);
    assert.deepEqual([bid, ask, askSize, price], [44.1, null, null, null]);
    const Trade = { ID: 7, Price: 44, Quantity: 1, Side: 'B', Time: '20260301T231504Z' };
    await push('Trades', [
      { O: 'A', Trade },
      { O: 'U', Trade },
      { O: 'A', Trade: { ...Trade, ID: 8, Flags: 'OffMarket, Cancel' } },
    ]);
    assert.deepEqual(
      trades.payloads().map(({ id, side, time }) => [id, side, time]),
      [['7', 'buy', Date.UTC(2026, 2, 1, 23, 15, 4)]],
    );
  });

  it('never adds or drops a tag', async () => {
    await rig.open();
    assert.equal((await rig.ask('quote', { symbol: 'bhp.asx[delayed]' })).delayedMinutes, 20);
    await rig.fails(rig.ask('quote', { symbol: 'CBA.ASX' }), 'config', /Unknown symbol/);
    await rig.fails(rig.ask('quote', { symbol: 'CBA' }), 'config', /CBA\.ASX\[Demo\]/);
    await rig.fails(rig.act('place', rig.marketOrder({ symbol: 'BHP.ASX' })), 'denied', /tags .* differ/);
    await rig.open({ account: '55501' });
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /55501\[Demo\]/);
    assert.equal(rig.faults.orderCallCount, 0);
  });

  it('tells two identical lost orders apart only where requests keep our id', async () => {
    for (const [requestIds, expected] of Object.entries({ echoed: 'open', assigned: 'unknown' })) {
      await rig.shut();
      await rig.simulate({ switches: { requestIds } });
      await rig.open({ id: requestIds });
      rig.faults.orderCalls.push('fail-after', 'fail-after');
      const results = await rig.until(Promise.allSettled([1, 2].map(() => rig.connection.place(rig.restingOrder()))));
      assert.deepEqual(
        results.map(({ value, reason }) => value?.order.status ?? reason.code),
        [expected, expected],
      );
    }
  });

  it('says why trading needs TLS', async () => {
    await rig.simulate({ switches: { tradingNeedsTls: true } });
    await rig.open();
    await rig.fails(rig.act('place', rig.marketOrder()), 'rejected', /TLS only/);
    await rig.open({ streamUrl: 'ws://zenith.invalid/Zenith' });
    await rig.fails(rig.act('place', rig.marketOrder()), 'denied', /without TLS/);
  });
});
