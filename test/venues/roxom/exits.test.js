const assert = require('node:assert/strict');
const { GOLD, useRig } = require('./rig');

describe("Roxom: a position's exits", () => {
  const rig = useRig();
  const trade = (side, quantity) => {
    rig.exchange.place({ symbol: GOLD, side, type: 'market', quantity, timeInForce: 'gtc' });
    return rig.clock.advance(0);
  };
  const position = () => rig.exchange.wallet.positions()[0].quantity;
  const exitTerms = async (extra) => ({
    instrument: (await rig.terms()).instrument,
    side: 'sell',
    quantity: '2',
    stop: { wireId: 'stop', stopPrice: '0.04', trail: null },
    target: { wireId: 'target', price: '0.043' },
    ...extra,
  });
  const protect = async (extra, attempt = rig.attempt()) =>
    rig.until(rig.broker.exits.place(await exitTerms(extra), attempt));
  const legs = ({ orders }) => orders.map(({ wireId, status, quantity }) => [wireId, status, quantity]);

  for (const exitsReply of ['orders', 'empty']) {
    for (const price of ['0.039', '0.044']) {
      it(`closes a long at ${price} and leaves nothing resting, with the reply ${exitsReply}`, async () => {
        await rig.start({ exitsReply });
        await trade('buy', '2');
        assert.deepEqual(legs(await protect()), [
          ['stop', 'open', '2'],
          ['target', 'open', '2'],
        ]);
        rig.exchange.setPrice(GOLD, price);
        assert.deepEqual([position(), rig.exchange.openOrders()], ['0', []]);
      });
    }
  }

  it('closes a short', async () => {
    await rig.start();
    await trade('sell', '2');
    await protect({ side: 'buy', stop: { wireId: 'stop', stopPrice: '0.042', trail: null }, target: null });
    rig.exchange.setPrice(GOLD, '0.043');
    assert.equal(position(), '0');
  });

  for (const [sold, left] of Object.entries({ 1: '0', 2: '0', 3: '-1' })) {
    it(`opens nothing after ${sold} of 2 were sold elsewhere`, async () => {
      await rig.start();
      await trade('buy', '2');
      await protect();
      await trade('sell', sold);
      rig.exchange.setPrice(GOLD, '0.039');
      assert.deepEqual([position(), rig.exchange.openOrders()], [left, []]);
    });
  }

  it('holds no trail, and nothing for a part of a position', async () => {
    await rig.start();
    await rig.watch();
    const terms = await exitTerms();
    await trade('buy', '2');
    assert.deepEqual(rig.broker.exits.holdable(terms), { stop: true, trail: false, target: true });
    await trade('buy', '1');
    assert.deepEqual(rig.broker.exits.holdable(terms), { stop: false, trail: false, target: false });
    await assert.rejects(protect(), { code: 'denied', message: /whole position/ });
    assert.equal(rig.faults.orderCallCount, 0);
  });

  it('never replaces exits that the position has, but follows cancelled ones', async () => {
    await rig.start();
    await trade('buy', '2');
    const [{ id }] = (await protect({ target: null })).orders;
    await assert.rejects(protect(), { code: 'denied', message: /already has/ });
    await rig.until(rig.broker.cancel({ instrument: (await rig.terms()).instrument, id }, rig.attempt()));
    assert.equal((await protect()).orders.length, 2);
  });

  it('waits for a position that REST shows late', async () => {
    await rig.start();
    await trade('buy', '2');
    let lagging = 2;
    rig.answer = ({ target }) => target.includes('/positions?') && lagging-- > 0 && [200, { data: { positions: [] } }];
    assert.equal((await protect()).orders.length, 2);
  });

  it('fails where a leg is missing, and hands over the other', async () => {
    await rig.start();
    await trade('buy', '2');
    rig.inject.ignoredExit = 'stopLoss';
    const attempt = rig.attempt();
    await assert.rejects(protect({}, attempt), { code: 'rejected', message: /stop-loss/ });
    assert.deepEqual(legs(attempt.replies[0]), [['target', 'open', '2']]);
  });

  it('offers both legs of a lost reply in terms that can be matched', async () => {
    await rig.start();
    await trade('buy', '2');
    await rig.clock.advance(60_000);
    rig.faults.orderCalls.push('fail-after');
    await assert.rejects(protect(), { code: 'offline' });
    const found = await rig.until(
      rig.broker.findOrders((await rig.terms()).instrument, 'stop', rig.broker.venueTime()),
    );
    assert.deepEqual(
      found.map(({ type, price, stopPrice }) => [type, price, stopPrice]),
      [
        ['stop', null, '0.04'],
        [null, '0.043', '0.043'],
      ],
    );
  });
});
