// A reducing order of `place` that names its trade by `id`.
const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { onEachVenue, useExitRig } = require('./rig');

function helpersOf(rig) {
  return {
    sell: (more) => rig.act('place', rig.marketOrder({ side: 'sell', ...more })),
    openIds: async () => (await rig.ask('trades', { status: 'open' })).map(({ id }) => id),
    async buy(clientOrderId, more) {
      const answer = await rig.act('place', rig.marketOrder({ clientOrderId, ...more }));
      await rig.clock.advance(20_000);
      return answer;
    },
  };
}

onEachVenue('a sale that names a trade', (rig) => {
  const { buy, sell, openIds } = helpersOf(rig);

  it('closes that one, and leaves an older bracket its stop', async () => {
    await rig.start();
    const { quantity } = await rig.enter({ stopLoss: '5%' });
    await buy('b', { quantity: big(rig.quantity()).times(2).toFixed() });
    await buy('c');
    await sell({ id: 'b', quantity: 'all' });
    await rig.clock.advance(30_000);
    assert.deepEqual(await openIds(), ['a', 'c']);
    assert.equal(rig.traded('sell'), quantity * 2);
    await rig.bracket({ status: 'active', quantity });
  });
});

describe('the id of a new order', () => {
  const rig = useExitRig('zenith');
  const { buy, sell, openIds } = helpersOf(rig);
  const offer = (more) => rig.act('place', rig.restingOrder({ side: 'sell', price: rig.priceAt(4), ...more }));

  beforeEach(async () => {
    await rig.start();
    await buy('a', { quantity: 100 });
    await buy('b', { quantity: 40 });
  });

  it('makes a share one of that trade, and cuts a reduceOnly order to it', async () => {
    assert.equal((await sell({ id: 'b', quantity: '25%' })).quantity, 10);
    assert.equal((await sell({ id: 'b', quantity: 90, reduceOnly: true })).quantity, 30);
    await rig.clock.advance(5000);
    assert.deepEqual(await openIds(), ['a']);
  });

  it('leaves a fixed quantity as it is, whose rest closes the oldest', async () => {
    await sell({ id: 'b', quantity: 50 });
    await rig.clock.advance(5000);
    assert.deepEqual(await openIds(), ['a']);
    assert.equal((await sell({ id: 'a', quantity: 'all' })).quantity, 90);
  });

  it('offers no part of the trade twice, and holds across a restart', async () => {
    await offer({ id: 'b', quantity: 15 });
    assert.equal((await offer({ id: 'b', quantity: 'all' })).quantity, 25);
    await rig.fails(offer({ id: 'b', quantity: 'all' }), 'denied', /Open orders already take all of the trade "b"/);
    await rig.shut();
    await rig.start();
    await rig.move(5, 30_000);
    assert.deepEqual(await openIds(), ['a']);
  });

  it('is denied unless it is an open trade that the order reduces', async () => {
    await rig.fails(sell({ id: 'x' }), 'denied', /no open trade with the id "x"\. Its open trades are "a", "b"\./);
    await rig.fails(rig.act('check', rig.marketOrder({ side: 'sell', id: 'x' })), 'denied', /no open trade/);
    await rig.fails(buy('c', { id: 'a' }), 'denied', /"a" is a long, which a buy does not reduce.*clientOrderId/);
    await rig.fails(sell({ id: 'a', stopLoss: '5%' }), 'denied', /leaves nothing for exits/);
    assert.deepEqual([rig.traded('buy'), rig.traded('sell')], [140, 0]);
  });

  it('tells a repeat from other terms, also once the trade is closed', async () => {
    const request = { clientOrderId: 's', quantity: 40 };
    const first = await sell({ ...request, id: 'b' });
    await rig.clock.advance(5000);
    assert.equal((await sell({ ...request, id: 'b' })).id, first.id);
    for (const id of ['a', undefined]) await rig.fails(sell({ ...request, id }), 'denied', /other terms/);
  });

  it('does not let an emitted order in', async () => {
    const order = await buy('c');
    for (const emitted of [order, { ...order, id: 'c', side: 'sell' }])
      await rig.fails(rig.act('place', emitted), 'denied', /An order has no field/);
  });
});

describe('a buy that names a short', () => {
  const rig = useExitRig('roxom');
  const { buy, sell, openIds } = helpersOf(rig);

  it('closes that one', async () => {
    await rig.start();
    for (const clientOrderId of ['a', 'b']) await sell({ clientOrderId });
    await buy('c', { id: 'b', quantity: 'all' });
    assert.deepEqual(await openIds(), ['a']);
  });
});
