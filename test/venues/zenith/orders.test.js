const assert = require('node:assert/strict');
const { orderIdOf, ticketOf } = require('../../../dist/src/simulator/zenith/order-shapes');
const { useCoreRig } = require('../../support/core-rig');

describe('Zenith: orders', () => {
  const rig = useCoreRig('zenith');
  const own = (quantity) => rig.exchange.place({ ...rig.marketOrder({ quantity }), timeInForce: 'day' });
  const stop = (extra) => rig.marketOrder({ side: 'sell', type: 'stop', stopPrice: 43, quantity: 100, ...extra });
  const lastTicket = () => ticketOf([...rig.exchange.orders.values()].at(-1));
  const placeElsewhere = (details, Condition) => {
    const plain = { Exchange: 'ASX[Demo]', Code: 'BHP', Side: 'Ask', Style: 'Market', Type: 'Limit' };
    const Details = { ...plain, LimitPrice: 45, Quantity: 40, Validity: 'UntilCancel', ...details };
    const Route = { Algorithm: 'Market', Market: 'ASX::CP[Demo]' };
    return orderIdOf(rig.front.desk.placeElsewhere({ Details, Route, Condition }).id);
  };

  describe('stops', () => {
    it('are off in a new connection, and on in a saved one that lacks the option', async () => {
      assert.equal(rig.venue.options.find(({ name }) => name === 'allowStops').initial, false);
      await rig.open({ allowStops: false });
      own('100');
      await rig.fails(rig.act('place', stop()), 'denied', /allowStops/);
      await rig.fails(rig.act('check', stop()), 'denied', /allowStops/);
      await rig.open({ allowStops: false, trading: 'paper' });
      await rig.fails(rig.act('place', stop()), 'denied', /allowStops/);
      await rig.open();
      assert.equal((await rig.act('place', stop())).stopPrice, 43);
    });

    it('fail where the server sells at once, and are not sent again', async () => {
      await rig.simulate({ switches: { conditions: 'ignored' } });
      await rig.open();
      own('200');
      const account = rig.account({ kinds: 'fill' });
      await rig.fails(rig.act('place', stop()), 'rejected', /ignored the stop.*100 .*sold/);
      await rig.until(() => account.messages.length > 0);
      await rig.fails(rig.act('place', stop()), 'denied', /ignores/);
      assert.equal(rig.faults.orderCallCount, 1);
    });

    const silences = {
      'a reply with no order': [{ orderInReply: false }, []],
      'a lost reply': [{}, ['lose-reply']],
      'a lost reply, where the audit log has our id': [{ requestIds: 'echoed' }, ['fail-after']],
    };
    for (const [name, [switches, faults]] of Object.entries(silences)) {
      for (const [terms, filled] of [
        [{}, 100],
        [{ type: 'stopLimit', price: 45 }, 0],
      ]) {
        it(`fail as ignored after ${name}, with ${filled} sold, and so does a repeat`, async () => {
          await rig.simulate({ switches: { conditions: 'ignored', ...switches } });
          await rig.open();
          own('200');
          rig.faults.orderCalls.push(...faults);
          const send = (clientOrderId) => rig.act('place', stop({ ...terms, clientOrderId }));
          const { cause } = await rig.fails(send('a'), 'rejected', /ignored the stop/);
          assert.deepEqual([cause.reason, cause.filled, rig.exchange.openOrders()], ['stopIgnored', filled, []]);
          await rig.fails(send('b'), 'denied', /ignores/);
          await rig.open();
          assert.equal((await rig.fails(send('a'), 'rejected', /ignored the stop/)).cause.reason, 'stopIgnored');
          assert.equal(rig.exchange.orders.size, 2);
        });
      }
    }

    it('are told of as ignored when they are found only after a restart', async () => {
      await rig.simulate({ switches: { conditions: 'ignored' } });
      await rig.open();
      own('100');
      Object.assign(rig.faults, { orderCalls: ['lose-reply'], queryLagMs: 60_000 });
      await rig.fails(rig.act('place', stop({ type: 'stopLimit', price: 45 })), 'unknown');
      await rig.open();
      rig.account();
      await rig.until(() => rig.heard('notice').some(({ detail }) => detail?.reason === 'stopIgnored'), 600_000);
      assert.deepEqual(rig.exchange.openOrders(), []);
    });

    it('succeed with no order in the reply where the server holds them', async () => {
      await rig.simulate({ switches: { orderInReply: false } });
      await rig.open();
      own('100');
      assert.equal((await rig.act('place', stop())).stopPrice, 43);
    });

    it('are cancelled where the server rests them as plain orders', async () => {
      await rig.simulate({ switches: { conditions: 'ignored' } });
      await rig.open();
      own('100');
      await rig.fails(rig.act('place', stop({ type: 'stopLimit', price: 45 })), 'rejected', /ignored the stop/);
      assert.deepEqual(rig.exchange.openOrders(), []);
    });
  });

  describe('an amendment', () => {
    const specials = {
      'a hidden quantity': [{ HiddenQuantity: 60 }],
      'an expiry': [{ ExpiryDate: '2027-01-29' }],
      'a short type': [{ ShortType: 'ShortSell' }],
      'all or none': [{ Validity: 'AllOrNone', MinimumQuantity: 40, Instructions: ['Dark'] }],
      'a trigger': [{}, { Name: 'StopLoss', Stop: 43, Reference: 'BestBid', Direction: 'None' }],
    };
    for (const [name, [details, condition]] of Object.entries(specials)) {
      it(`keeps ${name}, and the route`, async () => {
        await rig.open({ allowStops: false });
        own('100');
        const id = placeElsewhere(details, condition);
        const before = lastTicket();
        assert.equal((await rig.act('amend', { id, symbol: rig.symbol, price: 46 })).price, 46);
        assert.deepEqual(lastTicket(), { ...before, Details: { ...before.Details, LimitPrice: 46 } });
      });
    }

    it('takes a new total out of the visible part, and denies what cannot be carried over', async () => {
      await rig.open();
      own('100');
      const order = { id: placeElsewhere({ HiddenQuantity: 60, ExpiryDate: '2027-01-29' }), symbol: rig.symbol };
      await rig.fails(rig.act('amend', { ...order, quantity: 60 }), 'denied', /hidden/);
      await rig.fails(rig.act('amend', { ...order, timeInForce: 'day' }), 'denied', /expiry/);
      assert.equal((await rig.act('amend', { ...order, quantity: 70 })).quantity, 70);
      assert.deepEqual([lastTicket().Details.Quantity, rig.faults.orderCallCount], [10, 1]);
    });

    it('or a cancel that is rejected after its acknowledgement fails', async () => {
      await rig.open();
      const { id } = await rig.act('place', rig.restingOrder());
      rig.front.desk.rejectsChangesLater = true;
      await rig.fails(rig.act('amend', { id, price: 43 }), 'rejected', /amendment.*Rejected/);
      await rig.fails(rig.act('cancel', { id }), 'rejected', /cancel.*Rejected/);
    });
  });

  describe('routing', () => {
    const list = async (fields) => {
      await rig.open();
      rig.front.market.override(rig.symbol, fields);
    };

    it('takes the lit market, unless native.Route names another', async () => {
      await list({ TradingMarkets: ['ASX::CP[Demo]', 'ASX:TM[Demo]'] });
      await rig.act('place', rig.restingOrder());
      assert.equal(lastTicket().Route.Market, 'ASX:TM[Demo]');
      await rig.act('place', rig.restingOrder({ native: { Route: 'asx::cp[demo]' } }));
      assert.equal(lastTicket().Route.Market, 'ASX::CP[Demo]');
      await rig.act('place', rig.restingOrder({ native: { Route: { Algorithm: 'BestMarket' } } }));
      assert.deepEqual(lastTicket().Route, { Algorithm: 'BestMarket' });
      await rig.fails(rig.act('place', rig.restingOrder({ native: { Route: 'ASX::CP' } })), 'denied', /ASX:TM/);
    });

    it('never picks a dark market by itself', async () => {
      await list({ TradingMarkets: ['ASX::CP[Demo]'] });
      await rig.fails(rig.act('place', rig.restingOrder()), 'denied', /no lit market.*native\.Route/);
    });

    it('denies a part of a lot, or rounds it down', async () => {
      await list({ LotSize: 100 });
      await rig.fails(rig.act('place', rig.restingOrder({ quantity: 150 })), 'denied', /100/);
      assert.equal((await rig.act('place', rig.restingOrder({ quantity: 150, round: true }))).quantity, 100);
    });
  });

  it('cannot sell more than is held and unlocked, but for a short sale', async () => {
    await rig.open();
    own('100');
    const sale = (quantity, native) =>
      rig.act('place', rig.restingOrder({ side: 'sell', price: 45, quantity, native }));
    const { id } = await sale(70);
    await rig.fails(sale(31), 'rejected', /TotalQuantity\.Holdings/);
    await rig.fails(rig.act('amend', { id, quantity: 101 }), 'rejected', /TotalQuantity\.Holdings/);
    assert.equal((await sale(31, { ShortType: 'ShortSell' })).status, 'open');
  });

  for (const listsHeldOrders of [true, false]) {
    describe(`one that is held for authorisation, and ${listsHeldOrders ? '' : 'not '}listed meanwhile`, () => {
      const hold = async () => {
        await rig.simulate({ switches: { listsHeldOrders } });
        await rig.open();
        rig.front.desk.needsAuthorisation = true;
        const account = rig.account({ kinds: 'order, fill' });
        const { id } = await rig.act('place', rig.restingOrder({ clientOrderId: 'held' }));
        await rig.clock.advance(600_000);
        assert.equal(account.payloads('order').at(-1).status, 'pending');
        return { id, account };
      };

      it('is followed to its new id', async () => {
        const { id, account } = await hold();
        const order = rig.front.desk.decide(id, true);
        rig.exchange.fill(order.id, '50');
        await rig.clock.advance(1000);
        const { status, filled } = await rig.act('cancel', { id });
        assert.deepEqual([status, filled, order.status], ['cancelled', 50, 'cancelled']);
        assert.deepEqual([...new Set(account.payloads().map(({ clientOrderId }) => clientOrderId))], ['held']);
      });

      it('is found again after a restart', async () => {
        const { id } = await hold();
        await rig.shut();
        const order = rig.front.desk.decide(id, true);
        await rig.open();
        await rig.act('cancel', { clientOrderId: 'held' });
        assert.equal(order.status, 'cancelled');
      });

      it('ends as rejected when it is refused', async () => {
        const { id, account } = await hold();
        rig.front.desk.decide(id, false);
        await rig.until(() => account.payloads('order').at(-1).status === 'rejected', 1000);
      });
    });
  }
});
