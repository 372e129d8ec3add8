const assert = require('node:assert/strict');
const { useCoreRig } = require('../support/core-rig');
const { onVenues } = require('./helpers');

onVenues('a limit price far through the market', (rig, { actions }) => {
  const sell = (percent) => rig.restingOrder({ side: 'sell', price: rig.priceAt(percent) });

  it('is denied under maxPriceDeviation, also as an amendment, and a far resting one is not', async () => {
    await rig.open({ maxPriceDeviation: 10 });
    await rig.fails(rig.act('place', sell(-11)), 'denied', /maxPriceDeviation/);
    await rig.fails(rig.act('place', rig.restingOrder({ price: rig.priceAt(12) })), 'denied', /maxPriceDeviation/);
    await rig.act('check', rig.restingOrder({ price: rig.priceAt(9) }));
    const { id } = await rig.act('place', rig.restingOrder({ price: rig.priceAt(-15) }));
    if (actions.includes('amend')) {
      await rig.fails(rig.act('amend', { id, price: rig.priceAt(12) }), 'denied', /maxPriceDeviation/);
    }
    assert.equal(rig.faults.orderCallCount, 1);
  });

  it("is valued at the market's price, and denied when there is none", async () => {
    await rig.simulate();
    const maxOrderValue = (0.7 * rig.quantity() * rig.priceAt(0)).toFixed(8);
    await rig.open({ maxOrderValue });
    await rig.fails(rig.act('place', sell(-50)), 'denied', /maxOrderValue/);
    await rig.open({ maxOrderValue });
    await rig.connection.useSession((session) => {
      session.quote = () => Promise.reject(new Error('No prices today.'));
      rig.connection.open();
    });
    await rig.fails(rig.act('place', sell(-50)), 'denied', /no quote.*No prices today/);
    assert.equal(rig.faults.orderCallCount, 0);
  });
});

describe('a connection that was saved with no maxPriceDeviation', () => {
  const rig = useCoreRig('binance');

  it('takes any limit price, as it did', async () => {
    await rig.open();
    assert.equal((await rig.act('place', rig.restingOrder({ price: rig.priceAt(15) }))).status, 'filled');
  });
});
