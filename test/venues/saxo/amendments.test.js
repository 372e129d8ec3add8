const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');
const { useSessions, newAttempt } = require('./session');

describe('changing an order at Saxo', () => {
  const rig = useCoreRig('saxo');
  const foreign = () => rig.front.restForeignOrders(rig.restingOrder());

  it('keeps the expiry, the position rule and the related stop of orders made in the platform', async () => {
    await rig.open();
    for (const { id, name, terms } of foreign()) {
      const before = terms();
      const price = rig.priceAt(-3);
      await rig.act('amend', { id, symbol: rig.symbol, price });
      assert.deepEqual([terms(), rig.exchange.orders.get(Number(id)).price], [before, price], name);
    }
  });

  it('keeps an expiry that the order was given after Tickwire placed it', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder({ timeInForce: 'gtc' }));
    const Duration = { DurationType: 'GoodTillDate', ExpirationDateTime: '2099-01-05T16:00:00' };
    const order = rig.exchange.amend(Number(id), { notes: { Duration } });
    rig.faults.rewriteReply = (body) => body.replaceAll('16:00:00', '16:00:00.000000Z');
    await rig.act('amend', { id, price: rig.priceAt(-3) });
    assert.deepEqual(order.notes.Duration, Duration);
  });

  it('changes the duration when the amendment names one, and keeps it while the lists lag', async () => {
    await rig.open();
    rig.faults.queryLagMs = 60_000;
    const { id } = await rig.act('place', rig.restingOrder());
    await rig.act('amend', { id, timeInForce: 'day' });
    await rig.act('amend', { id, price: rig.priceAt(-3) });
    assert.deepEqual(rig.exchange.orders.get(Number(id)).notes.Duration, { DurationType: 'DayOrder' });
  });

  it("shows the new terms although our clock is an hour ahead of Saxo's", async () => {
    await rig.simulate({ skew: -3_600_000 });
    await rig.open();
    const seen = rig.account({ kinds: 'order' });
    const { id } = await rig.act('place', rig.restingOrder());
    await rig.act('amend', { id, quantity: 30_000, price: rig.priceAt(1) });
    const { quantity, filled } = await rig.until(() => seen.payloads().find(({ status }) => status === 'filled'));
    assert.deepEqual([quantity, filled], [30_000, 30_000]);
  });

  it('keeps a trailing stop trailing, and never moves its trigger back', async () => {
    await rig.open();
    const trail = { distance: '0.02', step: '0.001' };
    const order = rig.exchange.place({
      ...rig.marketOrder({ side: 'sell', type: 'stop' }),
      stopPrice: '1.065',
      trail,
      timeInForce: 'gtc',
    });
    await rig.ask('orders');
    rig.faults.dropEvents = true;
    rig.exchange.setPrice(rig.symbol, '1.1');
    const { stopPrice } = order;
    await rig.act('amend', { id: String(order.id), symbol: rig.symbol, quantity: 5000 });
    assert.deepEqual(
      [order.quantity, order.trail, order.stopPrice, stopPrice > 1.07],
      ['5000', trail, stopPrice, true],
    );
  });

  it('denies the amendment of an order whose terms it cannot repeat', async () => {
    await rig.open();
    const [{ id }] = foreign();
    for (const [term, other] of [
      ['GoodTillDate', 'GoodForPeriod'],
      ['"Status"', '"AlgoStrategyName":"Iceberg","Status"'],
    ]) {
      rig.faults.rewriteReply = (body) => body.replaceAll(term, other);
      await rig.fails(
        rig.act('amend', { id, symbol: rig.symbol, price: rig.priceAt(-3) }),
        'denied',
        /Saxo's own platform/,
      );
    }
    assert.equal(rig.faults.orderCallCount, 0);
  });

  it('denies a duration that the instrument does not offer', async () => {
    await rig.simulate();
    rig.front.reference.exceptions.set(rig.symbol, {
      SupportedOrderTypeSettings: [{ OrderType: 'Limit', DurationTypes: ['DayOrder'] }],
    });
    await rig.open();
    await rig.fails(rig.act('place', rig.restingOrder({ timeInForce: 'gtc' })), 'denied', /Saxo offers DayOrder/);
    assert.equal((await rig.act('place', rig.restingOrder())).status, 'open');
  });

  it('cancels while the limit on prices is used up', async () => {
    await rig.open();
    const { id } = await rig.act('place', rig.restingOrder());
    rig.front.gateway.pricesUsedUp = true;
    await rig.fails(rig.ask('quote', { symbol: 'GBPUSD' }), 'offline', /429/);
    assert.equal((await rig.act('cancel', { id })).status, 'cancelled');
  });

  it('fails a cancelAll that came too late for an order', async () => {
    await rig.open();
    await rig.act('place', rig.restingOrder());
    rig.faults.refuseOrders = 'It is being executed.';
    rig.faults.rewriteReply = (body) => body.replace('OtherError', 'TooLateToCancelOrder');
    await rig.fails(rig.act('cancelAll', { symbol: rig.symbol }), 'rejected', /being executed/);
  });

  describe('at the broker', () => {
    const sessions = useSessions(rig);
    afterEach(sessions.closeAll);

    it('reports a cancel that an event refuses, once', async () => {
      const { session } = await sessions.open();
      const calls = [];
      const sink = new Proxy(
        {},
        {
          get:
            (_, name) =>
            (...args) =>
              calls.push([name, ...args]),
        },
      );
      const release = session.broker.watch(sink);
      await rig.until(() => calls.some(([name]) => name === 'online'));
      const [{ id }] = foreign();
      rig.front.trading.refuseChangesLate = rig.faults.repeatEvents = true;
      await rig.until(session.broker.cancel({ id }, newAttempt()));
      await rig.clock.advance(1000);
      release();
      const refusals = calls.filter(([name]) => name === 'changeRefused');
      assert.deepEqual(
        refusals.map(([, symbol, orderId, error]) => [symbol, orderId, error.code]),
        [[rig.symbol, id, 'rejected']],
      );
    });

    it('believes a refusal that comes with the id of an order that was only requested', async () => {
      await rig.simulate({ switches: { rejections: 'history' } });
      const { session } = await sessions.open();
      rig.faults.rewriteReply = (body) =>
        body.replace('{"ErrorInfo"', `{"OrderId":"${rig.front.activities.all[0]?.order.id}","ErrorInfo"`);
      const instrument = await rig.until(session.resolve(rig.symbol));
      const terms = {
        instrument,
        wireId: 'twA',
        side: 'buy',
        type: 'limit',
        quantity: '100000000',
        price: '1',
        stopPrice: null,
        native: {},
      };
      await rig.fails(rig.until(session.broker.place(terms, newAttempt())), 'rejected', /InsufficientCash/);
    });
  });
});
