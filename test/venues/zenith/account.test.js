const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

describe('Zenith: the account', () => {
  const rig = useCoreRig('zenith');
  const endTopic = (name, reason) => rig.front.protocol.evict((key) => key.includes(`/${name}!`), reason);
  const isSubscribed = (name) =>
    [...rig.front.protocol.sessions].some(({ subscriptions }) => subscriptions.has(`Trading/${name}!55501[Demo]`));
  const watch = async (options) => {
    await rig.open();
    const account = rig.account(options);
    await rig.ready();
    return account;
  };
  const broker = () => rig.until(rig.connection.useSession(async (session) => session.broker));

  const outages = {
    'Orders is unavailable': [
      () => {
        rig.front.account.unavailable.add('Orders');
        endTopic('Orders', 'Account.Unavailable 55501[Demo]');
      },
      () => rig.front.account.unavailable.clear(),
      /Account\.Unavailable/,
    ],
    'its feed is impaired': [
      () => rig.front.account.setFeed('Impaired'),
      () => rig.front.account.setFeed('Active'),
      /Impaired/,
    ],
  };
  for (const [name, [begin, end, cause]] of Object.entries(outages)) {
    it(`denies new orders while ${name}, and then catches up`, async () => {
      const account = await watch({ kinds: 'fill' });
      await rig.act('place', rig.restingOrder());
      begin();
      await rig.clock.advance(60_000);
      assert.match(rig.heard('disconnected')[0].message, cause);
      await rig.fails(rig.act('place', rig.marketOrder()), 'denied', cause);
      rig.exchange.fill(rig.exchange.openOrders()[0].id);
      end();
      await rig.ready();
      assert.equal(account.messages.length, 1);
      assert.equal((await rig.act('place', rig.marketOrder())).status, 'filled');
    });
  }

  for (const name of ['Orders', 'Transactions', 'Holdings', 'Balances', 'Requests']) {
    it(`asks again for ${name} after a refusal: slowly, or at once on connect`, async () => {
      await watch();
      endTopic(name, 'Authority');
      await rig.clock.advance(60_000);
      assert.deepEqual([isSubscribed(name), rig.heard('subscription-ended').length], [false, 1]);
      await rig.until(() => isSubscribed(name), 300_000);
      await rig.ready();
      endTopic(name, 'Authority');
      await rig.clock.advance(1000);
      rig.connection.command('connect');
      await rig.until(() => isSubscribed(name), 1000);
    });
  }

  it('corrects a fill, with a notice', async () => {
    const account = await watch({ kinds: 'fill, order' });
    const { id } = await rig.act('place', rig.restingOrder({ quantity: 100 }));
    const order = rig.exchange.fill(rig.exchange.openOrders()[0].id, '60');
    await rig.clock.advance(5000);
    rig.front.account.correctFill(rig.exchange.fills[0].id, '40');
    await rig.clock.advance(5000);
    assert.equal((await rig.ask('order', { id })).filled, 40);
    assert.match(rig.heard('notice').at(-1).message, /correct/);
    rig.exchange.fill(order.id);
    await rig.clock.advance(5000);
    const { status, filled } = account.payloads('order').at(-1);
    assert.deepEqual([status, filled], ['filled', 100]);
    for (const fills of [await rig.ask('fills', { symbol: rig.symbol }), rig.connection.overview().fills]) {
      assert.deepEqual(fills.map(({ quantity }) => quantity).sort(), [40, 60]);
    }
  });

  for (const emptyStatusLists of [1, 5]) {
    it(`asks again for a list of statuses that was empty ${emptyStatusLists} times`, async () => {
      await rig.open();
      rig.front.account.emptyStatusLists = emptyStatusLists;
      const account = rig.account({ kinds: 'order' });
      await rig.act('place', rig.restingOrder());
      await rig.until(() => account.payloads().at(-1)?.status === 'open', 30_000);
    });
  }

  for (const expiry of ['both', 'ExpiresIn']) {
    it(`knows its account, and Zenith's time to a second, from a login with ${expiry}`, async () => {
      await rig.simulate({ skew: -3_600_000, switches: { expiry } });
      await watch();
      await rig.clock.advance(90_000);
      assert.ok(Math.abs((await broker()).venueTime() - (rig.clock.now() - 3_600_000)) <= 1000);
      assert.deepEqual(await rig.until((await broker()).identify()), { id: '55501[Demo]', names: ['55501[Demo]', ''] });
    });
  }

  it("has in the simulator's rows every field that the documentation promises", async () => {
    await rig.open();
    await rig.act('place', rig.marketOrder());
    const promised = {
      'Trading QueryTransactions': 'SettlementDate SettlementAmount GrossAmount NetAmount TradingMarket',
      'Trading QueryHoldings': 'Cost TotalAvailable TotalQuantity AveragePrice',
      'Market SearchSymbols': 'SubscriptionData TradingMarkets Class',
    };
    for (const [call, fields] of Object.entries(promised)) {
      const [controller, topic] = call.split(' ');
      const [row] = await rig.ask('native', { controller, topic, data: { Account: '55501[Demo]' } });
      assert.deepEqual(
        fields.split(' ').filter((field) => !(field in row)),
        [],
      );
    }
  });
});
