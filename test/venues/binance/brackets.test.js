const assert = require('node:assert/strict');
const { useExitRig } = require('../../exits/rig');

describe('a bracket on Binance', () => {
  const rig = useExitRig('binance');
  const PAIR = { stopLoss: '5%', takeProfit: '10%' };
  const resting = () => rig.exchange.openOrders().map(({ type, trail }) => (trail ? `${trail.percent}%` : type));

  it('trails at the venue beside its target, with no further call', async () => {
    await rig.start();
    await rig.enter({ trailingStop: '5%', takeProfit: '20%' });
    await rig.bracket({ heldBy: 'venue' });
    assert.deepEqual(resting(), ['5%', 'limit']);
    for (const percent of [0, 10, -6]) await rig.move(percent);
    await rig.bracket({ status: 'closed', exitReason: 'trailingStop' });
    assert.equal(rig.faults.orderCallCount, 2);
  });

  it('rests its stop alone on a server with no OCO', async () => {
    await rig.simulate({ switches: { us: true } });
    await rig.start();
    await rig.enter(PAIR);
    await rig.bracket({ heldBy: 'mixed' });
    assert.deepEqual(resting(), ['stop']);
    await rig.move(11);
    await rig.bracket({ status: 'closed', exitReason: 'takeProfit' });
  });

  it('is watched on a symbol that holds no exits', async () => {
    await rig.simulate();
    rig.front.withholdExits(rig.symbol);
    await rig.start();
    await rig.enter(PAIR);
    await rig.move(-6);
    await rig.bracket({ status: 'closed', exitReason: 'stopLoss' });
    assert.equal(rig.faults.orderCallCount, 2);
  });

  for (const fault of ['lose-request', 'lose-reply', 'fail-after']) {
    it(`ends up with one list after ${fault} on the list's call`, async () => {
      await rig.start();
      rig.faults.orderCalls.push(undefined, fault);
      await rig.act('place', rig.marketOrder({ clientOrderId: 'a', ...PAIR }));
      await rig.bracket({ status: 'active', heldBy: 'venue' });
      await rig.clock.advance(60_000);
      assert.deepEqual(resting(), ['stop', 'limit']);
    });
  }
});
