const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

describe('Zenith: brackets', () => {
  const rig = useCoreRig('zenith');
  const held = async () => {
    await rig.clock.advance(60_000);
    return rig.exchange.wallet.positions()[0].quantity;
  };
  const enter = async () => {
    await rig.open({ allowStops: false });
    await rig.act('place', rig.marketOrder({ quantity: 100, stopLoss: 43 }));
    assert.deepEqual([await held(), rig.exchange.openOrders()], ['100', []]);
  };

  it('does not sell at the price of an auction', async () => {
    await enter();
    rig.front.market.override(rig.symbol, { TradingState: 'PreOpen', BestBid: 40, AuctionPrice: 41 });
    assert.equal(await held(), '100');
    rig.front.market.override(rig.symbol, null);
    rig.exchange.setPrice(rig.symbol, '42');
    assert.equal(await held(), '0');
  });

  it("sells once the account's feed is back", async () => {
    await enter();
    rig.front.account.setFeed('Impaired');
    await rig.clock.advance(100);
    rig.exchange.setPrice(rig.symbol, '42');
    assert.equal(await held(), '100');
    rig.front.account.setFeed('Active');
    assert.equal(await held(), '0');
  });
});
