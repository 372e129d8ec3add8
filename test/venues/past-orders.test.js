const assert = require('node:assert/strict');
const { big } = require('../../dist/src/model/decimal');
const { averagePrice } = require('../../dist/src/simulator/exchange/exchange');
const { useSession } = require('./sessions');

const DAY_MS = 86_400_000;

async function recentSince(rig, since) {
  await rig.begin();
  return rig.until(rig.broker.recentOrders(since, [await rig.resolve()]));
}

/** Time passes with no front, whose timers would make weeks slow. */
async function pass(rig, ms) {
  const { exchange } = rig;
  await rig.simulator.close();
  rig.simulator = undefined;
  await rig.clock.advance(ms);
  await rig.simulate({ exchange, switches: rig.venue.id === 'roxom' ? { clientOrderId: 'echoed' } : {} });
}

for (const [venue, symbol] of [['binance'], ['saxo', 'MSFT:xnas'], ['roxom'], ['zenith']]) {
  describe(`the recent orders of ${venue}`, () => {
    const rig = useSession(venue, symbol);

    it('reach weeks back to sales made elsewhere, with their prices and times', async () => {
      await rig.simulate();
      rig.exchange.transfer(rig.symbol, rig.quantity(rig.symbol, 2));
      rig.elsewhere({ type: 'market' });
      const restedLong = rig.elsewhere({ type: 'limit', price: rig.priceAt(5), clientId: 'theirs' });
      await pass(rig, 2 * DAY_MS);
      const since = rig.clock.now() - DAY_MS;
      rig.exchange.fill(restedLong.id);
      const half = rig.elsewhere({ type: 'limit', price: rig.priceAt(3) });
      rig.exchange.fill(half.id, big(half.quantity).div(2).toFixed());
      rig.exchange.cancel(half.id);
      await pass(rig, 21 * DAY_MS);

      const orders = (await recentSince(rig, since)).sort((a, b) => b.filled - a.filled);
      assert.deepEqual(
        orders.map((order) => [order.side, order.status, order.filled, order.averagePrice]),
        [restedLong, half].map((order) => ['sell', order.status, order.filled, order.price]),
      );
      assert.ok(Math.abs(orders[0].time - restedLong.updatedAt) < 1000);
      assert.equal(orders[0].wireId, venue === 'zenith' ? null : 'theirs');
      assert.equal((await recentSince(rig, 0)).length, 3);
    });
  });
}

describe("Binance's recent orders beyond one page", () => {
  const rig = useSession('binance');

  for (const days of [0.5, 5]) {
    it(`are all listed after ${days} days`, async () => {
      await rig.simulate();
      const since = rig.clock.now();
      const resting = { type: 'limit', price: rig.priceAt(5) };
      for (let round = 0; round < 3; round++) {
        for (let count = 0; count < 400; count++) rig.exchange.cancel(rig.elsewhere(resting).id);
        await pass(rig, 3_600_000);
      }
      await pass(rig, days * DAY_MS);
      assert.equal((await recentSince(rig, since)).length, 1200);
    });
  }
});

describe('the price of a Roxom order that filled unheard', () => {
  const rig = useSession('roxom');
  let stop;
  const looked = async () =>
    rig.until(rig.broker.order({ instrument: await rig.resolve(), id: rig.front.orderId(stop) }));

  beforeEach(async () => {
    await rig.simulate();
    stop = rig.elsewhere({ type: 'stop', stopPrice: '0.04', quantity: '10' });
    rig.exchange.setPrice(rig.symbol, '0.035');
    await rig.begin();
  });

  it('is that of its fills in the gap, with their fees', async () => {
    assert.ok(rig.exchange.fills.length > 1);
    const [found] = await rig.until(rig.broker.findOrders(await rig.resolve(), 'w', stop.createdAt));
    for (const order of [await looked(), found])
      assert.deepEqual([order.averagePrice, order.fees, order.feeAsset], [averagePrice(stop), stop.fees, 'BTC']);
  });

  it('is found on a later page of the log', async () => {
    const { id } = rig.elsewhere({ type: 'limit', price: '0.05', quantity: '11' });
    for (let count = 0; count < 1000; count++) rig.exchange.fill(id, '0.01');
    assert.equal((await looked()).averagePrice, averagePrice(stop));
    assert.equal((await rig.until(rig.broker.openOrders()))[0].averagePrice, '0.05');
  });

  it('is null while the log lacks one of its fills', async () => {
    rig.exchange.fills.pop();
    const { status, averagePrice: price, fees } = await looked();
    assert.deepEqual([status, price, fees], ['filled', null, undefined]);
  });

  it('is null where the log cannot be read', async () => {
    rig.faults.rewriteReply = (body, path) => (path.includes('transaction-log') ? '{"data":{}}' : body);
    const { status, averagePrice: price } = await looked();
    assert.deepEqual([status, price], ['filled', null]);
  });
});
