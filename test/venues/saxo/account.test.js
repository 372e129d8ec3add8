const assert = require('node:assert/strict');
const { rowOrder } = require('../../../dist/src/venues/saxo/account-mappers');
const { useCoreRig } = require('../../support/core-rig');
const { useSessions } = require('./session');

describe('a Saxo account', () => {
  const rig = useCoreRig('saxo');

  describe('as its broker reads it', () => {
    const sessions = useSessions(rig);
    afterEach(sessions.closeAll);

    it('is the same whether the default is named or left blank', async () => {
      const identify = async (account) => rig.until((await sessions.open({ account })).session.broker.identify());
      const usual = { id: '9000001', names: ['', '9000001', 'acc|ount-Key=='] };
      assert.deepEqual([await identify(''), await identify('9000001')], [usual, usual]);
      assert.deepEqual(await identify('9000002'), { id: '9000002', names: ['9000002', 'oth|er-Key=='] });
    });

    it('has the terms of an amendment that came in the millisecond of a fill', async () => {
      const { broker } = (await sessions.open()).session;
      const { id } = rig.exchange.place({ symbol: 'EURUSD', side: 'buy', type: 'limit', quantity: '2000', price: '1' });
      await rig.clock.advance(1000);
      rig.exchange.fill(id, '500');
      rig.exchange.amend(id, { quantity: '3000', price: '1.01' });
      const [{ quantity, price, filled }] = await rig.until(broker.recentOrders(0));
      assert.deepEqual([quantity, price, filled], ['3000', '1.01', '500']);
    });

    it("tells Saxo's time, whatever our clock does", async () => {
      await rig.simulate({ skew: 600_000 });
      const { broker } = (await sessions.open()).session;
      assert.equal(broker.venueTime(), null);
      await rig.until(broker.balances());
      const before = rig.clock.now();
      rig.clock.jump(-3_600_000);
      await rig.clock.advance(5000);
      const behind = before + 605_000 - broker.venueTime();
      assert.ok(behind >= 0 && behind < 1000, `${behind} ms behind`);
    });
  });

  it("shows an order's own type, its list and that it trails", () => {
    const row = { OrderId: '10', OpenOrderType: 'TrailingStopIfTraded', Price: 5, OrderRelation: 'Oco' };
    const { type, stopPrice, venueType, listId, trailing } = rowOrder(
      'X',
      { ...row, RelatedOpenOrders: [{ OrderId: '9' }] },
      0,
    );
    assert.deepEqual([type, stopPrice, venueType, listId, trailing], ['stop', '5', 'TrailingStopIfTraded', '9', true]);
  });
});
