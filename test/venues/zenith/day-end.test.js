const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');

describe("Zenith's daily candle", () => {
  const rig = useCoreRig('zenith');
  const setFeed = (feed) => rig.front.market.setFeed(rig.symbol.split('.')[1], feed);
  const isLastClosed = async () => (await rig.ask('candles', { symbol: rig.symbol, interval: '1d' })).at(-1).closed;
  const watch = async () => {
    const seen = rig.watch({ channel: 'candle', interval: '1d' });
    await rig.until(() => seen.messages.length);
    return () => seen.payloads().filter(({ closed }) => closed);
  };

  it('closes once, when the market is out of hours, and not in a pause', async () => {
    await rig.open();
    const closed = await watch();
    rig.front.setTrading(rig.symbol, false);
    const price = rig.priceAt(1);
    rig.exchange.setPrice(rig.symbol, price);
    await rig.clock.advance(61_000);
    assert.deepEqual([closed(), await isLastClosed()], [[], false]);
    setFeed('Closed');
    await rig.until(() => closed().length, 75_000);
    setFeed('Inactive');
    await rig.clock.advance(61_000);
    assert.deepEqual(
      [closed().map(({ close, indicative }) => [close, indicative]), await isLastClosed()],
      [[[Number(price), undefined]], true],
    );
    await rig.open();
    assert.deepEqual((await watch())()[0].indicative, true);
  });

  it('stays open before the first trade of the day', async () => {
    await rig.open();
    setFeed('Closed');
    assert.equal(await isLastClosed(), false);
  });
});
