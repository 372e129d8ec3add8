const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

const SHARE = 'MSFT:xnas';
const HOUR = 3_600_000;

describe('when a Saxo feed fails', () => {
  const rig = useCoreRig('saxo');
  const subscriptionOf = (path) => [...rig.front.subscriptions.all].find((one) => one.path.includes(path));
  const tradeElsewhere = () => rig.exchange.place({ ...rig.marketOrder(), timeInForce: 'day' });
  const said = (event) =>
    rig
      .heard(event)
      .map(({ message }) => message)
      .join('\n');

  async function outage() {
    rig.faults.refuseWith = 503;
    rig.simulator.server.dropSockets();
    await rig.clock.advance(31_000);
    rig.faults.refuseWith = null;
  }

  it("deletes the old context's subscriptions before it asks for new ones", async () => {
    await rig.simulate({ switches: { mostPrices: 1 } });
    await rig.open();
    const seen = rig.watch();
    await rig.assertStreams(seen);
    rig.faults.refuseWith = 409;
    rig.simulator.server.dropSockets();
    await rig.clock.advance(1500);
    rig.faults.refuseWith = null;
    rig.front.subscriptions.refusals.push({ path: /infoprices/, status: 409 });
    rig.front.gateway.calls.length = 0;
    await rig.assertStreams(seen);
    const calls = rig.front.gateway.calls.filter((call) => call.includes('subscriptions'));
    assert.deepEqual(
      [calls.map((call) => call.split(' ')[0]), seen.errors],
      [['DELETE', 'POST', 'DELETE', 'POST'], []],
    );
  });

  for (const [path, status] of [
    [/ens/, 409],
    [/ens/, 403],
    [/balances/, 409],
    [/orders/, 400],
  ]) {
    it(`asks again for ${path.source} after a ${status}`, async () => {
      await rig.open();
      const seen = rig.account({ kinds: 'fill' });
      await rig.ready();
      await outage();
      rig.front.subscriptions.refusals.push({ path, status });
      await rig.until(() => rig.front.subscriptions.refusals.length === 0);
      await rig.until(() => rig.front.subscriptions.all.size === 4 && rig.connection.state.name === 'connected');
      tradeElsewhere();
      await rig.until(() => seen.messages.length, 1000);
      assert.match(said('stale') + said('notice'), new RegExp(`HTTP ${status}`));
    });
  }

  it('says to accept the market-data terms, and recovers once they are accepted', async () => {
    await rig.open();
    rig.front.market.termsAccepted = false;
    const feeds = ['quote', 'book', 'candle'].map((channel) => rig.watch({ symbols: SHARE, channel, interval: '1m' }));
    await rig.until(() => rig.heard('stale').length);
    await rig.ready();
    assert.ok(rig.heard('stale').every(({ message }) => /accept the market-data terms/.test(message)));
    await rig.fails(rig.ask('candles', { symbol: SHARE, interval: '1m' }), 'rejected', /accept the market-data terms/);
    assert.equal((await rig.ask('quote', { symbol: SHARE })).price, null);
    assert.match(said('notice'), /accept the market-data terms/);
    assert.deepEqual(
      feeds.flatMap(({ messages }) => messages),
      [],
    );
    rig.front.market.termsAccepted = true;
    await rig.until(() => feeds.every(({ messages }) => messages.length), 600_000);
  });

  for (const [state, failQueries] of [
    ['SubscriptionTemporarilyDisabled', false],
    ['SubscriptionTemporarilyDisabled', true],
    ['SubscriptionPermanentlyDisabled', false],
  ]) {
    it(`reports ${state} of the event feed and polls${failQueries ? ', also when it cannot be polled itself' : ''}`, async () => {
      await rig.open();
      const seen = rig.account({ kinds: 'fill' });
      await rig.ready();
      const feed = subscriptionOf('/ens/');
      feed.state = state;
      await rig.until(() => rig.heard('stale').length, 45_000);
      assert.match(said('stale'), /order events.*Saxo has (paused|disabled)/);
      assert.match(rig.connection.state.error.message, /order events/);
      if (failQueries) rig.faults.rewriteReply = (body, path) => (path.includes('/ens/') ? '{}' : body);
      tradeElsewhere();
      await rig.until(() => seen.messages.length, failQueries ? 40_000 : 6000);
      if (state.includes('Permanently')) return;
      feed.state = 'NoNewData';
      await rig.ready();
      const calls = rig.front.gateway.calls.length;
      await rig.clock.advance(60_000);
      assert.deepEqual(
        [seen.messages.length, rig.heard('resynced').length, rig.front.gateway.calls.length],
        [1, 1, calls],
      );
    });
  }

  it('takes orders while the event feed is paused', async () => {
    await rig.open();
    const seen = rig.account({ kinds: 'fill' });
    await rig.ready();
    subscriptionOf('/ens/').state = 'SubscriptionTemporarilyDisabled';
    await rig.until(() => rig.heard('stale').length, 45_000);
    await rig.act('place', rig.marketOrder());
    await rig.until(() => seen.messages.length, 6000);
  });

  it('warns before a pasted token expires, whose exp is text', async () => {
    await rig.simulate();
    const accessToken = rig.front.identity.mintAccessToken(3700);
    assert.equal(typeof JSON.parse(Buffer.from(accessToken.split('.')[1], 'base64url')).exp, 'string');
    await rig.open({ login: 'token', credentials: { accessToken } });
    rig.watch();
    await rig.clock.advance(101_000);
    assert.match(said('notice'), /expires in 60 min/);
  });

  it('takes real-time prices back after hours, however often it has before', async () => {
    await rig.open({ realtime: true });
    rig.watch();
    await rig.clock.advance(2000);
    for (let login = 0; login < 5; login++) {
      rig.front.setTradeLevel('OrdersOnly');
      await rig.clock.advance(2000);
    }
    assert.equal(rig.front.market.tradeLevel, 'OrdersOnly');
    await rig.until(() => rig.front.market.tradeLevel === 'FullTradingAndChat', HOUR);
  });

  it('names the environment and the redirect, without its query', async () => {
    await rig.open();
    await rig.ask('quote', { symbol: rig.symbol });
    const read = () => rig.ask('native', { path: '/port/v1/users/me' });
    rig.front.gateway.movedTo = '/chart/v4/charts?AccountKey=secret';
    const { message } = await rig.fails(
      read(),
      'offline',
      /custom environment at 127\.0\.0\.1.*HTTP 301.*\/chart\/v4\/charts/,
    );
    assert.doesNotMatch(message, /secret|said: no/);
    rig.faults.refuseWith = 500;
    await rig.fails(read(), 'offline', /custom environment.*HTTP 500.*other environment/);
  });
});
