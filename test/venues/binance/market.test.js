const assert = require('node:assert/strict');
const { useCoreRig } = require('../../support/core-rig');
const { madeUpListings } = require('../../support/listings');

const coins = (count) =>
  madeUpListings(count, (index) => ({ symbol: `C${index}USDT`, base: `C${index}`, currency: 'USDT' }));

describe('Binance market data', () => {
  const rig = useCoreRig('binance');
  const topOf = (depth) =>
    ['bids', 'asks'].map((side) => rig.market.depth(side, depth).map((level) => level.map(Number)));
  const lastBook = (seen) => [seen.payloads().at(-1).bids, seen.payloads().at(-1).asks];

  it('streams 1,200 symbols of 60 subscribers within 10 s and little weight, also after a drop', async () => {
    const listings = coins(1200);
    await rig.simulate({ extraListings: listings, bookLevels: 1 });
    await rig.open({ credentials: {} });
    const nodes = Array.from({ length: 60 }, (_, index) =>
      rig.watch({ symbols: listings.slice(20 * index, 20 * index + 20).map(({ symbol }) => symbol) }),
    );
    await rig.until(() => nodes.every(({ messages }) => messages.length === 20), 10_000);
    assert.deepEqual(
      rig.front
        .subscriptions()
        .map(({ length }) => length)
        .sort(),
      [1024, 176],
    );
    assert.ok(rig.front.usedWeight() < 100, String(rig.front.usedWeight()));
    rig.simulator.server.dropSockets();
    await rig.until(() => nodes.every(({ messages }) => messages.length === 40), 10_000);
  });

  it('leaves half the weight to others when many books are wanted', async () => {
    const listings = coins(700);
    await rig.simulate({ extraListings: listings, bookLevels: 1 });
    await rig.open();
    const seen = rig.watch({ channel: 'book', symbols: listings.map(({ symbol }) => symbol) });
    await rig.clock.advance(10_000);
    assert.ok(rig.front.usedWeight() < 3100 && seen.messages.length > 500);
    await rig.act('place', rig.marketOrder());
    await rig.until(() => seen.messages.length === 700);
  });

  it('rebuilds a book after a gap, and says so', async () => {
    await rig.open();
    const seen = rig.watch({ channel: 'book' });
    await rig.until(() => seen.messages.length);
    rig.front.skipDepthDiff('BTCUSDT');
    for (let step = 0; step < 3; step++) await rig.clock.advance((rig.exchange.step(), 1000));
    assert.deepEqual([rig.heard('stale').length, rig.heard('resynced').length, lastBook(seen)], [1, 1, topOf(10)]);
  });

  it("takes a new snapshot before the price reaches the old one's edge", async () => {
    await rig.simulate({ bookLevels: 1500 });
    await rig.open();
    const seen = rig.watch({ channel: 'book' });
    await rig.until(() => seen.messages.length);
    for (let price = 65_000; price > 56_000; price -= 650) {
      rig.exchange.setPrice('BTCUSDT', String(price));
      await rig.clock.advance(1000);
      assert.deepEqual(lastBook(seen), topOf(10));
    }
    assert.deepEqual([rig.front.calls.depth, rig.heard('stale')], [2, []]);
  });

  for (const [cause, trigger] of Object.entries({
    serverShutdown: () => rig.front.serverShutdown(3000),
    'the 24-hour cut': () => rig.clock.advance(23 * 3_600_000 - 1500),
  })) {
    it(`meets ${cause} with no gap and no repeat`, async () => {
      await rig.open();
      const [trades, books, account] = [
        rig.watch({ channel: 'trade' }),
        rig.watch({ channel: 'book' }),
        rig.account({ kinds: 'fill' }),
      ];
      await rig.ready();
      const { id } = rig.exchange.place({ ...rig.restingOrder(), timeInForce: 'gtc' });
      await trigger();
      for (let step = 0; step < 80; step++) {
        rig.exchange.step();
        rig.exchange.fill(id, '0.0001');
        await rig.clock.advance(step < 60 ? 50 : 1000);
      }
      assert.deepEqual(
        trades.payloads().map((trade) => Number(trade.id)),
        rig.market.recentTrades.slice(1).map((trade) => trade.id),
      );
      assert.deepEqual([lastBook(books), account.messages.length, rig.front.calls.depth], [topOf(10), 80, 1]);
      // Two sockets, their replacements, and one that fetched the snapshot.
      assert.deepEqual(
        [rig.heard('disconnected'), rig.simulator.server.upgradeCount, rig.simulator.server.peers.size],
        [[], 5, 2],
      );
    });
  }

  it('passes on the candles that closed during an outage', async () => {
    await rig.open();
    const seen = rig.watch({ channel: 'candle' });
    const start = (await rig.until(() => seen.payloads()[0])).time;
    rig.faults.refuseWith = 503;
    rig.simulator.server.dropSockets();
    await rig.clock.advance(190_000);
    rig.faults.refuseWith = null;
    await rig.clock.advance(60_000);
    assert.deepEqual(
      seen
        .payloads()
        .filter(({ closed }) => closed)
        .map(({ time }) => (time - start) / 60_000),
      [0, 1, 2, 3],
    );
  });

  it('names Binance.US after a 451', async () => {
    await rig.simulate();
    rig.faults.refuseWith = 451;
    await rig.open();
    rig.watch();
    assert.match((await rig.until(() => rig.heard('disconnected')[0])).message, /451.*Binance\.US/);
  });
});
