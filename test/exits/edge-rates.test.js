const assert = require('node:assert/strict');
const { useExitRig } = require('./rig');

const BOTH = { stopLoss: '5%', takeProfit: '10%' };

describe('the pace of exits on Binance', () => {
  const rig = useExitRig('binance');

  it('asks ever less often for exits that the venue keeps refusing', async () => {
    await rig.start();
    rig.faults.refuseOrders = 'This action is disabled on this account.';
    await rig.act('protect', { symbol: rig.symbol, quantity: rig.quantity(), clientOrderId: 'a', ...BOTH });
    const callsIn = async (ms) => {
      const before = rig.faults.orderCallCount;
      await rig.clock.advance(ms);
      return rig.faults.orderCallCount - before;
    };
    // Each try asks for the pair, and then for the stop alone.
    assert.deepEqual([rig.faults.orderCallCount, await callsIn(30_000), await callsIn(30_000)], [2, 4, 2]);
    rig.faults.refuseOrders = null;
    await rig.bracket({ heldBy: 'venue' });
  });

  it('leaves room for the sale when a flow amends its stop on every quote', async () => {
    await rig.start();
    const { quantity } = await rig.enter(BOTH);
    for (let step = 0; step < 65; step++) {
      await rig.act('amend', { id: 'a', stopLoss: rig.priceAt(-5 + step / 100) }).catch(() => undefined);
      await rig.clock.advance(300);
    }
    await rig.move(-8, 1000);
    assert.equal(rig.traded('sell'), quantity);
  });
});

describe('the pace of exits on Roxom', () => {
  const rig = useExitRig('roxom');

  it('begins to sell at once when many stops fire together', async () => {
    await rig.start();
    await rig.act('place', rig.marketOrder());
    for (let count = 0; count < 20; count++) {
      await rig.act('protect', { symbol: rig.symbol, quantity: '5%', clientOrderId: `b${count}`, stopLoss: '5%' });
    }
    await rig.clock.advance(10_000);
    await rig.move(-8, 5000);
    assert.ok(rig.traded('sell') > 0);
    await rig.clock.advance(120_000);
    assert.deepEqual([rig.traded('sell'), rig.heard('unprotected')], [rig.traded('buy'), []]);
  });
});
