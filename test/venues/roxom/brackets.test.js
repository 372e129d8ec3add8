const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

describe('Roxom: brackets', () => {
  const rig = useCoreRig('roxom');
  const position = () => rig.exchange.wallet.positions()[0].quantity;
  const brackets = async (field) => {
    await rig.clock.advance(40_000);
    return (await rig.ask('brackets')).map((bracket) => bracket[field]);
  };
  const buy = (exits) =>
    rig.act('place', rig.marketOrder({ quantity: 2, stopLoss: 0.04, takeProfit: 0.043, ...exits }));

  for (const [exitReason, price] of Object.entries({ stopLoss: '0.039', takeProfit: '0.044' })) {
    it(`closes by ${exitReason} while Tickwire is off`, async () => {
      await rig.open();
      const seen = rig.account({ kinds: 'bracket' });
      await buy();
      assert.deepEqual([await brackets('heldBy'), seen.errors], [['venue'], []]);
      await rig.shut();
      rig.exchange.setPrice(rig.symbol, price);
      assert.deepEqual([position(), rig.exchange.openOrders()], ['0', []]);
      await rig.open();
      const after = rig.account({ kinds: 'bracket' });
      await rig.until(() => after.payloads().at(-1)?.status === 'closed');
      assert.equal(after.payloads().at(-1).exitReason, exitReason);
    });
  }

  it('keeps the first stop beside a second bracket, and each sells only its own', async () => {
    await rig.open();
    await buy();
    assert.deepEqual(await brackets('heldBy'), ['venue']);
    await buy({ quantity: 1, stopLoss: 0.038 });
    assert.deepEqual(await brackets('heldBy'), ['mixed', 'tickwire']);
    assert.deepEqual(
      rig.exchange.openOrders().map(({ type, quantity }) => [type, quantity]),
      [['stop', '2']],
    );
    rig.exchange.setPrice(rig.symbol, '0.039');
    await rig.clock.advance(40_000);
    assert.equal(position(), '1');
  });

  for (const fault of ['fail-before', 'fail-after', 'lose-reply']) {
    it(`exits once after ${fault} of the call that sets the exits`, async () => {
      await rig.open();
      rig.faults.orderCalls.push(undefined, fault);
      await buy();
      await rig.clock.advance(60_000);
      rig.exchange.setPrice(rig.symbol, '0.039');
      await rig.clock.advance(60_000);
      assert.deepEqual([position(), rig.exchange.openOrders()], ['0', []]);
    });
  }
});
